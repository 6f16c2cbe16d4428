"""After the monitor's screen has gone: finishing what is still to be saved."""

import contextlib
import signal
import sys
import threading
from collections import Counter
from collections.abc import Callable

from dsp.basics.errors import DiskError
from dsp.storage.atomic_writes import remove_unfinished
from tui.console.messages import say

LOOK_EVERY_S = 0.05


def _counted(things: list[str]) -> str:
    plurals = {"history": "histories"}
    return ", ".join(
        f"{count} {name if count == 1 else plurals.get(name, name + 's')}"
        for name, count in Counter(things).items()
    )


def _show(text: str) -> None:
    """In place of the line before."""
    with contextlib.suppress(OSError):
        if sys.stderr.isatty():
            print(f"\r{text}\x1b[K", end="", file=sys.stderr, flush=True)


def finish_saving(unsaved: Callable[[], list[str]]) -> None:
    """However long it takes, unless Ctrl+C comes."""
    if not (left := unsaved()):
        return
    abandon, shown = threading.Event(), ""
    signal.signal(signal.SIGINT, lambda *_: abandon.set())
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, lambda *_: abandon.set())
    say(f"finishing the files being saved: {_counted(left)}; Ctrl+C abandons them")
    while (left := unsaved()) and not abandon.wait(LOOK_EVERY_S):
        if (text := f"fftop: {_counted(left)} left") != shown:
            _show(shown := text)
    _show("")
    if left := unsaved():
        remove_unfinished()
        raise DiskError(f"abandoned, and not saved: {_counted(left)}")
