"""The two loops that every sample passes through: into the ring, and from it to power."""

from dsp.basics.arrays import Complexes, Floats
from dsp.transforms.butterflies import real_fft
from dsp.transforms.compiled import kernel, subroutine

LARGEST_SAMPLE = 1e100  # its square, summed for years, is still finite
FADED_POWER = 1e-200  # flushed to zero, before decay reaches the slow denormal numbers
TILE_FRAMES = 256  # of all channels, so that the transposition stays in the cache

DETRENDS = {"none": 0, "mean": 1, "linear": 2}  # the terms of the polynomial that is taken out

# Columns of the totals that `ingest` keeps per channel.
SUM, SQUARES, PEAK, CLIPPED, INVALID = range(5)


@kernel
def ingest(block: Floats, ring: Floats, at: int, clip_level: float, totals: Floats) -> None:
    """Copy frames-by-channels into channels-by-time, with zeros for NaN and infinity.

    Sums run in sample order, so they do not depend on how the stream was cut into blocks.
    """
    for first in range(0, len(block), TILE_FRAMES):
        for channel in range(len(ring)):
            row = totals[channel]
            total, squares, peak, clipped = row[SUM], row[SQUARES], row[PEAK], 0
            for i in range(first, min(len(block), first + TILE_FRAMES)):
                x = block[i, channel]
                if not abs(x) <= LARGEST_SAMPLE:
                    x = 0.0
                    row[INVALID] += 1
                ring[channel, at + i] = x
                total += x
                squares += x * x
                peak = abs(x) if abs(x) > peak else peak
                clipped += abs(x) >= clip_level
            row[SUM], row[SQUARES], row[PEAK] = total, squares, peak
            row[CLIPPED] += clipped


@subroutine
def _detrend_and_taper(samples: Floats, window: Floats, terms: int) -> None:
    """In place: less their mean or least-squares line, as scipy.signal.detrend, times `window`."""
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
    plan: tuple[Floats, Complexes, Floats, Floats],
    decay: float,
    totals: tuple[Floats, Complexes],
    singles: tuple[Floats, Complexes],
) -> None:
    """Window, transform and average `count` hops of every channel.

    `totals` holds |X|^2 of all bins and X itself of the lowest unpadded ones, by channel. Each
    becomes decay * total + this hop's. `singles`, unless empty, receives every hop's own.
    """
    padded, bins, work, twiddles = plan
    total, low_total = totals
    each, each_low = singles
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
                for i in range(unwrapped, size):
                    padded[i] = tail[i - unwrapped] * window[i]
            real_fft(padded, bins, work, twiddles)
            if step > 1:
                for k in range(len(average)):
                    bins[k] = bins[k * step]
            for k in range(len(average)):
                power = decay * average[k] + (bins[k].real ** 2 + bins[k].imag ** 2)
                average[k] = power if power > FADED_POWER else 0.0
            for k in range(len(low)):
                low[k] = decay * low[k] + bins[k * pad] if average[k * pad] else 0.0
            if len(each):
                own = each[index, channel]
                for k in range(len(own)):
                    own[k] = bins[k].real ** 2 + bins[k].imag ** 2
                for k in range(len(low)):
                    each_low[index, channel, k] = bins[k * pad]


@kernel
def smooth(values: Floats, decay: float, state: Floats) -> None:
    """In place along each row: y[n] = decay y[n - 1] + (1 - decay) x[n]. `state` holds y."""
    for row in range(len(values)):
        level = state[row]
        for i in range(values.shape[1]):
            level = decay * level + (1 - decay) * values[row, i]
            values[row, i] = level
        state[row] = level if abs(level) > FADED_POWER else 0.0
