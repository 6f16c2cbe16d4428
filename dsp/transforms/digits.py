"""Numbers as text inside kernels. It is here because the cache watches this folder."""

from typing import Any

from numpy.typing import NDArray

from dsp.transforms.compiled import subroutine

_ZERO = ord("0")


@subroutine
def put_number(out: NDArray[Any], at: int, number: int) -> int:
    """Up to 9999. Returns the place after it."""
    digits = 1 + (number > 9) + (number > 99) + (number > 999)
    for place in range(digits - 1, -1, -1):
        out[at + place] = _ZERO + number % 10
        number //= 10
    return at + digits
