"""Multi-resolution: which window serves which frequencies, and how they are blended.

The chosen size serves the treble. Each window of twice the length serves the next octave down, and
the longest serves all that is left. A join is the frequency at which a window takes over from the
next longer one. In the octave below a join the two are cross-faded.
"""

from collections.abc import Sequence

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.settings import SIZES, Settings

LENGTH_FACTORS = (2, 4, 8, 16)
# In bins of the shorter window. Here a semitone is five bins, and at the default size and 48 kHz
# the highest join lies just under 1 kHz.
JOIN_BIN = 84


def longer_sizes(settings: Settings) -> list[int]:
    """Return the rising sizes of the windows that serve the bass; none without multi-resolution."""
    factors = LENGTH_FACTORS if settings.multi_resolution else ()
    return [settings.size * factor for factor in factors if settings.size * factor <= SIZES[-1]]


def longest_size(settings: Settings) -> int:
    """Return the size of the longest window that the settings ask for."""
    return max(longer_sizes(settings), default=settings.size)


def joins_hz(sizes: Sequence[int], rate_hz: float) -> list[float]:
    """Return the falling frequencies of the joins between windows of the rising `sizes`."""
    join_bin = min(JOIN_BIN, sizes[0] // 4)  # a very short window keeps its top octave
    return [join_bin * rate_hz / size for size in sizes[:-1]]


def serving_index(joins: Sequence[float], frequency_hz: float) -> int:
    """Return which window serves a frequency: 0 for the shortest, 1 for the next, and so on."""
    return sum(frequency_hz < join_hz for join_hz in joins)


def blend_weights(joins: Sequence[float], frequency_hz: Floats) -> Floats:
    """Return each window's share of the power, as windows (shortest first) by frequencies.

    The shares add up to 1. They are linear in frequency, so that the noise, which doubles with each
    shorter window, rises by an even 3 dB an octave.
    """
    up_to = [np.clip(2 * frequency_hz / join_hz - 1, 0, 1) for join_hz in joins]
    cumulative = np.array([np.zeros(len(frequency_hz)), *up_to, np.ones(len(frequency_hz))])
    return np.diff(cumulative, axis=0)
