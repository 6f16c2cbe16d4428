"""Starting and ending the processes that compile kernels ahead of their use.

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
from dsp.transforms.compiled import cache_folder
from tui.precompile.record import PACKAGE_ROOT, is_complete, record_paths

SWITCH_VARIABLE = "FFTOP_PRECOMPILE"  # 0 turns precompiling off
POLL_S = 0.5  # for the end of a process, or for another monitor's lock
STOP_S = 0.2  # for which quitting waits; the processes also end by themselves when fftop does
MIN_MEMORY_FOR_TWO_BYTES = 1.5e9  # each process takes up to 430 MB
# -P keeps the current folder off the path. The first argument makes it import this copy of fftop.
CHILD_PROGRAM = (
    "import sys; sys.path.insert(0, sys.argv.pop(1)); import tui.precompile.child as c; c.main()"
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


def _start_child(part: str, record: Path) -> "subprocess.Popen[bytes]":
    """Start child.py, out of reach of the terminal and of its Ctrl+C."""
    if sys.platform == "win32":
        flags, group = subprocess.IDLE_PRIORITY_CLASS | subprocess.CREATE_NO_WINDOW, None
    else:
        # Not a new session: Linux gives each session an equal share, whatever its priority.
        flags, group = 0, 0
    return subprocess.Popen(
        [sys.executable, "-P", "-c", CHILD_PROGRAM, str(PACKAGE_ROOT), part, str(record)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=flags,
        process_group=group,
    )


def _has_room_for_two() -> bool:
    """Return whether this machine has the cores and the memory to compile two parts at once."""
    if sys.platform != "win32":
        memory_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if memory_bytes < MIN_MEMORY_FOR_TWO_BYTES:
            return False
    return (os.cpu_count() or 1) > 1


def _unfinished(records: dict[str, Path]) -> dict[str, Path]:
    return {part: record for part, record in records.items() if not is_complete(record)}


class _Precompiler:
    """A thread that runs a process for each unfinished part, unless the cache is unwritable."""

    def __init__(self) -> None:
        self.thread = BackgroundThread("precompile", self._run)

    def _run(self) -> None:
        with contextlib.suppress(OSError):  # kernels are then compiled when they are first used
            records = _unfinished(record_paths())
            if not records:
                return
            with (cache_folder() / LOCK_NAME).open("ab") as lock:
                # If another monitor is compiling and quits early, this one takes over.
                while not _try_lock(lock):
                    if self.thread.stop_requested.wait(POLL_S):
                        return
                self._compile(_unfinished(records))

    def _compile(self, records: dict[str, Path]) -> None:
        is_parallel = _has_room_for_two()
        children = []
        with contextlib.ExitStack() as cleanup:
            for part, record in records.items():
                if self.thread.stop_requested.is_set():
                    return
                child = cleanup.enter_context(_start_child(part, record))
                cleanup.callback(child.kill)
                children.append(child)
                if not is_parallel:
                    self._wait_for(child)
            for child in children:
                self._wait_for(child)

    def _wait_for(self, child: "subprocess.Popen[bytes]") -> None:
        """Return when the process has ended, or the monitor is ending."""
        while child.poll() is None:
            if self.thread.stop_requested.wait(POLL_S):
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
