"""Everything that is saved during a run: snapshots, images, recordings, sound and captures."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from dsp.analysis.analyzer import Analyzer
from dsp.basics.errors import InputError
from dsp.basics.settings import Settings
from dsp.basics.stream import Block
from dsp.basics.units import finite_or_none
from dsp.equalization.filters import FilterSet
from dsp.events.captures import CaptureJob, Capturer
from dsp.events.finding_events import FindingEvents
from dsp.events.hooks import EventCommand
from dsp.events.saver import Saver
from dsp.events.spectrum_recorder import SpectrumRecorder
from dsp.formats.filter_writing import filter_file_content
from dsp.formats.frd import frd_text
from dsp.formats.impulse_wav import write_impulse
from dsp.formats.snapshot_writing import display_metadata, save_snapshot
from dsp.formats.sound_writing import save_sound
from dsp.measures.frame import Frame
from dsp.responses.result import Response
from dsp.storage.atomic_writes import write_new
from dsp.storage.metadata import iso_time, to_json

Metadata = Mapping[str, Any]

FILTER_SUFFIXES = (".conf", ".yml", ".txt")  # PipeWire, CamillaDSP and Equalizer APO


class SaveManager:
    """Turns requests to save, and events, into jobs for `saver`, and runs --on-event."""

    def __init__(self, settings: Settings, saver: Saver) -> None:
        self._settings, self._saver, self._folder = settings, saver, Path(settings.out_dir)
        self._capturer = Capturer(settings)
        self.recorder: SpectrumRecorder | None = None
        self._command = EventCommand(settings.on_event, saver.notify) if settings.on_event else None
        self._may_capture = settings.capture or self._command is not None

    @property
    def captures_full(self) -> bool:
        return self._capturer.is_full

    @property
    def unsaved(self) -> list[str]:
        """The labels of what is still to be written or run. Safe from any thread."""
        waiting = list(self._saver.waiting.copy())
        if self.recorder:
            waiting.append("recording")
        if self._may_capture:
            waiting.append("capture")
        return waiting + ["event command"] * (self._command.unfinished if self._command else 0)

    def handle_events(
        self,
        analyzer: Analyzer,
        started: float,
        describe_sound: Callable[[int, int], Metadata] = lambda _start, _stop: {},
        *,
        ending: bool = False,
        findings: FindingEvents | None = None,
    ) -> None:
        """Handle each event whose sound has all arrived, or when `ending` all that are left.

        The event is saved if --capture is on, and then passed to the --on-event command.
        """
        due = self._capturer.due(
            analyzer, started, describe_sound, ending=ending, findings=findings
        )
        for event, save in due:
            level_db = None if event.level_db is None else finite_or_none(round(event.level_db, 2))
            event_fields = {
                "time": iso_time(started + event.position / analyzer.info.rate_hz),
                "source": analyzer.info.name,
                "limit": event.limit,
                "channel": event.channel,
                "level_db": level_db,
                "kind": event.kind,
            }
            if save:
                self._saver.submit(
                    "capture", partial(self._save_then_run_command, save, event_fields)
                )
            else:
                self._run_event_command(event_fields, [])

    def _save_then_run_command(self, save: CaptureJob, event_fields: Metadata) -> str:
        files: list[Path] = []
        try:
            notice, files = save()
        finally:  # a full disk is no reason to keep an alarm quiet
            self._run_event_command(event_fields, files)
        return notice

    def _run_event_command(self, event_fields: Metadata, files: list[Path]) -> None:
        """Pass an event and its saved files to the --on-event command, if there is one."""
        if self._command:
            self._command.submit(
                {**event_fields, "files": [str(path.absolute()) for path in files]}
            )

    def save_snapshot(self, shown: Frame, metadata: Metadata) -> None:
        if (spectrum := shown.spectrum) is None:
            raise InputError("Nothing to save yet: the window has not filled")

        def save() -> str:
            all_metadata = {**metadata, **display_metadata(shown)}
            return f"Saved {save_snapshot(self._folder, spectrum, all_metadata)}"

        self._saver.submit("snapshot", save)

    def save_image(self, draw: Callable[[], bytes]) -> None:
        """Save the PNG that `draw` returns. It is called by the saver, and may be slow."""

        def save() -> str:
            content = draw()
            [path] = write_new(self._folder, {".png": lambda path: path.write_bytes(content)})
            return f"Saved {path}"

        self._saver.submit("image", save)

    def save_response(self, response: Response) -> None:
        writers = {
            ".json": lambda path: path.write_bytes(to_json(response.to_dict())),
            ".frd": lambda path: path.write_bytes(frd_text(response).encode()),
            ".wav": lambda path: write_impulse(path, response),
        }

        def save() -> str:
            return f"Saved {write_new(self._folder, writers)[0]}, and its .frd and .wav"

        self._saver.submit("response", save)

    def save_positions(
        self,
        responses: Sequence[Response],
        filter_set: FilterSet | None,
        on_saved: Callable[[list[Path]], object] | None,
    ) -> None:
        """Save the responses as FRD, and the filters in every format, all under one name."""

        def save() -> str:
            contents = {}
            if filter_set is not None:
                sources = list(dict.fromkeys(response.source for response in responses))
                for suffix in FILTER_SUFFIXES:
                    contents[suffix] = filter_file_content(f"eq{suffix}", filter_set, sources)
            for number, response in enumerate(responses, 1):
                # With two digits, a shell's wildcard lists the files in their order.
                contents[f"-position{number:02}.frd"] = frd_text(response).encode()
            writers = {
                suffix: partial(Path.write_bytes, data=content)
                for suffix, content in contents.items()
            }
            paths = write_new(self._folder, writers)
            if on_saved:
                on_saved(paths)
                return ""
            return f"Saved {paths[0]}" + (f", and {len(paths) - 1} more" if paths[1:] else "")

        self._saver.submit("positions", save)

    def save_sound(self, frame: Frame, blocks: list[Block], metadata: Metadata) -> None:
        seconds = (blocks[-1].end - blocks[0].position) / frame.info.rate_hz

        def save() -> str:
            path = save_sound(self._folder, frame.info, blocks, metadata)
            return f"Saved {path} ({seconds:.3g} s)"

        self._saver.submit("history", save)

    def start_recording(self, position: int, rate_hz: float) -> None:
        self.recorder = SpectrumRecorder(
            self._saver, self._folder, position, self._settings.every * rate_hz
        )

    def stop_recording(self, frame: Callable[[], Frame]) -> None:
        if self.recorder:
            self.recorder.close(frame())
            self.recorder = None

    def close(self) -> None:
        """Wait until all is written and every event's command has run.

        Call after the last capture.
        """
        self._may_capture = False
        self._saver.close()
        if self._command:
            self._command.close()

    def abandon(self) -> None:
        """Kill a running --on-event command. Safe from any thread, just before the process ends."""
        if self._command:
            self._command.abandon()
