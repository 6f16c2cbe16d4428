"""Loops that repeat a transform in compiled code, so that a benchmark does not time Python.

At 16 points one call from Python takes several times as long as the FFT that it asks for.
"""

from collections.abc import Callable

import numpy as np

from dsp.basics.arrays import Complexes, Floats, Ints, aligned_zeros
from dsp.transforms.butterflies import MIN_POINTS, real_fft, twiddle_table, work_buffers
from dsp.transforms.compiled import kernel
from dsp.transforms.direct import dft_twiddles, sum_bins
from dsp.transforms.textbook import bit_reversed_order, fft_twiddles, merge_stage

Repeated = Callable[[int], Complexes]  # takes the number of runs, and returns the bins


@kernel
def _repeat_direct(x: Complexes, twiddles: Complexes, out: Complexes, count: int) -> None:
    for _ in range(count):
        sum_bins(x, twiddles, out, 0)


@kernel
def _repeat_textbook(
    x: Complexes, order: Ints, twiddles: Complexes, out: Complexes, count: int
) -> None:
    for _ in range(count):
        for i in range(len(x)):
            out[i] = x[order[i]]
        half = 1
        while half < len(x):
            merge_stage(out, half, twiddles)
            half *= 2


@kernel
def _repeat_fast(padded: Floats, out: Complexes, work: Floats, table: Floats, count: int) -> None:
    for _ in range(count):
        real_fft(padded, out, work, table)


def repeated_direct(samples: Floats) -> Repeated:
    """Prepare repeated runs of the direct DFT of `samples`."""
    x = samples.astype(np.complex128)
    twiddles, out = dft_twiddles(len(x)), np.empty_like(x)

    def run(count: int) -> Complexes:
        _repeat_direct(x, twiddles, out, count)
        return out

    return run


def repeated_textbook(samples: Floats) -> Repeated:
    """Prepare repeated runs of the textbook FFT of `samples`."""
    x = samples.astype(np.complex128)
    order, twiddles, out = bit_reversed_order(len(x)), fft_twiddles(len(x)), np.empty_like(x)

    def run(count: int) -> Complexes:
        _repeat_textbook(x, order, twiddles, out, count)
        return out

    return run


def repeated_fast(samples: Floats) -> Repeated:
    """Prepare repeated runs of the SIMD FFT. A short input is zero-padded, as in the monitor."""
    points = max(len(samples) // 2, MIN_POINTS)
    padded, out = aligned_zeros(2 * points), aligned_zeros(2 * points + 2).view(np.complex128)
    padded[: len(samples)] = samples
    work, table = work_buffers(points), twiddle_table(points)

    def run(count: int) -> Complexes:
        _repeat_fast(padded, out, work, table, count)
        return out[:: len(padded) // len(samples)]

    return run
