"""Sums and other single passes over contiguous samples, compiled to SIMD. Kernels may call them."""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.transforms.compiled import kernel, summing_kernel

MAGNITUDE_BITS = 2**63 - 1  # of a double: all but its sign


@summing_kernel
def total(values: Floats) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@summing_kernel
def dot(values: Floats, weights: Floats) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i] * weights[i]
    return result


@summing_kernel
def sum_squared_deviations(values: Floats, centre: float) -> float:
    """Return the sum of the squared deviations of `values` from `centre`."""
    result = 0.0
    for i in range(len(values)):
        result += (values[i] - centre) ** 2
    return result


@kernel
def max_abs(values: Floats) -> float:
    """Return the largest absolute value, or NaN if any value is NaN.

    The bit patterns of doubles rise with their magnitude, so they are compared as integers, which
    the compiler can vectorise.
    """
    bits = 0
    for i in range(len(values)):
        bits = max(bits, np.float64(values[i]).view(np.int64) & MAGNITUDE_BITS)  # type: ignore[assignment]
    return np.int64(bits).view(np.float64)


@kernel
def taper(samples: Floats, offset: float, window: Floats, out: Floats) -> None:
    """Write (samples - offset) * window into `out`."""
    for i in range(len(samples)):
        out[i] = (samples[i] - offset) * window[i]
