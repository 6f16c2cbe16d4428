"""Warning a Python caller whose samples are integers that were not scaled to a full scale of 1."""

import inspect
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.basics.messages import Message

UNSCALED = "unscaled-integers"
# Small integers are an example written by hand, such as [1, 2, 3, 4], if they are few or of the
# type that Python's own integers get. Otherwise they are a very quiet recording.
MAX_SMALL = 16
MAX_FEW = 64


def _looks_unscaled(array: NDArray[Any], peak: int) -> bool:
    if peak <= 1:
        return False
    may_be_by_hand = array.size <= MAX_FEW or array.dtype == np.int64
    return peak > MAX_SMALL or not may_be_by_hand


def _remedy(name: str, dtype: np.dtype[Any]) -> str:
    if dtype.itemsize == 8:  # no sound file has 64-bit integers, so the type tells nothing
        return "divide them by their full scale, which is 32768 for 16 bits"
    half_range = 2 ** (8 * dtype.itemsize - 1)
    if dtype.kind == "u":
        return f"for {8 * dtype.itemsize}-bit sound give `{name} / {half_range} - 1`"
    return f"for {8 * dtype.itemsize}-bit sound give `{name} / {half_range}`"


def _callers_stack_level() -> int:
    """Return the `stacklevel` at which a warning from our caller names the first line outside."""
    level, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("dsp."):
        level, frame = level + 1, frame.f_back
    return level


def warn_if_unscaled(name: str, values: ArrayLike | None) -> list[Message]:
    """Issue a Python warning if the argument `name` holds integers far beyond full scale.

    Returns the same warning as a message for the result, or nothing. The values are not changed.
    """
    array = np.asarray(values)
    if array.dtype.kind not in "iu" or not array.size:
        return []
    peak = max(int(array.max()), -int(array.min()))
    if not _looks_unscaled(array, peak):
        return []
    cause = (
        f"`{name}` holds {array.dtype.name} values up to {peak}, which is "
        f"{20 * math.log10(peak):+.0f} dBFS, because full scale is 1 for every type"
    )
    message = Message.warning(UNSCALED, cause, _remedy(name, array.dtype))
    warnings.warn(message.text, UserWarning, stacklevel=_callers_stack_level())
    return [message]
