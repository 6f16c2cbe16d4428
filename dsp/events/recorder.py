"""Keeping things on disk while sound goes by: snapshots, recordings, the history, events."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from dsp.analysis.analyzer import Analyzer
from dsp.basics.errors import InputError
from dsp.basics.settings import Settings
from dsp.basics.stream import Block
from dsp.basics.units import finite
from dsp.events.captures import Capture, Capturer
from dsp.events.hooks import EventCommand
from dsp.events.saver import Recorder, Saver
from dsp.formats.frd import frd_text
from dsp.formats.impulse_wav import write_impulse
from dsp.formats.snapshot_writing import save_snapshot, views
from dsp.formats.sound_writing import save_sound
from dsp.measures.frame import Frame
from dsp.responses.result import Response
from dsp.storage.atomic_writes import write_new
from dsp.storage.metadata import iso_time, to_json

Metadata = Mapping[str, Any]


class Keeper:
    """It decides what to write, and hands the writing to `saver`."""

    def __init__(self, settings: Settings, saver: Saver) -> None:
        self._settings, self._saver, self._folder = settings, saver, Path(settings.out_dir)
        self._capturer = Capturer(settings)
        self.recorder: Recorder | None = None
        self._command = EventCommand(settings.on_event, saver.notify) if settings.on_event else None
        self._may_capture = settings.capture or self._command is not None

    @property
    def captures_full(self) -> bool:
        return self._capturer.is_full

    @property
    def unsaved(self) -> list[str]:
        """For any thread."""
        waiting = list(self._saver.waiting.copy())
        if self.recorder:
            waiting.append("recording")
        if self._may_capture:
            waiting.append("capture")
        return waiting + ["event command"] * (self._command.unfinished if self._command else 0)

    def capture(
        self,
        analyzer: Analyzer,
        started: float,
        describe_sound: Callable[[int, int], Metadata] = lambda _start, _stop: {},
        *,
        ending: bool = False,
    ) -> None:
        """Save each limit event whose sound is all in; when `ending`, each that is left."""
        for event, save in self._capturer.due(analyzer, started, describe_sound, ending=ending):
            about = {
                "time": iso_time(started + event.position / analyzer.info.rate_hz),
                "source": analyzer.info.name,
                "limit": event.limit,
                "channel": event.channel,
                "level_db": finite(round(event.level_db, 2)),
            }
            if save:
                self._saver.submit("capture", partial(self._save_and_announce, save, about))
            else:
                self._announce(about, [])

    def _save_and_announce(self, save: Capture, about: Metadata) -> str:
        files: list[Path] = []
        try:
            said, files = save()
        finally:  # a full disk is no reason to keep an alarm quiet
            self._announce(about, files)
        return said

    def _announce(self, about: Metadata, files: list[Path]) -> None:
        if self._command:
            self._command.submit({**about, "files": [str(path.absolute()) for path in files]})

    def snapshot(self, shown: Frame, metadata: Metadata) -> None:
        if (spectrum := shown.spectrum) is None:
            raise InputError("Nothing to save yet: the window has not filled")

        def save() -> str:
            return f"Saved {save_snapshot(self._folder, spectrum, {**metadata, **views(shown)})}"

        self._saver.submit("snapshot", save)

    def image(self, draw: Callable[[], bytes]) -> None:
        """`draw` gives a PNG, and may take its time."""

        def save() -> str:
            content = draw()
            [path] = write_new(self._folder, {".png": lambda path: path.write_bytes(content)})
            return f"Saved {path}"

        self._saver.submit("image", save)

    def response(self, response: Response) -> None:
        writers = {
            ".json": lambda path: path.write_bytes(to_json(response.to_dict())),
            ".frd": lambda path: path.write_bytes(frd_text(response).encode()),
            ".wav": lambda path: write_impulse(path, response),
        }

        def save() -> str:
            return f"Saved {write_new(self._folder, writers)[0]}, and its .frd and .wav"

        self._saver.submit("response", save)

    def sound(self, frame: Frame, blocks: list[Block], metadata: Metadata) -> None:
        seconds = (blocks[-1].end - blocks[0].position) / frame.info.rate_hz

        def save() -> str:
            path = save_sound(self._folder, frame.info, blocks, metadata)
            return f"Saved {path} ({seconds:.3g} s)"

        self._saver.submit("history", save)

    def start_recording(self, position: int, rate_hz: float) -> None:
        self.recorder = Recorder(
            self._saver, self._folder, position, self._settings.every * rate_hz
        )

    def stop_recording(self, frame: Callable[[], Frame]) -> None:
        if self.recorder:
            self.recorder.close(frame())
            self.recorder = None

    def close(self) -> None:
        """After the last capture. Waits until all is written, and every event has had its run."""
        self._may_capture = False
        self._saver.close()
        if self._command:
            self._command.close()

    def abandon(self) -> None:
        """From any thread, just before the process ends."""
        if self._command:
            self._command.abandon()
