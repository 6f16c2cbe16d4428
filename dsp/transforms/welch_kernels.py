"""The compiled inner loops of Welch's method: filling the ring buffer, and summing FFT power."""

import numpy as np

from dsp.basics.arrays import Complexes, Floats, aligned_zeros
from dsp.transforms.butterflies import MIN_POINTS, real_fft, twiddle_table, work_buffers
from dsp.transforms.compiled import kernel, subroutine
from dsp.transforms.reductions import max_abs

MAX_SAMPLE = 1e100  # its square, summed for years, is still finite
FLUSH_TO_ZERO_POWER = 1e-200  # flushed to zero, before decay reaches the slow denormal numbers
TILE_FRAMES = 256  # of all channels, so that the transposition stays in the cache

DETRENDS = {"none": 0, "mean": 1, "linear": 2}  # terms of the polynomial that is subtracted

# Columns of the totals that `ingest` keeps per channel.
SUM, SQUARES, PEAK, CLIPPED, INVALID = range(5)

Plan = tuple[Floats, Complexes, Floats, Floats]  # the arguments of `real_fft`


def new_plan(length: int, filled: int = 0) -> Plan:
    """Allocate the arguments of `real_fft` for a `length` that is a power of two.

    A very short length is padded, so the plan has extra bins between the wanted ones. `filled` is
    how many samples the caller writes before each transform. If that is all of them, the bins share
    the samples' memory, which spares the CPU cache.
    """
    points = max(length // 2, MIN_POINTS)
    bins = aligned_zeros(2 * points + 2).view(np.complex128)
    padded = bins.view(np.float64)[:filled] if filled == 2 * points else aligned_zeros(2 * points)
    return padded, bins, work_buffers(points), twiddle_table(points)


@kernel
def square_bins(bins: Complexes, power: Floats) -> None:
    """Write |bins|^2 into `power`."""
    for k in range(len(power)):
        power[k] = bins[k].real ** 2 + bins[k].imag ** 2


@kernel
def _ingest_checked(
    tile: Floats, channel: int, out: Floats, clip_level: float, row: Floats
) -> None:
    """Ingest one channel of a tile sample by sample, counting clipped and invalid samples."""
    total, squares, peak, clipped = row[SUM], row[SQUARES], row[PEAK], 0
    for i in range(len(tile)):
        x = tile[i, channel]
        if not abs(x) <= MAX_SAMPLE:
            x = 0.0
            row[INVALID] += 1
        out[i] = x
        total += x
        squares += x * x
        peak = abs(x) if abs(x) > peak else peak
        clipped += abs(x) >= clip_level
    row[SUM], row[SQUARES], row[PEAK] = total, squares, peak
    row[CLIPPED] += clipped


@kernel
def ingest(block: Floats, ring: Floats, at: int, clip_level: float, totals: Floats) -> None:
    """Copy `block` (frames by channels) to column `at` of `ring` (channels by time).

    NaN and infinity become zeros, and each channel's row of `totals` is updated. Sums run in sample
    order, so they do not depend on how the stream was cut into blocks. Each addition must wait for
    the previous one, so two channels share a loop; an odd channel is paired with itself.
    """
    for first in range(0, len(block), TILE_FRAMES):
        tile = block[first : first + TILE_FRAMES]
        for one in range(0, len(ring), 2):
            two = min(one + 1, len(ring) - 1)
            out_one, out_two = ring[one, at + first :], ring[two, at + first :]
            sum_one, squares_one = totals[one, SUM], totals[one, SQUARES]
            sum_two, squares_two = totals[two, SUM], totals[two, SQUARES]
            for i in range(len(tile)):
                x, y = tile[i, np.uint64(one)], tile[i, np.uint64(two)]
                out_one[i], out_two[i] = x, y
                sum_one, squares_one = sum_one + x, squares_one + x * x
                sum_two, squares_two = sum_two + y, squares_two + y * y
            for channel in range(one, two + 1):
                out, row = ring[channel, at + first :][: len(tile)], totals[channel]
                peak = max_abs(out)
                if peak < min(clip_level, MAX_SAMPLE):  # and so not NaN
                    row[SUM] = sum_one if channel == one else sum_two
                    row[SQUARES] = squares_one if channel == one else squares_two
                    row[PEAK] = max(row[PEAK], peak)
                else:
                    _ingest_checked(tile, channel, out, clip_level, row)


@subroutine
def _detrend_and_taper(samples: Floats, window: Floats, terms: int) -> None:
    """Subtract the mean (`terms` 1) or least-squares line (2), and apply `window`, in place."""
    size, middle = len(window), (len(window) - 1) / 2
    total, moment = 0.0, 0.0
    for i in range(size):
        total += samples[i]
        moment += samples[i] * (i - middle)
    slope = 0.0
    if terms > 1 and size > 1:
        slope = 12 * moment / (size * (size * size - 1.0))
    for i in range(size):
        samples[i] = (samples[i] - total / size - slope * (i - middle)) * window[i]


@kernel
def accumulate_power(
    ring: Floats,
    start: int,
    hop: int,
    count: int,
    window: Floats,
    detrend_terms: int,
    plan: Plan,
    decay: float,
    totals: tuple[Floats, Complexes],
    per_window: tuple[Floats, Complexes],
    scale: Floats,
) -> None:
    """Window, transform and average `count` windows of every channel, `hop` samples apart.

    `totals` holds |X|^2 of all bins and the complex X of the lowest unpadded bins, each channels by
    bins. Both become decay * total + this window's. `per_window`, unless empty, receives the same
    two for every single window (windows by channels by bins), the power times `scale`.
    """
    padded, bins, work, twiddles = plan
    total, low_total = totals
    window_power, window_low = per_window
    capacity, size = ring.shape[1], len(window)
    step = (len(bins) - 1) // (total.shape[1] - 1)  # above 1 where the size is below the plan's
    pad = 2 * (total.shape[1] - 1) // size
    for channel in range(len(ring)):
        average, low = total[channel], low_total[channel]
        for index in range(count):
            at = (start + index * hop) % capacity
            unwrapped = min(size, capacity - at)
            head, tail = ring[channel, at:], ring[channel]
            if detrend_terms:
                for i in range(size):
                    padded[i] = head[i] if i < unwrapped else tail[i - unwrapped]
                _detrend_and_taper(padded, window, detrend_terms)
            else:
                for i in range(unwrapped):
                    padded[i] = head[i] * window[i]
                rest, rest_of_window = padded[unwrapped:], window[unwrapped:]
                for i in range(size - unwrapped):  # only a loop from 0 fills the vector lanes
                    rest[i] = tail[i] * rest_of_window[i]
            real_fft(padded, bins, work, twiddles)
            if step > 1:
                for k in range(len(average)):
                    bins[k] = bins[k * step]
            for k in range(len(average)):
                power = decay * average[k] + (bins[k].real ** 2 + bins[k].imag ** 2)
                average[k] = power if power > FLUSH_TO_ZERO_POWER else 0.0
            for k in range(len(low)):
                low[k] = decay * low[k] + bins[k * pad] if average[k * pad] else 0.0
            if len(window_power):
                power_out = window_power[index, channel]
                for k in range(len(power_out)):
                    power_out[k] = (bins[k].real ** 2 + bins[k].imag ** 2) * scale[k]
                for k in range(len(low)):
                    window_low[index, channel, k] = bins[k * pad]


@kernel
def exponential_average_rows(values: Floats, decay: float, state: Floats) -> None:
    """Average each row exponentially, in place: y[n] = decay y[n - 1] + (1 - decay) x[n].

    `state` holds each row's last y from one call to the next.
    """
    for row in range(len(values)):
        level = state[row]
        for i in range(values.shape[1]):
            level = decay * level + (1 - decay) * values[row, i]
            values[row, i] = level
        state[row] = level if abs(level) > FLUSH_TO_ZERO_POWER else 0.0
