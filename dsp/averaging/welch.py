"""Welch's method (Welch 1967): the power spectrum averaged over overlapping windows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dsp.averaging.ring import RingBuffer
from dsp.basics.arrays import Complexes, Floats, aligned_copy
from dsp.basics.units import is_power_of_two
from dsp.transforms.fourier import rfft
from dsp.transforms.welch_kernels import DETRENDS, accumulate_power, new_plan

BATCH_VALUES = 2**18  # power values in one batch of single windows
LOW_BINS = 12  # the widest main lobe, 7 bins, and room for a tone just beside it
_NO_WINDOW_OUTPUT = np.zeros((0, 0, 0)), np.zeros((0, 0, 0), np.complex128)


@dataclass(frozen=True, eq=False)
class BinPower:
    """The spectrum of one window, or the mean of many. Arrays end in the axes channels by bins."""

    power: Floats  # a sinusoid's amplitude squared, before weighting and calibration
    low: Complexes  # the lowest unpadded bins over the window's sum, for finding a DC offset
    dc_surplus: Floats | float = 0.0  # power at 0 Hz that `power` lacks, in edge windows

    def plus(self, other: "BinPower") -> "BinPower":
        surplus = self.dc_surplus + other.dc_surplus
        return BinPower(self.power + other.power, self.low + other.low, surplus)

    def times(self, factor: float) -> "BinPower":
        return BinPower(self.power * factor, self.low * factor, self.dc_surplus * factor)


def hop_decay(hop_s: float, average_s: float) -> float:
    """Return the factor per hop of an exponential average with time constant `average_s`."""
    return math.exp(-hop_s / average_s) if average_s else 0.0


def one_sided_factors(length: int) -> Floats:
    """Return the factors that make an FFT of `length` one-sided: 2, but 1 at DC and Nyquist."""
    factors = np.full(length // 2 + 1, 2.0)
    factors[0] = 1
    if length % 2 == 0:
        factors[-1] = 1
    return factors


def detrended(samples: Floats, detrend: str) -> Floats:
    """Subtract from each row nothing ("none"), its "mean", or its least-squares line ("linear")."""
    if detrend == "none":
        return samples
    centred = samples - samples.mean(axis=-1, keepdims=True)
    ramp = np.arange(samples.shape[-1]) - (samples.shape[-1] - 1) / 2
    if detrend == "mean" or not ramp.any():
        return np.asarray(centred)
    slope = (centred * ramp).sum(axis=-1, keepdims=True) / (ramp * ramp).sum()
    return np.asarray(centred - slope * ramp)


def padded_bins(rows: Floats, length: int) -> Complexes:
    """Return the real FFT of each row, zero-padded to `length`."""
    padded = np.zeros((len(rows), length))
    padded[:, : rows.shape[1]] = rows
    return np.array([rfft(row) for row in padded])


class Welch:
    """A running Welch average over the samples in a ring buffer.

    Windows start `hop` samples apart, from `next_start` on. Each new window multiplies the weight
    of the earlier ones by `decay`: 1 gives a plain mean, and 0 keeps only the newest.
    """

    def __init__(
        self,
        channels: int,
        window: Floats,
        hop: int,
        *,
        pad: int = 1,
        decay: float = 1.0,
        detrend: str = "none",
    ) -> None:
        self.window, self.size, self.hop = aligned_copy(window), len(window), hop
        self.next_start = 0
        self.last_start: int | None = None
        self.weight = 0.0  # of all windows so far, the newest counting 1
        self._weight_squares = 0.0
        self._pad, self._decay, self._detrend = pad, decay, detrend
        length = self.size * pad
        self._window_sum = float(window.sum())
        self._scale = (one_sided_factors(length) / self._window_sum) ** 2
        self._total = np.zeros((channels, length // 2 + 1))
        self._low_total = np.zeros((channels, min(LOW_BINS, self.size // 2 + 1)), np.complex128)
        self._batch = _NO_WINDOW_OUTPUT
        is_planned = is_power_of_two(length) and self.size > 1
        self._plan = new_plan(length, self.size) if is_planned else None

    def pending(self, stop: int) -> int:
        """Return how many windows that are not yet analysed end by position `stop`."""
        return max(0, (stop - self.size - self.next_start) // self.hop + 1)

    def advance(self, ring: RingBuffer, stop: int) -> None:
        """Add the pending windows that end by position `stop` to the average."""
        if count := self.pending(stop):
            self._run(ring, count, _NO_WINDOW_OUTPUT)

    def advance_in_batches(self, ring: RingBuffer, stop: int) -> Iterator[tuple[int, BinPower]]:
        """Do as `advance`, and yield each batch's first position and its windows' spectra.

        The yielded arrays are overwritten by the next batch.
        """
        if not len(self._batch[0]):
            batch = max(1, BATCH_VALUES // self._total.size)
            self._batch = (
                np.zeros((batch, *self._total.shape)),
                np.zeros((batch, *self._low_total.shape), np.complex128),
            )
        batch_power, batch_low = self._batch
        while count := min(self.pending(stop), len(batch_power)):
            start, power, low = self.next_start, batch_power[:count], batch_low[:count]
            self._run(ring, count, (power, low))
            low /= self._window_sum
            yield start, BinPower(power, low)

    def _run(self, ring: RingBuffer, count: int, per_window: tuple[Floats, Complexes]) -> None:
        start, hop, decay = self.next_start, self.hop, self._decay
        if self._plan:
            terms, totals = DETRENDS[self._detrend], (self._total, self._low_total)
            accumulate_power(
                ring.data,
                start,
                hop,
                count,
                self.window,
                terms,
                self._plan,
                decay,
                totals,
                per_window,
                self._scale,
            )
        else:
            self._run_at_any_size(ring, count, per_window)
        self.weight = self.weight * decay**count + _geometric_sum(decay, count)
        self._weight_squares *= decay ** (2 * count)
        self._weight_squares += _geometric_sum(decay**2, count)
        self.last_start = start + (count - 1) * hop
        self.next_start = self.last_start + hop

    def _run_at_any_size(
        self, ring: RingBuffer, count: int, per_window: tuple[Floats, Complexes]
    ) -> None:
        """Do the work of `accumulate_power` in numpy, for a size that is no power of two.

        Input shorter than the configured window is analysed at its own length.
        """
        window_power, window_low = per_window
        for index in range(count):
            start = self.next_start + index * self.hop
            samples = detrended(ring.read(start, start + self.size), self._detrend)
            bins = padded_bins(samples * self.window, self.size * self._pad)
            power, low = abs(bins) ** 2, bins[:, :: self._pad][:, : self._low_total.shape[1]]
            self._total = self._decay * self._total + power
            self._low_total = self._decay * self._low_total + low
            if len(window_power):
                window_power[index], window_low[index] = power * self._scale, low

    def reset(self) -> None:
        self._total[:] = 0
        self._low_total[:] = 0
        self.weight = self._weight_squares = 0.0

    @property
    def is_empty(self) -> bool:
        return not self.weight

    def mean(self) -> BinPower:
        power = self._total * (self._scale / self.weight)
        return BinPower(power, self._low_total / (self._window_sum * self.weight))

    @property
    def independent_windows(self) -> float:
        """The rough number of statistically independent windows in the average.

        Windows that overlap by more than half add little that is new.
        """
        windows = self.weight**2 / self._weight_squares
        return 1 + (windows - 1) * min(1, 2 * self.hop / self.size)


def _geometric_sum(ratio: float, terms: int) -> float:
    return terms if ratio == 1 else (1 - ratio**terms) / (1 - ratio)
