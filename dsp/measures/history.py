"""The highest values over time, from the last seconds to the last day, in bounded memory.

Each tier keeps the same number of slices, twice as long as those of the tier below. A slice that is
over is passed up, so a value costs two merges on average, however long the stream has run.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from dsp.basics.arrays import Bools

SLICE_S = 0.02  # about a hop at the usual size
SLICES = 640  # in a tier, so that a span has from 320 to 640
TIERS = 14  # the last reaches back 29 hours
SPARE_SLICES = 8  # of a tier's, for part slices at a span's ends and at changes of layout
TOUCHING = 1e-6  # of a step: an overlap as small as this is rounding

Layout = TypeVar("Layout")


class Slice(NamedTuple, Generic[Layout]):
    """From its first value's start to its last one's end, so gaps between slices are real."""

    start_s: float
    stop_s: float
    tick: int  # the number of the finest slice in which its last value fell
    highest: NDArray[Any]  # never written to
    layout: Layout  # what `highest` means; slices that differ in it are not merged


Fit = Callable[[Slice[Layout], int], Slice[Layout]]  # makes a slice small enough for a tier


def _merged(old: Slice[Layout], new: Slice[Layout], tier: int) -> Slice[Layout] | None:
    if old.tick >> tier != new.tick >> tier or old.layout != new.layout:
        return None
    highest = np.maximum(old.highest, new.highest)
    return Slice(old.start_s, new.stop_s, new.tick, highest, new.layout)


@dataclass(frozen=True, eq=False)
class Stretch(Generic[Layout]):
    """One tier's slices, oldest first. Steps are numbered from the start of the stream."""

    slices: Sequence[Slice[Layout]]
    settled_s: float  # what lies before this will not change

    def newest(self, step_s: float) -> int:
        """The last step that holds anything, such that none before it will change."""
        last = math.ceil(self.slices[-1].stop_s / step_s - TOUCHING) - 1
        return min(last, math.floor(self.settled_s / step_s + TOUCHING))

    def under(self, step_s: float, first: int, count: int) -> Sequence[Slice[Layout]]:
        """The slices that reach into these steps."""
        start = bisect.bisect_right(self.slices, first * step_s, key=lambda s: s.stop_s)
        stop = bisect.bisect_right(self.slices, (first + count) * step_s, key=lambda s: s.start_s)
        return self.slices[start:stop]


def highest_by_step(
    slices: Sequence[Slice[Layout]], channel: int, step_s: float, first: int, count: int
) -> tuple[Bools, NDArray[Any]]:
    """Which steps have any of these slices under them, and for those the highest values."""
    edges = first + np.arange(count + 1)
    starts = np.array([s.start_s for s in slices]) / step_s
    stops = np.array([s.stop_s for s in slices]) / step_s
    firsts = np.searchsorted(stops, edges[:-1] + TOUCHING)
    lasts = np.searchsorted(starts, edges[1:] - TOUCHING) - 1
    is_known = lasts >= firsts
    firsts, lasts = firsts[is_known], lasts[is_known]
    values = np.array([s.highest[channel] for s in slices])
    highest = values[firsts]
    for later in range(1, (lasts - firsts).max(initial=0) + 1):
        np.maximum(highest, values[np.minimum(firsts + later, lasts)], out=highest)
    return is_known, highest


@dataclass(frozen=True, eq=False)
class Past(Generic[Layout]):
    """A history as it was at one moment. It shares its slices, so taking one copies nothing."""

    origin: object  # the same for all that are taken of one history
    slice_s: float
    closed: tuple[tuple[Slice[Layout], ...], ...]  # by tier
    growing: tuple[Slice[Layout] | None, ...]  # by tier; none has been passed up yet
    next_tick: int
    fit: Fit[Layout]

    @property
    def newest(self) -> Slice[Layout] | None:
        return self.growing[0]

    def stretch(self, span_s: float) -> Stretch[Layout]:
        """The finest tier that reaches back so far."""
        slices_wanted = span_s / self.slice_s / (SLICES - SPARE_SLICES)
        tier = min(TIERS - 1, math.ceil(math.log2(max(1, slices_wanted))))
        tail: list[Slice[Layout]] = []
        for lowest in range(tier, -1, -1):
            if (part := self.growing[lowest]) is None:
                continue
            for above in range(lowest + 1, tier + 1):
                part = self.fit(part, above)
            if tail and (merged := _merged(tail[-1], part, tier)):
                tail[-1] = merged
            else:
                tail.append(part)
        if not tail:
            return Stretch((), 0)
        will_grow = self.next_tick >> tier == tail[-1].tick >> tier
        settled_s = tail[-1].start_s if will_grow else tail[-1].stop_s
        return Stretch((*self.closed[tier], *tail), settled_s)


class History(Generic[Layout]):
    def __init__(
        self, slice_s: float = SLICE_S, fit: Fit[Layout] = lambda part, tier: part
    ) -> None:
        self.slice_s, self._fit, self._origin = slice_s, fit, object()
        self._closed: list[tuple[Slice[Layout], ...]] = [()] * TIERS
        self._growing: list[Slice[Layout] | None] = [None] * TIERS
        self._next_tick = 0

    def add(self, first_s: float, step_s: float, values: NDArray[Any], layout: Layout) -> None:
        """`values` are by time, then channel. Each lasts `step_s`, the first around `first_s`."""
        count = len(values)
        ticks = ((first_s + step_s * np.arange(count + 1)) // self.slice_s).astype(np.int64)
        edges = [0, *(np.flatnonzero(ticks[1:count] != ticks[: count - 1]) + 1).tolist(), count]
        start_s = first_s - step_s / 2
        for first, stop, tick in zip(edges, edges[1:], ticks[edges[:-1]].tolist(), strict=False):
            highest = values[first].copy() if stop == first + 1 else values[first:stop].max(axis=0)
            self._take(
                Slice(start_s + first * step_s, start_s + stop * step_s, tick, highest, layout)
            )
        self._next_tick = max(self._next_tick, int(ticks[-1]))

    def _take(self, part: Slice[Layout]) -> None:
        if last := self._growing[0]:
            if part.tick < last.tick:  # that time is on show already
                return
            if part.start_s < last.stop_s:
                stop_s = max(part.stop_s, last.stop_s)
                part = Slice(last.stop_s, stop_s, part.tick, part.highest, part.layout)
        for tier, growing in enumerate(self._growing):
            part = self._fit(part, tier)
            merged = growing and _merged(growing, part, tier)
            self._growing[tier] = merged or part
            if merged or not growing:
                return
            closed, oldest = self._closed[tier], 0
            too_old_s = growing.stop_s - SLICES * self.slice_s * 2**tier
            while oldest < len(closed) and closed[oldest].stop_s < too_old_s:
                oldest += 1
            self._closed[tier] = closed[max(oldest, len(closed) + 1 - SLICES) :] + (growing,)  # noqa: RUF005
            part = growing

    def past(self) -> Past[Layout]:
        closed, growing = tuple(self._closed), tuple(self._growing)
        return Past(self._origin, self.slice_s, closed, growing, self._next_tick, self._fit)
