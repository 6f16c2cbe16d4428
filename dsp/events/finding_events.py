"""Glitches, dropouts and lost frames as events, for `--capture` and `--on-event`."""

from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass

from dsp.findings.finding import Occurrence
from dsp.measures.limits import MAX_BREACHES, MAX_EVENTS, QUIET_S

EVENT_KINDS = ("glitch", "dropout")  # of the detectors' occurrences


@dataclass(frozen=True)
class FindingEvent:
    """A glitch, a dropout or a gap, or a burst of one of them. It reads like a `LimitEvent`."""

    kind: str
    position: int  # where it began
    worst_position: int  # the centre of a capture's snapshot
    channel: int | None  # from 1; None for lost frames
    limit: None = None
    level_db: None = None
    counted_position: None = None


@dataclass
class _Burst:
    start: int
    end: int


class FindingEvents:
    """Makes one event of each burst: all of one kind, on any channel, until QUIET_S pass without.

    Bursts are remembered, so meeting one again after a seek is no new event. `pending` holds the
    events that have yet to be handled, and `count` counts all.
    """

    def __init__(self, rate_hz: float) -> None:
        self._quiet_frames = QUIET_S * rate_hz
        self._bursts: dict[str, deque[_Burst]] = defaultdict(lambda: deque(maxlen=MAX_BREACHES))
        self.pending: deque[FindingEvent] = deque(maxlen=MAX_EVENTS)
        self.count = 0

    def add(self, occurrences: Iterable[Occurrence]) -> None:
        for found in occurrences:
            if found.kind in EVENT_KINDS:
                event = FindingEvent(found.kind, found.position, found.position, found.channel)
                self._add(event, found.position + found.frames)

    def add_gap(self, start: int, stop: int) -> None:
        """Note that the frames from `start` to `stop` were lost."""
        self._add(FindingEvent("lost", start, start - 1, None), stop)

    def _add(self, event: FindingEvent, end: int) -> None:
        bursts, quiet = self._bursts[event.kind], self._quiet_frames
        for burst in reversed(bursts):
            if burst.start - quiet <= end and event.position <= burst.end + quiet:
                burst.start, burst.end = min(burst.start, event.position), max(burst.end, end)
                return
        bursts.append(_Burst(event.position, end))
        self.pending.append(event)
        self.count += 1

    def take(self, until: float) -> list[FindingEvent]:
        """Remove and return the pending events that began by the position `until`."""
        taken = [event for event in self.pending if event.position <= until]
        for event in taken:
            self.pending.remove(event)
        return taken
