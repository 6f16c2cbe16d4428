"""Harmonic distortion and noise, from the spectrum of one steady tone.

The spectrum is by a Kaiser window with leakage below -170 dB, and adds up to the signal's power.
Each component is the sum over its main lobe, less the noise under it.
"""

import math
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Bools, Floats
from dsp.basics.messages import Message, WithMessages
from dsp.basics.units import level_db
from dsp.measures.reported import figure

KAISER_BETA = 24
LOBE_BINS = 8  # each side; the first null is at 7.7
LISTED_HARMONICS = 10
SPARED_HARMONICS = 40  # kept out of the noise floor; sparing all could leave no bin to judge by
SPUR_RATIO = 10  # over the median bin nearby
WAVERING_BINS = 2  # RMS width of the tone's lobe, where a steady one's is 1.1

WAVERING = Message.warning(
    "tone-wavers", "the tone's frequency wavers, which counts as noise", "use a steadier source"
)


@dataclass(frozen=True)
class Harmonic:
    number: int
    frequency_hz: float
    level_dbc: float | None  # None where it does not stand out of the noise


@dataclass(frozen=True)
class Distortion:
    thd_db: float | None = figure("THD", "dB", decimals=1)
    thd_n_db: float | None = figure("THD+N", "dB", decimals=1)
    snr_db: float | None = figure("SNR", "dB", decimals=1)
    sinad_db: float | None = figure("SINAD", "dB", decimals=1)
    sfdr_db: float | None = figure("SFDR", "dB", decimals=1)
    enob: float | None = figure("ENOB", "bit", decimals=1)
    thd_is_noise: bool = False  # no harmonic stands out, so THD is an upper bound
    fundamental_hz: float | None = None
    fundamental_db: float | None = None  # as sampled
    low_hz: float | None = None
    high_hz: float | None = None
    harmonics: tuple[Harmonic, ...] = ()
    thd_percent: float | None = figure("THD", "%", is_later=True)
    thd_n_percent: float | None = figure("THD+N", "%", is_later=True)


@dataclass(frozen=True)
class Band:
    """Where distortion and noise are counted."""

    low_hz: float
    high_hz: float
    bin_hz: float

    @property
    def low(self) -> int:
        return max(math.ceil(self.low_hz / self.bin_hz), LOBE_BINS)  # clear of DC's own lobe

    @property
    def high(self) -> int:
        return int(self.high_hz / self.bin_hz)


def lobe(centre: float) -> slice:
    return slice(max(0, round(centre) - LOBE_BINS), round(centre) + LOBE_BINS + 1)


def lobe_centre(power: Floats, top: int) -> float:
    """The mean frequency of a lobe, in bins."""
    bins = lobe(top)
    own = power[bins].tolist()  # so few that numpy's calls would cost more
    return float(bins.start + sum(k * part for k, part in enumerate(own)) / sum(own))


def _noise_near(power: Floats, free: Bools, centre: float) -> float:
    """Per bin, from the free bins around a lobe, leaving out spurs."""
    around = slice(max(0, round(centre) - 8 * LOBE_BINS), round(centre) + 8 * LOBE_BINS)
    if not len(values := power[around][free[around]]):
        return 0.0
    return float(values[values <= SPUR_RATIO * np.sort(values)[len(values) // 2]].mean())


def _percent(level: float | None) -> float | None:
    return None if level is None else 100 * 10 ** (level / 20)


def _remarks(harmonics: tuple[Harmonic, ...], width_bins: float) -> tuple[Message, ...]:
    remarks = []
    if not harmonics:
        remarks.append(
            Message.note(
                "harmonics-above-band",
                "no THD: every harmonic lies above the band",
                "use a lower tone",
            )
        )
    elif any(harmonic.level_dbc is None for harmonic in harmonics):
        cause = "harmonics with no level are lost in the noise"
        remarks.append(
            Message.note("harmonics-in-noise", cause, "a longer span finds fainter ones")
        )
    if width_bins > WAVERING_BINS:
        remarks.append(WAVERING)
    return tuple(remarks)


def measure_distortion(
    power: Floats, top: int, band: Band, windows: float
) -> WithMessages[Distortion]:
    """Of the tone at bin `top`. `windows` is how many independent ones were averaged."""
    bins, centre = np.arange(len(power)), lobe_centre(power, top)
    tone = float(power[lobe(top)].sum())
    width_bins = math.sqrt(np.average((bins[lobe(top)] - centre) ** 2, weights=power[lobe(top)]))
    # A harmonic whose lobe reaches into the band counts whole, so one on the edge is not halved.
    highest = min(band.high + LOBE_BINS, len(power) - 0.5)
    numbers = range(2, int(highest / centre) + 1)
    in_band = (band.low <= bins) & (bins <= band.high)
    counted = in_band.copy()
    if numbers:
        counted[lobe(numbers[-1] * centre)] = True
    counted[lobe(top)] = False
    rest, floor = power * counted, counted.copy()
    spur = float(rest[lobe(int(rest.argmax()))].sum())
    for number in numbers[:SPARED_HARMONICS]:
        floor[lobe(number * centre)] = False
    noise_power = rest.copy()
    noise_power[lobe(top)] = _noise_near(power, floor, centre)
    found: dict[int, float] = {}
    chance = 1 + 3 / windows**0.5  # that the noise in a lobe does not reach
    for number in numbers:
        own, noise = lobe(number * centre), _noise_near(power, floor, number * centre)
        held, expected = float(noise_power[own].sum()), noise * len(rest[own])
        if held > expected * chance:
            found[number] = held - expected
            noise_power[own] = noise
    noise = float(noise_power[in_band].sum())
    listed = numbers[: LISTED_HARMONICS - 1]
    bound = sum(float(rest[lobe(number * centre)].sum()) for number in listed)
    thd_db = level_db((sum(found.values()) or bound) / tone)
    thd_n_db = level_db((sum(found.values()) + noise) / tone)
    sinad_db = None if thd_n_db is None else -thd_n_db
    harmonics = tuple(
        Harmonic(n, n * centre * band.bin_hz, level_db(found.get(n, 0) / tone)) for n in listed
    )
    figures = Distortion(
        thd_db=thd_db,
        thd_n_db=thd_n_db,
        snr_db=level_db(tone / noise) if noise else None,
        sinad_db=sinad_db,
        sfdr_db=level_db(tone / spur) if spur else None,
        enob=None if sinad_db is None else (sinad_db - 1.76) / 6.02,
        thd_is_noise=bool(listed) and not found,
        fundamental_hz=centre * band.bin_hz,
        fundamental_db=level_db(tone),
        low_hz=max(band.low_hz, LOBE_BINS * band.bin_hz),
        high_hz=band.high_hz,
        harmonics=harmonics,
        thd_percent=_percent(thd_db),
        thd_n_percent=_percent(thd_n_db),
    )
    return WithMessages(figures, _remarks(harmonics, width_bins))
