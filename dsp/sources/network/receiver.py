"""Receives a live stream on a background thread, and connects again whenever it stops."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.stream import Block
from dsp.basics.threads import BackgroundThread
from dsp.sources.network.connection import Connection
from dsp.sources.network.playout import CONTINUOUS, SEGMENTED, PlayoutBuffer

LOST_AFTER_S = 7.0  # without sound; one Ogg page of silence can last 6 s
MAX_SEGMENT_GRACE_S = 10.0  # for a late segment, beyond the buffered sound
FIRST_WAIT_S, MAX_WAIT_S = 0.5, 15.0  # between attempts to connect
STABLE_AFTER_S = 10.0  # a connection that gave sound for so long starts the waits afresh
POLL_S = 0.1
CLOSE_WAIT_S = 0.5


def growing_waits() -> Iterator[float]:
    """Yield the seconds to wait before each attempt to connect."""
    wait_s = FIRST_WAIT_S
    while True:
        yield wait_s
        wait_s = min(2 * wait_s, MAX_WAIT_S)


def fit_channels(samples: Floats, channels: int) -> Floats:
    """Return `samples`, frames by channels, with `channels` columns, and no level changed.

    Mono goes to every channel. Otherwise extra channels are left out, and missing ones are zero.
    ffmpeg's own mixing would move levels by 3 dB.
    """
    given = samples.shape[1]
    if given >= channels:
        return samples[:, :channels]
    if given == 1:
        return np.repeat(samples, channels, axis=1)
    return np.pad(samples, ((0, 0), (0, channels - given)))


class Receiver:
    """Keeps a playout buffer filled from `connection`, and from those that replace it.

    `notify` is called on the receiving thread with each message for the user.
    """

    def __init__(self, connection: Connection, notify: Callable[[Message], None]) -> None:
        self._connection, self._notify = connection, notify
        self._address, self._info = connection.address, connection.info
        self._is_segmented = connection.is_segmented
        delivery = SEGMENTED if self._is_segmented else CONTINUOUS
        self._buffer = PlayoutBuffer(self._info.rate_hz, self._info.channels, delivery)
        self._lock = threading.Lock()  # of the buffer
        self._failure: Future[None] = Future()
        self._thread = BackgroundThread("stream", self._run, self._failure.set_exception)
        self._thread.start()

    @property
    def is_lost(self) -> bool:
        return self._buffer.is_lost

    @property
    def is_empty(self) -> bool:
        return self._buffer.is_empty

    @property
    def started(self) -> float | None:
        """The wall clock at position 0, or None while the opening burst is still coming."""
        origin = self._buffer.origin
        return None if math.isnan(origin) else time.time() - (time.monotonic() - origin)

    def take(self, frames: int) -> Block:
        """Return up to `frames` that are due, without waiting. Raises what ended the thread."""
        if self._failure.done():
            self._failure.result()
        with self._lock:
            return self._buffer.take(frames, time.monotonic())

    def _run(self) -> None:
        waits = growing_waits()
        while True:
            with contextlib.closing(self._connection):
                lasted_s = self._receive()
            if lasted_s >= STABLE_AFTER_S:
                waits = growing_waits()
            if (connection := self._reconnect(waits)) is None:
                return
            self._connection = connection
            with self._lock:
                self._buffer.begin_connection()

    @property
    def _lost_after_s(self) -> float:
        if not self._is_segmented:
            return LOST_AFTER_S
        delay_s = self._buffer.delay_s
        return max(LOST_AFTER_S, delay_s + min(delay_s, MAX_SEGMENT_GRACE_S))

    def _receive(self) -> float:
        """Read the connection until it ends or falls silent. Return for how long it gave sound."""
        stop, was_held_up = self._thread.stop_requested, False
        began = last_sound = time.monotonic()
        while not stop.is_set():
            if self._buffer.is_full:
                stop.wait(POLL_S)
                was_held_up, last_sound = True, time.monotonic()
                continue
            asked_at = time.monotonic()  # so that a suspended fftop reads once more first
            block = self._connection.read(self._info.block_frames, POLL_S)
            if block is None:
                break
            if len(block.samples):
                samples = fit_channels(block.samples, self._info.channels)
                with self._lock:
                    last_sound = time.monotonic()
                    self._buffer.add(samples, last_sound, was_held_up=was_held_up)
                was_held_up = False
            elif asked_at - last_sound > self._lost_after_s:
                break
        with self._lock:
            self._buffer.end_connection(time.monotonic())
        return last_sound - began

    def _reconnect(self, waits: Iterator[float]) -> Connection | None:
        """Try until the stream is back, and return its connection; None once closed."""
        while not self._thread.stop_requested.wait(next(waits)):
            try:
                connection = self._connect()
            except InputError as error:
                self._notify(Message.warning("stream-not-back", error.cause))
                continue
            except OSError:  # such as too many processes, which may pass
                continue
            if connection.is_live:
                return connection
            connection.close()  # a recording in the broadcast's place is not its return
        return None

    def _connect(self) -> Connection:
        """Open the stream at the first connection's rate, and warn if its own format differs."""
        connection = Connection(self._address)
        first, new = self._info, connection.info
        if (new.rate_hz, new.channels) != (first.rate_hz, first.channels):
            self._notify(
                Message.warning(
                    "format-changes",
                    f"the stream is back with {new.channels} ch at {new.rate_hz:g} Hz,"
                    f" and is converted to {first.channels} ch at {first.rate_hz:g} Hz",
                )
            )
        if new.rate_hz == first.rate_hz:
            return connection
        connection.close()
        return Connection(self._address, rate_hz=first.rate_hz)

    def close(self) -> None:
        """End the thread, which closes its connection, also one that opens after this wait."""
        self._thread.stop(CLOSE_WAIT_S)
