"""Twiddle factors (roots of unity), accurate to about the last bit at every size."""

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Complexes

_QUARTER_TURNS = np.array([1, -1j, -1, 1j])


def roots_of_unity(k: ArrayLike, n: int) -> Complexes:
    """Return exp(-2 pi i k / n) for integers `k`.

    Whole quarter turns are taken out in integers first. The angle left is at most 45 degrees,
    so its rounding error does not grow with k.
    """
    quarters, rest = np.divmod(4 * np.asarray(k, dtype=np.int64) + n // 2, n)
    angle = (rest - n // 2) * (np.pi / (2 * n))
    rotated: Complexes = (np.cos(angle) - 1j * np.sin(angle)) * _QUARTER_TURNS[quarters % 4]
    return rotated
