"""The tone that `fftop check --play` plays."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from dsp.basics.arrays import Floats

# A slip of whole cycles leaves no trace, and 1000 Hz has a whole cycle in every millisecond. This
# tone gains nearly 1/101 of a cycle in each, so a slip of 1 to 100 ms shifts it 3 degrees or more.
FREQUENCY_HZ = 1009.9
LEVEL_DBFS = -20.0


def test_tone(rate_hz: float) -> Callable[[int, int], Floats]:
    """Return a function that gives the tone's samples, from a first frame and a count."""
    amplitude = 10 ** (LEVEL_DBFS / 20)

    def wave(start: int, frames: int) -> Floats:
        # In floats, the phase would grow coarse enough in a long test to jump between blocks.
        first_cycle = float(start * Fraction(FREQUENCY_HZ) / Fraction(rate_hz) % 1)
        cycles = first_cycle + np.arange(frames) * (FREQUENCY_HZ / rate_hz)
        return np.asarray(amplitude * np.sin(2 * np.pi * cycles))

    return wave
