"""Array type aliases, aligned allocation, and validation of the arrays that callers pass in."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.basics.errors import ArgumentTypeError, InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

CACHE_LINE_BYTES = 64


def aligned_zeros(count: int) -> Floats:
    """Return `count` zeros that start on a cache line, so that no vector load straddles two."""
    oversized = np.zeros(count + CACHE_LINE_BYTES // 8)
    skip = -oversized.ctypes.data % CACHE_LINE_BYTES // 8
    return oversized[skip : skip + count]


def aligned_copy(values: Floats) -> Floats:
    copy = aligned_zeros(len(values))
    copy[:] = values
    return copy


def numbers(values: ArrayLike, expected: str = "numbers") -> NDArray[Any]:
    """Return `values` as a numeric array, without copying if possible, or raise InputError."""
    try:
        array = np.asarray(values)
        if array.dtype == object:  # Fractions, Decimals, huge integers
            array = array.astype(np.complex128)
            return array if array.imag.any() else array.real
    except (TypeError, ValueError) as error:
        raise InputError(f"expected {expected}: {error}") from error
    if array.dtype.kind not in "biufc":
        got = "text" if array.dtype.kind in "US" else array.dtype
        raise ArgumentTypeError(f"expected {expected}, got {got}")
    return array


def _vector(values: ArrayLike) -> NDArray[Any]:
    array = numbers(values)
    if array.ndim != 1 or not array.size:
        raise InputError(f"expected one row of at least one number, got shape {array.shape}")
    return array


def complex_vector(values: ArrayLike) -> Complexes:
    """Return a contiguous complex128 copy of a non-empty, one-dimensional array."""
    return np.array(_vector(values), dtype=np.complex128)


def real_vector(values: ArrayLike) -> Floats:
    """Return a contiguous float64 copy of a non-empty, one-dimensional, real array."""
    array = _vector(values)
    if array.dtype.kind == "c":
        raise InputError("expected real numbers, got complex ones", "Use fft for complex input.")
    return np.array(array, dtype=np.float64)


def power_db(power: ArrayLike) -> Floats:
    """Convert powers to decibels (10 log10). Zero becomes minus infinity."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(power), dtype=np.float64)


def frames_by_channels(values: ArrayLike | None, expected: str = "real samples") -> NDArray[Any]:
    """Return real samples with shape (frames, channels), without copying if possible.

    A one-dimensional array is one channel. `expected` describes the argument in an error.
    """
    if values is None:  # numpy would make it a NaN
        raise ArgumentTypeError(f"expected {expected}, got None")
    array = numbers(values, expected)
    if array.dtype.kind == "c" or array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"expected {expected}, got {array.dtype} of shape {array.shape}",
            "Give one channel, or frames by channels.",
        )
    return array.reshape(len(array), -1)
