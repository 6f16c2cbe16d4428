"""Standard error is for people: warnings, errors, progress. And stopping at Ctrl+C."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator

from dsp.basics.errors import is_closed_pipe
from dsp.basics.messages import Message
from dsp.text.safety import printable
from tui.terminal.stop_signals import stop_signals


def say(text: str | Message) -> None:
    with contextlib.suppress(OSError):
        print(f"fftop: {printable(str(text))}", file=sys.stderr, flush=True)


def announce_compiling() -> None:
    """Once, on a terminal, if numba turns out to have work to do."""
    from dsp.transforms.compiled import before_compiling

    def announce() -> None:
        before_compiling.clear()
        say("compiling for this processor, which takes a few seconds the first time")

    before_compiling[:] = [announce] if sys.stderr.isatty() else []


@contextlib.contextmanager
def progress_bar(name: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yields a function to tell how much is done. Only a terminal sees the bar."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import console, progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
    )
    with progress.Progress(
        *columns, console=console.Console(file=sys.stderr), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(printable(name), total=total)
        yield lambda done: bar.update(task, completed=done)


@contextlib.contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """Within it, Ctrl+C and its like set the event, so that work can end at a good place."""
    stop = threading.Event()
    numbers = stop_signals()
    before = {n: signal.getsignal(n) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def request(*_: object) -> None:
        stop.set()
        restore()  # a second one interrupts whatever is stuck

    for number in before:
        signal.signal(number, request)
    try:
        yield stop
    finally:
        restore()


@contextlib.contextmanager
def until_pipe_closes() -> Iterator[threading.Event]:
    """Leave the block quietly, and set the event, if stdout's reader has gone.

    Whatever is printed after that is dropped, so the command still ends with its own status.
    """
    closed = threading.Event()
    try:
        yield closed
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        closed.set()
        with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
