"""The state of the live monitor: the timeline, the calibration tone and what is being saved."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.source import Source
from dsp.basics.source_kinds import check_can_listen
from dsp.basics.stream import Block
from dsp.events.finding_events import FindingEvents
from dsp.events.save_manager import SaveManager
from dsp.events.saver import Saver, ThreadedSaver
from dsp.live import occurrences
from dsp.live.findings_history import FaultExcerpt, FindingsHistory
from dsp.live.pipeline import AnalysisSetup
from dsp.live.timeline import Timeline
from dsp.live.tone import CalibrationTone
from dsp.live.view import Status, View
from dsp.measures.base import MeasureType
from dsp.measures.findings import FindingsMeter
from dsp.measures.frame import Frame
from dsp.storage.metadata import frame_metadata

SILENCE_HINT_S = 3
KEPT_MESSAGES = 1000


class Session:
    """Connects the source to the analysis, the calibration tone, recordings and captures.

    Only the worker thread may call it. `messages` is a queue for the screen to empty.
    """

    def __init__(
        self, source: Source, setup: AnalysisSetup, saver: type[Saver] = ThreadedSaver
    ) -> None:
        self.messages: deque[Message] = deque(maxlen=KEPT_MESSAGES)
        self.tone = CalibrationTone(
            setup.settings, lambda text: self.notify(Message.warning("tone-failed", text))
        )
        self._findings_are_events = "findings" in setup.settings.measure
        setup = replace(setup, with_findings=self._findings_are_events)
        self.timeline = Timeline(source, setup, self._on_block, self._before_restart)
        self._start_findings()
        self._saver = saver(self.notify)
        self.saves = SaveManager(setup.settings, self._saver)
        self._earlier_events = self._source_message_count = 0
        self._last_sound_end = self._silent_frames = 0
        self._input_tap: Callable[[Block], object] | None = None

    def _start_findings(self) -> None:
        """Begin the list of findings, and their events, for the present source."""
        info = self.source.info
        self._finding_events = FindingEvents(info.rate_hz) if self._findings_are_events else None
        on_new = self._finding_events.add if self._finding_events else lambda _found: None
        self._findings = FindingsHistory(info, on_new)
        self._excerpt: FaultExcerpt | None = None

    @property
    def source(self) -> Source:
        return self.timeline.source

    @property
    def setup(self) -> AnalysisSetup:
        return self.timeline.setup

    def notify(self, message: Message) -> None:
        self.messages.append(message)

    def analyse_next_block(self) -> bool:
        """Analyse one block, if one is due. Return True if the source has still more waiting."""
        source, had_ended = self.source, self.timeline.has_ended
        max_frames = source.info.block_frames
        if recorder := self.saves.recorder:  # so that a block ends where a spectrum is due
            max_frames = max(1, int(recorder.due) - self.timeline.position)
        is_behind = self.timeline.advance(max_frames)
        for message in source.messages[self._source_message_count :]:
            self.notify(message)
        self._source_message_count = len(source.messages)
        if source.state == "stalled":  # the rest of an event's sound may never come
            self._capture(ending=True)
        if self.timeline.has_ended and not had_ended:
            self._capture(ending=True)
            if not source.position:
                self.notify(Message.warning("no-samples", f"{source.info.name} holds no samples."))
        return is_behind

    def _on_block(self, block: Block) -> None:
        """Pass a block just read through the tone to the analysis, then record and capture."""
        recorder, pipeline = self.saves.recorder, self.timeline.pipeline
        if recorder and block.position > self.timeline.ring.end:
            recorder.note_gap(self._last_sound_end, block.position)
        if self._finding_events and block.position > self.timeline.ring.end:
            self._finding_events.add_gap(self.timeline.ring.end, block.position)
        self._findings.follow(pipeline.findings_meter)  # a seek makes a new one
        if self._input_tap:
            self._input_tap(block)
        block = self.tone.add_to(block)
        pipeline.feed([block])
        if len(block.samples):
            self._last_sound_end = block.end
            is_silent = not (block.samples[0, 0] or block.samples.any())  # the first is quick
            self._silent_frames = self._silent_frames + len(block.samples) if is_silent else 0
        if recorder and recorder.failed:
            self.saves.stop_recording(pipeline.frame)
        elif recorder and block.end >= int(recorder.due):
            frame = pipeline.frame()
            recorder.record(frame, self._describe(frame))
        self._capture()

    def _capture(self, *, ending: bool = False) -> None:
        """Save the events whose sound has all arrived, or when `ending` all that are left."""
        analyzer = self.timeline.pipeline.unfiltered
        self.saves.handle_events(
            analyzer,
            self.source.started,
            self._describe_sound,
            ending=ending,
            findings=self._finding_events,
        )

    def _describe_sound(self, start: int, stop: int) -> dict[str, Any]:
        """Return the metadata for the sound between two positions, which is saved unfiltered."""
        return self.tone.describe(start, stop, self.source.info.rate_hz) | {"filter": None}

    def _describe(self, frame: Frame) -> dict[str, Any]:
        """Return the metadata for a saved spectrum."""
        start = frame.spectrum.start if frame.spectrum else frame.position - 1
        tone = self.tone.describe(start, frame.position, frame.info.rate_hz)
        tone.pop("tone_spans", None)
        return frame_metadata(frame, self.source.started, tone | {"filter": self.setup.filter})

    def _before_restart(self) -> None:
        """Finish captures and recordings, because a seek or a new source restarts the positions."""
        self._capture(ending=True)
        self.saves.stop_recording(self.timeline.pipeline.frame)
        self._earlier_events, self._silent_frames = self.events, 0
        self.tone.forget_spans()

    @property
    def silence_s(self) -> float:
        """How long the input has been exactly zero."""
        return self._silent_frames / self.source.info.rate_hz

    @property
    def events(self) -> int:
        """The number of limit events, counting those before a seek or a change of source."""
        limits = self.timeline.pipeline.limits
        return self._earlier_events + (limits.event_count if limits else 0)

    def status(self) -> Status:
        return Status(
            state=self.timeline.state,
            is_held=self.timeline.is_held,
            is_silent=self.silence_s >= SILENCE_HINT_S and self.source.info.kind.is_live,
            tone_added=self.tone.is_added,
            tone_playing=self.tone.is_playing,
            is_recording=self.saves.recorder is not None,
            filter=self.setup.filter,
            events=self.events,
            captures_full=self.saves.captures_full,
            lost_frames=self.timeline.pipeline.unfiltered.lost_frames,
            is_working=self.timeline.is_working,
            is_listening=self.timeline.listener is not None,
        )

    def view(self, status: Status | None = None) -> View:
        """Return what the screen shows, with the `status` if that has just been read."""
        status = status or self.status()  # first, or it could call measures done that are missing
        frame, end = self.timeline.frame(), self.timeline.ring.end
        behind_s = (end - frame.position) / frame.info.rate_hz
        self._findings.follow(self.timeline.pipeline.findings_meter)
        return View(
            frame,
            status,
            behind_s,
            history_s=(end - self.timeline.history_start) / frame.info.rate_hz,
            findings=self._findings.view(),
            excerpt=self._excerpt,
            first_reachable=self.timeline.first_reachable,
            started=self.source.started,
        )

    def set_measures(self, measures: frozenset[MeasureType]) -> None:
        """Run these measures. With `--measure findings` that one runs whatever the panes."""
        with_findings = self._findings_are_events or FindingsMeter in measures
        setup = replace(
            self.setup, measures=measures - {FindingsMeter}, with_findings=with_findings
        )
        self.timeline.configure(setup)
        self._findings.follow(self.timeline.pipeline.findings_meter)

    def reset(self) -> None:
        measures = [measure for measure in self.setup.measures if not measure.survives_reset]
        self.timeline.pipeline.reset([*measures, FindingsMeter])
        self._findings.reset(self.timeline.ring.end)
        self._excerpt = None

    def toggle_held(self, shown: Frame) -> None:
        self.timeline.toggle_held(shown)
        self._after_moving()

    def step(self, direction: int, *, fine: bool) -> None:
        self.timeline.step(direction, fine=fine)
        self._after_moving()

    def _after_moving(self) -> None:
        self._excerpt = None
        self._findings.play_from(self.timeline.ring.end)

    def go_to_occurrence(self, direction: int) -> None:
        """Hold at the previous or next occurrence, or tell the user why that cannot be done."""
        present = self._excerpt.occurrence if self._excerpt else None
        target = occurrences.choose(self.timeline, self._findings.listed, present, direction)
        if isinstance(target, Message):
            self.notify(target)
        else:
            self._excerpt = occurrences.hold_at(self.timeline, target)

    def switch_source(self, source: Source) -> None:
        """Go on with another source, on its first channel and unfiltered, and close the old one.

        If the settings do not fit the new source, that one is closed and the old one stays.
        """
        old, setup = self.source, self.setup
        setup = replace(setup, settings=replace(setup.settings, channel=1), filter=None)
        try:
            timeline = Timeline(source, setup, self._on_block, self._before_restart)
        except InputError:
            source.close()
            raise
        self.timeline.stop_listening()
        self._before_restart()
        if self.tone.is_added:
            self.tone.toggle_added(old.info.rate_hz)
        self.timeline, self._source_message_count = timeline, 0
        self._start_findings()
        old.close()

    def tap_input(self, on_block: Callable[[Block], object] | None) -> None:
        """Pass each block to `on_block` before any tone is added, or stop that with None.

        A tone or a source that is playing is stopped, since it would spoil a measurement.
        """
        self._input_tap = on_block
        self.tone.stop_playing(0)
        if on_block:
            self.timeline.stop_listening()

    def toggle_listening(self) -> None:
        """Start or stop playing the source through the output, or raise an InputError."""
        if self.timeline.listener:
            self.timeline.stop_listening()
            return
        check_can_listen(self.source.info.kind)
        self.timeline.start_listening(
            lambda text: self.notify(Message.warning("listening-failed", text))
        )

    def toggle_tone(self) -> None:
        self.tone.toggle_added(self.source.info.rate_hz)
        self.timeline.pipeline.unfiltered.restart_average()

    def toggle_recording(self) -> None:
        if self.saves.recorder:
            self.saves.stop_recording(self.timeline.pipeline.frame)
        else:
            self.saves.start_recording(self.timeline.position, self.source.info.rate_hz)

    def save_snapshot(self, shown: Frame, extra_metadata: Mapping[str, Any] | None = None) -> None:
        self.saves.save_snapshot(shown, {**self._describe(shown), **(extra_metadata or {})})

    def save_history(self) -> None:
        ring = self.timeline.ring
        blocks = ring.blocks(self.timeline.history_start, ring.end)
        if not blocks:
            raise InputError("Nothing to save: the history is empty")
        frame = self.timeline.pipeline.unfiltered.frame()
        context = self._describe_sound(blocks[0].position, blocks[-1].end)
        self.saves.save_sound(frame, blocks, frame_metadata(frame, self.source.started, context))

    def close(self) -> None:
        """Finish the files, and only then close the source and the output, which can hang."""
        self.tone.stop_playing(0)
        if self.timeline.listener:
            self.timeline.listener.close(0)
        self._capture(ending=True)
        self.saves.stop_recording(self.timeline.pipeline.frame)
        self.saves.close()
        self.source.close()
        self.tone.stop_playing(0.5)
        self.timeline.stop_listening(0.6)
        if self._saver.failure:
            raise self._saver.failure
