"""Applying a transform along one axis of an array, with numpy's `n` and `axis`.

The array is laid out as contiguous rows, one for each transform, and the result is put back in the
array's own order of axes.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.basics.arrays import numbers
from dsp.basics.errors import InputError

Rows = NDArray[Any]  # two-dimensional and contiguous; it may be the caller's own array


def whole_number(value: Any, name: str) -> int:
    """Return `value` as an int, or raise an InputError that names the argument."""
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}") from None


def with_axis_last(values: ArrayLike, axis: int, *, is_real: bool) -> NDArray[Any]:
    """Return `values` as an array of numbers whose last axis is the one to transform."""
    array = numbers(values)
    if array.ndim == 0:
        raise InputError("expected an array of numbers, got a single one")
    if is_real and array.dtype.kind == "c":
        raise InputError("expected real numbers, got complex ones", "Use fft for complex input.")
    axis = whole_number(axis, "axis")
    if axis == -1 and hasattr(values, "rate_hz"):  # a Sound, which a later folder defines
        raise InputError(
            "the last axis of a Sound is its channels", "Give axis=0 to transform along time."
        )
    if not -array.ndim <= axis < array.ndim:
        raise InputError(
            f"axis={axis} is not in an array of shape {array.shape}",
            f"Give an axis from {-array.ndim} to {array.ndim - 1}.",
        )
    return array if axis in (-1, array.ndim - 1) else np.moveaxis(array, axis, -1)


def _length(array: NDArray[Any], n: int | None) -> int:
    """Return the length of each transform: `n`, or else that of the last axis."""
    if n is None:
        if array.shape[-1] == 0:
            raise InputError(f"expected at least one number to transform, got shape {array.shape}")
        return int(array.shape[-1])
    if whole_number(n, "n") < 1:
        raise InputError(f"n must be at least 1, not {n}")
    return int(n)


def _as_rows(array: NDArray[Any], length: int, dtype: type) -> Rows:
    """Return the array as rows of `dtype`, cut or padded with zeros to `length`."""
    if length > array.shape[-1]:
        padded: NDArray[Any] = np.zeros((*array.shape[:-1], length), dtype)
        padded[..., : array.shape[-1]] = array
        return padded.reshape(-1, length)
    rows: Rows = np.ascontiguousarray(array[..., :length], dtype).reshape(-1, length)
    # numba would compile each kernel again for a read-only or unaligned array.
    return rows if rows.flags.behaved else rows.copy()


def along_axis(
    transform: Callable[[Rows], Rows], values: ArrayLike, n: int | None, axis: int, *, is_real: bool
) -> NDArray[Any]:
    """Apply `transform` along `axis` of `values`, which is first cut or padded to `n`.

    `transform` takes rows of float64 if `is_real`, or else of complex128, and must not change them.
    """
    array = with_axis_last(values, axis, is_real=is_real)
    rows = _as_rows(array, _length(array, n), np.float64 if is_real else np.complex128)
    transformed = transform(rows)
    result = transformed.reshape(*array.shape[:-1], transformed.shape[1])
    return result if axis in (-1, array.ndim - 1) else np.moveaxis(result, -1, axis)


def row_by_row(transform: Callable[[NDArray[Any]], NDArray[Any]], rows: Rows, bins: int) -> Rows:
    """Return the `bins` complex values that `transform` makes of each row. It is given a copy."""
    if len(rows) == 1:
        return transform(rows[0].copy())[None]
    out = np.empty((len(rows), bins), np.complex128)
    for row, out_row in zip(rows, out, strict=True):
        out_row[:] = transform(row.copy())
    return out
