"""THD, THD+N, SNR, SINAD, SFDR and ENOB, from the power spectrum of one steady tone.

The spectrum uses a Kaiser window with leakage below -170 dB, and its bins add up to the signal's
power. Each component is the sum over its main lobe, less the noise under that lobe.
"""

import math
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Bools, Floats
from dsp.basics.messages import Message, WithMessages
from dsp.basics.units import level_db
from dsp.measures.reported import quantity

KAISER_BETA = 24
LOBE_BINS = 8  # the main lobe's half width; the first null is at 7.7
LISTED_HARMONICS = 10
# So many harmonics are left out of the noise floor. Leaving out all could leave no bin of noise.
MASKED_HARMONICS = 40
SPUR_RATIO = 10  # a bin so far above the median nearby is a spur, and not noise
WAVERING_BINS = 2  # a tone wavers if its lobe's RMS width is more; a steady one's is 1.1

WAVERING = Message.note("tone-wavers", "the tone's frequency wavers, which counts as noise")


@dataclass(frozen=True)
class Harmonic:
    """One harmonic, with its level relative to the fundamental. The fundamental is number 1."""

    number: int
    frequency_hz: float
    level_dbc: float | None  # None where it does not stand out of the noise


@dataclass(frozen=True)
class Distortion:
    """The distortion and noise of one channel's tone, counted from `low_hz` to `high_hz`."""

    thd_db: float | None = quantity("THD", "dB", decimals=1)
    thd_n_db: float | None = quantity("THD+N", "dB", decimals=1)
    snr_db: float | None = quantity("SNR", "dB", decimals=1)
    sinad_db: float | None = quantity("SINAD", "dB", decimals=1)
    sfdr_db: float | None = quantity("SFDR", "dB", decimals=1)
    enob: float | None = quantity("ENOB", "bit", decimals=1)
    thd_is_noise: bool = False  # no harmonic stands out, so THD is an upper bound
    fundamental_hz: float | None = None
    fundamental_db: float | None = None  # in dBFS, unweighted and uncalibrated
    low_hz: float | None = None
    high_hz: float | None = None
    harmonics: tuple[Harmonic, ...] = ()
    thd_percent: float | None = quantity("THD", "%", is_late_column=True)
    thd_n_percent: float | None = quantity("THD+N", "%", is_late_column=True)


@dataclass(frozen=True)
class MeasurementBand:
    """The band in which distortion and noise are counted. `low` and `high` are its end bins."""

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
    """Return the bins of the main lobe around the (fractional) bin `centre`."""
    return slice(max(0, round(centre) - LOBE_BINS), round(centre) + LOBE_BINS + 1)


def lobe_centre(power: Floats, peak_bin: int) -> float:
    """Return the power-weighted mean frequency, in bins, of the lobe around bin `peak_bin`."""
    bins = lobe(peak_bin)
    lobe_power = power[bins].tolist()  # so few that numpy's calls would cost more
    return float(bins.start + sum(k * part for k, part in enumerate(lobe_power)) / sum(lobe_power))


def _noise_near(power: Floats, is_noise: Bools, centre: float) -> float:
    """Estimate the noise power per bin around a lobe, from bins marked `is_noise`, less spurs."""
    around = slice(max(0, round(centre) - 8 * LOBE_BINS), round(centre) + 8 * LOBE_BINS)
    values = power[around][is_noise[around]]
    if not len(values):
        return 0.0
    median = np.sort(values)[len(values) // 2]
    return float(values[values <= SPUR_RATIO * median].mean())


def _percent(level: float | None) -> float | None:
    return None if level is None else 100 * 10 ** (level / 20)


def _messages(harmonics: tuple[Harmonic, ...], width_bins: float) -> tuple[Message, ...]:
    messages = []
    if not harmonics:
        messages.append(
            Message.note(
                "harmonics-above-band",
                "no THD: every harmonic lies above the band",
                "use a lower tone",
            )
        )
    elif any(harmonic.level_dbc is None for harmonic in harmonics):
        cause = "harmonics with no level are lost in the noise"
        messages.append(Message.note("harmonics-in-noise", cause))
    if width_bins > WAVERING_BINS:
        messages.append(WAVERING)
    return tuple(messages)


def measure_distortion(
    power: Floats, peak_bin: int, band: MeasurementBand, windows: float
) -> WithMessages[Distortion]:
    """Measure the distortion and noise of the tone at `peak_bin` of the spectrum `power`.

    `power` is one channel's bins from DC, as `KaiserPower` gives them. `windows` is the number of
    independent windows averaged, which sets how far a harmonic must stand out of the noise.
    """
    bins, centre = np.arange(len(power)), lobe_centre(power, peak_bin)
    tone = float(power[lobe(peak_bin)].sum())
    width_bins = math.sqrt(
        np.average((bins[lobe(peak_bin)] - centre) ** 2, weights=power[lobe(peak_bin)])
    )

    # A harmonic whose lobe reaches into the band counts whole, so one on the edge is not halved.
    highest = min(band.high + LOBE_BINS, len(power) - 0.5)
    numbers = range(2, int(highest / centre) + 1)
    in_band = (band.low <= bins) & (bins <= band.high)
    counted = in_band.copy()
    if numbers:
        counted[lobe(numbers[-1] * centre)] = True
    counted[lobe(peak_bin)] = False
    residual = power * counted
    spur = float(residual[lobe(int(residual.argmax()))].sum())

    # Split the residual into harmonics and noise. Under each lobe the noise is estimated.
    is_noise = counted.copy()
    for number in numbers[:MASKED_HARMONICS]:
        is_noise[lobe(number * centre)] = False
    noise_power = residual.copy()
    noise_power[lobe(peak_bin)] = _noise_near(power, is_noise, centre)
    harmonic_power: dict[int, float] = {}
    threshold_factor = 1 + 3 / windows**0.5  # noise alone does not exceed its mean by this factor
    for number in numbers:
        harmonic_bins, noise = lobe(number * centre), _noise_near(power, is_noise, number * centre)
        lobe_power, expected = (
            float(noise_power[harmonic_bins].sum()),
            noise * len(residual[harmonic_bins]),
        )
        if lobe_power > expected * threshold_factor:
            harmonic_power[number] = lobe_power - expected
            noise_power[harmonic_bins] = noise
    noise = float(noise_power[in_band].sum())

    listed = numbers[: LISTED_HARMONICS - 1]
    # If no harmonic stands out, THD is at most all the power in their lobes.
    upper_bound = sum(float(residual[lobe(number * centre)].sum()) for number in listed)
    thd_db = level_db((sum(harmonic_power.values()) or upper_bound) / tone)
    thd_n_db = level_db((sum(harmonic_power.values()) + noise) / tone)
    sinad_db = None if thd_n_db is None else -thd_n_db
    harmonics = tuple(
        Harmonic(n, n * centre * band.bin_hz, level_db(harmonic_power.get(n, 0) / tone))
        for n in listed
    )
    result = Distortion(
        thd_db=thd_db,
        thd_n_db=thd_n_db,
        snr_db=level_db(tone / noise) if noise else None,
        sinad_db=sinad_db,
        sfdr_db=level_db(tone / spur) if spur else None,
        enob=None if sinad_db is None else (sinad_db - 1.76) / 6.02,  # an ideal quantiser's SNR
        thd_is_noise=bool(listed) and not harmonic_power,
        fundamental_hz=centre * band.bin_hz,
        fundamental_db=level_db(tone),
        low_hz=max(band.low_hz, LOBE_BINS * band.bin_hz),
        high_hz=band.high_hz,
        harmonics=harmonics,
        thd_percent=_percent(thd_db),
        thd_n_percent=_percent(thd_n_db),
    )
    return WithMessages(result, _messages(harmonics, width_bins))
