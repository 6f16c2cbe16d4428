"""Starting and ending the process that compiles kernels ahead of their use.

numba holds the GIL while it compiles, so a thread would cost the monitor frames and input.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from dsp.basics.threads import BackgroundThread
from dsp.transforms.cache_files import LOCK_NAME
from tui.precompile.record import PACKAGE_ROOT, is_complete, record_path

SWITCH_VARIABLE = "FFTOP_PRECOMPILE"  # 0 turns precompiling off
POLL_S = 0.5  # for the end of the process, or of another monitor's
STOP_S = 0.2  # for which quitting waits; the process also ends by itself once we have
# -P keeps the current folder off the path. The first argument makes it import this copy of fftop.
CHILD_PROGRAM = (
    "import sys; sys.path.insert(0, sys.argv[1]); import tui.precompile.child as c; c.main()"
)


def _try_lock(file: BinaryIO) -> bool:
    """Lock `file` until it is closed or this process dies. Returns False if another has it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # a file system without locks; at worst two monitors both compile
        pass
    return True


def _start_child(record: Path) -> "subprocess.Popen[bytes]":
    """Start child.py, out of reach of the terminal and of its Ctrl+C."""
    if sys.platform == "win32":
        flags, group = subprocess.IDLE_PRIORITY_CLASS | subprocess.CREATE_NO_WINDOW, None
    else:
        # Not a new session: Linux gives each session an equal share, whatever its priority.
        flags, group = 0, 0
    return subprocess.Popen(
        [sys.executable, "-P", "-c", CHILD_PROGRAM, str(PACKAGE_ROOT), str(record)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=flags,
        process_group=group,
    )


class _Precompiler:
    """A thread that runs the compiling process once, unless the cache is complete or unwritable."""

    def __init__(self) -> None:
        self._record = record_path()
        self.thread = BackgroundThread("precompile", self._run)

    def _run(self) -> None:
        with contextlib.suppress(OSError):  # kernels are then compiled when they are first used
            if is_complete(self._record):
                return
            with (self._record.parent / LOCK_NAME).open("ab") as lock:
                # If another monitor is at it and quits early, this one takes over.
                while not _try_lock(lock):
                    if self.thread.stop_requested.wait(POLL_S):
                        return
                if not is_complete(self._record):
                    self._run_child()

    def _run_child(self) -> None:
        with _start_child(self._record) as child:
            while child.poll() is None:
                if self.thread.stop_requested.wait(POLL_S):
                    child.kill()
                    return


@contextlib.contextmanager
def precompiling() -> Iterator[None]:
    """Compile in the background, while the block runs, what the monitor's keys may need."""
    if os.environ.get(SWITCH_VARIABLE) == "0":
        yield
        return
    thread = _Precompiler().thread.start()
    try:
        yield
    finally:
        thread.stop(STOP_S)
