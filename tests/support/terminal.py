"""A program on a real pseudo-terminal, with its screen kept by an emulator."""

import contextlib
import fcntl
import os
import re
import select
import struct
import subprocess
import termios
import time

import pyte

from tests.support.tools import TIMEOUT_S

KEYS = {
    "Left": "\x1b[D",
    "Right": "\x1b[C",
    "Up": "\x1b[A",
    "Down": "\x1b[B",
    "Esc": "\x1b",
    "Tab": "\t",
    "Enter": "\r",
    "Space": " ",
}
_UNKNOWN_TO_PYTE = re.compile(rb"\x1b\[(?:[<>]\d*u|\?\d+\$p)|\x1b[_P][^\x1b]*\x1b\\")


def split_unfinished(data):
    """Split bytes into the complete part and a trailing unfinished escape sequence."""
    start = max(data.rfind(b"\x1b_"), data.rfind(b"\x1bP"))
    if start < 0 or b"\x1b\\" in data[start:]:
        end = re.search(rb"\x1b(\[[0-?$]*)?\Z", data[-32:])
        start = len(data) - (len(end[0]) if end else 0)
    return data[:start], data[start:]


class Terminal:
    def __init__(self, command, size=(100, 30), env=(), stdin=None, emulate=True, **options):
        self.master, self.slave = os.openpty()
        self.screen = pyte.Screen(*size)
        self._stream = pyte.ByteStream(self.screen) if emulate else None
        self.received, self._unfinished = bytearray(), b""
        self.resize(*size)
        self.modes_before = self.modes()
        self.process = subprocess.Popen(
            command,
            stdin=self.slave if stdin is None else stdin,
            stdout=self.slave,
            stderr=self.slave,
            env=os.environ | dict(env),
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(1, termios.TIOCSCTTY, 0),
            **options,
        )

    def modes(self):
        return termios.tcgetattr(self.master)

    def window_pixels(self, columns, rows):
        return 0, 0

    def resize(self, columns, rows):
        self.screen.resize(rows, columns)
        size = struct.pack("4H", rows, columns, *self.window_pixels(columns, rows))
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, size)

    def read(self, wait_s=0.05):
        """Read all waiting output, so that the screen is seldom caught in the middle of a frame."""
        data = b""
        while (
            len(data) < 2**18 and select.select([self.master], [], [], 0.002 if data else wait_s)[0]
        ):
            try:
                data += os.read(self.master, 2**16)
            except OSError:
                break
        self.received += data
        self.take(data)
        return data

    def take(self, data):
        if self._stream:
            data, self._unfinished = split_unfinished(self._unfinished + data)
            self._stream.feed(_UNKNOWN_TO_PYTE.sub(b"", data))

    def stop_emulating(self):
        """Only collect the bytes from now on, which keeps up with a large and busy screen."""
        self._stream = None

    @property
    def text(self):
        rows = (self.screen.buffer[y] for y in range(self.screen.lines))
        return "\n".join("".join(row[x].data for x in range(self.screen.columns)) for row in rows)

    def wait_until(self, condition, timeout_s=TIMEOUT_S):
        deadline = time.monotonic() + timeout_s
        while True:
            has_ended = self.process.poll() is not None
            self.read()
            if result := condition():
                return result
            assert not has_ended, f"ended with status {self.process.returncode}:\n{self.text}"
            assert time.monotonic() < deadline, f"timed out; the screen shows:\n{self.text}"

    def wait_for(self, pattern, timeout_s=TIMEOUT_S):
        return self.wait_until(lambda: re.search(pattern, self.text), timeout_s)

    def wait_gone(self, pattern):
        self.wait_until(lambda: not re.search(pattern, self.text))

    def press(self, *keys):
        os.write(self.master, "".join(KEYS.get(key, key) for key in keys).encode())

    def wait_exit(self, timeout_s=TIMEOUT_S):
        self.wait_until(lambda: self.process.poll() is not None, timeout_s)
        self.read(0)
        return self.process.returncode

    def is_restored(self):
        """Return whether the tty modes, main screen, cursor and mouse are back as they were."""
        last = self.received.rfind
        return (
            self.modes() == self.modes_before
            and last(b"?1049l") > last(b"?1049h")
            and last(b"25h") > last(b"?25l")
            and max(last(b"?1003l"), last(b";1003;")) > last(b"?1003h")
        )

    def hang_up(self):
        master, self.master = self.master, None
        os.close(master)

    def close(self):
        self.process.kill()
        self.process.wait()
        for descriptor in (self.master, self.slave):
            with contextlib.suppress(TypeError):
                os.close(descriptor)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
