"""Output to the terminal that never blocks its caller and keeps to a bandwidth limit."""

import os
import queue
import select
import threading
import time
from collections.abc import Callable

from dsp.basics.threads import BackgroundThread

# Send at this share of the budget, so that no five seconds exceed it, even with a burst.
BUDGET_SHARE, BURST_S = 0.95, 0.2
CHUNK_BYTES = 2**14


def whole_characters(data: bytes, max_bytes: int) -> bytes:
    """Cut UTF-8 text to `max_bytes` between characters: Windows decodes each write alone."""
    while 1 < max_bytes < len(data) and data[max_bytes] & 0xC0 == 0x80:
        max_bytes -= 1
    return data[:max_bytes]


class TerminalWriter:
    """Queues text, and writes it to the terminal from a thread at a limited rate."""

    def __init__(
        self, descriptor: int, budget_kb_per_s: float | None, translate: Callable[[str], str]
    ) -> None:
        self.budget_kb_per_s, self._translate = budget_kb_per_s, translate
        self._file = open(os.dup(descriptor), "wb", buffering=0)  # noqa: SIM115
        self._queue: queue.SimpleQueue[bytes | threading.Event] = queue.SimpleQueue()
        self._queued = self._written = 0  # each is changed by one thread only
        self._free_at = 0.0
        # Whether bytes that were written are still queued beyond the descriptor, as in tmux.
        self.is_queued_elsewhere: Callable[[], bool] = lambda: False
        self._hurry = threading.Event()
        BackgroundThread("terminal-writer", self._run).start()

    def write(self, text: str) -> None:
        if data := self._translate(text).encode(errors="replace"):
            self._queued += len(data)
            self._queue.put(data)

    def wait_s(self) -> float | None:
        """Return the time until another frame may be sent, or None while one is still queued."""
        left_s = max(0.0, self._free_at - time.monotonic())
        if left_s:
            return left_s
        return None if self._queued != self._written or self.is_queued_elsewhere() else 0.0

    def drain(self, wait_s: float) -> None:
        """Flush the queue at full speed, waiting up to `wait_s`. Its end restores the terminal."""
        done = threading.Event()
        self._hurry.set()
        self._queue.put(done)
        done.wait(wait_s)
        self._hurry.clear()

    def _run(self) -> None:
        bytes_per_s = BUDGET_SHARE * 1000 * (self.budget_kb_per_s or float("inf"))
        chunk_bytes = max(16, int(min(CHUNK_BYTES, BURST_S * bytes_per_s)))
        while True:
            data = self._queue.get()
            if isinstance(data, threading.Event):  # from `drain`
                data.set()
                continue
            while data:
                if (early_s := self._free_at - time.monotonic()) > 0:
                    self._hurry.wait(early_s)
                count = self._send(whole_characters(data, chunk_bytes))
                self._free_at = time.monotonic() + count / bytes_per_s
                data, self._written = data[count:], self._written + count

    def _send(self, data: bytes) -> int:
        try:
            if (count := self._file.write(data)) is None:  # left non-blocking by another program
                select.select([], [self._file], [], 1)
            return count or 0
        except OSError:  # the terminal is gone, and the program is on its way out
            return len(data)
