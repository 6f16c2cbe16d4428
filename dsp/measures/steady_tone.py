"""The averaged spectrum of the steady part of a tone, for distortion, in bounded memory.

Windows in which a tone starts, stops or glitches would swamp its distortion. So windows are grouped
by their tone and by their residual, which is the power in the band outside the tone's lobe. Only
one tone's groups with a typical residual are averaged.
"""

import functools
import math
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from dsp.averaging.welch import one_sided_factors
from dsp.basics.arrays import Floats, aligned_copy, aligned_zeros
from dsp.basics.messages import Message
from dsp.basics.units import is_power_of_two, si
from dsp.basics.wording import with_flags
from dsp.measures.harmonics import KAISER_BETA, LOBE_BINS, MeasurementBand, lobe_centre
from dsp.transforms.any_length import MIN_REAL_SIZE
from dsp.transforms.butterflies import real_fft
from dsp.transforms.compiled import kernel
from dsp.transforms.fourier import rfft
from dsp.transforms.reductions import dot, max_abs, sum_squared_deviations, taper, total
from dsp.transforms.welch_kernels import Plan, new_plan

HOPS_PER_WINDOW = 8  # so narrow a window needs much overlap to weigh samples evenly
MIN_TONE_TO_RESIDUAL = 2  # in power
LOWEST_BIN = 1.5 * LOBE_BINS  # any lower, the tone's lobe overlaps those of DC and its harmonics
EDGE_BINS = 0.5  # a tone so near the band's edge counts as inside
SEGMENTS = 16  # a window is cut into so many, and the level must be the same in all
MIN_SEGMENT_PERIODS = 2
STEADY_RATIO = 10 ** (1 / 10)  # the most that the segments' powers may differ: 1 dB
SAME_TONE_BINS, SAME_TONE_RATIO = 2, 10 ** (0.5 / 10)  # two windows so alike hold the same tone
RESIDUAL_STEP_DB = 0.5  # the width of a group
TYPICAL_SPREADS = 3  # how far above the median a residual is typical, in spreads below the median
MAX_GROUPS = 24
MIN_GROUP_WEIGHT = 1e-3  # a group that has decayed to less is dropped
MIN_ENERGY_SHARE = 0.05  # of a span; a sweep's slow start passes for a tone, but holds less


def _no_figures(code: str, cause: str, remedy: str = "") -> Message:
    return Message.note(code, cause, remedy, prefix="no distortion figures")


NO_TONE = _no_figures(
    "no-dominant-tone", "no dominant tone", "they need one sine, well above noise"
)
NO_SINGLE_TONE = _no_figures(
    "no-single-steady-tone",
    "no single tone is steady for long enough",
    with_flags("--start and --seconds pick a part"),
)


@dataclass(eq=False)
class _WindowGroup:
    """The sum of the spectra of windows with the same tone and about the same residual."""

    tone: tuple[int, float]  # the tone's bin and power in its first window
    residual_step: int  # the residual relative to the tone, in steps of RESIDUAL_STEP_DB
    total: Floats
    weight: float = 0.0  # the number of windows, decayed like `total`


@dataclass(frozen=True, eq=False)
class SteadySpectrum:
    """The mean power spectrum of the windows in which a tone was steady."""

    power: Floats
    peak_bin: int
    band: MeasurementBand
    independent_windows: float
    share: float  # the share of all windows that is in the mean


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
    highest, peak_bin = max_abs(power), 0
    while peak_bin < len(power) - 1 and power[peak_bin] != highest:
        peak_bin += 1
    return peak_bin


@kernel
def _tone_and_residual(power: Floats, low: int, high: int) -> tuple[int, float, float, float]:
    """Return the highest bin, and the power of all bins, of its lobe and of the band's other bins.

    The band runs from bin `low` to bin `high`.
    """
    peak_bin = _highest_bin(power)
    start, stop = max(0, peak_bin - LOBE_BINS), peak_bin + LOBE_BINS + 1
    residual = total(power[low:start]) + total(power[stop : high + 1])
    return peak_bin, total(power), total(power[start:stop]), residual


@kernel
def _is_constant(samples: Floats) -> bool:
    same = 1
    while same < len(samples) and samples[same] == samples[0]:
        same += 1
    return same == len(samples)


@functools.lru_cache(maxsize=4)  # each row of a log plans the same three sizes again
def _kaiser_window(size: int) -> Floats:
    return aligned_copy(np.kaiser(size + 1, KAISER_BETA)[:-1])


class KaiserPower:
    """Computes the Kaiser-windowed power spectrum of `size` samples, less their DC offset.

    The bins add up to the power, where a full-scale sine is 1. The next call reuses the array.
    """

    def __init__(self, size: int) -> None:
        self._window = window = _kaiser_window(size)
        self._sum = float(window.sum())
        self._scale = aligned_copy(2 * one_sided_factors(size) / (size * (window**2).sum()))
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
    """Finds and averages the steady windows of one channel's tone, at one window size.

    Earlier windows are weighted by `decay` with each new one; 1 averages a whole span.
    """

    def __init__(self, power_spectrum: KaiserPower, band: MeasurementBand, decay: float) -> None:
        self._power_spectrum, self._band, self._decay = power_spectrum, band, decay
        self._groups: list[_WindowGroup] = []
        self._weight = self._energy = 0.0
        self._rejections: Counter[Message] = Counter()  # the energy rejected for each reason
        self._latest_rejection: Message | None = None

    def add(self, samples: Floats) -> None:
        """Take the samples of the next window."""
        self._weight = self._weight * self._decay + 1
        for group in self._groups:
            group.weight *= self._decay
            if self._decay < 1:
                group.total *= self._decay
        self._groups = [group for group in self._groups if group.weight > MIN_GROUP_WEIGHT]
        power = self._power_spectrum(samples)
        band = self._band
        peak_bin, energy, tone_power, residual = _tone_and_residual(power, band.low, band.high)
        self._energy += energy
        self._latest_rejection = self._why_rejected(
            samples, power, peak_bin, tone_power > MIN_TONE_TO_RESIDUAL * residual
        )
        if self._latest_rejection is None:
            self._add_to_group(power, peak_bin, tone_power, residual)
        elif self._decay == 1:
            self._rejections[self._latest_rejection] += energy  # type: ignore[assignment]

    def _why_rejected(
        self, samples: Floats, power: Floats, peak_bin: int, dominates: bool
    ) -> Message | None:
        """Return why this window cannot be used for distortion, or None if it can."""
        band, size = self._band, len(samples)
        if not power[peak_bin] or _is_constant(samples):
            return _no_figures("distortion-of-silence", "the input is silent or constant")
        if not dominates:
            return NO_TONE
        centre = lobe_centre(power, peak_bin)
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
        if peak_bin >= len(power) - LOBE_BINS:
            return _no_figures(
                "tone-at-nyquist", "the tone is at half the sample rate", "use a lower one"
            )
        if not _is_steady(samples, size / min(centre, size / 2 - centre)):
            cause = "the tone is not steady"
            return _no_figures("tone-not-steady", cause, "hold its level for a second or more")
        return None

    def _add_to_group(
        self, power: Floats, peak_bin: int, tone_power: float, residual: float
    ) -> None:
        """Add a window's spectrum to its group. With too many groups, the lightest is dropped."""
        tone = next(
            (
                group.tone
                for group in self._groups
                if _is_same_tone(group.tone, peak_bin, tone_power)
            ),
            (peak_bin, tone_power),
        )
        residual_db = 10 * math.log10(max(residual / tone_power, 1e-30))
        key = tone, round(residual_db / RESIDUAL_STEP_DB)
        matching = next(
            (group for group in self._groups if (group.tone, group.residual_step) == key), None
        )
        if matching is None:
            if len(self._groups) == MAX_GROUPS:
                self._groups.remove(min(self._groups, key=lambda group: group.weight))
            matching = _WindowGroup(*key, np.zeros(len(power)))
            self._groups.append(matching)
        matching.total += power
        matching.weight += 1

    @property
    def has_spectrum(self) -> bool:
        """Whether there is a tone to measure. A decaying average has none once the tone is gone."""
        if not self._groups:
            return False
        if self._decay < 1:
            return self._latest_rejection is None
        return max(self._energies().values()) >= MIN_ENERGY_SHARE * self._energy

    def _energies(self) -> dict[tuple[int, float], float]:
        """Return the energy of each tone."""
        energies: defaultdict[tuple[int, float], float] = defaultdict(float)
        for group in self._groups:
            energies[group.tone] += group.weight * group.tone[1]
        return energies

    def why_none(self) -> Message | None:
        """Return why there is no spectrum, or None before the first window."""
        if self._groups and self._decay == 1:
            return NO_SINGLE_TONE
        return self._rejections.most_common(1)[0][0] if self._rejections else self._latest_rejection

    def spectrum(self) -> SteadySpectrum:
        """Return the spectrum of the tone with the most energy, so hum in a pause is not chosen."""
        energies = self._energies()
        tone = max(energies, key=energies.__getitem__)
        typical = _typical_groups([group for group in self._groups if group.tone == tone])
        weight = sum(group.weight for group in typical)
        power = np.sum([group.total for group in typical], axis=0) / weight
        windows = 1 + max(0, weight - 1) * 2 / HOPS_PER_WINDOW
        return SteadySpectrum(
            power, int(power.argmax()), self._band, windows, weight / self._weight
        )


def _is_same_tone(tone: tuple[int, float], peak_bin: int, power: float) -> bool:
    ratio = power / tone[1]
    return (
        abs(tone[0] - peak_bin) <= SAME_TONE_BINS and 1 / SAME_TONE_RATIO < ratio < SAME_TONE_RATIO
    )


def _is_steady(samples: Floats, period: float) -> bool:
    """Return whether the power is the same in every segment of whole periods, up to both ends."""
    periods = max(MIN_SEGMENT_PERIODS, math.ceil(len(samples) / SEGMENTS / period))
    return _are_segments_equal(samples, min(len(samples), round(periods * period)))


@kernel
def _are_segments_equal(samples: Floats, length: int) -> bool:
    lowest, highest = np.inf, 0.0
    for first in range(0, len(samples), length):
        segment = samples[min(first, len(samples) - length) :][:length]
        energy = sum_squared_deviations(segment, total(segment) / length)
        lowest, highest = min(lowest, energy), max(highest, energy)
    return highest <= STEADY_RATIO * lowest


def _typical_groups(groups: list[_WindowGroup]) -> list[_WindowGroup]:
    """Return the groups without those whose residual is an outlier.

    The spread is taken from the 10th to the 50th percentile, which glitches do not reach.
    """
    groups = sorted(groups, key=lambda group: group.residual_step)
    weights = np.cumsum([group.weight for group in groups])
    low, median = (
        groups[np.searchsorted(weights, share * weights[-1])].residual_step for share in (0.1, 0.5)
    )
    max_step = median + max(1, TYPICAL_SPREADS * (median - low))
    return [group for group in groups if group.residual_step <= max_step]
