"""A history of maxima over time, from the last seconds to the last day, in bounded memory.

Time is cut into slices, each holding the maximum of the values in it. Slices are kept in tiers:
every tier has the same number, twice as long as those of the tier below. A finished slice is merged
into the next tier, so a value costs two merges on average, however long the stream runs.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from dsp.basics.arrays import Bools

SLICE_S = 0.02  # the length of a slice in tier 0: about one hop at the default size
SLICES_PER_TIER = 640  # per tier, so that any span is drawn from 320 to 640 slices
TIERS = 14  # the last reaches back 29 hours
SPARE_SLICES = 8  # per tier, for partial slices at a span's ends and at changes of layout
OVERLAP_TOLERANCE = 1e-6  # of a step; a smaller overlap is rounding error

Layout = TypeVar("Layout")


class TimeSlice(NamedTuple, Generic[Layout]):
    """The maxima of one slice of time.

    It runs from its first value's start to its last value's end, so a gap between two slices is a
    gap in the sound.
    """

    start_s: float
    stop_s: float
    tick: int  # the number of the tier-0 slice in which the last value fell
    highest: NDArray[Any]  # channels first; never written to
    layout: Layout  # describes the axes of `highest`; only equal layouts are merged


# Takes a slice and a tier's number, and returns the slice made small enough to keep in that tier.
ShrinkToTier = Callable[[TimeSlice[Layout], int], TimeSlice[Layout]]


def _merged(old: TimeSlice[Layout], new: TimeSlice[Layout], tier: int) -> TimeSlice[Layout] | None:
    """Merge two slices, or return None if they differ in layout or in their slot of `tier`."""
    if old.tick >> tier != new.tick >> tier or old.layout != new.layout:
        return None
    highest = np.maximum(old.highest, new.highest)
    return TimeSlice(old.start_s, new.stop_s, new.tick, highest, new.layout)


@dataclass(frozen=True, eq=False)
class TierSlices(Generic[Layout]):
    """The slices of one tier, oldest first.

    A plot reads them in steps of `step_s` seconds, numbered from the start of the stream.
    """

    slices: Sequence[TimeSlice[Layout]]
    settled_s: float  # what lies before this will not change

    def newest_step(self, step_s: float) -> int:
        """Return the last step that holds data and has only final steps before it."""
        last = math.ceil(self.slices[-1].stop_s / step_s - OVERLAP_TOLERANCE) - 1
        return min(last, math.floor(self.settled_s / step_s + OVERLAP_TOLERANCE))

    def overlapping(self, step_s: float, first: int, count: int) -> Sequence[TimeSlice[Layout]]:
        """Return the slices that overlap `count` steps, starting at step `first`."""
        start = bisect.bisect_right(self.slices, first * step_s, key=lambda s: s.stop_s)
        stop = bisect.bisect_right(self.slices, (first + count) * step_s, key=lambda s: s.start_s)
        return self.slices[start:stop]


def highest_by_step(
    slices: Sequence[TimeSlice[Layout]], channel: int, step_s: float, first: int, count: int
) -> tuple[Bools, NDArray[Any]]:
    """Resample one channel of `slices` to `count` steps from step `first`, by their maxima.

    Returns a mask of the steps that any slice overlaps, and the maxima of only those steps.
    """
    edges = first + np.arange(count + 1)
    starts = np.array([s.start_s for s in slices]) / step_s
    stops = np.array([s.stop_s for s in slices]) / step_s
    firsts = np.searchsorted(stops, edges[:-1] + OVERLAP_TOLERANCE)
    lasts = np.searchsorted(starts, edges[1:] - OVERLAP_TOLERANCE) - 1
    is_known = lasts >= firsts
    firsts, lasts = firsts[is_known], lasts[is_known]
    values = np.array([s.highest[channel] for s in slices])
    highest = values[firsts]
    for later in range(1, (lasts - firsts).max(initial=0) + 1):
        np.maximum(highest, values[np.minimum(firsts + later, lasts)], out=highest)
    return is_known, highest


@dataclass(frozen=True, eq=False)
class HistorySnapshot(Generic[Layout]):
    """An immutable view of a history at one moment. It shares the slices, and copies none."""

    history_id: object  # the same object in all snapshots of one history
    slice_s: float
    closed: tuple[tuple[TimeSlice[Layout], ...], ...]  # the finished slices, by tier
    # Each tier's unfinished slice, not yet in the tier above.
    growing: tuple[TimeSlice[Layout] | None, ...]
    next_tick: int
    shrink: ShrinkToTier[Layout]

    @property
    def newest(self) -> TimeSlice[Layout] | None:
        """The most recent slice, or None if the history is empty."""
        return self.growing[0]

    def tier_covering(self, span_s: float) -> TierSlices[Layout]:
        """Return the slices of the finest tier that reaches back `span_s` seconds."""
        slices_wanted = span_s / self.slice_s / (SLICES_PER_TIER - SPARE_SLICES)
        tier = min(TIERS - 1, math.ceil(math.log2(max(1, slices_wanted))))
        # The newest values are still in the unfinished slices of this tier and those below.
        tail: list[TimeSlice[Layout]] = []
        for lowest in range(tier, -1, -1):
            time_slice = self.growing[lowest]
            if time_slice is None:
                continue
            for above in range(lowest + 1, tier + 1):
                time_slice = self.shrink(time_slice, above)
            merged = _merged(tail[-1], time_slice, tier) if tail else None
            if merged:
                tail[-1] = merged
            else:
                tail.append(time_slice)
        if not tail:
            return TierSlices((), 0)
        will_grow = self.next_tick >> tier == tail[-1].tick >> tier
        settled_s = tail[-1].start_s if will_grow else tail[-1].stop_s
        return TierSlices((*self.closed[tier], *tail), settled_s)


class MaximumHistory(Generic[Layout]):
    """Collects values over time into tiers of slices. `snapshot` gives a view to read them from."""

    def __init__(
        self,
        slice_s: float = SLICE_S,
        shrink: ShrinkToTier[Layout] = lambda time_slice, tier: time_slice,
    ) -> None:
        self.slice_s, self._shrink, self._origin = slice_s, shrink, object()
        self._closed: list[tuple[TimeSlice[Layout], ...]] = [()] * TIERS
        self._growing: list[TimeSlice[Layout] | None] = [None] * TIERS
        self._next_tick = 0

    def add(self, first_s: float, step_s: float, values: NDArray[Any], layout: Layout) -> None:
        """Add `values` (time by channels, then any further axes), each lasting `step_s` seconds.

        The first value is centred on `first_s`.
        """
        count = len(values)
        ticks = ((first_s + step_s * np.arange(count + 1)) // self.slice_s).astype(np.int64)
        edges = [0, *(np.flatnonzero(ticks[1:count] != ticks[: count - 1]) + 1).tolist(), count]
        start_s = first_s - step_s / 2
        for first, stop, tick in zip(edges, edges[1:], ticks[edges[:-1]].tolist(), strict=False):
            highest = values[first].copy() if stop == first + 1 else values[first:stop].max(axis=0)
            self._add_slice(
                TimeSlice(start_s + first * step_s, start_s + stop * step_s, tick, highest, layout)
            )
        self._next_tick = max(self._next_tick, int(ticks[-1]))

    def _add_slice(self, time_slice: TimeSlice[Layout]) -> None:
        """Add a slice to tier 0, and pass each slice that this finishes up to the next tier."""
        if last := self._growing[0]:
            if time_slice.tick < last.tick:  # that time has been recorded already
                return
            if time_slice.start_s < last.stop_s:
                stop_s = max(time_slice.stop_s, last.stop_s)
                time_slice = TimeSlice(
                    last.stop_s, stop_s, time_slice.tick, time_slice.highest, time_slice.layout
                )
        for tier, growing in enumerate(self._growing):
            time_slice = self._shrink(time_slice, tier)
            merged = growing and _merged(growing, time_slice, tier)
            self._growing[tier] = merged or time_slice
            if merged or not growing:
                return
            closed, oldest = self._closed[tier], 0
            too_old_s = growing.stop_s - SLICES_PER_TIER * self.slice_s * 2**tier
            while oldest < len(closed) and closed[oldest].stop_s < too_old_s:
                oldest += 1
            oldest = max(oldest, len(closed) + 1 - SLICES_PER_TIER)
            self._closed[tier] = closed[oldest:] + (growing,)  # noqa: RUF005
            time_slice = growing

    def snapshot(self) -> HistorySnapshot[Layout]:
        closed, growing = tuple(self._closed), tuple(self._growing)
        return HistorySnapshot(
            self._origin, self.slice_s, closed, growing, self._next_tick, self._shrink
        )
