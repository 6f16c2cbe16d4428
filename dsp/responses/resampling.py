"""Samples as another clock would have taken them."""

import functools
import math

import numpy as np

from dsp.basics.arrays import Floats
from dsp.transforms.compiled import summing_kernel

HALF_TAPS = 48
KAISER_BETA = 12.5  # images 120 dB down
PHASES = 1024  # between which a straight line errs by as little
FLAT_SHARE = 0.458  # of the lower rate: up to here nothing changes


@functools.lru_cache(maxsize=2)
def _table(cutoff: float) -> Floats:
    half = math.ceil(HALF_TAPS / cutoff)
    offsets = np.arange(1 - half, half + 1) - np.arange(PHASES + 1)[:, None] / PHASES
    window = np.i0(KAISER_BETA * np.sqrt(1 - (offsets / half) ** 2)) / np.i0(KAISER_BETA)
    return np.asarray(cutoff * np.sinc(cutoff * offsets) * window)


@summing_kernel
def _interpolate(samples: Floats, step: float, table: Floats, out: Floats) -> None:
    for index in range(len(out)):
        whole = int(index * step)
        phase = (index * step - whole) * PHASES
        row = int(phase)
        near, lower, upper = samples[whole:], table[row], table[row + 1]
        below = above = 0.0
        for tap in range(len(lower)):
            below += near[tap] * lower[tap]
            above += near[tap] * upper[tap]
        out[index] = below + (above - below) * (phase - row)


def resampled(samples: Floats, ratio: float, room: int = 0) -> Floats:
    """With `ratio` samples for each one, after `room` zeros are put at both ends."""
    table = _table(min(1.0, round(ratio, 2)))
    half = table.shape[1] // 2
    out = np.empty(int((len(samples) + 2 * room - 1) * ratio) + 1)
    _interpolate(np.pad(samples, (room + half - 1, room + half + 1)), 1 / ratio, table, out)
    return out
