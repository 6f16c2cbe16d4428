"""The Cooley-Tukey FFT as textbooks give it: radix-2, in place, by decimation in time."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Complexes, Ints, complex_vector
from dsp.basics.errors import InputError
from dsp.basics.units import is_power_of_two
from dsp.transforms.compiled import kernel
from dsp.transforms.twiddles import roots_of_unity


@functools.lru_cache(maxsize=8)
def bit_reversed_order(n: int) -> Ints:
    """Return the indices 0 to n - 1 with their bits reversed. For 8: 0 4 2 6 1 5 3 7."""
    order = np.zeros(1, dtype=np.int64)
    while len(order) < n:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order


@functools.lru_cache(maxsize=8)
def fft_twiddles(n: int) -> Complexes:
    """Return the twiddles W^0 to W^(n/2 - 1), where W = exp(-2 pi i / n)."""
    return roots_of_unity(np.arange(n // 2), n)


@kernel
def merge_stage(x: Complexes, half: int, twiddles: Complexes) -> None:
    """Merge each two neighbouring transforms of `half` points into one of twice as many."""
    step = len(x) // (2 * half)
    for start in range(0, len(x), 2 * half):
        for k in range(half):
            even = x[start + k]
            odd = x[start + k + half] * twiddles[k * step]
            x[start + k] = even + odd
            x[start + k + half] = even - odd


def textbook_fft(values: ArrayLike, stages: int | None = None) -> Complexes:
    """Return the unscaled FFT, or the state after the first `stages` of its log2 N stages."""
    x = complex_vector(values)
    n = len(x)
    if not is_power_of_two(n):
        raise InputError(f"the textbook FFT needs a power of two, not {n} points")
    x = x[bit_reversed_order(n)]
    for stage in range(n.bit_length() - 1)[:stages]:
        merge_stage(x, 2**stage, fft_twiddles(n))
    return x
