"""A ring buffer of the latest samples, addressed by their position in the stream."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.stream import Block
from dsp.transforms import welch_kernels

MAX_RUNS = 10_000
SPANS_A_COPY = 3  # the length of an `OverlappingReader`'s array; more would save little


class RingBuffer:
    """The latest `capacity` frames, as channels by time. Position p is at column p % capacity.

    Gaps, where frames were lost, split the stream into runs. `run_start` is the first position of
    the latest run, and `end` is the position after the newest frame.
    """

    def __init__(self, channels: int, capacity: int, position: int = 0) -> None:
        self.data = np.zeros((channels, capacity))
        self.capacity = capacity
        self.run_start = self.end = position
        self._earlier_runs: deque[tuple[int, int]] = deque(maxlen=MAX_RUNS)

    @classmethod
    def holding(cls, samples: Floats) -> "RingBuffer":
        """Return a full ring of `samples` (channels by time) that starts at position 0."""
        ring = cls(0, samples.shape[1])
        ring.data, ring.end = np.ascontiguousarray(samples), samples.shape[1]
        return ring

    @property
    def start(self) -> int:
        """The oldest position held."""
        return next(self.runs(self.end - self.capacity, self.end), (self.end, 0))[0]

    def skip_to(self, position: int) -> None:
        """Leave a gap, and start a new run at `position`."""
        if self.end > self.run_start:
            self._earlier_runs.append((self.run_start, self.end))
        self.run_start = self.end = position

    def write(self, samples: Floats, clip_level: float = 1.0, totals: Floats | None = None) -> None:
        """Append frames by channels, at most a ring's worth, and add them to `totals`."""
        samples = np.require(samples, np.float64, ["C", "W", "A"])  # one compiled signature
        totals = new_totals(len(self.data)) if totals is None else totals
        at = self.end % self.capacity
        fits = self.capacity - at
        welch_kernels.ingest(samples[:fits], self.data, at, clip_level, totals)
        if len(samples) > fits:
            welch_kernels.ingest(samples[fits:], self.data, 0, clip_level, totals)
        self.end += len(samples)

    def append(self, samples: Floats) -> None:
        """Append channels by time, at most a ring's worth, without the checks of `write`."""
        at, frames = self.end % self.capacity, samples.shape[1]
        fits = min(frames, self.capacity - at)
        self.data[:, at : at + fits] = samples[:, :fits]
        self.data[:, : frames - fits] = samples[:, fits:]
        self.end += frames

    def read(self, start: int, stop: int) -> Floats:
        """Return a copy, channels by time, of the positions `start` to `stop` within one run."""
        at = start % self.capacity
        wrapped_frames = at + stop - start - self.capacity
        if wrapped_frames <= 0:
            return self.data[:, at : at + stop - start].copy()
        return np.hstack([self.data[:, at:], self.data[:, :wrapped_frames]])

    def newest(self, frames: int) -> Floats:
        """Return a copy of up to `frames` of the newest frames, from the latest run only."""
        return self.read(max(self.run_start, self.end - min(frames, self.capacity)), self.end)

    def runs(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Yield the start and stop of each gapless stretch held between two positions."""
        start = max(start, self.end - self.capacity)
        for first, last in (*self._earlier_runs, (self.run_start, self.end)):
            if max(first, start) < min(last, stop):
                yield max(first, start), min(last, stop)

    def blocks(self, start: int, stop: int) -> list[Block]:
        return [Block(self.read(first, last).T, first) for first, last in self.runs(start, stop)]


class OverlappingReader:
    """Reads overlapping windows from a stream's ring, without a new copy of each.

    A window within the newest `span_frames` is a view of an array that is only appended to. So,
    unlike the ring, it never changes. The ring must hold at least that span.
    """

    def __init__(self, span_frames: int) -> None:
        self._span_frames = span_frames
        self._copy = np.empty((0, 0))
        self._start = self._stop = 0  # the positions of the frames in `_copy`

    def read(self, ring: RingBuffer, start: int, stop: int) -> Floats:
        """Return what `ring.read` does, but not to be written to."""
        oldest = max(ring.run_start, ring.end - self._span_frames)
        if start < oldest:
            return ring.read(start, stop)
        if self._stop < oldest or stop > self._start + self._copy.shape[1]:
            self._copy = np.empty((len(ring.data), SPANS_A_COPY * self._span_frames))
            self._start = self._stop = oldest
        if stop > self._stop:
            unread = slice(self._stop - self._start, stop - self._start)
            self._copy[:, unread] = ring.read(self._stop, stop)
            self._stop = stop
        window = self._copy[:, start - self._start : stop - self._start]
        window.flags.writeable = False
        return window


def new_totals(channels: int) -> Floats:
    """Return zeroed totals for `write`: by channel, the sum, squares, peak, clipped and invalid."""
    return np.zeros((channels, welch_kernels.INVALID + 1))
