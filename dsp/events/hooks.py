"""The --on-event command: run once for each event, one run at a time, in the background."""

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

TIMEOUT_S = 30  # enough to send a capture over a slow line, and within systemd's wait on a stop
MAX_WAITING = 1000  # a file's events come all at once; beyond this the oldest are left out
POLL_S = 0.05
STDERR_TAIL_BYTES = 400  # of the end of the command's stderr
ENVIRONMENT_FIELDS = ("time", "source", "limit", "channel", "level_db", "kind")

EventFields = Mapping[str, Any]


class EventCommand:
    """Queues events, and runs the user's shell command for each on a thread of its own.

    The event is passed as JSON on stdin and in FFTOP_* variables, never in the command's text.
    """

    def __init__(self, command: str, notify: Notify) -> None:
        self._command, self._notify = command, notify
        self._waiting: deque[EventFields] = deque(maxlen=MAX_WAITING)
        self._queue_changed = threading.Condition()
        self._is_busy = False
        self._dropped = 0
        self._running: ProcessTree | None = None
        self._thread = BackgroundThread("on-event", self._work)
        self._thread.start()

    @property
    def unfinished(self) -> int:
        """The number of runs that are queued or under way."""
        return len(self._waiting) + self._is_busy

    def submit(self, event: EventFields) -> None:
        with self._queue_changed:
            if len(self._waiting) == MAX_WAITING:
                self._dropped += 1
            self._waiting.append(event)
            self._queue_changed.notify()

    def close(self) -> None:
        """Wait for the remaining runs. If the wait is interrupted, kill the one under way."""
        with self._queue_changed:
            self._thread.stop()
            self._queue_changed.notify()
        try:
            self._thread.stop(None)
        finally:
            self.abandon()

    def abandon(self) -> None:
        """Drop the queued events, and kill the run under way."""
        self._waiting.clear()
        if running := self._running:
            running.kill()

    def _work(self) -> None:
        while True:
            with self._queue_changed:
                self._queue_changed.wait_for(
                    lambda: self._waiting or self._thread.stop_requested.is_set()
                )
                if not self._waiting:
                    return
                self._is_busy = True
                event, dropped, self._dropped = self._waiting.popleft(), self._dropped, 0
            if dropped:
                self._notify(
                    Message.warning(
                        "event-command-behind",
                        f"--on-event is not keeping up: {dropped} events got no run",
                    )
                )
            timed_out = self._run(event)
            with self._queue_changed:
                # While closing, a command that hangs could take hours over the queue.
                # So only the last event still gets its run.
                while timed_out and self._thread.stop_requested.is_set() and len(self._waiting) > 1:
                    self._waiting.popleft()
                    self._dropped += 1
                self._is_busy = False

    def _run(self, event: EventFields) -> bool:
        """Run the command for one event. Return True if it timed out and was killed."""
        values = {
            name: "" if event[name] is None else str(event[name]) for name in ENVIRONMENT_FIELDS
        }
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
            with contextlib.suppress(OSError), process.stdin:  # the command need not read it
                process.stdin.write(json.dumps(event, allow_nan=False).encode() + b"\n")
            stderr_tail = _wait_for_exit(process)
            if timed_out := process.returncode is None:
                running.kill()
        self._running = None
        running.release()
        if timed_out:
            self._notify(
                Message.warning(
                    "event-command-timed-out",
                    f"--on-event took more than {TIMEOUT_S:g} s, and was ended{stderr_tail}",
                )
            )
        elif process.returncode:
            self._notify(
                Message.warning(
                    "event-command-failed",
                    f"--on-event failed with status {process.returncode}{stderr_tail}",
                )
            )
        return timed_out


def _wait_for_exit(process: "subprocess.Popen[bytes]") -> str:
    """Wait until the process exits or times out. Return ": " and its last line of stderr, or "".

    stderr is polled, since reading to its end would also wait for what the command left running.
    """
    deadline, tail = time.monotonic() + TIMEOUT_S, b""
    if stderr := process.stderr:
        os.set_blocking(stderr.fileno(), False)
    while process.returncode is None and time.monotonic() < deadline:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(POLL_S)
        if stderr:
            tail = (tail + (stderr.read(2**20) or b""))[-STDERR_TAIL_BYTES:]
    lines = tail.decode(errors="replace").strip().splitlines()
    return f": {lines[-1]}" if lines else ""
