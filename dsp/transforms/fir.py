"""Compiled SIMD loops for short FIR filters, and for finding peaks between samples."""

from typing import Any

import numpy as np

from dsp.basics.arrays import Floats, aligned_copy
from dsp.transforms import simd
from dsp.transforms.compiled import inlined, kernel
from dsp.transforms.simd import BLOCK

# Inside compiled code the operations take no builder; this hides their Python signatures.
v: Any = simd


@kernel
def correlate(samples: Floats, taps: Floats, out: Floats) -> None:
    """Compute out[i] = sum(taps[k] samples[i + k]), in the order of k. Arrays are contiguous."""
    vectorised = len(out) - len(out) % (4 * BLOCK)
    for at in range(0, vectorised, 4 * BLOCK):  # four sums at once, so that none waits for the last
        a, b = v.scale(v.load(samples, at), taps[0]), v.scale(v.load(samples, at + BLOCK), taps[0])
        c = v.scale(v.load(samples, at + 2 * BLOCK), taps[0])
        d = v.scale(v.load(samples, at + 3 * BLOCK), taps[0])
        for k in range(1, len(taps)):
            a = a + v.scale(v.load(samples, at + k), taps[k])
            b = b + v.scale(v.load(samples, at + k + BLOCK), taps[k])
            c = c + v.scale(v.load(samples, at + k + 2 * BLOCK), taps[k])
            d = d + v.scale(v.load(samples, at + k + 3 * BLOCK), taps[k])
        v.store(out, at, a)
        v.store(out, at + BLOCK, b)
        v.store(out, at + 2 * BLOCK, c)
        v.store(out, at + 3 * BLOCK, d)
    for at in range(vectorised, len(out)):
        total, segment = samples[at] * taps[0], samples[at:]
        for k in range(1, len(taps)):
            total += segment[k] * taps[k]
        out[at] = total


def interleave_taps(filters: Floats) -> Floats:
    """Interleave the taps of up to 8 filters, one in each row, into a table for `correlate_at`."""
    return aligned_copy(np.pad(filters.T, ((0, 0), (0, BLOCK - len(filters)))).ravel())


@inlined
def correlate_at(samples: Floats, at: int, table: Floats, out: Floats) -> None:
    """Write the output at index `at` of each filter in `table` into `out`, of BLOCK doubles."""
    segment, count = samples[at:], len(table) // BLOCK
    even, odd = v.scale(v.load(table, 0), segment[0]), v.scale(v.load(table, BLOCK), segment[1])
    for pair in range(1, count // 2):
        even = even + v.scale(v.load(table, 2 * pair * BLOCK), segment[2 * pair])
        odd = odd + v.scale(v.load(table, (2 * pair + 1) * BLOCK), segment[2 * pair + 1])
    if count % 2:
        even = even + v.scale(v.load(table, (count - 1) * BLOCK), segment[count - 1])
    v.store(out, 0, even + odd)


@inlined
def parabolic_peak(values: Floats, count: int) -> float:
    """Return the peak magnitude of the first `count` values, by parabolic interpolation.

    The first and the last value serve only as neighbours.
    """
    peak = 0.0
    for i in range(count - 2):
        before, middle, after = abs(values[i]), abs(values[i + 1]), abs(values[i + 2])
        rise = (after - before) * ((after - before) / (8 * (2 * middle - before - after)))
        peak = max(peak, middle + (rise if (middle > before) & (middle >= after) else 0.0))
    return peak
