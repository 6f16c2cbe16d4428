"""Background threads. Every thread of fftop's is started here.

All are daemon threads, because a call into PortAudio or a read from a pipe can hang for ever and
must not keep the process alive. Whoever needs a thread's work finished waits for it.

| To run | Use |
|---|---|
| one call, whose result is wanted later | `call_in_background` |
| calls one after another, in order | `JobQueue` |
| a loop, until it is told to stop | `BackgroundThread` |
"""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Self, TypeVar

Result = TypeVar("Result")

JOIN_STEP_S = 0.1  # on Windows, Ctrl+C cannot end a wait that has no time limit


class BackgroundThread:
    """A thread that runs `work`, which should return soon after `stop_requested` is set.

    An exception in `work` goes to `on_failure`, or without one to `threading.excepthook`.
    """

    def __init__(
        self,
        name: str,
        work: Callable[[], object],
        on_failure: Callable[[Exception], object] | None = None,
    ) -> None:
        self.stop_requested = threading.Event()
        self._work, self._on_failure = work, on_failure
        self._thread = threading.Thread(target=self._run, daemon=True, name=f"fftop-{name}")

    def start(self) -> Self:
        self._thread.start()
        return self

    def _run(self) -> None:
        try:
            self._work()
        except Exception as error:
            if self._on_failure is None:
                raise
            self._on_failure(error)

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    @property
    def is_current(self) -> bool:
        """Whether the caller is running on this thread."""
        return self._thread is threading.current_thread()

    def stop(self, wait_s: float | None = 0) -> None:
        """Request a stop, and wait up to `wait_s` seconds for it. None waits without limit."""
        self.stop_requested.set()
        if wait_s is None:
            while self.is_running:
                self._thread.join(JOIN_STEP_S)
        elif self.is_running:
            self._thread.join(wait_s)


def _with_future(work: Callable[[], Result]) -> tuple[Future[Result], Callable[[], None]]:
    """Return a future, and a function that runs `work` and stores its outcome in the future."""
    future: Future[Result] = Future()
    future.set_running_or_notify_cancel()  # whoever stops waiting cannot cancel the work

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    return future, run


def call_in_background(work: Callable[[], Result]) -> Future[Result]:
    """Call `work` on a new thread, and return the future of its result."""
    future, run = _with_future(work)
    BackgroundThread("call", run).start()
    return future


class JobQueue:
    """A thread that does the submitted jobs one at a time, in order."""

    def __init__(self, name: str) -> None:
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._busy_since: float | None = None
        self.thread = BackgroundThread(name, self._run).start()

    def submit(self, work: Callable[[], Result]) -> Future[Result]:
        future, run = _with_future(work)
        self._jobs.put(run)
        return future

    @property
    def busy_s(self) -> float | None:
        """How long the present job has been running; None between jobs."""
        since = self._busy_since
        return None if since is None else time.monotonic() - since

    def _run(self) -> None:
        for job in iter(self._jobs.get, None):
            self._busy_since = time.monotonic()
            job()
            self._busy_since = None

    def close(self) -> None:
        """Wait for the jobs submitted so far, and end the thread."""
        self._jobs.put(None)
        self.thread.stop(None)
