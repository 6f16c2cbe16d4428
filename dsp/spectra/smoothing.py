"""Fractional-octave smoothing, in power."""

import numpy as np

from dsp.basics.arrays import Floats


def smoothed(power: Floats, places: Floats, fraction: int) -> Floats:
    """The mean of `power` over 1/`fraction` octave around each place, which counts in bins.

    A band is at least one bin wide, and ends where the spectrum does. DC is in none. Each is
    summed afresh: differences of a running sum would lose a floor 160 dB under a tone.
    """
    half_width, top = 2 ** (0.5 / fraction), len(power) - 0.5
    lows = np.minimum(places / half_width, places - 0.5).clip(0.5, top - 1)
    highs = np.maximum(places * half_width, places + 0.5).clip(1.5, top)
    first, last = (np.floor(edge + 0.5).astype(np.int64) for edge in (lows, highs))
    padded = np.append(power, [0.0, 0.0])
    between = np.add.reduceat(padded, np.column_stack([first + 1, last]).ravel())[::2]
    total = (
        padded[first] * (first + 0.5 - lows)
        + np.where(last > first + 1, between, 0)
        + padded[last] * (highs - last + 0.5)
    )
    return np.asarray(total / (highs - lows))
