"""Peaks that are wider than a sinusoid's: a drifting tone, a vibrato, a ringing, a band of noise.

Everything here is in unpadded bins, on power without the offset.
"""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats

CORE_DB, CORE_CHANCE_DB = 6, 4  # a dip so deep parts two peaks; deeper where few windows are noisy
SHALLOW_CORE_DB = 3.02  # just past half power: the least that gives a peak a width
LEAST_FLANK_BINS = 12
WIDEST_RATIO = 3  # of a core's last bin to its first; wider, it is a slope or a plateau
NARROW_BINS = 8  # a core of so few is a peak however near 0 Hz it lies
TAIL_DB = 35  # below the top; what is further down does not move the mean
SMOOTHING_STEP = 3
BINS_PER_INDEPENDENT_BIN = 2  # a taper makes neighbours alike
CALM_WINDOWS = 4  # with fewer, noise cuts a peak into slivers unless bins are smoothed


@dataclass(frozen=True)
class BroadPeak:
    top: int
    first: int  # its bins, out to where it meets its surroundings
    last: int
    width: float  # 3 dB down
    foot: float  # the power at which it meets them

    def holds(self, place: float) -> bool:
        return self.first <= place <= self.last


def chance_ratio(independent_windows: float) -> float:
    """How far above the lower quartile of its surroundings a bin of noise does not come.

    In one window the highest of 2000 bins lies 15 dB above it, and averaging shrinks that by the
    root of the count. A further 6 dB allows for slopes, and for a quartile of only a few bins.
    """
    return float(10 ** ((6 + 15 / independent_windows**0.5) / 10))


def _smoothed(power: Floats, bins: int) -> Floats:
    if bins == 1:
        return power
    sums = np.cumsum(np.pad(power, (bins // 2 + 1, bins // 2), "reflect"))
    return np.asarray(np.maximum(sums[bins:] - sums[:-bins], 0) / bins)


def _core(smooth: Floats, start: int, depth: float) -> tuple[int, int, int]:
    """The top that `start` leads up to, and the first and last bin within `depth` of it."""
    top = start
    while True:
        low = np.flatnonzero(smooth < smooth[top] / depth)
        after = int(np.searchsorted(low, top))
        first = int(low[after - 1]) + 1 if after else 0
        last = int(low[after]) - 1 if after < len(low) else len(smooth) - 1
        highest = first + int(smooth[first : last + 1].argmax())
        if smooth[highest] <= smooth[top]:
            return top, first, last
        top = highest


def _flank_level(flank: Floats) -> float:
    """The lower quartile, which looks past other peaks; of only a few bins, the mean."""
    if len(flank) < LEAST_FLANK_BINS // 2:
        return float(flank.mean())
    return float(np.partition(flank, len(flank) // 4)[len(flank) // 4])


def _tail_bins(flank: Floats, lowest: float) -> int:
    """How many of a flank's bins, from the core outward, still belong to the peak."""
    has_ended = (flank <= lowest) | (np.diff(flank, append=np.inf) > 0)
    return int(has_ended.argmax()) + 1


def _width(smooth: Floats, top: int, first: int, last: int) -> float:
    """Between the outermost places where the core crosses half of its top."""
    half = smooth[top] / 2
    above = first + np.flatnonzero(smooth[first : last + 1] >= half)
    left, right = int(above[0]), int(above[-1])
    before = (smooth[left] - half) / (smooth[left] - smooth[left - 1])
    after = (smooth[right] - half) / (smooth[right] - smooth[right + 1])
    return float(right - left + before + after)


def _outline(
    power: Floats, start: int, smoothing: int, depth_db: float
) -> tuple[BroadPeak, float] | None:
    """The peak around `start` and its height over its surroundings, if it falls on both sides."""
    smooth = _smoothed(power, smoothing)
    top, first, last = _core(smooth, start, 10 ** (depth_db / 10))
    is_peak_shaped = last <= WIDEST_RATIO * first or last - first < NARROW_BINS
    if first < 2 or last == len(power) - 1 or not is_peak_shaped or not first <= start <= last:
        return None
    reach = max(LEAST_FLANK_BINS, 2 * (last - first))
    below, above = smooth[first - 1 : 0 : -1][:reach], smooth[last + 1 :][:reach]
    floor = max(_flank_level(below), _flank_level(above))
    lowest = max(floor, smooth[top] * 10 ** (-TAIL_DB / 10))
    # Both tails end at one level, or the longer would pull the mean its way.
    lowest = max(lowest, *(flank[_tail_bins(flank, lowest) - 1] for flank in (below, above)))
    peak = BroadPeak(
        first + int(power[first : last + 1].argmax()),
        first - _tail_bins(below, lowest),
        last + _tail_bins(above, lowest),
        _width(smooth, top, first, last),
        float(lowest),
    )
    return peak, float(smooth[top] / max(floor, smooth[top] * 1e-30))


def broad_peak(power: Floats, start: int, windows: float, *, is_sure: bool) -> BroadPeak | None:
    """The peak that bin `start` is part of, if at some smoothing it stands out on both sides.

    With `is_sure` there are other grounds to list it, and it need only fall away on both sides.
    """
    fallback, smoothing = None, 1
    while smoothing == 1 or smoothing <= start // 2:
        averaged = windows * max(1, smoothing / BINS_PER_INDEPENDENT_BIN)
        found = _outline(power, start, smoothing, CORE_DB + CORE_CHANCE_DB / averaged**0.5)
        if found is None:
            break
        if found[1] > chance_ratio(averaged):
            return found[0]
        if fallback is None or (smoothing == SMOOTHING_STEP and windows < CALM_WINDOWS):
            fallback = found[0]
        smoothing *= SMOOTHING_STEP
    if is_sure and fallback is None and (found := _outline(power, start, 1, SHALLOW_CORE_DB)):
        return found[0]
    return fallback if is_sure else None
