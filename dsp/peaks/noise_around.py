"""Reading the noise beside each candidate for a peak."""

import numpy as np

from dsp.basics.arrays import Floats, Ints

NEIGHBOURS = 16  # bins that are read on each side, evenly spread over the reach
QUARTILE = NEIGHBOURS // 4
MAX_REACH_BINS = 32
# For each reach, the neighbours' distances in bins.
_DISTANCES = np.ceil(
    np.outer(np.arange(MAX_REACH_BINS + 1), np.arange(1, NEIGHBOURS + 1) / NEIGHBOURS)
).astype(np.int64)


def noise_around(power: Floats, size: int, bins: Ints, min_reach: int, slope: float) -> Floats:
    """Return the lower quartile of the power beside each of `bins`, on the louder side.

    `power` has the bins of an FFT of `size`. The reach to each side is the bin's own number, but at
    least `min_reach` and at most MAX_REACH_BINS. Where that passes 0 Hz, the lower side is the
    upper one, raised as if power fell with frequency to the power `slope`.
    """
    reach = np.minimum(np.maximum(bins, min_reach), MAX_REACH_BINS)
    centres, distances = bins[:, None], _DISTANCES[reach]
    mirrored = power
    if bins.max(initial=0) + MAX_REACH_BINS >= len(power):  # some neighbours lie past Nyquist
        mirrored = np.concatenate([power, power[size - len(power) : 0 : -1]])  # all `size` bins
    below = mirrored.take(centres - distances, mode="wrap")
    above = mirrored.take(centres + distances, mode="wrap")
    low = np.flatnonzero(bins < reach)
    below[low] = above[low] * (1 + distances[low] / np.maximum(centres[low], 1)) ** slope
    below.sort()
    above.sort()
    return np.asarray(np.maximum(below[:, QUARTILE - 1], above[:, QUARTILE - 1]))
