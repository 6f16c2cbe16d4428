"""Analysing a stream in consecutive intervals, one for each row of a log.

Each interval is analysed from its own samples alone, just as `analyze` would do it. Only what is
defined over time runs on across them: the sound level meter, loudness, and the check of limits.
"""

import contextlib
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics.errors import FftopError
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.basics.threads import JobQueue
from dsp.events.captures import history_frames
from dsp.events.finding_events import FindingEvents
from dsp.measures.findings import FindingsMeter
from dsp.measures.frame import Frame
from dsp.measures.limit_levels import are_beyond, excess_db, is_resolved
from dsp.measures.limits import Limits, LimitsReading
from dsp.measures.reported import measures_for


class _WaitingRow:
    """An interval that has ended, while `predictor` continues its sound for the edge windows."""

    def __init__(self, start: int, analyzer: Analyzer, predictor: JobQueue) -> None:
        self._start, self._analyzer = start, analyzer
        edges = analyzer.deferred_edges
        self._prediction = predictor.submit(lambda: [edge.predicted for edge in edges])
        # Some measures run on into the next row, so they are read now and not again.
        self._readings = {kind: measure.reading() for kind, measure in analyzer.measures.items()}
        analyzer.measures = {}

    def result(self) -> tuple[int, Frame]:
        self._prediction.result()
        return self._start, replace(self._analyzer.frame(), readings=self._readings)


class Intervals:
    """Cuts a stream into intervals of `settings.every` seconds, and gives a Frame of each.

    `was_broken` says whether any limit has been broken so far. With `--measure findings`,
    `findings_meter` is that measure, and `finding_events` gathers its events.
    """

    def __init__(
        self, info: StreamInfo, settings: Settings, calibration: Calibration, start_s: float
    ) -> None:
        self._info, self._calibration = info, calibration
        self._settings = replace(settings, average="all")
        self._origin = self._start = round(start_s * info.rate_hz)
        self._count = 0
        needed = measures_for(settings)
        self._row_measures = {kind for kind in needed if not kind.continues_across_rows}
        self._continuing_measures = {
            kind: kind(info, self._settings) for kind in needed - self._row_measures
        }
        for measure in self._continuing_measures.values():
            measure.is_on_screen = False
        self.findings_meter: FindingsMeter | None = None
        self.finding_events: FindingEvents | None = None
        if isinstance(meter := self._continuing_measures.get(FindingsMeter), FindingsMeter):
            self.findings_meter, self.finding_events = meter, FindingEvents(info.rate_hz)
            meter.listeners.append(self.finding_events.add)
        # A second analyzer runs through all rows. It checks the limits in windows that span two
        # rows, counts events, and holds the sound for captures.
        self.event_analyzer: Analyzer | None = None
        if settings.limits:
            self._row_measures.add(Limits)
        if settings.limits or (self.findings_meter and (settings.capture or settings.on_event)):
            self.event_analyzer = Analyzer(
                info,
                replace(settings, average="off"),
                calibration,
                [Limits] if settings.limits else [],
                position=self._origin,
                history_frames=history_frames(info, settings, 0),
            )
        self._limit_analyzer = self.event_analyzer if settings.limits else None
        self._broken_until = np.full((len(settings.limits), info.channels), -np.inf)
        self.was_broken = False
        self._begin_row()

    def _begin_row(self) -> None:
        self._count += 1
        frames = max(1.0, self._settings.every * self._info.rate_hz)
        self._stop = self._origin + round(self._count * frames)
        self._row = Analyzer(
            self._info,
            self._settings,
            self._calibration,
            self._row_measures,
            position=self._start,
            borrowed=self._continuing_measures,
        )
        for analyzer in (self._row, self._limit_analyzer):
            if analyzer and isinstance(limits := analyzer.measures.get(Limits), Limits):
                limits.choose_windows(self._settings, min(frames, self._info.frames or frames))
        for measure in self._continuing_measures.values():
            measure.start_row()
        if self._limit_analyzer:
            self._limit_analyzer.measures[Limits].start_row()

    @property
    def position(self) -> int:
        """The end of the sound that has been analysed."""
        return self._row.ring.end

    def frame(self) -> Frame:
        """Return the results of the present interval so far."""
        return self._row.frame()

    def analyse(
        self, blocks: Iterable[Block], *, may_lag: bool = False
    ) -> Iterator[tuple[int, Frame] | None]:
        """Yield each interval's first position and Frame, including a shorter last interval.

        None is yielded after each block, so that the caller can do other work. With `may_lag`, as
        for a file, an interval may be yielded only when the next has ended, which is faster.
        """
        # Bands need every row's edge windows. Limits have computed them already, and events and
        # findings must keep in step with the rows.
        if may_lag and self._settings.bands and not (self.event_analyzer or self.findings_meter):
            yield from self._analyse_one_row_late(blocks)
            return
        for has_ended in self._feed_rows(blocks):
            yield (self._start, self._row_frame()) if has_ended else None

    def _analyse_one_row_late(self, blocks: Iterable[Block]) -> Iterator[tuple[int, Frame] | None]:
        """Do as `analyse`, with a row's edges predicted while the row before it is written."""
        waiting: deque[_WaitingRow] = deque()
        with contextlib.closing(JobQueue("prediction")) as predictor:
            try:
                for has_ended in self._feed_rows(blocks):
                    if has_ended:
                        waiting.append(_WaitingRow(self._start, self._row, predictor))
                    yield waiting.popleft().result() if len(waiting) > 1 else None
            except FftopError:  # the source failed, but the rows before that are good
                yield from (row.result() for row in waiting)
                raise
            yield from (row.result() for row in waiting)

    def _feed_rows(self, blocks: Iterable[Block]) -> Iterator[bool]:
        """Feed the blocks. Yield True when the present row has ended, and False after a block."""
        for block in blocks:
            while block.end > self._row.ring.end:
                self._feed(block)
                if self._row.ring.end == self._stop:
                    self._end_row()
                    yield True
                    self._start = self._stop
                    self._begin_row()
            yield False
        for measure in self._continuing_measures.values():
            measure.finish()
        if self._limit_analyzer:
            self._limit_analyzer.finish()
            self.was_broken |= self._limit_analyzer.frame().readings[Limits].events > 0
        if self._row.ring.end > self._start:
            self._end_row()
            yield True

    def _feed(self, block: Block) -> None:
        """Analyse the part of `block`, or of the gap before it, that lies in this interval."""
        first = min(self._stop, max(block.position, self._row.ring.end))
        skipped, kept = max(0, first - block.position), max(0, self._stop - block.position)
        part = Block(block.samples[skipped:kept], first)
        if self.finding_events and first > self.position:
            self.finding_events.add_gap(self.position, first)
        self._row.feed(part)
        if self.event_analyzer:
            self.event_analyzer.feed(part)

    def _end_row(self) -> None:
        self._row.finish()
        for measure in self._continuing_measures.values():
            measure.end_row()

    def _row_frame(self) -> Frame:
        frame = self._row.frame()
        if self._limit_analyzer is None:
            return frame
        limits = self._combine_limits(frame, self._limit_analyzer.frame().readings[Limits])
        return replace(frame, readings={**frame.readings, Limits: limits})

    def _combine_limits(self, row: Frame, continuous: LimitsReading) -> LimitsReading:
        """Combine a row's worst windows with those of `event_analyzer`, where the row cannot tell.

        That is so for a burst that the boundary cuts into two harmless halves, and for a row too
        short to resolve the limit's range.
        """
        worst_db = row.readings[Limits].worst_db.copy()
        for index, limit in enumerate(self._settings.limits):
            size = continuous.sizes[index]
            is_too_short = row.grid.size < self._settings.size and not is_resolved(row.grid, limit)
            if is_too_short or (self._settings.size < size and row.frames < size):
                worst_db[index] = continuous.worst_db[index]
            else:
                self._broken_until[index, excess_db(limit, worst_db[index]) > 0] = row.position
                # The breach is new unless a window could still hold one that a row has reported.
                is_new = self._broken_until[index] <= self._start - size
                missed = is_new & (excess_db(limit, continuous.worst_db[index]) > 0)
                worst_db[index, missed] = continuous.worst_db[index, missed]
        broken = are_beyond(self._settings.limits, worst_db)
        if self._settings.for_s:
            # The first continuous windows in a row still hold the end of the row before.
            is_still_on = broken & (continuous.counted_until > self._start)
            broken = is_still_on | continuous.began_to_count
        self.was_broken |= bool(broken.any())
        return replace(continuous, worst_db=worst_db, broken_by_channel=broken)
