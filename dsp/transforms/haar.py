"""The orthonormal Haar wavelet transform."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.units import is_power_of_two, next_power_of_two
from dsp.transforms.rows import along_axis

SQRT_2 = math.sqrt(2)


def _check_length(n: int) -> None:
    if not is_power_of_two(n):
        above = next_power_of_two(n)
        raise InputError(
            f"the Haar transform needs a length that is a power of two, not {n}",
            f"Cut the values to {above // 2} or extend them to {above}.",
        )


def _haar_rows(rows: Floats) -> Floats:
    x, n = rows.copy(), rows.shape[1]
    _check_length(n)
    while n > 1:
        even, odd = x[:, 0:n:2], x[:, 1:n:2]
        x[:, :n] = np.hstack([even + odd, even - odd]) / SQRT_2
        n //= 2
    return x


def _inverse_haar_rows(rows: Floats) -> Floats:
    x, n = rows.copy(), 1
    _check_length(rows.shape[1])
    while n < rows.shape[1]:
        mean, detail = x[:, :n], x[:, n : 2 * n]
        even, odd = (mean + detail) / SQRT_2, (mean - detail) / SQRT_2
        x[:, 0 : 2 * n : 2], x[:, 1 : 2 * n : 2] = even, odd
        n *= 2
    return x


def haar(samples: ArrayLike, *, n: int | None = None, axis: int = -1) -> Floats:
    """Compute the orthonormal Haar wavelet transform, through all levels.

    Parameters
    ----------
    samples : array_like
        Real samples. The length N of the transform must be a power of two.
    n : int, optional
        The length of the transform. The input is cut to it, or padded with zeros at its end.
    axis : int
        The axis to transform, by default the last. For frames by channels, give 0.

    Returns
    -------
    ndarray of float64
        Coefficients from coarse to fine: the mean times sqrt(N), then 1, 2, 4... N / 2 details.
        They have the unit and the energy of the samples.

    Examples
    --------
    >>> import dsp
    >>> dsp.haar([3, 3, 7, 7]).round(9)
    array([10., -4.,  0.,  0.])
    """
    return along_axis(_haar_rows, samples, n, axis, is_real=True)


def ihaar(coefficients: ArrayLike, *, n: int | None = None, axis: int = -1) -> Floats:
    """Compute the inverse of `haar`.

    Parameters
    ----------
    coefficients : array_like
        Coefficients from coarse to fine, as `haar` gives them; their number is a power of two.
    n : int, optional
        The length of the transform. The input is cut to it, or padded with zeros at its end.
    axis : int
        The axis to transform, by default the last. For frames by channels, give 0.

    Returns
    -------
    ndarray of float64
        The samples, in the unit of the coefficients.

    Examples
    --------
    >>> import dsp
    >>> dsp.ihaar([10, -4, 0, 0]).round(9)
    array([3., 3., 7., 7.])
    """
    return along_axis(_inverse_haar_rows, coefficients, n, axis, is_real=True)
