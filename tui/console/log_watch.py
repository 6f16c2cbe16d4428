"""What `log` does beside its rows: captures, the event command, metrics, and news of the input."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

from dsp.analysis.analyzer import Analyzer
from dsp.basics.errors import DiskError
from dsp.basics.settings import Settings
from dsp.measures.frame import Frame
from dsp.measures.limits import Limits
from dsp.sources.base import Source
from dsp.storage.keeper import Keeper
from dsp.storage.logs import Row
from dsp.storage.metrics import Metrics
from dsp.storage.saver import Saver
from tui.console.messages import say


class Watch:
    """`analyzer` is the one that judges the limits, if there are any."""

    def __init__(
        self, source: Source, analyzer: Analyzer | None, settings: Settings, metrics: str | None
    ) -> None:
        self._source, self._analyzer = source, analyzer
        self._metrics = Metrics(Path(metrics), source.info, settings) if metrics else None
        if self._metrics:  # a file that cannot be written is refused now, and later only reported
            self._metrics.write(is_up=True, events=0)
        self.saver = Saver(lambda text, _is_error: say(text))  # after an error the log goes on
        self._keeper = Keeper(settings, self.saver)
        self._state, self._warned, self._metrics_failed = source.state, 0, False

    def look(self) -> None:
        source, before = self._source, self._state
        self._state = source.state
        self._capture(ending=source.state == "stalled")  # more sound may never come
        for warning in source.warnings[self._warned :]:
            say(f"{source.info.name}: {warning}")
        self._warned = len(source.warnings)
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

    def _publish(self) -> None:
        if self._metrics is None:
            return
        limits = self._analyzer.measures[Limits] if self._analyzer else None
        events = limits.event_count if isinstance(limits, Limits) else 0
        try:
            self._metrics.write(is_up=self._state == "running", events=events)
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
