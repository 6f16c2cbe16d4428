"""Waiting, after the monitor's screen has closed, for the files that are still being saved."""

import contextlib
import signal
import sys
import threading
from collections import Counter
from collections.abc import Callable

from dsp.basics.errors import DiskError
from dsp.storage.atomic_writes import remove_unfinished
from tui.console.stderr import print_message

POLL_INTERVAL_S = 0.05


def _counted(names: list[str]) -> str:
    """Return a tally such as "2 snapshots, 1 history"."""
    plurals = {"history": "histories"}
    return ", ".join(
        f"{count} {name if count == 1 else plurals.get(name, name + 's')}"
        for name, count in Counter(names).items()
    )


def _rewrite_status_line(text: str) -> None:
    """Replace the current line of stderr, if that is a terminal."""
    with contextlib.suppress(OSError):
        if sys.stderr.isatty():
            print(f"\r{text}\x1b[K", end="", file=sys.stderr, flush=True)


def finish_saving(unsaved: Callable[[], list[str]]) -> None:
    """Wait until `unsaved()` is empty. Ctrl+C abandons the files, and raises DiskError."""
    if not (left := unsaved()):
        return
    abandon, shown = threading.Event(), ""
    signal.signal(signal.SIGINT, lambda *_: abandon.set())
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, lambda *_: abandon.set())
    print_message(f"finishing the files being saved: {_counted(left)}; Ctrl+C abandons them")
    while (left := unsaved()) and not abandon.wait(POLL_INTERVAL_S):
        text = f"fftop: {_counted(left)} left"
        if text != shown:
            _rewrite_status_line(text)
            shown = text
    _rewrite_status_line("")
    if left := unsaved():
        remove_unfinished()
        raise DiskError(f"abandoned, and not saved: {_counted(left)}")
