"""The user's command, run once for each limit event, one at a time on a thread of its own."""

import contextlib
import json
import os
import subprocess
import threading
import time
from collections import deque
from collections.abc import Mapping
from typing import Any

from dsp.basics.errors import reason
from dsp.basics.messages import Message, Notify
from dsp.basics.threads import BackgroundThread
from dsp.events.process_tree import ProcessTree

PATIENCE_S = 30  # enough to send a capture over a slow line, and within systemd's wait on a stop
MOST_WAITING = 1000  # a file's events come all at once; beyond this the oldest are left out
LOOK_EVERY_S = 0.05
KEPT_BYTES = 400  # of the end of what it wrote to stderr
IN_ENVIRONMENT = ("time", "source", "limit", "channel", "level_db")

Event = Mapping[str, Any]


class EventCommand:
    """An event goes in by stdin and the environment, and never into the command's text."""

    def __init__(self, command: str, notify: Notify) -> None:
        self._command, self._notify = command, notify
        self._waiting: deque[Event] = deque(maxlen=MOST_WAITING)
        self._change = threading.Condition()
        self._is_busy = False
        self._left_out = 0
        self._running: ProcessTree | None = None
        self._thread = BackgroundThread("on-event", self._work)
        self._thread.start()

    @property
    def unfinished(self) -> int:
        return len(self._waiting) + self._is_busy

    def submit(self, event: Event) -> None:
        with self._change:
            self._left_out += len(self._waiting) == MOST_WAITING
            self._waiting.append(event)
            self._change.notify()

    def close(self) -> None:
        """Waits for the runs that are left. Interrupted, it ends the one in hand."""
        with self._change:
            self._thread.stop()
            self._change.notify()
        try:
            self._thread.stop(None)
        finally:
            self.abandon()

    def abandon(self) -> None:
        self._waiting.clear()
        if running := self._running:
            running.kill()

    def _work(self) -> None:
        while True:
            with self._change:
                self._change.wait_for(lambda: self._waiting or self._thread.stop_requested.is_set())
                if not self._waiting:
                    return
                self._is_busy = True
                event, left_out, self._left_out = self._waiting.popleft(), self._left_out, 0
            if left_out:
                self._notify(
                    Message.warning(
                        "event-command-behind",
                        f"--on-event is not keeping up: {left_out} events got no run",
                    )
                )
            has_hung = self._run(event)
            with self._change:
                # Or leaving could take hours. The last event still gets its run.
                while has_hung and self._thread.stop_requested.is_set() and len(self._waiting) > 1:
                    self._waiting.popleft()
                    self._left_out += 1
                self._is_busy = False

    def _run(self, event: Event) -> bool:
        """True if it had to be ended."""
        values = {name: "" if event[name] is None else str(event[name]) for name in IN_ENVIRONMENT}
        environment = os.environ | {f"FFTOP_{name.upper()}": text for name, text in values.items()}
        try:
            self._running = running = ProcessTree(self._command, environment)
        except (OSError, ValueError) as error:
            self._notify(
                Message.warning(
                    "event-command-not-run", f"--on-event could not be run: {reason(error)}"
                )
            )
            return False
        with running.process as process:
            assert process.stdin
            with contextlib.suppress(OSError), process.stdin:  # it need not read
                process.stdin.write(json.dumps(event, allow_nan=False).encode() + b"\n")
            said = _await(process)
            if has_hung := process.returncode is None:
                running.kill()
        self._running = None
        running.release()
        if has_hung:
            self._notify(
                Message.warning(
                    "event-command-timed-out",
                    f"--on-event took more than {PATIENCE_S:g} s, and was ended{said}",
                )
            )
        elif process.returncode:
            self._notify(
                Message.warning(
                    "event-command-failed",
                    f"--on-event failed with status {process.returncode}{said}",
                )
            )
        return has_hung


def _await(process: "subprocess.Popen[bytes]") -> str:
    """Its last line of complaint. Reading to the end would wait for what it left running, too."""
    deadline, tail = time.monotonic() + PATIENCE_S, b""
    if stderr := process.stderr:
        os.set_blocking(stderr.fileno(), False)
    while process.returncode is None and time.monotonic() < deadline:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(LOOK_EVERY_S)
        if stderr:
            tail = (tail + (stderr.read(2**20) or b""))[-KEPT_BYTES:]
    lines = tail.decode(errors="replace").strip().splitlines()
    return f": {lines[-1]}" if lines else ""
