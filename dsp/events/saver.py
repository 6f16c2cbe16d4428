"""Who writes the files: one job after another, and a recording that grows job by job."""

from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from dsp.basics.errors import FftopError
from dsp.basics.messages import Message, Notify
from dsp.basics.threads import JobQueue
from dsp.formats.snapshot_writing import Recording
from dsp.measures.frame import Frame
from dsp.spectra.spectrum import Spectrum

Job = Callable[[], str | None]  # returns what to tell the user
MAX_WAITING_JOBS = 120  # beyond which a recording skips moments; what was asked for always waits


class Saver:
    """Does each job at once. A failure is told, and the next job still gets its turn."""

    def __init__(self, notify: Notify) -> None:
        self.notify = notify
        self.failure: Exception | None = None  # a fault of ours
        self.exit_status = 0  # of the last job that the disk refused
        self.waiting: deque[str] = deque()  # what each job saves, the one in hand first

    def submit(self, what: str, job: Job) -> None:
        self.waiting.append(what)
        self._start(job)

    def _start(self, job: Job) -> None:
        self._do(job)

    def _do(self, job: Job) -> None:
        try:
            if said := job():
                self.notify(Message.note("saved", said))
        except FftopError as error:
            self.exit_status = error.exit_status
            self.notify(Message.warning("not-saved", str(error)))
        except Exception as error:
            self.failure = error
            self.notify(Message.warning("internal-error", f"Not saved: internal error ({error!r})"))
        self.waiting.popleft()

    def has_room(self) -> bool:
        if len(self.waiting) < MAX_WAITING_JOBS:
            return True
        self.notify(
            Message.warning(
                "disk-too-slow",
                "Not saved: the disk is not keeping up. Record less often (--every).",
            )
        )
        return False

    def close(self) -> None:
        """Waits for all that is queued."""


class ThreadedSaver(Saver):
    """So that a slow disk holds up no analysis."""

    def __init__(self, notify: Notify) -> None:
        super().__init__(notify)
        self._jobs = JobQueue("saver")

    def _start(self, job: Job) -> None:
        self._jobs.submit(lambda: self._do(job))

    def close(self) -> None:
        self._jobs.close()


class Recorder:
    """One recording. Its public methods belong to the worker; the file, to the saver's thread."""

    def __init__(self, saver: Saver, folder: Path, position: int, every_frames: float) -> None:
        self._saver, self._folder = saver, folder
        self._every_frames, self.due = max(1.0, every_frames), float(position)
        self._recording: Recording | None = None
        self._last_start: int | None = None
        self._gap: tuple[int, int] | None = None
        self.failed = False

    def _submit(self, work: Job) -> None:
        def job() -> str | None:
            try:
                return None if self.failed else work()
            except FftopError as error:
                self.failed = True
                raise FftopError(f"Recording stopped: {error.cause}", error.remedy) from error

        self._saver.submit("recorded moment", job)

    def record(self, frame: Frame, metadata: Mapping[str, Any]) -> None:
        self.due = min(self.due, frame.position)
        self.due += self._every_frames * (1 + (frame.position - self.due) // self._every_frames)
        self._write_gap(frame)
        if (
            (spectrum := frame.spectrum)
            and spectrum.start != self._last_start
            and self._saver.has_room()
        ):
            self._last_start = spectrum.start
            self._submit(lambda: self._write(spectrum, metadata))

    def _write(self, spectrum: Spectrum, metadata: Mapping[str, Any]) -> str | None:
        if self._recording:
            self._recording.add(spectrum, metadata)
            return None
        self._recording = Recording(self._folder, spectrum, metadata)
        return f"Recording to {self._recording.path}"

    def note_gap(self, start: int, stop: int) -> None:
        """`start` is the end of the last sound heard, however often one gap is noted."""
        self._gap = self._gap[0] if self._gap else start, stop

    def _write_gap(self, frame: Frame) -> None:
        if self._gap:
            (start_s, stop_s), self._gap = (p / frame.info.rate_hz for p in self._gap), None
            self._submit(
                lambda: (
                    self._recording.add_gap(start_s, stop_s, frame.lost_frames)
                    if self._recording
                    else None
                )
            )

    def close(self, frame: Frame) -> None:
        def job() -> str | None:
            if self._recording:
                self._recording.close()
            return (
                f"Recorded {self._recording.path}" if self._recording and not self.failed else None
            )

        self._write_gap(frame)
        self._saver.submit("recording", job)
