"""Recording (key r): a spectrum at regular intervals, appended to one file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dsp.basics.errors import FftopError
from dsp.events.saver import Job, Saver
from dsp.formats.snapshot_writing import Recording
from dsp.measures.frame import Frame
from dsp.spectra.spectrum import Spectrum


class SpectrumRecorder:
    """Writes a spectrum to one recording file every `every_frames` frames.

    The worker calls the public methods; only the saver's jobs touch the file. `due` is the stream
    position of the next spectrum.
    """

    def __init__(self, saver: Saver, folder: Path, position: int, every_frames: float) -> None:
        self._saver, self._folder = saver, folder
        self._every_frames, self.due = max(1.0, every_frames), float(position)
        self._recording: Recording | None = None
        self._last_start: int | None = None
        self._gap: tuple[int, int] | None = None
        self.failed = False

    def _submit(self, work: Job) -> None:
        """Queue a write. After one fails, the later ones do nothing."""

        def job() -> str | None:
            try:
                return None if self.failed else work()
            except FftopError as error:
                self.failed = True
                raise FftopError(f"Recording stopped: {error.cause}", error.remedy) from error

        self._saver.submit("recorded moment", job)

    def record(self, frame: Frame, metadata: Mapping[str, Any]) -> None:
        """Queue the frame's spectrum unless it is already written, and move `due` on."""
        self.due = min(self.due, frame.position)
        missed_intervals = (frame.position - self.due) // self._every_frames
        self.due += self._every_frames * (1 + missed_intervals)
        self._write_gap(frame)
        spectrum = frame.spectrum
        if spectrum and spectrum.start != self._last_start and self._saver.has_room():
            self._last_start = spectrum.start
            self._submit(lambda: self._write(spectrum, metadata))

    def _write(self, spectrum: Spectrum, metadata: Mapping[str, Any]) -> str | None:
        if self._recording:
            self._recording.add(spectrum, metadata)
            return None
        self._recording = Recording(self._folder, spectrum, metadata)
        return f"Recording to {self._recording.path}"

    def note_gap(self, start: int, stop: int) -> None:
        """Remember that sound was lost between two positions, extending a gap not yet written."""
        first = self._gap[0] if self._gap else start
        self._gap = first, stop

    def _write_gap(self, frame: Frame) -> None:
        if self._gap is None:
            return
        start_s, stop_s = (position / frame.info.rate_hz for position in self._gap)
        self._gap = None

        def job() -> None:
            if self._recording:
                self._recording.add_gap(start_s, stop_s, frame.lost_frames)

        self._submit(job)

    def close(self, frame: Frame) -> None:
        def job() -> str | None:
            if not self._recording:
                return None
            self._recording.close()
            return None if self.failed else f"Recorded {self._recording.path}"

        self._write_gap(frame)
        self._saver.submit("recording", job)
