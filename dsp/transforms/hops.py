"""The two loops that every sample passes through: into the ring, and from it to power."""

from dsp.arrays import Complexes, Floats
from dsp.transforms.butterflies import real_fft
from dsp.transforms.compiled import kernel

LARGEST_SAMPLE = 1e100  # its square, summed for years, is still finite
FADED_POWER = 1e-200  # flushed to zero, before decay reaches the slow denormal numbers
TILE_FRAMES = 256  # of all channels, so that the transposition stays in the cache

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


@kernel
def accumulate_power(
    ring: Floats,
    start: int,
    hop: int,
    count: int,
    window: Floats,
    plan: tuple[Floats, Complexes, Floats, Floats],
    decay: float,
    weight: float,
    total: Floats,
    each: Floats,
) -> None:
    """Window, transform and average `count` hops of every channel.

    `total` becomes decay * total + weight * |X|^2 at each hop. `each`, unless it is empty,
    receives every hop's own |X|^2.
    """
    padded, bins, work, twiddles = plan
    capacity, size = ring.shape[1], len(window)
    step = (len(bins) - 1) // (total.shape[1] - 1)  # above 1 where the size is below the plan's
    for channel in range(len(ring)):
        average = total[channel]
        for index in range(count):
            at = (start + index * hop) % capacity
            unwrapped = min(size, capacity - at)
            head, tail = ring[channel, at:], ring[channel]
            for i in range(unwrapped):
                padded[i] = head[i] * window[i]
            for i in range(unwrapped, size):
                padded[i] = tail[i - unwrapped] * window[i]
            real_fft(padded, bins, work, twiddles)
            if step > 1:
                for k in range(len(average)):
                    bins[k] = bins[k * step]
            for k in range(len(average)):
                power = decay * average[k] + weight * (bins[k].real ** 2 + bins[k].imag ** 2)
                average[k] = power if power > FADED_POWER else 0.0
            if len(each):
                own = each[index, channel]
                for k in range(len(own)):
                    own[k] = bins[k].real ** 2 + bins[k].imag ** 2
