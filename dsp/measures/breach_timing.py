"""Timing how long a level limit has been broken on one channel, for `--for`.

An FFT window smears each edge of a sound over its own length, so a loud burst is beyond the limit
for longer than it lasts, and a marginal one for less. But whatever the level, a window centred on
the edge reads halfway between the powers on its two sides, so edges are put there. Positions and
durations are in sample frames.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

# A dip is a time within the limit between two runs beyond it. Short dips do not end a breach.
SHALLOW_DIP_DB = 3  # in a dip no deeper than this, the level is only hovering at the limit
MAX_SHALLOW_DIP_SHARE = 1 / 2  # of --for: the longest shallow dip that is bridged
MAX_PAUSE_SHARE = 1 / 4  # of --for: the longest deep dip, as in speech, or gap that is bridged
MAX_PAUSE_S = 2  # however long --for is
MIN_DUTY = 1 / 3  # the share of a breach that must be beyond the limit, so clicks do not add up
MAX_EXCESS_DB = 300  # silence and huge values are clamped this far from the limit, to stay finite

# A window's centre, and its power divided by the limit's. The ratio is negated for a minimum, so
# that a higher value is always further beyond the limit.
Point = tuple[int, float]


class WorstWindow(NamedTuple):
    """The window that is furthest beyond the limit."""

    excess_db: float
    position: int
    level_db: float


def _edge_position(
    inside: list[Point], outside: list[Point], limit: float, max_shift: float
) -> float:
    """Return the position of a sound's edge: where the power is halfway between its two sides.

    `inside` are windows beyond the limit and `outside` windows within it; each list leads away from
    the crossing. With no `outside` yet, the cautious guess is that the level there will be only
    just within the limit. The edge is at most `max_shift` frames from the crossing.
    """
    crossing = inside[0][0]
    outside_value = min((value for _, value in outside), default=limit)
    halfway = (outside_value + max(value for _, value in inside)) / 2
    if inside[0][1] >= halfway:
        path = [inside[0], *outside]
        step = next((i for i, (_, value) in enumerate(path) if value < halfway), 0)
    else:
        path = inside
        step = next((i for i, (_, value) in enumerate(path) if value >= halfway), 0)
    if not step:
        return crossing
    (position_a, value_a), (position_b, value_b) = path[step - 1 : step + 1]
    edge = position_a + (position_b - position_a) * (halfway - value_a) / (value_b - value_a)
    if path is not inside:  # the limit was crossed up to a hop further out
        max_shift += abs(outside[0][0] - crossing)
    return min(max(edge, crossing - max_shift), crossing + max_shift)


@dataclass
class _RunBeyondLimit:
    """Consecutive windows that are beyond the limit."""

    first: int  # the centre of the first window
    last: int  # the centre of the last window so far
    dip_db: float  # how far within the limit the level came since the previous run
    lost: int  # frames lost in gaps since the previous run
    worst: WorstWindow
    start: float | None = None  # where the sound starts, once that is known
    end: float = -math.inf  # the sound has certainly lasted to here


@dataclass
class Breach:
    """A time beyond the limit: one or more runs of windows, with the short dips between them."""

    start: float
    end: float
    worst: WorstWindow
    dips: float = 0  # frames in bridged dips
    lost: int = 0  # frames in bridged gaps
    counts: bool = False  # set by the caller, once it has reported this breach


class BreachTimer:
    """Finds the breaches of one limit on one channel that last at least `for_s` seconds."""

    def __init__(self, for_s: float, rate_hz: float, *, is_max: bool) -> None:
        self._required_frames, self._is_max = for_s * rate_hz, is_max
        self._max_pause_frames = min(MAX_PAUSE_SHARE * for_s, MAX_PAUSE_S) * rate_hz
        self._limit = 1.0 if is_max else -1.0  # as the value of a Point
        self._size = 0
        self._points: deque[Point] = deque()  # those of the last three window lengths, since a gap
        self._waiting: deque[_RunBeyondLimit] = (
            deque()
        )  # runs whose start later windows must yet show
        self._joined: _RunBeyondLimit | None = None  # the run that was last joined to the breach
        self._breach: Breach | None = None
        self._dip_db, self._lost = 0.0, 0
        self._covered = (0, 0)  # the start and end of the sound since the last gap

    def add(
        self, position: int, size: int, excess_db: float, level_db: float, reach: int
    ) -> list[Breach]:
        """Take the window centred at `position`; return the breaches that count and have grown.

        At an end of the sound, the window stands for `reach` frames beyond its centre.
        """
        points, self._size = self._points, size
        if points and position < points[-1][0]:  # the size was changed
            return []
        covered_from = self._covered[0] if points else position - reach
        self._covered = covered_from, position + reach
        if excess_db > 0:
            worst = WorstWindow(excess_db, position, level_db)
            latest = self._waiting[-1] if self._waiting else self._joined
            if latest and points and points[-1][1] > self._limit:
                latest.last = position
                if excess_db > latest.worst.excess_db:
                    latest.worst = worst
            else:
                self._waiting.append(
                    _RunBeyondLimit(position, position, self._dip_db, self._lost, worst)
                )
                self._waiting[-1].start = None if points else covered_from
                self._dip_db, self._lost = 0.0, 0
        else:
            self._dip_db = max(self._dip_db, -excess_db)
        clamped_db = min(max(excess_db, -MAX_EXCESS_DB), MAX_EXCESS_DB)
        ratio = 10 ** (self._limit * clamped_db / 10)
        value = self._limit * ratio
        if excess_db > 0:  # rounding must not bring it back to the limit
            value = max(value, math.nextafter(self._limit, math.inf))
        points.append((position, value))
        grown = self._advance(position - size)
        while len(points) > 2 and points[1][0] < position - 3 * size:
            points.popleft()
        return grown

    def close(self) -> list[Breach]:
        """End the run at a gap or the end; return the breaches that count and have grown."""
        latest = self._waiting[-1] if self._waiting else self._joined
        if not self._points:
            return []
        if latest and self._points[-1][1] > self._limit and self._end(latest) >= latest.last:
            latest.end = self._covered[1]
        grown = self._advance(math.inf)
        self._points.clear()
        self._joined = None
        return grown

    def lose(self, frames: int) -> None:
        """Note that `frames` were lost in a gap."""
        self._lost += frames

    def _windows_around(self, crossing: int, direction: int) -> tuple[list[Point], list[Point]]:
        """Return the windows inside and outside a run, at its start (direction 1) or end (-1)."""
        points = list(self._points)[::direction]
        at = next(i for i, p in enumerate(points) if p[0] == crossing and p[1] > self._limit)
        inside: list[Point] = []
        outside: list[Point] = []
        for side, path in ((inside, points[at:]), (outside, points[:at][::-1])):
            for point in path:
                is_far = len(side) > 1 and abs(point[0] - crossing) > self._size
                if is_far or (point[1] > self._limit) != (side is inside):
                    break
                side.append(point)
        return inside, outside

    def _end(self, run: _RunBeyondLimit) -> float:
        return _edge_position(*self._windows_around(run.last, -1), self._limit, self._size / 2)

    def _advance(self, settled: float) -> list[Breach]:
        """Update the runs' ends, and join the runs that began by `settled` to a breach.

        Enough windows have followed such a run to show where its sound starts.
        """
        before = self._points[-min(2, len(self._points))][0]
        for run in (self._joined, *self._waiting):
            if run and run.last >= max(before - self._size, self._points[0][0]):
                run.end = max(run.end, self._end(run))
        grown = self._grow()
        while self._waiting and self._waiting[0].first <= settled:
            self._join(self._waiting.popleft())
            grown += self._grow()
        return grown

    def _join(self, run: _RunBeyondLimit) -> None:
        """Add a run to the current breach, or begin a new breach if the dip is not bridged."""
        start, breach = run.start, self._breach
        if start is None:
            start = _edge_position(*self._windows_around(run.first, 1), self._limit, self._size / 2)
        dip = start - breach.end - run.lost if breach else 0
        if breach and self._is_bridged(breach, run, dip):
            breach.dips += max(0, dip)
            breach.lost += run.lost
        else:
            self._breach = Breach(start, start, run.worst)
        self._joined = run

    def _is_bridged(self, breach: Breach, run: _RunBeyondLimit, dip: float) -> bool:
        """Return whether the breach goes on through the `dip` frames before this run."""
        duration = breach.end - breach.start - breach.lost
        is_too_sparse = duration - breach.dips < MIN_DUTY * (duration + dip)
        if run.lost > self._max_pause_frames or is_too_sparse:
            return False
        if run.dip_db <= SHALLOW_DIP_DB:
            return dip <= MAX_SHALLOW_DIP_SHARE * self._required_frames
        # A minimum bridges no deep dip: one word between two pauses ends a silence.
        return self._is_max and dip <= self._max_pause_frames

    def _grow(self) -> list[Breach]:
        """Extend the breach to its last run's end; return it if it grew and is long enough."""
        breach, run = self._breach, self._joined
        if not breach or not run or run.end <= breach.end:
            return []
        breach.end = run.end
        if run.worst.excess_db > breach.worst.excess_db:
            breach.worst = run.worst
        has_lasted = breach.end - breach.start - breach.lost >= self._required_frames
        return [breach] if has_lasted else []
