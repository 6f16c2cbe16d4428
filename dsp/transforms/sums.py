"""Single passes over contiguous samples, which fill the vector lanes. Kernels may call them."""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.transforms.compiled import kernel, summing_kernel

SIZE_BITS = 2**63 - 1  # of a double: all but its sign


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
def squares_about(values: Floats, middle: float) -> float:
    result = 0.0
    for i in range(len(values)):
        result += (values[i] - middle) ** 2
    return result


@kernel
def largest_size(values: Floats) -> float:
    """Or NaN. The bits of doubles rise with their size, and integers can be compared in lanes."""
    bits = 0
    for i in range(len(values)):
        bits = max(bits, np.float64(values[i]).view(np.int64) & SIZE_BITS)  # type: ignore[assignment]
    return np.int64(bits).view(np.float64)


@kernel
def taper(samples: Floats, offset: float, window: Floats, out: Floats) -> None:
    for i in range(len(samples)):
        out[i] = (samples[i] - offset) * window[i]
