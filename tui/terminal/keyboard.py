"""Reading keys from a terminal that another program may be reading too.

In `ssh pi arecord | fftop -`, ssh reads the keyboard as well, and would get about every other
key. A terminal serves the reader that is already waiting inside read(), so wait there and not in
select(). The time limit on reads also gives ssh an end of file, after which it stops trying.
"""

import codecs
import contextlib
import os
import termios
import threading
import time
from collections.abc import Iterator

WAIT_S = 0.1  # the least that a terminal can be asked for


def typed(descriptor: int, stop: threading.Event) -> Iterator[str]:
    """What has come, or "" every WAIT_S. It ends on `stop` or a hang-up."""
    decode = codecs.getincrementaldecoder("utf-8")("ignore").decode
    try:
        modes = termios.tcgetattr(descriptor)
        modes[-1][termios.VMIN], modes[-1][termios.VTIME] = 0, round(10 * WAIT_S)
        termios.tcsetattr(descriptor, termios.TCSANOW, modes)
        while not stop.is_set():
            due, data = time.monotonic() + WAIT_S / 2, b""
            with contextlib.suppress(BlockingIOError):  # left non-blocking by another program
                data = os.read(descriptor, 4096)
            if not data and (early_s := due - time.monotonic()) > 0:
                stop.wait(early_s)  # a dead terminal answers at once
            yield decode(data)
    except (OSError, termios.error):  # a hang-up, which the guard deals with
        return
