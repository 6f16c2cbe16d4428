"""The queue between a live input's callback and its reader, which accounts for lost time."""

import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dsp.basics.source import Source
from dsp.basics.stream import Block, StreamInfo
from dsp.sources.devices import portaudio_streams
from dsp.sources.devices.subprocess_streams import FLOAT_BYTES

QUEUE_S = 30  # of sound waiting for the worker; the oldest is dropped and counted
LOST_AFTER_S = 1.0  # without a callback
FIRST_CALLBACK_S = 3.0  # a sound server may first have to wake the device
READ_WAIT_S = 0.05  # for an empty queue to fill: two blocks
LOST_LAG_S = 0.25  # by which the position trails the clock while the input is lost


class _QueuedBlock(NamedTuple):
    """A block from the stream's callback, waiting to be read."""

    number: int  # consecutive, so a jump shows that the full queue dropped blocks
    arrival_time: float  # by the monotonic clock
    follows_gap: bool
    data: bytes  # interleaved float32, so that the callback need not call numpy
    channels: int  # in `data`, which may be more than the source uses


class QueuedSource(Source):
    """A source whose callback queues blocks for `read` to take.

    Lost sound shows as a jump in the stream position.
    """

    def __init__(self, info: StreamInfo) -> None:
        super().__init__(info)
        self._queue: deque[_QueuedBlock] = deque(maxlen=QUEUE_S * portaudio_streams.BLOCKS_PER_S)
        self._queued_count = self._next_number = 0
        self._has_gap = False
        self._wake: Callable[[], object] | None = None
        self._callback_deadline = time.monotonic() + FIRST_CALLBACK_S
        self._start_clock()

    def _start_clock(self) -> None:
        """Make this moment position 0."""
        self.started = time.time()
        self._clock = time.monotonic(), 0  # a time, and the stream position at that time

    def _enqueue(self, data: bytes, channels: int, was_lost: bool) -> None:
        """Queue a block of interleaved float32 from the stream's callback."""
        now = time.monotonic()
        follows_gap = self._has_gap or was_lost or now > self._callback_deadline
        self._has_gap, self._callback_deadline = False, now + LOST_AFTER_S
        block = _QueuedBlock(self._queued_count, now, follows_gap, data, channels)
        self._queue.append(block)
        self._queued_count += 1
        if (wake := self._wake) and self._has_sound(block):
            wake()

    def _samples(self, data: bytes, channels: int) -> np.ndarray:
        """Return the channels in use, as float32 frames by channels."""
        return np.frombuffer(data, np.float32).reshape(-1, channels)[:, : self.info.channels]

    def _has_sound(self, block: _QueuedBlock) -> bool:
        if block.data == bytes(len(block.data)):  # the usual silence, and far quicker than numpy
            return False
        return bool(self._samples(block.data, block.channels).any())

    def _position_at(self, monotonic_s: float) -> int:
        """Estimate the stream position at a time of the monotonic clock."""
        then, position = self._clock
        return position + round((monotonic_s - then) * self.info.rate_hz)

    def read(self, frames: int, wait_s: float = 0.1) -> Block:
        """Return about `frames` frames of the queued sound, in whole blocks, stopping at a gap."""
        self._wake = None
        if not self._queue and wait_s:
            time.sleep(min(wait_s, READ_WAIT_S))
        parts: list[_QueuedBlock] = []
        while self._queue and frames > 0:
            number, arrival_time, follows_gap, data, channels = part = self._queue[0]
            length = len(data) // (FLOAT_BYTES * channels)
            if follows_gap or number != self._next_number:
                if parts:
                    break
                self.position += (number - self._next_number) * length
                if follows_gap:  # PortAudio does not say how much it lost, so the clock has to
                    self.position = max(self.position + 1, self._position_at(arrival_time) - length)
            if self._queue.popleft().number != number:  # dropped meanwhile: both count as lost
                self._next_number = number
                break
            self._next_number = number + 1
            parts.append(part)
            frames -= length
        if parts:
            self.state = "running"
            samples = self._samples(b"".join([part.data for part in parts]), parts[0].channels)
            block = self._next_block(samples.astype(np.float64))
            self._clock = arrival_time, self.position
            age_s = time.monotonic() - arrival_time
            self.started = time.time() - age_s - block.end / self.info.rate_hz
            return block
        if self._has_gap or time.monotonic() > self._callback_deadline:
            self.state = "lost"
            # Stay a little behind the clock: the first block back holds sound from before it.
            self.position = max(self.position, self._position_at(time.monotonic() - LOST_LAG_S))
        return self._next_block()

    def holds_only_silence(self) -> bool:
        return not any(map(self._has_sound, self._queue.copy()))

    def wake_on_sound(self, wake: Callable[[], object]) -> bool:
        self._wake = wake  # first, so that no block arrives unnoticed between the two steps
        if not self.holds_only_silence():
            self._wake = None
        return self._wake is not None
