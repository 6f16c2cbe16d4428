"""Makes sure that the monitor exits promptly and restores the terminal, however it is ended."""

import contextlib
import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Self

from dsp.basics.threads import BackgroundThread
from tui.terminal.stop_signals import stop_signals

EXIT_TIMEOUT_S = 1.7  # for an orderly exit, before the process is ended by force
# Any picture ended; mouse, paste and focus reports off; wrapping, the cursor and the main screen
# back, which takes the pictures with it.
RESTORE = b"\x1b\\\x1b[m\x1b[?1000;1003;1015;1006;1004;2004;2026l\x1b[<u\x1b[?7;25h\x1b[?1049l"


def attach_keyboard() -> None:
    """Reopen descriptor 0 on the terminal if sound was piped in: Textual reads keys from it."""
    if not os.isatty(0):
        with open(
            "CONIN$" if sys.platform == "win32" else os.ttyname(1), "r+b", buffering=0
        ) as keys:
            os.dup2(keys.fileno(), 0)


class ExitGuard:
    """Calls `leave` on a signal or a hang-up, and ends the process if that takes too long."""

    def __init__(self, leave: Callable[[], object], is_saving: Callable[[], object]) -> None:
        self._leave, self._is_saving = leave, is_saving
        self._stop_requested, self._exited = threading.Event(), threading.Event()
        self._restore_modes: Callable[[], None] = lambda: None

    def __enter__(self) -> Self:
        for number in stop_signals():
            signal.signal(number, lambda *_: self._stop_requested.set())
        if sys.platform != "win32":
            import termios

            modes = termios.tcgetattr(0)

            def restore_modes() -> None:
                with contextlib.suppress(termios.error):
                    if not termios.tcgetattr(0)[3] & termios.ICANON:  # else it is restored already
                        termios.tcsetattr(0, termios.TCSANOW, modes)

            self._restore_modes = restore_modes
        for work in (self._watch_for_hangup, self._enforce_exit):
            BackgroundThread("guard", work).start()
        return self

    def _watch_for_hangup(self) -> None:
        """Request a stop when the terminal closes.

        No SIGHUP comes under nohup or setsid, and Textual would spin on the dead terminal.
        """
        if sys.platform == "linux":  # macOS cannot poll a terminal
            poller = select.poll()
            poller.register(0, select.POLLHUP)
            poller.poll()
            self._stop_requested.set()

    def _enforce_exit(self) -> None:
        self._stop_requested.wait()
        self._leave()
        if not self._exited.wait(EXIT_TIMEOUT_S):
            BackgroundThread("exit", self._end_process).start()  # the write may block
            with contextlib.suppress(OSError):
                os.write(1, RESTORE)

    def _end_process(self) -> None:
        """End the process by force, once no file is being saved."""
        time.sleep(0.1)  # for the write that restores the screen
        self._restore_modes()
        while self._is_saving():
            time.sleep(0.05)
        os._exit(3)

    def __exit__(self, *_: object) -> None:
        self._exited.set()
        self._restore_modes()
