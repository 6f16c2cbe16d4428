"""Percentiles of a level over any length of time, from a histogram of fixed size."""

import math

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.transforms.compiled import kernel

# A positive double's bits rise with its value, so its leading bits number a bin, with no logarithm
# and no range to choose. Six of the mantissa's leave a bin's middle within 0.034 dB of its edges.
DROPPED_BITS = 52 - 6
BINS = 2 ** (63 - DROPPED_BITS)


@kernel
def _count(bits: Ints, counts: Ints, used: Ints) -> None:
    """`used` holds each channel's lowest and highest bin."""
    for channel in range(len(bits)):
        row, first = bits[channel], 0
        while first < len(row):
            key, stop = row[first] >> DROPPED_BITS, first + 1
            while stop < len(row) and row[stop] >> DROPPED_BITS == key:
                stop += 1
            key &= BINS - 1
            counts[channel, key] += stop - first
            used[channel, 0] = min(used[channel, 0], key)
            used[channel, 1] = max(used[channel, 1], key)
            first = stop


class PowerHistogram:
    def __init__(self, channels: int) -> None:
        self._counts = np.zeros((channels, BINS), np.int64)
        self._used = np.tile(np.array([BINS, 0], np.int64), (channels, 1))
        self._total = 0

    def add(self, powers: Floats) -> None:
        """Channels by time."""
        _count(powers.view(np.int64), self._counts, self._used)
        self._total += powers.shape[1]

    def clear(self) -> None:
        for counts, (lowest, highest) in zip(self._counts, self._used, strict=True):
            counts[lowest : highest + 1] = 0
        self._used[:], self._total = (BINS, 0), 0

    def exceeded(self, percents: tuple[int, ...]) -> Floats:
        """Channels by `percents` of the time. Between two values it interpolates their dB."""
        ranks = [(self._total - 1) * (100 - percent) / 100 for percent in percents]
        around = [[math.floor(rank) for rank in ranks], [math.ceil(rank) for rank in ranks]]
        share, powers = np.array(ranks) % 1, []
        for counts, (lowest, highest) in zip(self._counts, self._used, strict=True):
            keys = lowest + np.searchsorted(counts[lowest : highest + 1].cumsum(), around, "right")
            middles = ((2 * keys + 1) << (DROPPED_BITS - 1)).view(np.float64)
            below, above = np.where(keys > 0, middles, 0)
            powers.append(below ** (1 - share) * above**share)
        return np.array(powers)
