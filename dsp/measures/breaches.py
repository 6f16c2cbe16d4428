"""How long one limit has been broken on one channel: by the sound, not by the window.

A window smears each edge of a sound over its own length, so a loud burst is beyond the limit for
longer than it lasts, and a marginal one for less. But whatever the level, a window centred on the
edge reads halfway between the powers on its two sides. Edges are put there.
"""

import math
from collections import deque
from dataclasses import dataclass

HOVER_DB = 3  # a level that comes back no further than this is hovering at the limit
HOVER_SHARE = 1 / 2  # of --for: the longest such dip that is bridged
PAUSE_SHARE, LONGEST_PAUSE_S = 1 / 4, 2  # the same for a deeper dip, as in speech, and for a gap
LEAST_DUTY = 1 / 3  # of a breach is beyond the limit, so that ticks do not add up to one
FARTHEST_DB = 300  # from the limit; silence and huge values are held here, to stay finite

Point = tuple[int, float]  # a window's centre, and its power over the limit's; negated for a min


def _edge(inside: list[Point], outside: list[Point], limit: float, reach: float) -> float:
    """Each list leads away from where the limit was crossed. With no `outside` yet, the cautious
    guess is that the level there will be only just within the limit."""
    crossing = inside[0][0]
    near = min((value for _, value in outside), default=limit)
    halfway = (near + max(value for _, value in inside)) / 2
    if inside[0][1] >= halfway:
        path = [inside[0], *outside]
        step = next((i for i, (_, value) in enumerate(path) if value < halfway), 0)
    else:
        path = inside
        step = next((i for i, (_, value) in enumerate(path) if value >= halfway), 0)
    if not step:
        return crossing
    (here, one), (there, other) = path[step - 1 : step + 1]
    edge = here + (there - here) * (halfway - one) / (other - one)
    if path is not inside:  # the limit was crossed up to a hop further out
        reach += abs(outside[0][0] - crossing)
    return min(max(edge, crossing - reach), crossing + reach)


@dataclass
class _Stretch:
    """Windows in a row that are beyond the limit."""

    first: int
    last: int
    dip_db: float  # how far within the limit the level came since the stretch before
    lost: int  # frames, since the stretch before
    worst: tuple[float, int, float]  # excess in dB, position, level in dB
    start: float | None = None  # of the sound
    end: float = -math.inf  # it has surely lasted to here


@dataclass
class Breach:
    start: float
    end: float
    worst: tuple[float, int, float]
    dips: float = 0  # frames
    lost: int = 0
    counts: bool = False


class BreachTimer:
    def __init__(self, for_s: float, rate_hz: float, *, is_max: bool) -> None:
        self._frames, self._is_max = for_s * rate_hz, is_max
        self._pause = min(PAUSE_SHARE * for_s, LONGEST_PAUSE_S) * rate_hz
        self._limit = 1.0 if is_max else -1.0
        self._size = 0
        self._points: deque[Point] = deque()  # of the last three windows' length, since a gap
        self._waiting: deque[_Stretch] = deque()  # for the windows that show where they start
        self._joined: _Stretch | None = None  # the breach's latest
        self._breach: Breach | None = None
        self._dip_db, self._lost = 0.0, 0
        self._sound: tuple[int, int] = (0, 0)  # what the windows since a gap stand for

    def add(
        self, position: int, size: int, excess_db: float, level_db: float, reach: int
    ) -> list[Breach]:
        """Takes a window, and gives the breaches that count and have grown.

        At an end of the sound, the window stands for `reach` frames beyond its centre.
        """
        points, self._size = self._points, size
        if points and position < points[-1][0]:  # the size was changed
            return []
        self._sound = (self._sound[0] if points else position - reach, position + reach)
        if excess_db > 0:
            worst = excess_db, position, level_db
            latest = self._waiting[-1] if self._waiting else self._joined
            if latest and points and points[-1][1] > self._limit:
                latest.last = position
                latest.worst = worst if excess_db > latest.worst[0] else latest.worst
            else:
                self._waiting.append(_Stretch(position, position, self._dip_db, self._lost, worst))
                self._waiting[-1].start = None if points else self._sound[0]
                self._dip_db, self._lost = 0.0, 0
        else:
            self._dip_db = max(self._dip_db, -excess_db)
        ratio = 10 ** (self._limit * min(max(excess_db, -FARTHEST_DB), FARTHEST_DB) / 10)
        value = self._limit * ratio
        if excess_db > 0:  # whatever the rounding
            value = max(value, math.nextafter(self._limit, math.inf))
        points.append((position, value))
        grown = self._advance(position - size)
        while len(points) > 2 and points[1][0] < position - 3 * size:
            points.popleft()
        return grown

    def close(self) -> list[Breach]:
        """At a gap or the end."""
        latest = self._waiting[-1] if self._waiting else self._joined
        if not self._points:
            return []
        if latest and self._points[-1][1] > self._limit and self._end(latest) >= latest.last:
            latest.end = self._sound[1]
        grown = self._advance(math.inf)
        self._points.clear()
        self._joined = None
        return grown

    def lose(self, frames: int) -> None:
        self._lost += frames

    def _side(self, crossing: int, direction: int) -> tuple[list[Point], list[Point]]:
        """The windows within and beside a stretch, at its start (1) or its end (-1)."""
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

    def _end(self, stretch: _Stretch) -> float:
        return _edge(*self._side(stretch.last, -1), self._limit, self._size / 2)

    def _advance(self, settled: float) -> list[Breach]:
        """A stretch that began by `settled` has shown where its sound starts."""
        before = self._points[-min(2, len(self._points))][0]
        for stretch in (self._joined, *self._waiting):
            if stretch and stretch.last >= max(before - self._size, self._points[0][0]):
                stretch.end = max(stretch.end, self._end(stretch))
        grown = self._grow()
        while self._waiting and self._waiting[0].first <= settled:
            self._join(self._waiting.popleft())
            grown += self._grow()
        return grown

    def _join(self, stretch: _Stretch) -> None:
        start, breach = stretch.start, self._breach
        if start is None:
            start = _edge(*self._side(stretch.first, 1), self._limit, self._size / 2)
        if breach and self._is_bridged(breach, stretch, dip := start - breach.end - stretch.lost):
            breach.dips += max(0, dip)
            breach.lost += stretch.lost
        else:
            self._breach = Breach(start, start, stretch.worst)
        self._joined = stretch

    def _is_bridged(self, breach: Breach, stretch: _Stretch, dip: float) -> bool:
        heard = breach.end - breach.start - breach.lost
        if stretch.lost > self._pause or heard - breach.dips < LEAST_DUTY * (heard + dip):
            return False
        if stretch.dip_db <= HOVER_DB:
            return dip <= HOVER_SHARE * self._frames
        return self._is_max and dip <= self._pause  # a word between two pauses ends a silence

    def _grow(self) -> list[Breach]:
        breach, stretch = self._breach, self._joined
        if not breach or not stretch or stretch.end <= breach.end:
            return []
        breach.end = stretch.end
        breach.worst = stretch.worst if stretch.worst[0] > breach.worst[0] else breach.worst
        has_lasted = breach.end - breach.start - breach.lost >= self._frames
        return [breach] if has_lasted else []
