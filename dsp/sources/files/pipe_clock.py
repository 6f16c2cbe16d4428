"""Keeps the clock times of a live pipe right when its sender stalls.

A pipe carries no times, so they are inferred from when its sound arrives. The *origin* of an
arrival is its clock time less the seconds of sound received so far. It stays the same while the
sender keeps to real time. After a stall it comes back if the sound was only delayed, and stays
later if the sound was lost.
"""

import math
from collections import deque
from dataclasses import dataclass

BURST_S = 0.25  # arrivals so close together count as one
JITTER_S = 0.25  # origins within this of one another are real time
LIVE_AFTER_S, LIVE_AFTER_BURSTS = 2.0, 4  # of real time, which a file's pauses do not imitate
SETTLED_AFTER_S, SETTLED_AFTER_BURSTS = 1.0, 2  # of real time again: no backlog is following
LATE_S = 0.5  # less is not corrected until it has added up
CATCH_UP_TIMEOUT_S = 5.0  # for a late stream that has stopped catching up
KEPT_BURSTS = 16  # enough to span LIVE_AFTER_S


@dataclass
class _Burst:
    """Arrivals close together: the time of the first, and the earliest origin among them."""

    time: float
    origin: float


@dataclass
class _Delay:
    """Lateness, from frame `position` on, that the sender may yet make up."""

    position: int
    origin: float  # the earliest since it began
    improved_at: float


@dataclass(frozen=True)
class ClockStep:
    """A jump in the clock times: from frame `position` on, they count from `origin`.

    The stream fell `late_s` seconds behind, or caught up if that is negative.
    """

    position: int
    origin: float
    late_s: float


class PipeClock:
    """Works out a pipe's clock `steps` from the times at which its sound arrives.

    Times are seconds since 1970, and positions are frames.
    """

    def __init__(self, rate_hz: float) -> None:
        self.steps: deque[ClockStep] = deque()
        self._rate_hz = rate_hz
        self._bursts: deque[_Burst] = deque(maxlen=KEPT_BURSTS)
        self._received = 0
        self._is_live = False
        self._delay: _Delay | None = None
        self._first_origin = self._origin = math.nan  # of the times given out
        self._usual_origin = math.nan  # of arrivals; earlier if the stream began with a backlog

    @property
    def undecided_from(self) -> int | None:
        """The position from which it is not yet known whether sound was lost or only delayed."""
        return self._delay.position if self._delay else None

    def note_arrival(self, time: float, received: int, *, was_held_up: bool = False) -> None:
        """Record that `received` frames in all had come by `time`.

        `was_held_up` means that the reader, and not the sender, set the pace.
        """
        if math.isnan(self._origin):
            self._first_origin = self._origin = self._usual_origin = time
            self.steps.append(ClockStep(0, time, 0))
        origin = time - received / self._rate_hz
        if was_held_up:
            self._bursts.clear()
        elif self._bursts and time - self._bursts[-1].time < BURST_S:
            self._bursts[-1].origin = min(self._bursts[-1].origin, origin)
        else:
            self._judge_bursts()
            self._bursts.append(_Burst(time, origin))
        if self._is_live:
            self._note_lateness(time, origin)
        self._received = received

    def _note_lateness(self, time: float, origin: float) -> None:
        """Begin, shorten or end the pending delay, by the origin of a new arrival."""
        if origin - self._usual_origin <= LATE_S:
            self._delay = None
        elif self._delay is None:
            self._delay = _Delay(self._received, origin, time)
        elif origin < self._delay.origin:
            self._delay.origin, self._delay.improved_at = origin, time

    def _steady_origin(self, seconds: float, count: int) -> float | None:
        """Return the latest bursts' origin, if `count` or more kept to real time for `seconds`."""
        origins = []
        for burst in reversed(self._bursts):
            origins.append(burst.origin)
            if max(origins) - min(origins) > JITTER_S * min(1, seconds / LIVE_AFTER_S):
                break
            if len(origins) >= count and self._bursts[-1].time - burst.time >= seconds:
                return min(origins)
        return None

    def _judge_bursts(self) -> None:
        """Decide a delay once the stream is steady again, or else learn its usual origin."""
        if self._delay:
            origin = self._steady_origin(SETTLED_AFTER_S, SETTLED_AFTER_BURSTS)
            if origin is not None and origin - self._usual_origin > LATE_S:
                self.decide()
            return
        origin = self._steady_origin(LIVE_AFTER_S, LIVE_AFTER_BURSTS)
        if origin is None:
            return
        self._is_live = True
        self._usual_origin = min(self._usual_origin, origin)
        earliest = max(origin, self._first_origin)
        if self._origin - earliest > LATE_S:  # what was taken for lost has come after all
            self._step(self._received, earliest, earliest - self._origin)

    def note_waiting(self, time: float) -> None:
        """Record that nothing more had come by `time`, and decide a delay that has stopped
        shrinking.
        """
        if self._delay and time - self._delay.improved_at > CATCH_UP_TIMEOUT_S:
            self.decide()

    def decide(self) -> None:
        """Treat whatever the sender has not made up by now as lost."""
        if delay := self._delay:
            late_s = delay.origin - self._usual_origin
            self._step(delay.position, max(self._origin, delay.origin), late_s)
            self._usual_origin, self._delay = delay.origin, None

    def _step(self, position: int, origin: float, late_s: float) -> None:
        self._origin = origin
        self.steps.append(ClockStep(position, origin, late_s))
