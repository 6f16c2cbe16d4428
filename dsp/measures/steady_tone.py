"""The steady part of a tone, as one averaged spectrum, in memory that does not grow.

Windows in which a tone starts, stops or glitches would swamp its distortion. So each window is
sorted by its tone and by how much else it holds, and only the usual ones of one tone are averaged.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from dsp.averaging.welch import mirror_factors
from dsp.basics.arrays import Floats, aligned_copy, aligned_zeros
from dsp.basics.messages import SILENCE, Message
from dsp.basics.units import is_power_of_two, si
from dsp.measures.harmonics import KAISER_BETA, LOBE_BINS, Band, lobe, lobe_centre
from dsp.transforms.butterflies import real_fft
from dsp.transforms.compiled import kernel
from dsp.transforms.fourier import MIN_REAL_SIZE, rfft
from dsp.transforms.hops import Plan, new_plan
from dsp.transforms.sums import dot, largest_size, squares_about, taper, total

HOPS_PER_WINDOW = 8  # so narrow a window needs much overlap to weigh samples evenly
DOMINANCE = 2  # the tone against everything else, in power
LOWEST_BIN = 1.5 * LOBE_BINS  # lower, the tone's lobe runs into DC's and its harmonics'
EDGE_BINS = 0.5  # a tone so near the band's edge is on it
STRETCHES, LEAST_STRETCH_PERIODS = 16, 2  # of a window, in which the level must be the same
STEADY_RATIO = 10 ** (1 / 10)  # between those stretches, in power
SAME_TONE_BINS, SAME_TONE_RATIO = 2, 10 ** (0.5 / 10)
CLASS_DB = 0.5  # of what else a window holds
USUAL_SPREADS = 3  # above the median class, in units of the spread below it
MAX_CLASSES = 24
FADED_WEIGHT = 1e-3
LEAST_ENERGY_SHARE = 0.05  # of a span; a sweep's slow start passes for a tone, and holds less


def _no_figures(code: str, cause: str, remedy: str) -> Message:
    return Message.note(code, cause, remedy, prefix="no distortion figures")


NO_TONE = _no_figures("no-dominant-tone", "no dominant tone", "play one sine, well above noise")
NO_ONE_TONE = _no_figures(
    "no-single-steady-tone",
    "no one steady tone holds a twentieth of the sound",
    "--start and --seconds pick a part",
)


@dataclass(eq=False)
class _Class:
    """Windows of the same tone with about as much else in them."""

    tone: tuple[int, float]  # its bin and power when first heard
    rest_class: int
    total: Floats
    weight: float = 0.0


@dataclass(frozen=True, eq=False)
class SteadySpectrum:
    power: Floats
    top: int
    band: Band
    independent_windows: float
    share: float  # of all windows


@kernel
def _power(
    samples: Floats, window: Floats, window_sum: float, plan: Plan, scale: Floats, out: Floats
) -> None:
    padded, bins, work, twiddles = plan
    taper(samples, dot(samples, window) / window_sum, window, padded)
    real_fft(padded, bins, work, twiddles)
    for k in range(len(out)):
        out[k] = (bins[k].real ** 2 + bins[k].imag ** 2) * scale[k]


@kernel
def _highest_bin(power: Floats) -> int:
    highest, top = largest_size(power), 0
    while top < len(power) - 1 and power[top] != highest:
        top += 1
    return top


@kernel
def _is_constant(samples: Floats) -> bool:
    same = 1
    while same < len(samples) and samples[same] == samples[0]:
        same += 1
    return same == len(samples)


class KaiserPower:
    """The power of samples of one length, without their offset. It is lent until the next call."""

    def __init__(self, size: int) -> None:
        self._window = window = aligned_copy(np.kaiser(size + 1, KAISER_BETA)[:-1])
        self._sum = float(window.sum())
        self._scale = aligned_copy(2 * mirror_factors(size) / (size * (window**2).sum()))
        self._power = aligned_zeros(len(self._scale))
        is_planned = is_power_of_two(size) and size >= MIN_REAL_SIZE
        self._plan = new_plan(size, size) if is_planned else None

    def __call__(self, samples: Floats) -> Floats:
        if self._plan is None:
            centred = samples - np.dot(samples, self._window) / self._sum
            return np.asarray(abs(rfft(centred * self._window)) ** 2 * self._scale)
        _power(samples, self._window, self._sum, self._plan, self._scale, self._power)
        return self._power


class SteadyTone:
    """One channel, at one size of window."""

    def __init__(self, power_of: KaiserPower, band: Band, decay: float) -> None:
        self._power_of, self._band, self._decay = power_of, band, decay
        self._classes: list[_Class] = []
        self._weight = self._energy = 0.0
        self._refusals: Counter[Message] = Counter()  # by the power refused
        self._latest_refusal: Message | None = None

    def add(self, samples: Floats) -> None:
        self._weight = self._weight * self._decay + 1
        for kept in self._classes:
            kept.weight *= self._decay
            if self._decay < 1:
                kept.total *= self._decay
        self._classes = [kept for kept in self._classes if kept.weight > FADED_WEIGHT]
        power = self._power_of(samples)
        top, energy = _highest_bin(power), total(power)
        self._energy += energy
        own, band = lobe(top), self._band
        tone_power = total(power[own])
        rest = total(power[band.low : own.start]) + total(power[own.stop : band.high + 1])
        self._latest_refusal = self._refusal(samples, power, top, tone_power > DOMINANCE * rest)
        if self._latest_refusal is None:
            self._keep(power, top, tone_power, rest)
        elif self._decay == 1:
            self._refusals[self._latest_refusal] += energy  # type: ignore[assignment]

    def _refusal(self, samples: Floats, power: Floats, top: int, dominates: bool) -> Message | None:
        band, size = self._band, len(samples)
        if _is_constant(samples) or not power[top]:
            return _no_figures(
                "distortion-of-silence", "the input is silent or constant", SILENCE.remedy
            )
        if not dominates:
            return NO_TONE
        centre = lobe_centre(power, top)
        lowest_hz = LOWEST_BIN * band.bin_hz
        if centre < LOWEST_BIN and lowest_hz > band.low_hz:
            lowest = si(lowest_hz, "Hz", 2)
            cause = f"the sound is too short for a tone below {lowest}"
            return _no_figures(
                "low-tone-too-short", cause, "measure for longer, or use a higher tone"
            )
        is_inside = band.low_hz / band.bin_hz - EDGE_BINS <= centre <= band.high + 1 + EDGE_BINS
        if not is_inside:
            where = f"{si(band.low_hz, 'Hz')} to {si(band.high_hz, 'Hz', 4)}"
            cause = f"the tone lies outside {where}"
            return _no_figures(
                "tone-outside-band", cause, "use one inside, or filter out what is stronger"
            )
        if top >= len(power) - LOBE_BINS:
            return _no_figures("tone-at-nyquist", "the tone is at half the rate", "use a lower one")
        if not _is_level(samples, size / min(centre, size / 2 - centre)):
            cause = "the tone is not steady"
            return _no_figures("tone-not-steady", cause, "hold its level for a second or more")
        return None

    def _keep(self, power: Floats, top: int, tone_power: float, rest: float) -> None:
        """`rest` is the power in the band beside the tone's lobe."""
        tone = next(
            (kept.tone for kept in self._classes if _is_same_tone(kept.tone, top, tone_power)),
            (top, tone_power),
        )
        rest_db = 10 * math.log10(max(rest / tone_power, 1e-30))
        key = tone, round(rest_db / CLASS_DB)
        own = next((kept for kept in self._classes if (kept.tone, kept.rest_class) == key), None)
        if own is None:
            if len(self._classes) == MAX_CLASSES:
                self._classes.remove(min(self._classes, key=lambda kept: kept.weight))
            own = _Class(*key, np.zeros(len(power)))
            self._classes.append(own)
        own.total += power
        own.weight += 1

    @property
    def has_spectrum(self) -> bool:
        """An average that forgets has none once the tone is gone."""
        if not self._classes:
            return False
        if self._decay < 1:
            return self._latest_refusal is None
        return max(self._energies().values()) >= LEAST_ENERGY_SHARE * self._energy

    def _energies(self) -> dict[tuple[int, float], float]:
        energies: defaultdict[tuple[int, float], float] = defaultdict(float)
        for kept in self._classes:
            energies[kept.tone] += kept.weight * kept.tone[1]
        return energies

    def why_none(self) -> Message | None:
        """None before any window."""
        if self._classes and self._decay == 1:
            return NO_ONE_TONE
        return self._refusals.most_common(1)[0][0] if self._refusals else self._latest_refusal

    def spectrum(self) -> SteadySpectrum:
        """Of the tone that holds the most energy, so that hum in a pause is not taken for it."""
        energies = self._energies()
        tone = max(energies, key=energies.__getitem__)
        usual = _usual([kept for kept in self._classes if kept.tone == tone])
        weight = sum(kept.weight for kept in usual)
        power = np.sum([kept.total for kept in usual], axis=0) / weight
        windows = 1 + max(0, weight - 1) * 2 / HOPS_PER_WINDOW
        return SteadySpectrum(
            power, int(power.argmax()), self._band, windows, weight / self._weight
        )


def _is_same_tone(tone: tuple[int, float], top: int, power: float) -> bool:
    ratio = power / tone[1]
    return abs(tone[0] - top) <= SAME_TONE_BINS and 1 / SAME_TONE_RATIO < ratio < SAME_TONE_RATIO


def _is_level(samples: Floats, period: float) -> bool:
    """Whether the power is the same in every stretch of whole periods, up to both ends."""
    periods = max(LEAST_STRETCH_PERIODS, math.ceil(len(samples) / STRETCHES / period))
    return _are_stretches_level(samples, min(len(samples), round(periods * period)))


@kernel
def _are_stretches_level(samples: Floats, length: int) -> bool:
    lowest, highest = np.inf, 0.0
    for first in range(0, len(samples), length):
        stretch = samples[min(first, len(samples) - length) :][:length]
        energy = squares_about(stretch, total(stretch) / length)
        lowest, highest = min(lowest, energy), max(highest, energy)
    return highest <= STEADY_RATIO * lowest


def _usual(classes: list[_Class]) -> list[_Class]:
    """Without those that hold far more beside the tone than the lower half would suggest."""
    classes = sorted(classes, key=lambda kept: kept.rest_class)
    weights = np.cumsum([kept.weight for kept in classes])
    low, median = (
        classes[np.searchsorted(weights, s * weights[-1])].rest_class for s in (0.1, 0.5)
    )
    most = median + max(1, USUAL_SPREADS * (median - low))
    return [kept for kept in classes if kept.rest_class <= most]
