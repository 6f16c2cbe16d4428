"""Percentile levels (L10, L50, L90) over any length of time, from a histogram of fixed size."""

import math

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.transforms.compiled import kernel

# A positive double's bit pattern rises with its value, so its leading bits serve as a bin number,
# with no logarithm and no range to choose. With six bits of the mantissa, a bin's middle is within
# 0.034 dB of its edges.
DROPPED_BITS = 52 - 6
BINS = 2 ** (63 - DROPPED_BITS)


@kernel
def _count(bits: Ints, counts: Ints, used: Ints) -> None:
    """Count the doubles whose bit patterns are `bits` (channels by time) into `counts`.

    `used` holds each channel's lowest and highest occupied bin. A time-weighted level changes
    slowly, so each run of values in one bin is counted at once.
    """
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
    """A histogram of each channel's powers, in bins of about equal width in dB."""

    def __init__(self, channels: int) -> None:
        self._counts = np.zeros((channels, BINS), np.int64)
        self._used = np.tile(np.array([BINS, 0], np.int64), (channels, 1))
        self._total = 0

    def add(self, powers: Floats) -> None:
        """Count `powers`, a contiguous array of channels by time."""
        _count(powers.view(np.int64), self._counts, self._used)
        self._total += powers.shape[1]

    def clear(self) -> None:
        for counts, (lowest, highest) in zip(self._counts, self._used, strict=True):
            counts[lowest : highest + 1] = 0
        self._used[:], self._total = (BINS, 0), 0

    def exceeded(self, percents: tuple[int, ...]) -> Floats:
        """Return the powers exceeded for `percents` of the time, channels by percents.

        A rank that falls between two values is interpolated in dB.
        """
        ranks = [(self._total - 1) * (100 - percent) / 100 for percent in percents]
        whole_ranks = [[math.floor(rank) for rank in ranks], [math.ceil(rank) for rank in ranks]]
        fraction, powers = np.array(ranks) % 1, []
        for counts, (lowest, highest) in zip(self._counts, self._used, strict=True):
            keys = lowest + np.searchsorted(
                counts[lowest : highest + 1].cumsum(), whole_ranks, "right"
            )
            middles = ((2 * keys + 1) << (DROPPED_BITS - 1)).view(np.float64)
            below, above = np.where(keys > 0, middles, 0)
            powers.append(below ** (1 - fraction) * above**fraction)
        return np.array(powers)
