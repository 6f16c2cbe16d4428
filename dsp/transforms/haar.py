"""The orthonormal Haar wavelet transform."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Floats, real_vector
from dsp.basics.errors import InputError
from dsp.basics.units import is_power_of_two, next_power_of_two

SQRT_2 = math.sqrt(2)


def _power_of_two_vector(values: ArrayLike) -> Floats:
    x = real_vector(values)
    if not is_power_of_two(len(x)):
        above = next_power_of_two(len(x))
        raise InputError(
            f"the Haar transform needs a length that is a power of two, not {len(x)}",
            f"Cut the values to {above // 2} or extend them to {above}.",
        )
    return x


def haar(samples: ArrayLike) -> Floats:
    """Compute the orthonormal Haar wavelet transform, through all levels.

    Parameters
    ----------
    samples : array_like, shape (N,)
        Real samples; N is a power of two.

    Returns
    -------
    ndarray of float64, shape (N,)
        Coefficients from coarse to fine: the mean times sqrt(N), then 1, 2, 4... N / 2 details.
        They have the same energy as the samples.
    """
    x = _power_of_two_vector(samples)
    n = len(x)
    while n > 1:
        even, odd = x[0:n:2], x[1:n:2]
        x[:n] = np.concatenate([even + odd, even - odd]) / SQRT_2
        n //= 2
    return x


def ihaar(coefficients: ArrayLike) -> Floats:
    """Compute the inverse of `haar`.

    Parameters
    ----------
    coefficients : array_like, shape (N,)
        Coefficients from coarse to fine, as `haar` gives them; N is a power of two.

    Returns
    -------
    ndarray of float64, shape (N,)
        The samples.
    """
    x = _power_of_two_vector(coefficients)
    n = 1
    while n < len(x):
        mean, detail = x[:n], x[n : 2 * n]
        x[: 2 * n] = np.column_stack([mean + detail, mean - detail]).ravel() / SQRT_2
        n *= 2
    return x
