"""The queue between a live input's callback and its reader, which accounts for lost time."""

import time
from collections import deque
from typing import NamedTuple

import numpy as np

from dsp.basics.stream import Block, StreamInfo
from dsp.sources.base import Source
from dsp.sources.devices import portaudio_streams

QUEUE_S = 30  # of sound waiting for the worker; the oldest is dropped and counted
LOST_AFTER_S = 1.0  # without a callback
FIRST_CALLBACK_S = 3.0  # a sound server may first have to wake the device
LOST_LAG_S = 0.25  # by which the position trails the clock while the input is lost


class _QueuedBlock(NamedTuple):
    """A block from the stream's callback, waiting to be read."""

    number: int  # consecutive, so a jump shows that the full queue dropped blocks
    arrival_time: float  # by the monotonic clock
    follows_gap: bool
    samples: np.ndarray  # float32, of shape (frames, channels)


class QueuedSource(Source):
    """A source whose callback queues blocks for `read` to take.

    Lost sound shows as a jump in the stream position.
    """

    def __init__(self, info: StreamInfo) -> None:
        super().__init__(info)
        self._queue: deque[_QueuedBlock] = deque(maxlen=QUEUE_S * portaudio_streams.BLOCKS_PER_S)
        self._queued_count = self._next_number = 0
        self._has_gap = False
        self._callback_deadline = time.monotonic() + FIRST_CALLBACK_S
        self._start_clock()

    def _start_clock(self) -> None:
        """Make this moment position 0."""
        self.started = time.time()
        self._clock = time.monotonic(), 0  # a time, and the stream position at that time

    def _enqueue(self, samples: np.ndarray, was_lost: bool) -> None:
        """Queue a block from the stream's callback."""
        now = time.monotonic()
        follows_gap = self._has_gap or was_lost or now > self._callback_deadline
        self._has_gap, self._callback_deadline = False, now + LOST_AFTER_S
        self._queue.append(
            _QueuedBlock(self._queued_count, now, follows_gap, samples[:, : self.info.channels])
        )
        self._queued_count += 1

    def _position_at(self, monotonic_s: float) -> int:
        """Estimate the stream position at a time of the monotonic clock."""
        then, position = self._clock
        return position + round((monotonic_s - then) * self.info.rate_hz)

    def read(self, frames: int, wait_s: float = 0.1) -> Block:
        """Return about `frames` frames of the queued sound, in whole blocks, stopping at a gap."""
        if not self._queue and wait_s:
            time.sleep(min(wait_s, 0.05))
        parts: list[np.ndarray] = []
        while self._queue and frames > 0:
            number, arrival_time, follows_gap, data = self._queue[0]
            length = len(data)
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
            parts.append(data)
            frames -= length
        if parts:
            self.state = "running"
            block = self._next_block(np.concatenate(parts, dtype=np.float64))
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
        return not any(block.samples.any() for block in self._queue.copy())
