"""Running the jobs that write files, one after another, and reporting how each went."""

from collections import deque
from collections.abc import Callable

from dsp.basics.errors import FftopError
from dsp.basics.messages import Message, Notify
from dsp.basics.threads import JobQueue

Job = Callable[[], str | None]  # returns what to tell the user
MAX_WAITING_JOBS = 120  # beyond this a recording skips spectra; other jobs are always queued


class Saver:
    """Runs each saving job at once, on the caller's thread.

    A job's result or failure goes to `notify`, and a failure does not stop later jobs.
    """

    def __init__(self, notify: Notify) -> None:
        self.notify = notify
        self.failure: Exception | None = None  # an unexpected exception, which is a bug in fftop
        self.exit_status = 0  # of the last job that the disk refused
        self.waiting: deque[str] = deque()  # the jobs' labels, the running one first

    def submit(self, label: str, job: Job) -> None:
        """Run or queue a job. `label` names what it saves, such as "snapshot"."""
        self.waiting.append(label)
        self._start(job)

    def _start(self, job: Job) -> None:
        self._run_job(job)

    def _run_job(self, job: Job) -> None:
        try:
            if notice := job():
                self.notify(Message.note("saved", notice))
        except FftopError as error:
            self.exit_status = error.exit_status
            self.notify(Message.warning("not-saved", error.text))
        except Exception as error:
            self.failure = error
            self.notify(Message.warning("internal-error", f"Not saved: internal error ({error!r})"))
        self.waiting.popleft()

    def has_room(self) -> bool:
        """Return whether a recording may queue another job, and warn the user if not."""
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
        """Wait for all queued jobs."""


class ThreadedSaver(Saver):
    """A Saver that runs its jobs on a background thread, so that a slow disk delays no analysis."""

    def __init__(self, notify: Notify) -> None:
        super().__init__(notify)
        self._jobs = JobQueue("saver")

    def _start(self, job: Job) -> None:
        self._jobs.submit(lambda: self._run_job(job))

    def close(self) -> None:
        self._jobs.close()
