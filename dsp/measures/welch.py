"""Averaged power over overlapping windows of a ring (Welch's method)."""

import math
from collections.abc import Iterator

import numpy as np

from dsp.arrays import Floats, aligned_zeros
from dsp.ring import Ring
from dsp.transforms.butterflies import twiddle_table, work_buffers
from dsp.transforms.fourier import MIN_REAL_SIZE, rfft
from dsp.transforms.hops import accumulate_power
from dsp.units import is_power_of_two

BATCH_VALUES = 2**18  # of single hops' power held at once
_NO_HOPS = np.zeros((0, 0, 0))


def hop_decay(hop_s: float, average_s: float) -> float:
    """What is left of an exponential average after one hop."""
    return math.exp(-hop_s / average_s) if average_s else 0.0


def mirror_factors(length: int) -> Floats:
    """2 for the bins that have a negative twin; 1 for DC and Nyquist."""
    factors = np.full(length // 2 + 1, 2.0)
    factors[0] = 1
    if length % 2 == 0:
        factors[-1] = 1
    return factors


class Welch:
    """Power is a sinusoid's amplitude squared, channels by bins."""

    def __init__(self, channels: int, window: Floats, hop: int, pad: int, decay: float) -> None:
        self.window, self.size, self.hop, self.length = window, len(window), hop, len(window) * pad
        self.next_start = 0
        self.last_start: int | None = None
        self._decay = decay
        self._scale = (mirror_factors(self.length) / window.sum()) ** 2
        self._total = np.zeros((channels, self.length // 2 + 1))
        self._weight = self._weight_squares = 0.0
        self._each = _NO_HOPS
        self._plan = None
        if is_power_of_two(self.length) and self.length > 1:
            points = max(self.length, MIN_REAL_SIZE) // 2
            bins = aligned_zeros(2 * points + 2).view(np.complex128)
            self._plan = (
                aligned_zeros(2 * points),
                bins,
                work_buffers(points),
                twiddle_table(points),
            )

    def pending(self, stop: int) -> int:
        """How many windows not yet analysed end by `stop`."""
        return max(0, (stop - self.size - self.next_start) // self.hop + 1)

    def advance(self, ring: Ring, stop: int) -> None:
        if count := self.pending(stop):
            self._run(ring, count, 1.0, _NO_HOPS)

    def advance_by_hops(self, ring: Ring, stop: int) -> Iterator[tuple[int, Floats]]:
        """Advance, and lend out the first start and the power (hops, channels, bins) of batches."""
        if not len(self._each):
            self._each = np.zeros((max(1, BATCH_VALUES // self._total.size), *self._total.shape))
        while count := min(self.pending(stop), len(self._each)):
            start, each = self.next_start, self._each[:count]
            self._run(ring, count, 1.0, each)
            each *= self._scale
            yield start, each

    def add_tail(self, ring: Ring) -> Floats | None:
        """One more window, ending at the last sample and weighted by its share of new samples."""
        start = ring.end - self.size
        if self.last_start is None or not ring.run_start <= self.last_start < start:
            return None
        each = np.zeros((1, *self._total.shape))
        self.next_start = start
        self._run(ring, 1, (start - self.last_start) / self.hop if self._decay == 1 else 1.0, each)
        return np.asarray(each * self._scale)

    def _run(self, ring: Ring, count: int, weight: float, each: Floats) -> None:
        start, hop, decay = self.next_start, self.hop, self._decay
        if self._plan:
            window, plan, total = self.window, self._plan, self._total
            accumulate_power(ring.data, start, hop, count, window, plan, decay, weight, total, each)
        else:  # input shorter than the window, at its own length
            for index in range(count):
                windowed = ring.read(start + index * hop, start + index * hop + self.size)
                padded = np.pad(windowed * self.window, ((0, 0), (0, self.length - self.size)))
                power = np.array([abs(rfft(row)) ** 2 for row in padded])
                self._total = decay * self._total + weight * power
                if len(each):
                    each[index] = power
        self._weight = self._weight * decay**count + weight * _series(decay, count)
        self._weight_squares *= decay ** (2 * count)
        self._weight_squares += weight**2 * _series(decay**2, count)
        self.last_start = start + (count - 1) * hop
        self.next_start = self.last_start + hop

    def reset(self) -> None:
        self._total[:] = 0
        self._weight = self._weight_squares = 0.0

    @property
    def is_empty(self) -> bool:
        return not self._weight

    @property
    def power(self) -> Floats:
        return np.asarray(self._total * (self._scale / self._weight))

    @property
    def independent_windows(self) -> float:
        """Roughly: windows that overlap by more than half add little that is new."""
        windows = self._weight**2 / self._weight_squares
        return 1 + (windows - 1) * min(1, 2 * self.hop / self.size)


def _series(ratio: float, terms: int) -> float:
    return terms if ratio == 1 else (1 - ratio**terms) / (1 - ratio)
