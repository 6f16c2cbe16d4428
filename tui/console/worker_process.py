"""A second process of fftop's that does `SourceJob`s, and this process's handle on it.

Requests and answers are pickles, on the worker's standard input and output. It is started afresh
and not forked, as Windows and macOS require.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import NoReturn

from dsp.basics.threads import BackgroundThread
from tui.console.interpreter import tuned_interpreter
from tui.console.source_jobs import SourceJob, SourceResult, SourceWork

MAX_WORKER_CHANNELS = 16  # memory grows with them, so wider files are read one at a time
INTERRUPT = "interrupt"  # sent in place of a request
WARM_UP_RATE_HZ = 48000
# It imports from where this process does, whatever the current folder holds.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"

Request = Callable[[], SourceResult | None]


class WorkerProcess:
    """Starts a worker, and gives it one job at a time. Any thread may interrupt or close it."""

    def __init__(self) -> None:
        self.is_usable = True
        # In a process group of its own: Ctrl+C is for this process, which then ends the worker.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            process_group=0,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def warm_up(self, work: SourceWork) -> None:
        """Wait until the worker has loaded the code for `work`, so that no file has to."""
        self._ask(lambda: partial(_warm_up, work))

    def run(self, job: SourceJob) -> SourceResult | None:
        """Return the job's result, or None if the worker declines it, fails at it or has ended."""
        return self._ask(lambda: partial(_run, job, os.stat(str(job.choice.path))))

    def interrupt(self) -> None:
        """Have the worker act as it would at Ctrl+C: it ends the span and answers, or it exits."""
        with contextlib.suppress(OSError):
            self._send(INTERRUPT)

    def _send(self, request: Request | str) -> None:
        assert self._process.stdin
        self._process.stdin.write(pickle.dumps(request))
        self._process.stdin.flush()

    def _ask(self, make_request: Callable[[], Request]) -> SourceResult | None:
        assert self._process.stdout
        try:
            self._send(make_request())
            answer: SourceResult | None = pickle.load(self._process.stdout)
        except Exception:  # a pickle that is cut short can raise almost anything
            self.is_usable = False
            return None
        return answer

    def close(self) -> None:
        """End the worker at once. It writes no file, and its ffmpeg ends with the pipe to it."""
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            assert pipe
            with contextlib.suppress(OSError):
                pipe.close()


def _warm_up(work: SourceWork) -> None:
    """Do `work` on a second of a tone."""
    import numpy as np

    from dsp.basics import source_kinds
    from dsp.basics.stream import StreamInfo
    from dsp.sources.memory import ArraySource

    tone = 0.1 * np.sin(0.1 * np.arange(WARM_UP_RATE_HZ))
    info = StreamInfo("tone", source_kinds.ARRAY, WARM_UP_RATE_HZ, 2, len(tone))
    work(ArraySource(info, np.column_stack([tone, tone])))


def _run(job: SourceJob, expected: os.stat_result) -> SourceResult | None:
    from dsp.sources.choice import open_source

    # A path such as /dev/stdin names something else in this process.
    if not os.path.samestat(os.stat(str(job.choice.path)), expected):
        return None
    source = open_source(job.choice)
    if source.info.channels > MAX_WORKER_CHANNELS:
        source.close()
        return None
    return job.work(source)


@tuned_interpreter()
def serve() -> NoReturn:
    """Answer requests until standard input closes. This is the worker's entry point."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what libraries print must not get among the answers
    # On Windows, a read that waits on standard input itself would hold up the loading of DLLs.
    incoming = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    requests: queue.SimpleQueue[Request] = queue.SimpleQueue()

    def receive() -> None:
        try:
            while True:
                request = pickle.load(incoming)
                if request == INTERRUPT:
                    signal.raise_signal(signal.SIGINT)
                else:
                    requests.put(request)
        finally:
            os._exit(0)  # even in the middle of a file, if the main process was killed

    signal.signal(signal.SIGINT, signal.default_int_handler)
    BackgroundThread("requests", receive).start()
    try:
        while True:
            request, answer = requests.get(), None
            with contextlib.suppress(Exception):  # the main process tries too, and reports it
                answer = request()
            answers.write(pickle.dumps(answer))
            answers.flush()
    finally:
        os._exit(0)  # an orderly exit would wait for the thread that reads
