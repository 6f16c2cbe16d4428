"""Finds the sweep on a recording's other channels, for when the wrong one was chosen."""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.responses import timing
from dsp.responses.recognition import PlayedSweep

CROSSTALK_DB = 40  # two microphones, or one and a loop, are seldom set further apart


def channels_with_sweep(
    samples: Floats, played: PlayedSweep, chosen: int, loop: Floats | None, *, only_louder: bool
) -> str:
    """Name the channels that hold the sweep, as in "2 or 3", or return "" if none does.

    `chosen` and the loopback channel are left out. `samples` is frames by channels, which count
    from 1. With `only_louder`, a channel must be so much louder that the chosen one may hold only
    its crosstalk.
    """
    if samples.shape[1] == 1:
        return ""
    min_rms = samples[:, chosen - 1].std() * 10 ** (CROSSTALK_DB / 20) if only_louder else 0
    numbers = []
    for number, column in enumerate(samples.T, 1):
        if number == chosen or not np.isfinite(column).all() or column.std() <= min_rms:
            continue
        if loop is not None and np.array_equal(column, loop):
            continue
        if timing.locate(np.ascontiguousarray(column, dtype=np.float64), played):
            numbers.append(str(number))
    return " or ".join(numbers)
