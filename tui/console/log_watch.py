"""What `log` does beside its rows: captures, the event command, metrics, and news of the input."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

from dsp.analysis.analyzer import Analyzer
from dsp.basics.errors import DiskError, FileHeldError
from dsp.basics.settings import Settings
from dsp.events.recorder import Keeper
from dsp.events.saver import Saver
from dsp.logs.metrics import Metrics
from dsp.logs.row_format import Row
from dsp.measures.frame import Frame
from dsp.measures.limits import Limits
from dsp.sources.base import Source
from dsp.storage.atomic_writes import HELD_PATIENCE_S
from tui.console.messages import say

ROW_PATIENCE_S = 0.25  # for a reader of the metrics; the sound waits meanwhile


class Watch:
    """`analyzer` is the one that judges the limits, if there are any."""

    def __init__(
        self, source: Source, analyzer: Analyzer | None, settings: Settings, metrics: str | None
    ) -> None:
        self._source, self._analyzer = source, analyzer
        self._metrics = Metrics(Path(metrics), source.info, settings) if metrics else None
        self._state, self._warned = source.state, 0
        self._metrics_failed = self._metrics_are_held = False
        # A file that cannot be written is refused now, and later only reported.
        self._write_metrics(is_up=True, events=0)
        self.saver = Saver(say)  # after an error the log goes on
        self._keeper = Keeper(settings, self.saver)

    def look(self) -> None:
        source, before = self._source, self._state
        self._state = source.state
        self._capture(ending=source.state == "stalled")  # more sound may never come
        for message in source.messages[self._warned :]:
            say(f"{source.info.name}: {message}")
        self._warned = len(source.messages)
        if (before == "lost") != (source.state == "lost"):
            say("input lost; waiting for it" if source.state == "lost" else "the input is back")
        if before != source.state:
            self._publish()

    def take_row(self, rows: Sequence[Row], frame: Frame) -> None:
        if self._metrics:
            end_time = self._source.wall_time(frame.position)
            self._metrics.take_row(rows, end_time, was_heard=frame.frames > 0)
            self._publish()

    def _capture(self, *, ending: bool) -> None:
        if self._analyzer:
            self._keeper.capture(self._analyzer, self._source.started, ending=ending)

    def _write_metrics(self, *, is_up: bool, events: int) -> None:
        """A reader that holds the file is no failure: a later row replaces it."""
        if self._metrics is None:
            return
        if self._state == "ended":
            patience_s = HELD_PATIENCE_S
        else:  # waiting at every row for one that never lets go would lose sound
            patience_s = 0 if self._metrics_are_held else ROW_PATIENCE_S
        try:
            self._metrics.write(is_up=is_up, events=events, patience_s=patience_s)
            self._metrics_are_held = False
        except FileHeldError as error:
            if not self._metrics_are_held:
                say(f"{error.cause}. It is out of date until that program closes it.")
            self._metrics_are_held = True

    def _publish(self) -> None:
        if self._metrics is None:
            return
        limits = self._analyzer.measures[Limits] if self._analyzer else None
        events = limits.event_count if isinstance(limits, Limits) else 0
        try:
            self._write_metrics(is_up=self._state == "running", events=events)
            self._metrics_failed = False
        except DiskError as error:
            if not self._metrics_failed:
                say(str(error))
            self._metrics_failed, self.saver.exit_status = True, error.exit_status

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.look()
        self._state = "ended"
        self._publish()
        self._capture(ending=True)
        if self._keeper.unsaved.count("event command") > 1:
            say("waiting for --on-event to have its last runs; Ctrl+C abandons them")
        self._keeper.close()
