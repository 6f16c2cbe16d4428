"""The normalisation of transforms: numpy's three conventions for where the 1/N goes."""

from collections.abc import Callable

import numpy as np

from dsp.basics.arrays import Complexes
from dsp.basics.errors import InputError

_FORWARD_EXPONENTS = {None: 0.0, "backward": 0.0, "ortho": 0.5, "forward": 1.0}


def divisor(n: int, norm: str | None, *, inverse: bool = False) -> float:
    """Return what a transform of length `n` is divided by under `norm`."""
    if norm not in _FORWARD_EXPONENTS:
        raise InputError(f"unknown norm {norm!r}", "Use backward, ortho or forward.")
    exponent = _FORWARD_EXPONENTS[norm]
    return float(n ** (1 - exponent if inverse else exponent))


def scaled(
    transform: Callable[[Complexes], Complexes], rows: Complexes, norm: str | None, *, inverse: bool
) -> Complexes:
    """Apply an unscaled forward `transform` to rows in either direction, and normalise the result.

    The inverse is conj(forward(conj x)).
    """
    norm_divisor = divisor(rows.shape[1], norm, inverse=inverse)
    result = np.conj(transform(np.conj(rows))) if inverse else transform(rows)
    if norm_divisor == 1:
        return result
    return (result.view(np.float64) / norm_divisor).view(np.complex128)
