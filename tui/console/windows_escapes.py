"""Turning on ANSI escape sequences in Windows' classic console, which else prints them as text."""

import contextlib
import ctypes
import sys
from collections.abc import Iterator

_STDOUT, _STDERR = -11, -12  # as GetStdHandle numbers them
_FOLLOWS_ESCAPES = 0x1 | 0x4  # ENABLE_PROCESSED_OUTPUT, ENABLE_VIRTUAL_TERMINAL_PROCESSING


@contextlib.contextmanager
def escape_processing() -> Iterator[None]:
    """Make the console of stdout and stderr follow escape sequences within the block."""
    with contextlib.ExitStack() as restoring:
        if sys.platform == "win32":
            kernel = ctypes.WinDLL("kernel32")
            kernel.GetStdHandle.restype = ctypes.c_void_p
            for stream in (_STDOUT, _STDERR):
                handle, mode = ctypes.c_void_p(kernel.GetStdHandle(stream)), ctypes.c_ulong()
                if kernel.GetConsoleMode(handle, ctypes.byref(mode)):  # not for a file or a pipe
                    kernel.SetConsoleMode(handle, mode.value | _FOLLOWS_ESCAPES)
                    restoring.callback(kernel.SetConsoleMode, handle, mode.value)
        yield
