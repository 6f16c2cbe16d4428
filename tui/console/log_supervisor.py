"""What `fftop log` does beside its rows: captures, `--on-event`, metrics and the input's state."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

from dsp.basics.errors import DiskError, FileHeldError
from dsp.basics.settings import Settings
from dsp.basics.source import Source
from dsp.events.save_manager import SaveManager
from dsp.events.saver import Saver
from dsp.logs.metrics import Metrics
from dsp.logs.row_format import Row
from dsp.measures.frame import Frame
from dsp.measures.limits import Limits
from dsp.offline.intervals import Intervals
from dsp.storage.atomic_writes import HELD_FILE_TIMEOUT_S
from tui.console.stderr import print_message, print_warnings

ROW_TIMEOUT_S = 0.25  # to wait for a program that holds the metrics file; no sound is read then


class LogSupervisor:
    """Saves events, keeps the metrics file current and reports on the input while a log runs."""

    def __init__(
        self, source: Source, intervals: Intervals, settings: Settings, metrics: str | None
    ) -> None:
        self._source, self._analyzer = source, intervals.event_analyzer
        self._finding_events = intervals.finding_events
        self._metrics = Metrics(Path(metrics), source.info, settings) if metrics else None
        self._state, self._messages_printed = source.state, 0
        self._metrics_failed = self._metrics_are_held = False
        # A file that cannot be written is refused now, and later only reported.
        self._write_metrics(is_up=True, events=0)
        self.saver = Saver(print_message)  # after an error the log goes on
        self._event_recorder = SaveManager(settings, self.saver)

    def poll(self) -> None:
        """Handle what has happened since the last block: events, messages, a lost input."""
        source, before = self._source, self._state
        self._state = source.state
        self._capture(ending=source.state == "stalled")  # more sound may never come
        print_warnings(source.messages[self._messages_printed :], source.info.name)
        self._messages_printed = len(source.messages)
        if (before == "lost") != (source.state == "lost"):
            print_message(
                "input lost; waiting for it" if source.state == "lost" else "the input is back"
            )
        if before != source.state:
            self._update_metrics()

    def take_row(self, rows: Sequence[Row], frame: Frame) -> None:
        """Put the latest interval's rows, one a channel, into the metrics file."""
        if self._metrics:
            end_time = self._source.wall_time(frame.position)
            self._metrics.set_last_rows(rows, end_time, had_sound=frame.frames > 0)
            self._update_metrics()

    def _capture(self, *, ending: bool) -> None:
        if self._analyzer:
            self._event_recorder.handle_events(
                self._analyzer, self._source.started, ending=ending, findings=self._finding_events
            )

    def _write_metrics(self, *, is_up: bool, events: int) -> None:
        """Write the metrics file. If another program holds it, say so once: a later row retries."""
        if self._metrics is None:
            return
        if self._state == "ended":
            timeout_s = HELD_FILE_TIMEOUT_S
        else:  # waiting at every row for a program that never lets go would lose sound
            timeout_s = 0 if self._metrics_are_held else ROW_TIMEOUT_S
        try:
            self._metrics.write(is_up=is_up, events=events, timeout_s=timeout_s)
            self._metrics_are_held = False
        except FileHeldError as error:
            if not self._metrics_are_held:
                print_message(f"{error.cause}. It is out of date until that program closes it.")
            self._metrics_are_held = True

    def _update_metrics(self) -> None:
        """Write the metrics file, and report a run of failures once instead of raising."""
        if self._metrics is None:
            return
        limits = self._analyzer.measures.get(Limits) if self._analyzer else None
        events = limits.event_count if isinstance(limits, Limits) else 0
        if self._finding_events:
            events += self._finding_events.count
        try:
            self._write_metrics(is_up=self._state == "running", events=events)
            self._metrics_failed = False
        except DiskError as error:
            if not self._metrics_failed:
                print_message(error.text)
            self._metrics_failed, self.saver.exit_status = True, error.exit_status

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.poll()
        self._state = "ended"
        self._update_metrics()
        self._capture(ending=True)
        if self._event_recorder.unsaved.count("event command") > 1:
            print_message("waiting for --on-event to have its last runs; Ctrl+C abandons them")
        self._event_recorder.close()
