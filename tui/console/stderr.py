"""Messages and progress on stderr, and ending a command at Ctrl+C or at a closed pipe."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator

from dsp.basics.errors import is_closed_pipe
from dsp.basics.messages import Message
from dsp.text.escaping import printable
from tui.terminal.stop_signals import stop_signals


def print_message(text: str | Message) -> None:
    """Print one line on stderr after "fftop: ", with control characters made visible."""
    with contextlib.suppress(OSError):
        print(f"fftop: {printable(str(text))}", file=sys.stderr, flush=True)


def print_warnings(messages: Iterable[Message], label: str = "") -> None:
    """Print on stderr those messages that are warnings, each after "label: " if there is one."""
    for message in messages:
        if message.is_warning:
            print_message(message.prefixed(label) if label else message)


def announce_compiling() -> None:
    """Arrange to say once, on a terminal, if numba has to compile."""
    from dsp.transforms.compiled import before_compiling

    def announce() -> None:
        before_compiling.clear()
        print_message("compiling for this processor, which takes a few seconds the first time")

    before_compiling[:] = [announce] if sys.stderr.isatty() else []


@contextlib.contextmanager
def progress_bar(name: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Show a progress bar if stderr is a terminal. Yield a function that sets the amount done."""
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
    """Yield an event that Ctrl+C or a stop signal sets, so that work can end at a good place."""
    stop = threading.Event()
    numbers = stop_signals()
    old_handlers = {
        n: signal.getsignal(n) for n in numbers if signal.getsignal(n) != signal.SIG_IGN
    }

    def restore() -> None:
        for number, handler in old_handlers.items():
            signal.signal(number, handler)

    def request(*_: object) -> None:
        stop.set()
        restore()  # a second one interrupts whatever is stuck

    for number in old_handlers:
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
