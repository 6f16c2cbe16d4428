"""Running a command's work on each of its sources, on several cores, with the output in order.

This process takes the sources in turn, while worker processes take files further down the list.
Only this process prints. It does itself whatever a worker declines or fails at, so no result
depends on a worker. Processes are used since threads would wait for the GIL in the detectors.
"""

import contextlib
import os
import stat
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from dsp.basics.errors import FftopError
from dsp.basics.messages import Message
from dsp.basics.threads import JOIN_STEP_S, BackgroundThread
from tui.console.stderr import print_message, print_warnings, progress_bar, until_pipe_closes

if TYPE_CHECKING:
    from dsp.basics.source import Source
    from dsp.sources.choice import SourceChoice
    from tui.console.worker_process import WorkerProcess

MAX_PROCESSES = 4  # with this one; each holds its own numba and buffers
MAX_RESULTS_AHEAD = 64  # kept until it is their turn to be printed
STOP_WAIT_S = 1  # after Ctrl+C, for the workers to report on what they have read
MAX_WORKER_TABLE_BYTES = 2**24  # a table is held whole, so large ones are read one at a time


@dataclass(frozen=True)
class SourceResult:
    """What is to be printed about one source, and its exit status."""

    status: int
    name: str = ""
    messages: Sequence[Message] = ()
    text: str = ""
    error: str = ""
    is_interrupted: bool = False  # Ctrl+C ended its span, so no other source is begun

    def show(self) -> bool:
        """Print the result, and return False if nothing reads stdout any more."""
        print_warnings(self.messages, self.name)
        with until_pipe_closes() as closed:
            if self.text:
                print(self.text, flush=True)
        if self.error:
            print_message(self.error)
        return not closed.is_set()


SourceWork = Callable[["Source"], SourceResult]


@dataclass(frozen=True)
class SourceJob:
    """A source, and the function that reads and closes it. Both can be pickled."""

    choice: "SourceChoice"
    work: SourceWork

    def run(self) -> SourceResult:
        from dsp.sources.choice import open_source

        try:
            return self.work(open_source(self.choice))
        except FftopError as error:  # one bad file does not stop the others
            return SourceResult(error.exit_status, error=error.text)


def progress_prefix(index: int, count: int) -> str:
    """Return what precedes a source's name in the progress bar, such as "2/5 "."""
    return f"{index + 1}/{count} " if count > 1 else ""


def usable_cores() -> int:
    """Return how many cores this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return getattr(os, "process_cpu_count", os.cpu_count)() or 1


def suits_worker(choice: "SourceChoice") -> bool:
    """Return whether a source is a file that can be read out of turn, and in little memory."""
    from dsp.sources.network.address import is_address
    from dsp.sources.tables.opening import HEAD_BYTES, table_kind

    if choice.path is None or choice.path == "-" or is_address(choice.path):
        return False
    try:
        status = os.stat(choice.path)
        if not stat.S_ISREG(status.st_mode):
            return False
        with open(choice.path, "rb") as file:
            kind = None if choice.format else table_kind(file.read(HEAD_BYTES))
            file.seek(0)  # on macOS, /dev/stdin shares its position with the original
    except (OSError, ValueError):
        return False
    # Other tables may be compressed, so their size says little.
    return kind is None or (kind == "text" and status.st_size <= MAX_WORKER_TABLE_BYTES)


class _JobSchedule:
    """Hands out each job once, and keeps the results until their turn."""

    def __init__(self, jobs: Sequence[SourceJob], shared: Sequence[int]) -> None:
        self._jobs = jobs
        self._workers: list[WorkerProcess] = []
        self._unclaimed = deque(shared)  # indexes of the jobs that may be done out of turn
        # By index. A result of None means that a worker did not do the job after all.
        self._claimed: dict[int, Future[SourceResult | None]] = {}
        self._turn = 0
        self._changed = threading.Condition()
        self._is_interrupted = False

    def _can_claim(self) -> bool:
        return bool(self._unclaimed) and len(self._claimed) < MAX_RESULTS_AHEAD

    def _claim(self) -> "tuple[SourceJob, Future[SourceResult | None]] | None":
        with self._changed:
            if not self._can_claim():
                return None
            index = self._unclaimed.popleft()
            self._claimed[index] = Future()
            return self._jobs[index], self._claimed[index]

    def add_worker(self, worker: "WorkerProcess") -> None:
        self._workers.append(worker)
        BackgroundThread("worker", partial(self._supply, worker)).start()

    def _supply(self, worker: "WorkerProcess") -> None:
        """Give a worker one job after another, until none is left or the worker has ended."""
        worker.warm_up(self._jobs[0].work)
        while worker.is_usable:
            with self._changed:
                self._changed.wait_for(lambda: self._can_claim() or not self._unclaimed)
                claim = self._claim()
            if claim is None:
                return
            job, future = claim
            future.set_result(worker.run(job))

    def cancel(self) -> None:
        """Hand out no more jobs."""
        with self._changed:
            self._unclaimed.clear()
            self._changed.notify_all()

    def _interrupt(self) -> None:
        """Pass Ctrl+C on to the workers, and begin no more jobs."""
        self._is_interrupted = True
        self.cancel()
        for worker in self._workers:
            worker.interrupt()

    def _run_here(self, job: SourceJob) -> SourceResult | None:
        """Do a job in this process. Return None if Ctrl+C left it without a result."""
        try:
            result = job.run()
        except KeyboardInterrupt:
            self._interrupt()
            return None
        if result.is_interrupted:
            self._interrupt()
        return result

    def _work_until_done(self, awaited: "Future[SourceResult | None]") -> None:
        """Do later jobs while a worker has the one whose turn it is, and then wait for it."""
        while not awaited.done() and (claim := self._claim()):
            job, future = claim
            try:
                future.set_result(self._run_here(job))
            except Exception as error:  # raised in its turn, after the earlier results
                future.set_exception(error)
        if not awaited.done() and not self._is_interrupted:
            name = str(self._jobs[self._turn].choice.path)
            try:
                with progress_bar(progress_prefix(self._turn, len(self._jobs)) + name, None):
                    while not awaited.done():
                        wait([awaited], JOIN_STEP_S)
            except KeyboardInterrupt:
                self._interrupt()
        wait([awaited], STOP_WAIT_S)

    def _result_in_turn(self) -> SourceResult | None:
        """Return the result whose turn it is, or None if Ctrl+C came before it was ready."""
        with self._changed:
            future = self._claimed.get(self._turn)
            if self._unclaimed and self._unclaimed[0] == self._turn:
                self._unclaimed.popleft()
        if future:
            self._work_until_done(future)
            with self._changed:
                del self._claimed[self._turn]
                self._changed.notify_all()
            if future.done() and (result := future.result()):
                return result
        return None if self._is_interrupted else self._run_here(self._jobs[self._turn])

    def results(self) -> Iterator[SourceResult]:
        """Yield the results in order. After Ctrl+C, yield those that exist, and then raise it.

        It is not raised if it only shortened the last source's span.
        """
        is_cut_short = False
        for turn in range(len(self._jobs)):
            self._turn = turn
            result = self._result_in_turn()
            if result is None:
                raise KeyboardInterrupt
            yield result
            is_cut_short |= result.is_interrupted and turn < len(self._jobs) - 1
        if is_cut_short:
            raise KeyboardInterrupt


def run_jobs(jobs: Sequence[SourceJob], *, may_share: bool = True, is_verdict: bool = True) -> int:
    """Do the jobs, print their results in order, and return the highest of their statuses.

    Without `may_share` all are done in turn by this process, so their work may print for itself.
    If the status `is_verdict` on the sound, all are done even when nothing reads stdout.
    """
    processes = min(usable_cores(), MAX_PROCESSES, len(jobs)) if may_share else 1
    shared = [n for n, job in enumerate(jobs) if processes > 1 and suits_worker(job.choice)]
    schedule = _JobSchedule(jobs, shared)
    status = 0
    with contextlib.ExitStack() as stack:
        for _ in range(min(processes, len(shared)) - 1):
            from tui.console.worker_process import WorkerProcess

            with contextlib.suppress(OSError):  # the system allows no more processes
                worker = WorkerProcess()
                stack.callback(worker.close)
                schedule.add_worker(worker)
        stack.callback(schedule.cancel)
        for result in schedule.results():
            status = max(status, result.status)
            has_reader = result.show()
            if not has_reader and not is_verdict:
                break
    return status
