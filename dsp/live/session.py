"""One source being watched. Everything here runs on the worker's thread."""

from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

from dsp.analysis.analyzer import looks_back_frames
from dsp.basics.errors import InputError
from dsp.basics.settings import SIZES
from dsp.basics.stream import Block
from dsp.live.pacing import Pacer
from dsp.live.pipeline import Pipeline, Setup
from dsp.live.rewind import Moment
from dsp.live.tone import Tone
from dsp.live.view import Notice, Status, View
from dsp.measures.frame import Frame
from dsp.measures.limits import Limits
from dsp.sources.base import Source
from dsp.storage.calibration import load_calibration
from dsp.storage.captures import MAX_HISTORY_BYTES, Capturer, history_frames
from dsp.storage.metadata import describe
from dsp.storage.saver import Recorder, Saver
from dsp.storage.snapshots import save_snapshot, views
from dsp.storage.sound import save_sound

SILENCE_HINT_S = 3
MAX_PREROLL_S = 3
STEP_S = 1


class Session:
    def __init__(self, source: Source, setup: Setup) -> None:
        self.setup = setup
        self.notices: deque[Notice] = deque(maxlen=1000)
        self.tone = Tone(setup.settings, lambda text: self.tell(text, True))
        self._capturer = Capturer(setup.settings)
        self._recorder: Recorder | None = None
        self._earlier_events = 0
        self._has_last_captures = False
        self._attach(source)
        self._saver = Saver(self.tell)

    def _attach(self, source: Source) -> None:
        self._calibration = load_calibration(self.setup.settings, source.info)
        self.source, self._pacer = source, Pacer(source)
        self._paused, self._warned = False, 0
        self._restart()

    def _restart(self) -> None:
        info, settings = self.source.info, self.setup.settings
        # Even with no history wanted, the largest window can fill at once.
        least = min(2 * SIZES[-1], MAX_HISTORY_BYTES // (8 * info.channels))
        self._history = history_frames(info, settings, settings.history)
        self._pipeline = Pipeline(
            info, self.setup, self._calibration, self.source.position, max(least, self._history)
        )
        self._moment: Moment | None = None
        self._ended = False
        self._sound_end = self._heard_end = self.source.position
        self.tone.forget_spans()

    def tell(self, text: str, is_error: bool = False) -> None:
        self.notices.append(Notice(text, is_error))

    def pull(self) -> bool:
        """Analyse one block, if one is due. True if that did not catch up with the source."""
        due = frames = 0 if self._paused or self._ended else self._pacer.frames_due()
        if self._recorder:
            frames = min(frames, max(1, int(self._recorder.due) - self.source.position))
        if frames <= 0:
            return False
        block = self.source.read(frames, 0)
        for warning in self.source.warnings[self._warned :]:
            self.tell(warning)
        self._warned = len(self.source.warnings)
        if block is None:
            self._ended = True
            self._pipeline.finish()
            self._capture(ending=True)
            if not self.source.position:
                self.tell(f"{self.source.info.name} holds no samples.", True)
            return False
        self._take(block)
        # The few frames that fell due meanwhile do not count, or the worker would never rest.
        return len(block.samples) >= frames and (
            frames < due or due == self.source.info.block_frames
        )

    def _take(self, block: Block) -> None:
        if self._recorder and block.position > self._pipeline.heard.ring.end:
            self._recorder.note_gap(self._heard_end, block.position)
        block = self.tone.add_to(block)
        self._pipeline.feed([block])
        if len(block.samples):
            self._heard_end = block.end
            self._sound_end = block.end if block.samples.any() else self._sound_end
        if self._recorder and self._recorder.failed:
            self.toggle_recording()
        if self._recorder and block.end >= int(self._recorder.due):
            frame = self._pipeline.frame()
            self._recorder.due = min(self._recorder.due, frame.position)
            self._recorder.record(frame, self._describe(frame))
        if self.setup.settings.capture:
            self._capture()

    def _capture(self, *, ending: bool = False) -> None:
        heard = self._pipeline.heard
        started = self.source.started
        for job in self._capturer.due(heard, started, self._describe_sound, ending=ending):
            self._saver.submit("capture", job)

    def _describe_sound(self, start: int, stop: int) -> dict[str, Any]:
        """Sound is saved as it was before any filter."""
        return self.tone.describe(start, stop, self.source.info.rate_hz) | {"filter": None}

    def _describe(self, frame: Frame) -> dict[str, Any]:
        start = frame.spectrum.start if frame.spectrum else frame.position - 1
        tone = self.tone.describe(start, frame.position, frame.info.rate_hz)
        tone.pop("tone_spans", None)
        return describe(frame, self.source.started, tone | {"filter": self.setup.filter})

    @property
    def silence_s(self) -> float:
        return (self._heard_end - self._sound_end) / self.source.info.rate_hz

    @property
    def unsaved(self) -> list[str]:
        """For any thread."""
        waiting = list(self._saver.waiting.copy())
        if self._recorder:
            waiting.append("recording")
        if self.setup.settings.capture and not self._has_last_captures:
            waiting.append("capture")
        return waiting

    @property
    def events(self) -> int:
        limits = self._pipeline.heard.measures.get("limits")
        return self._earlier_events + (limits.event_count if isinstance(limits, Limits) else 0)

    def status(self) -> Status:
        return Status(
            "ended" if self._ended else self.source.state,
            self._paused or self._moment is not None,
            self.silence_s >= SILENCE_HINT_S and self.source.info.kind in ("device", "pipe"),
            self.tone.is_added,
            self.tone.is_playing,
            self._recorder is not None,
            self.setup.filter,
            self.events,
            self._capturer.is_full,
            self._pipeline.heard.lost_frames,
        )

    def _oldest(self) -> int:
        ring = self._pipeline.heard.ring
        return max(ring.start, ring.end - self._history)

    def view(self) -> View:
        frame = self._moment.frame if self._moment else self._pipeline.frame()
        end, rate_hz = self._pipeline.heard.ring.end, self.source.info.rate_hz
        return View(
            frame, self.status(), (end - frame.position) / rate_hz, (end - self._oldest()) / rate_hz
        )

    def configure(self, setup: Setup) -> None:
        self._pipeline.configure(setup)
        self.setup = setup
        if self._moment:
            self._moment.configure(setup)

    def reset(self) -> None:
        self._pipeline.reset(self.setup.measures - {"spectrogram"})

    @property
    def _plays_file(self) -> bool:
        return self.source.seekable and self.source.info.kind == "file"

    def toggle_held(self, shown: Frame) -> None:
        if self._plays_file:
            if self._ended:
                self._seek(0)
            self._paused = not self._paused and bool(self.source.position)
            self._pacer.restart()
        elif self._moment or shown.info is not self.source.info:
            self._moment = None
        else:
            current = shown if shown.settings == self.setup.settings else None
            self._moment = Moment(self._pipeline.heard, self.setup, shown.position, current)

    def step(self, direction: int, *, fine: bool) -> None:
        """By a second, or by half a window."""
        heard, info = self._pipeline.heard, self.source.info
        size, end = self.setup.settings.size, heard.ring.end
        frames = size // 2
        if not fine:
            frames = max(1, round(STEP_S * info.rate_hz if info.kind != "table" else end / 20))
        if self._plays_file:
            if direction < 0 or not self._ended:
                self._seek(
                    max(min(size, end), min(end + direction * frames, info.frames or end + frames))
                )
            return
        now = self._moment.position if self._moment else end
        position = min(end, max(self._oldest() + size, now + direction * frames))
        if self._moment or direction < 0:
            self._moment = Moment(heard, self.setup, position)

    def _seek(self, position: int) -> None:
        info = self.source.info
        back = looks_back_frames(info, self.setup.settings, self.setup.measures)
        self._leave()
        back = min(back, self.setup.settings.size + round(MAX_PREROLL_S * info.rate_hz))
        self.source.seek(max(0, position - back))
        earlier = self._pipeline.heard.measures.get("limits")
        self._restart()
        if isinstance(limits := self._pipeline.heard.measures.get("limits"), Limits):
            assert isinstance(earlier, Limits)
            limits.know_breaches_of(earlier)
        while (wanted := min(info.block_frames, position - self.source.position)) > 0:
            if (block := self.source.read(wanted)) is None:
                break
            self._take(block)
        self._pacer.restart()

    def _leave(self) -> None:
        """The stream's positions are about to start again."""
        self._capture(ending=True)
        self._earlier_events = self.events
        if self._recorder:
            self.toggle_recording()

    def switch(self, source: Source) -> None:
        old, setup = self.source, self.setup
        self._leave()
        if self.tone.is_added:
            self.tone.toggle_added(old.info.rate_hz)
        self.setup = replace(setup, settings=replace(setup.settings, channel=1), filter=None)
        try:
            self._attach(source)
        except InputError:
            self.setup = setup
            self._attach(old)
            source.close()
            raise
        old.close()

    def toggle_tone(self) -> None:
        self.tone.toggle_added(self.source.info.rate_hz)
        self._pipeline.heard.restart_average()

    def toggle_playing(self) -> None:
        self.tone.toggle_playing()

    def toggle_recording(self) -> None:
        if self._recorder:
            self._recorder.close(self._pipeline.frame())
            self._recorder = None
        else:
            every_frames = self.setup.settings.every * self.source.info.rate_hz
            self._recorder = Recorder(self._saver, self._folder, self.source.position, every_frames)

    @property
    def _folder(self) -> Path:
        return Path(self.setup.settings.out_dir)

    def snapshot(self, shown: Frame) -> None:
        if (spectrum := shown.spectrum) is None:
            raise InputError("Nothing to save yet: the window has not filled")
        metadata, folder = self._describe(shown), self._folder
        self._saver.submit(
            "snapshot", lambda: f"Saved {save_snapshot(folder, spectrum, metadata | views(shown))}"
        )

    def save_history(self) -> None:
        ring, info, folder = self._pipeline.heard.ring, self.source.info, self._folder
        if not (blocks := ring.blocks(self._oldest(), ring.end)):
            raise InputError("Nothing to save: the history is empty")
        context = self._describe_sound(blocks[0].position, blocks[-1].end)
        metadata = describe(self._pipeline.heard.frame(), self.source.started, context)
        seconds = (blocks[-1].end - blocks[0].position) / info.rate_hz
        self._saver.submit(
            "history",
            lambda: f"Saved {save_sound(folder, info, blocks, metadata)} ({seconds:.3g} s)",
        )

    def close(self) -> None:
        """Files first, then whatever can hang."""
        self.tone.stop_playing(0)
        self._capture(ending=True)
        self._has_last_captures = True
        if self._recorder:
            self.toggle_recording()
        self._saver.close()
        self.source.close()
        self.tone.stop_playing(0.5)
        if self._saver.failure:
            raise self._saver.failure
