"""Formatting of integers inside compiled code, for kernels that write terminal escape sequences."""

from typing import Any

from numpy.typing import NDArray

from dsp.transforms.compiled import subroutine

_ZERO = ord("0")


@subroutine
def put_number(out: NDArray[Any], at: int, number: int) -> int:
    """Write `number` (0 to 9999) as ASCII digits at `out[at]`, and return the index after them."""
    digits = 1 + (number > 9) + (number > 99) + (number > 999)
    for place in range(digits - 1, -1, -1):
        out[at + place] = _ZERO + number % 10
        number //= 10
    return at + digits
