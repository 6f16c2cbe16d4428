"""One source being watched: its timeline, the tone and the keeper. On the worker's thread."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from dsp.basics.errors import InputError
from dsp.basics.messages import Message, MessageKind
from dsp.basics.stream import Block
from dsp.events.recorder import Keeper
from dsp.events.saver import Saver, ThreadedSaver
from dsp.live.pipeline import Setup
from dsp.live.timeline import Timeline
from dsp.live.tone import Tone
from dsp.live.view import Status, View
from dsp.measures.frame import Frame
from dsp.sources.base import Source
from dsp.storage.metadata import describe

SILENCE_HINT_S = 3
KEPT_NOTICES = 1000


class Session:
    def __init__(self, source: Source, setup: Setup, saver: type[Saver] = ThreadedSaver) -> None:
        self.messages: deque[Message] = deque(maxlen=KEPT_NOTICES)
        self.tone = Tone(
            setup.settings, lambda text: self.notify(Message.warning("tone-failed", text))
        )
        self.timeline = Timeline(source, setup, self._take, self._leave)
        self._saver = saver(self.notify)
        self.keeper = Keeper(setup.settings, self._saver)
        self._earlier_events = self._warned = 0
        self._heard_end = self._silent_frames = 0
        self._lent_to: Callable[[Block], object] | None = None

    @property
    def source(self) -> Source:
        return self.timeline.source

    @property
    def setup(self) -> Setup:
        return self.timeline.setup

    def notify(self, message: Message) -> None:
        self.messages.append(message)

    def pull(self) -> bool:
        """Analyse one block, if one is due. True if that did not catch up with the source."""
        source, had_ended = self.source, self.timeline.has_ended
        most_frames = source.info.block_frames
        if recorder := self.keeper.recorder:
            most_frames = max(1, int(recorder.due) - source.position)
        is_behind = self.timeline.advance(most_frames)
        for message in source.messages[self._warned :]:
            # The screen shows warnings in red, which it keeps for actions that failed.
            self.notify(replace(message, kind=MessageKind.NOTE))
        self._warned = len(source.messages)
        if source.state == "stalled":  # the rest of an event's sound may never come
            self._capture(ending=True)
        if self.timeline.has_ended and not had_ended:
            self._capture(ending=True)
            if not source.position:
                self.notify(Message.warning("no-samples", f"{source.info.name} holds no samples."))
        return is_behind

    def _take(self, block: Block) -> None:
        recorder, pipeline = self.keeper.recorder, self.timeline.pipeline
        if recorder and block.position > self.timeline.ring.end:
            recorder.note_gap(self._heard_end, block.position)
        if self._lent_to:
            self._lent_to(block)
        block = self.tone.add_to(block)
        pipeline.feed([block])
        if len(block.samples):
            self._heard_end = block.end
            is_silent = not block.samples.any()
            self._silent_frames = self._silent_frames + len(block.samples) if is_silent else 0
        if recorder and recorder.failed:
            self.keeper.stop_recording(pipeline.frame)
        elif recorder and block.end >= int(recorder.due):
            frame = pipeline.frame()
            recorder.record(frame, self._describe(frame))
        self._capture()

    def _capture(self, *, ending: bool = False) -> None:
        heard = self.timeline.pipeline.heard
        self.keeper.capture(heard, self.source.started, self._describe_sound, ending=ending)

    def _describe_sound(self, start: int, stop: int) -> dict[str, Any]:
        """Sound is saved as it was before any filter."""
        return self.tone.describe(start, stop, self.source.info.rate_hz) | {"filter": None}

    def _describe(self, frame: Frame) -> dict[str, Any]:
        start = frame.spectrum.start if frame.spectrum else frame.position - 1
        tone = self.tone.describe(start, frame.position, frame.info.rate_hz)
        tone.pop("tone_spans", None)
        return describe(frame, self.source.started, tone | {"filter": self.setup.filter})

    def _leave(self) -> None:
        """The stream's positions are about to start again."""
        self._capture(ending=True)
        self.keeper.stop_recording(self.timeline.pipeline.frame)
        self._earlier_events, self._silent_frames = self.events, 0
        self.tone.forget_spans()

    @property
    def silence_s(self) -> float:
        return self._silent_frames / self.source.info.rate_hz

    @property
    def events(self) -> int:
        limits = self.timeline.pipeline.limits
        return self._earlier_events + (limits.event_count if limits else 0)

    def status(self) -> Status:
        return Status(
            state="ended" if self.timeline.has_ended else self.source.state,
            is_held=self.timeline.is_held,
            is_silent=self.silence_s >= SILENCE_HINT_S and self.source.info.kind.is_live,
            tone_added=self.tone.is_added,
            tone_playing=self.tone.is_playing,
            is_recording=self.keeper.recorder is not None,
            filter=self.setup.filter,
            events=self.events,
            captures_full=self.keeper.captures_full,
            lost_frames=self.timeline.pipeline.heard.lost_frames,
            is_working=self.timeline.is_working,
        )

    def view(self) -> View:
        status = self.status()  # first, so that work is never called done and missing
        frame, end = self.timeline.frame(), self.timeline.ring.end
        behind_s = (end - frame.position) / frame.info.rate_hz
        return View(frame, status, behind_s, (end - self.timeline.oldest) / frame.info.rate_hz)

    def reset(self) -> None:
        self.timeline.pipeline.reset([m for m in self.setup.measures if not m.outlasts_resets])

    def switch(self, source: Source) -> None:
        old, setup = self.source, self.setup
        setup = replace(setup, settings=replace(setup.settings, channel=1), filter=None)
        try:
            timeline = Timeline(source, setup, self._take, self._leave)
        except InputError:
            source.close()
            raise
        self._leave()
        if self.tone.is_added:
            self.tone.toggle_added(old.info.rate_hz)
        self.timeline, self._warned = timeline, 0
        old.close()

    def lend_input(self, take: Callable[[Block], object] | None) -> None:
        """`take` gets every block as it was heard, for a measurement that a tone would spoil."""
        self._lent_to = take
        self.tone.stop_playing(0)

    def toggle_tone(self) -> None:
        self.tone.toggle_added(self.source.info.rate_hz)
        self.timeline.pipeline.heard.restart_average()

    def toggle_recording(self) -> None:
        if self.keeper.recorder:
            self.keeper.stop_recording(self.timeline.pipeline.frame)
        else:
            self.keeper.start_recording(self.source.position, self.source.info.rate_hz)

    def snapshot(self, shown: Frame, more: Mapping[str, Any] | None = None) -> None:
        self.keeper.snapshot(shown, {**self._describe(shown), **(more or {})})

    def save_history(self) -> None:
        ring = self.timeline.ring
        if not (blocks := ring.blocks(self.timeline.oldest, ring.end)):
            raise InputError("Nothing to save: the history is empty")
        frame = self.timeline.pipeline.heard.frame()
        context = self._describe_sound(blocks[0].position, blocks[-1].end)
        self.keeper.sound(frame, blocks, describe(frame, self.source.started, context))

    def close(self) -> None:
        """Files first, then whatever can hang."""
        self.tone.stop_playing(0)
        self._capture(ending=True)
        self.keeper.stop_recording(self.timeline.pipeline.frame)
        self.keeper.close()
        self.source.close()
        self.tone.stop_playing(0.5)
        if self._saver.failure:
            raise self._saver.failure
