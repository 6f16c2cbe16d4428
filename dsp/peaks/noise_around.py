"""The compiled loop that reads the noise beside each candidate for a peak."""

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.transforms.compiled import kernel, subroutine

NEIGHBOURS = 16  # bins that are read on each side, evenly spread over the reach
QUARTILE = NEIGHBOURS // 4
MAX_REACH_BINS = 32


def noise_around(power: Floats, size: int, bins: Ints, min_reach: int, slope: float) -> Floats:
    """Return the lower quartile of the power beside each of `bins`, on the louder side.

    `power` has the bins of an FFT of `size`. The reach to each side is the bin's own number, but at
    least `min_reach` and at most MAX_REACH_BINS. Where that passes 0 Hz, the lower side is the
    upper one, raised as if power fell with frequency to the power `slope`.
    """
    noise = np.empty(len(bins))
    _write_noise(
        np.require(power, np.float64, ["C", "W"]),  # another type or layout would be compiled anew
        int(size),
        np.array(bins, np.int64),
        min_reach,
        float(slope),
        np.empty((2, QUARTILE)),
        noise,
    )
    return noise


@subroutine
def _folded(index: int, size: int) -> int:
    """Map any bin number into 0 to size / 2, as `sinusoids.fold` does for arrays."""
    if not 0 <= index < size:
        index %= size
    return min(index, size - index)


@subroutine
def _keep_lowest(lowest: Floats, value: float) -> None:
    """Insert a value into the ascending `lowest`, and drop the highest."""
    for rank in range(QUARTILE):
        lowest[rank], value = min(lowest[rank], value), max(lowest[rank], value)


@kernel
def _write_noise(
    power: Floats, size: int, bins: Ints, min_reach: int, slope: float, sides: Floats, noise: Floats
) -> None:
    lowest_below, lowest_above = sides[0], sides[1]
    for number, centre in enumerate(bins):
        for rank in range(QUARTILE):
            lowest_below[rank] = lowest_above[rank] = np.inf
        reach = min(max(centre, min_reach), MAX_REACH_BINS)
        for neighbour in range(1, NEIGHBOURS + 1):
            distance = (reach * neighbour + NEIGHBOURS - 1) // NEIGHBOURS  # rounded up
            above = power[_folded(centre + distance, size)]
            if centre < reach:
                below = above * (1 + distance / max(centre, 1)) ** slope
            else:
                below = power[_folded(centre - distance, size)]
            _keep_lowest(lowest_below, below)
            _keep_lowest(lowest_above, above)
        noise[number] = max(lowest_below[-1], lowest_above[-1])
