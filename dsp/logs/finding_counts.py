"""Counting glitches and dropouts in the row of a log in which they began."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from dsp.basics.errors import FftopError
from dsp.basics.stream import StreamInfo
from dsp.findings.finding import Occurrence
from dsp.measures.findings import FindingsMeter
from dsp.measures.frame import Frame

COLUMNS = {"glitch": "glitches", "dropout": "dropouts"}  # by the kind that each counts
DECISION_S = 1  # of sound after an occurrence, by which the detectors have decided on it

Interval = tuple[int, Frame]  # its first position, and its results


class FindingCounts:
    """Holds each interval back until the detectors have decided on its sound, then counts in it.

    An occurrence that becomes certain later still is counted in the next row to be written.
    """

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._uncounted: list[Occurrence] = []
        self._held: deque[Interval] = deque()

    def add(self, occurrences: Iterable[Occurrence]) -> None:
        self._uncounted += (found for found in occurrences if found.kind in COLUMNS)

    def counted(
        self, intervals: Iterable[Interval | None], position: Callable[[], float]
    ) -> Iterator[Interval | None]:
        """Pass on what `Intervals.analyse` yields, with each Frame's counts those of its row.

        `position` gives the end of the sound that has been analysed, or infinity not to wait.
        """
        try:
            for interval in intervals:
                if interval:
                    self._held.append(interval)
                decided = position() - DECISION_S * self._info.rate_hz
                while self._held and self._held[0][1].position <= decided:
                    yield self._count_oldest()
                if interval is None:
                    yield None
        except FftopError:  # the source failed, but the rows before that are good
            yield from self._count_all()
            raise
        yield from self._count_all()

    def _count_all(self) -> Iterator[Interval]:
        while self._held:
            yield self._count_oldest()

    def _count_oldest(self) -> Interval:
        first, frame = self._held.popleft()
        counts = {column: [0] * self._info.channels for column in COLUMNS.values()}
        for found in self._uncounted:
            if found.position < frame.position:
                counts[COLUMNS[found.kind]][found.channel - 1] += 1
        self._uncounted = [found for found in self._uncounted if found.position >= frame.position]
        reading = replace(
            frame.readings[FindingsMeter],
            glitches=tuple(counts["glitches"]),
            dropouts=tuple(counts["dropouts"]),
        )
        return first, replace(frame, readings={**frame.readings, FindingsMeter: reading})
