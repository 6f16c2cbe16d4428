"""Peaks that are wider than a sinusoid's: a drifting tone, a vibrato, a ringing, a band of noise.

A peak's core is the bins within some decibels of its top, and its flanks are the bins on either
side. Frequencies are in unpadded bins, and power is one channel's, without the DC offset.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsp.basics.arrays import Floats

CORE_DB, CORE_CHANCE_DB = 6, 4  # a dip so deep parts two peaks; deeper where few windows are noisy
SHALLOW_CORE_DB = 3.02  # just past half power: the smallest depth that gives a peak a width
MIN_FLANK_BINS = 12
MAX_CORE_RATIO = 3  # of a core's last bin to its first; wider, it is a slope or a plateau
NARROW_BINS = 8  # a core of so few is a peak however near 0 Hz it lies
TAIL_DB = 35  # below the top; what is further down does not move the mean
SMOOTHING_STEP = 3
BINS_PER_INDEPENDENT_BIN = 2  # a taper makes neighbours alike
MIN_WINDOWS_UNSMOOTHED = 4  # with fewer, noise cuts a peak into slivers unless bins are smoothed


@dataclass(frozen=True)
class BroadPeak:
    """The extent of a broad peak, whose highest bin is `top`."""

    top: int
    first: int  # the first and last bin, out to where the peak meets its surroundings
    last: int
    width: float  # in bins, 3 dB down
    foot: float  # the power at which the peak meets its surroundings

    def holds(self, bin_index: float) -> bool:
        return self.first <= bin_index <= self.last


class _Outline(NamedTuple):
    """A possible peak's core, from bin `first` to `last` of the smoothed power, and its flanks."""

    smoothed: Floats
    top: int
    first: int
    last: int
    below: Floats  # both flanks run away from the core
    above: Floats
    floor: float  # the level of the louder flank

    @property
    def prominence(self) -> float:
        """The ratio of the top's power to that of its surroundings."""
        top_power = self.smoothed[self.top]
        return float(top_power / max(self.floor, top_power * 1e-30))


def noise_threshold_ratio(independent_windows: float) -> float:
    """Return the power ratio over the local lower quartile that noise does not reach by chance.

    In one window the highest of 2000 bins lies 15 dB above the quartile, and averaging shrinks that
    by the root of the count. A further 6 dB allows for slopes, and for a quartile of only a few
    bins.
    """
    return float(10 ** ((6 + 15 / independent_windows**0.5) / 10))


def _moving_average(power: Floats, bins: int) -> Floats:
    """Return the mean over an odd number of `bins`, with the power mirrored at both ends."""
    if bins == 1:
        return power
    half = bins // 2
    mirrored = [power[half + 1 : 0 : -1], power, power[-2 : -2 - half : -1]]  # np.pad is slow
    sums = np.concatenate(mirrored).cumsum()
    return np.asarray(np.maximum(sums[bins:] - sums[:-bins], 0) / bins)


def _core(smoothed: Floats, start: int, depth_ratio: float) -> tuple[int, int, int]:
    """Climb from `start` to a top. Return it, and the first and last bin within `depth_ratio`."""
    top = start
    while True:
        (low,) = (smoothed < smoothed[top] / depth_ratio).nonzero()
        after = int(low.searchsorted(top))
        first = int(low[after - 1]) + 1 if after else 0
        last = int(low[after]) - 1 if after < len(low) else len(smoothed) - 1
        highest = first + int(smoothed[first : last + 1].argmax())
        if smoothed[highest] <= smoothed[top]:
            return top, first, last
        top = highest


def _flank_level(flank: Floats) -> float:
    """Return a flank's lower quartile, which ignores other peaks; of a few bins, the mean."""
    if len(flank) < MIN_FLANK_BINS // 2:
        return float(flank.mean())
    return float(np.partition(flank, len(flank) // 4)[len(flank) // 4])


def _tail_bins(flank: Floats, base: float) -> int:
    """Count the bins of a flank, from the core outward, until it reaches `base` or rises again."""
    has_ended = flank <= base
    has_ended[:-1] |= flank[1:] > flank[:-1]
    has_ended[-1] = True
    return int(has_ended.argmax()) + 1


def _width(smoothed: Floats, top: int, first: int, last: int) -> float:
    """Return the width in bins between the core's outermost half-power crossings."""
    half = smoothed[top] / 2
    above = first + np.flatnonzero(smoothed[first : last + 1] >= half)
    left, right = int(above[0]), int(above[-1])
    before = (smoothed[left] - half) / (smoothed[left] - smoothed[left - 1])
    after = (smoothed[right] - half) / (smoothed[right] - smoothed[right + 1])
    return float(right - left + before + after)


def _outline(power: Floats, start: int, smoothing: int, depth_db: float) -> _Outline | None:
    """Return the core and flanks around `start`, with power averaged over `smoothing` bins.

    Returns None unless it falls by `depth_db` on both sides.
    """
    smoothed = _moving_average(power, smoothing)
    top, first, last = _core(smoothed, start, 10 ** (depth_db / 10))
    is_peak_shaped = last <= MAX_CORE_RATIO * first or last - first < NARROW_BINS
    if first < 2 or last == len(power) - 1 or not is_peak_shaped or not first <= start <= last:
        return None
    reach = max(MIN_FLANK_BINS, 2 * (last - first))
    below, above = smoothed[first - 1 : 0 : -1][:reach], smoothed[last + 1 :][:reach]
    floor = max(_flank_level(below), _flank_level(above))
    return _Outline(smoothed, top, first, last, below, above, floor)


def _measured(power: Floats, outline: _Outline) -> BroadPeak:
    """Return the peak of an outline, with its tails and its width."""
    smoothed, top, first, last, below, above, floor = outline
    base = max(floor, smoothed[top] * 10 ** (-TAIL_DB / 10))
    # Both tails end at one level, or the longer would pull the mean its way.
    base = max(base, *(flank[_tail_bins(flank, base) - 1] for flank in (below, above)))
    return BroadPeak(
        first + int(power[first : last + 1].argmax()),
        first - _tail_bins(below, base),
        last + _tail_bins(above, base),
        _width(smoothed, top, first, last),
        float(base),
    )


def broad_peak(power: Floats, start: int, windows: float, *, is_sure: bool) -> BroadPeak | None:
    """Return the peak that bin `start` is part of, if at some smoothing it stands out of noise.

    `windows` is the number of independent windows averaged. With `is_sure` there are other grounds
    to list the peak, and it need only fall away on both sides.
    """
    fallback, smoothing = None, 1
    while smoothing == 1 or smoothing <= start // 2:
        averaged = windows * max(1, smoothing / BINS_PER_INDEPENDENT_BIN)
        outline = _outline(power, start, smoothing, CORE_DB + CORE_CHANCE_DB / averaged**0.5)
        if outline is None:
            break
        if outline.prominence > noise_threshold_ratio(averaged):
            return _measured(power, outline)
        if fallback is None or (smoothing == SMOOTHING_STEP and windows < MIN_WINDOWS_UNSMOOTHED):
            fallback = outline
        smoothing *= SMOOTHING_STEP
    if not is_sure:
        return None
    if fallback is None:
        fallback = _outline(power, start, 1, SHALLOW_CORE_DB)
    return None if fallback is None else _measured(power, fallback)
