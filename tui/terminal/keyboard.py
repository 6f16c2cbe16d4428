"""Reading keys from a terminal that another program may be reading too.

In `ssh pi arecord | fftop -`, ssh reads the keyboard as well, and would get about every other
key. A terminal serves the reader that is already waiting inside read(), so wait there and not in
select(), and meanwhile have the other reader's attempts fail at once, or it would be next in line.
"""

import codecs
import contextlib
import os
import termios
import threading
import time
import tty
from collections.abc import Callable, Iterator
from typing import Any

WAIT_S = 0.1  # the least that a terminal can be asked for


@contextlib.contextmanager
def _others_not_waiting(descriptor: int) -> Iterator[None]:
    """Make other programs' reads of the terminal non-blocking during the block.

    A pipeline shares the shell's open file of the terminal, which is also our descriptor 1.
    """
    was_blocking = os.get_blocking(1)
    os.set_blocking(1, False)
    if not os.get_blocking(descriptor):  # it is our own opening too: no pipe, so no other reader
        os.set_blocking(1, was_blocking)
    try:
        yield
    finally:
        os.set_blocking(1, was_blocking)


def read_keys(
    descriptor: int, stop: threading.Event, on_reset: Callable[[list[Any]], object]
) -> Iterator[str]:
    """Yield what is typed, or "" every WAIT_S, until `stop` is set or the terminal hangs up.

    When ffmpeg ends, it restores the terminal modes that it found. Those are passed to `on_reset`,
    and ours are set again.
    """
    decode = codecs.getincrementaldecoder("utf-8")("ignore").decode
    with contextlib.suppress(OSError, termios.error), _others_not_waiting(descriptor):
        modes = termios.tcgetattr(descriptor)
        modes[tty.CC][termios.VMIN] = 0
        modes[tty.CC][termios.VTIME] = round(10 * WAIT_S)  # in tenths of a second
        termios.tcsetattr(descriptor, termios.TCSANOW, modes)
        while not stop.is_set():
            current_modes = termios.tcgetattr(descriptor)
            if current_modes[tty.LFLAG] & termios.ICANON:  # another program has set line mode
                on_reset(current_modes)
                termios.tcsetattr(descriptor, termios.TCSANOW, modes)
            due, data = time.monotonic() + WAIT_S / 2, b""
            with contextlib.suppress(BlockingIOError):  # left non-blocking by another program
                data = os.read(descriptor, 4096)
            if not data and (early_s := due - time.monotonic()) > 0:
                stop.wait(early_s)  # a dead terminal answers at once
            yield decode(data)
