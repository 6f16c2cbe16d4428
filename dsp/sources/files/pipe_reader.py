"""Reads a pipe on a background thread, and records when each piece of it arrived."""

import contextlib
import io
import queue
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from dsp.basics.threads import BackgroundThread

READ_BYTES = 2**18
QUEUED_BYTES = 2**22  # with this much waiting, the thread stops reading, which holds up the sender


class _Arrival(NamedTuple):
    """The bytes of one read from the pipe, and the clock time at which they came."""

    data: bytes  # empty at the end
    time: float
    was_held_up: bool  # by a full queue, so its time says nothing of the sender


class PipeReader:
    """Buffers the bytes of a pipe, so that they can be waited for with a time limit.

    A thread does the reading, since only a thread can be waited for like that on every system.
    """

    def __init__(self, opener: Callable[[], io.RawIOBase]) -> None:
        self.buffer = bytearray()
        self.ended = self.closed = False
        self.error: OSError | None = None
        self.latest = _Arrival(b"", time.time(), False)
        self.on_arrival: Callable[[], None] = lambda: None  # once `latest` is in the buffer
        self._queue: queue.Queue[_Arrival] = queue.Queue()
        self._queued_bytes, self._space_freed = 0, threading.Condition()
        BackgroundThread("pipe", lambda: self._read_until_end(opener)).start()

    def _read_until_end(self, opener: Callable[[], io.RawIOBase]) -> None:
        was_held_up = False
        try:
            with opener() as stream:
                while not self.closed and (data := stream.read(READ_BYTES)) != b"":
                    if data is None:  # left non-blocking by whoever made the pipe
                        time.sleep(0.01)
                    else:
                        was_held_up = self._put(_Arrival(data, time.time(), was_held_up))
        except OSError as error:
            self.error = error
        self._put(_Arrival(b"", time.time(), was_held_up))

    def _put(self, arrival: _Arrival) -> bool:
        """Queue an arrival, and wait until there is room for more.

        Returns True if it had to wait.
        """
        with self._space_freed:
            self._queue.put(arrival)
            self._queued_bytes += len(arrival.data)
            is_full = self._queued_bytes >= QUEUED_BYTES
            self._space_freed.wait_for(lambda: self.closed or self._queued_bytes < QUEUED_BYTES)
        return is_full

    def fill(self, count: int, wait_s: float | None) -> None:
        """Move arrivals into `buffer` until it holds `count` bytes or the pipe ends.

        With a `wait_s`, only the first arrival is waited for. With None, there is no time limit.
        """
        with contextlib.suppress(queue.Empty):
            while len(self.buffer) < count and not self.ended:
                self.latest = self._queue.get(timeout=wait_s)
                data = self.latest.data
                with self._space_freed:
                    self._queued_bytes -= len(data)
                    self._space_freed.notify()
                self.buffer += data
                self.ended = not data
                if wait_s is not None:
                    wait_s = 0
                if data:
                    self.on_arrival()

    @property
    def has_queued_data(self) -> bool:
        return not self._queue.empty()

    def take(self, count: int) -> bytes:
        """Remove and return up to `count` bytes that are already in the buffer."""
        data = bytes(self.buffer[:count])
        del self.buffer[:count]
        return data

    def read(self, count: int) -> bytes:
        """Wait for `count` bytes and return them; fewer only at the end of the pipe."""
        self.fill(count, None)
        return self.take(count)

    def close(self) -> None:
        with self._space_freed:
            self.closed = True
            self._space_freed.notify()
        with contextlib.suppress(queue.Empty):
            while True:
                self._queue.get_nowait()
