"""Compact spectra for the spectrogram's history: 16 bits a level, and high bins grouped."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.basics.arrays import Ints
from dsp.spectra.uneven_bins import UnevenBins

PackedPower = NDArray[np.uint16]
# A float32 without its sign and so many low bits is within 0.01 dB, over a range of ±370 dB.
DROPPED_BITS = 15


def pack_power(power: NDArray[np.float32]) -> PackedPower:
    """Round powers to 16-bit floats.

    The integers sort as the powers do, so maxima can be taken without unpacking.
    """
    bits = power.view(np.uint32) + np.uint32(1 << (DROPPED_BITS - 1))
    bits >>= DROPPED_BITS
    return bits.astype(np.uint16)


def unpacked_db(levels: PackedPower) -> NDArray[np.float32]:
    """Convert packed powers to dB. Zero becomes minus infinity."""
    with np.errstate(divide="ignore"):
        power = (levels.astype(np.uint32) << DROPPED_BITS).view(np.float32)
        return np.asarray(10 * np.log10(power), np.float32)


class BinGroups(NamedTuple):
    """A grouping of FFT bins that gets coarser with each octave.

    Each of the lowest `ungrouped` bins is a group by itself. Every octave above them has
    `ungrouped` / 2 groups.
    """

    bin_hz: float
    bins: int
    ungrouped: int  # a power of two, so that coarser groups hold whole finer ones
    uneven: UnevenBins | None = None  # with multi-resolution

    @classmethod
    def one_per_bin(cls, bin_hz: float, bins: int, uneven: UnevenBins | None = None) -> "BinGroups":
        """Return the grouping in which every bin is a group by itself."""
        return cls(bin_hz, bins, 1 << bins.bit_length(), uneven)

    def group_of(self, bins: Ints) -> Ints:
        """Return the index of the group that each of `bins` is in."""
        return np.searchsorted(_first_bins(self), bins, side="right") - 1

    def at_most(self, count: float) -> "BinGroups":
        """Return the finest grouping, no finer than this one, with at most `count` groups."""
        groups = self
        while len(_first_bins(groups)) > count and groups.ungrouped > 2:
            groups = groups._replace(ungrouped=groups.ungrouped // 2)
        return groups

    def regroup(self, levels: PackedPower, coarser: "BinGroups") -> PackedPower:
        """Regroup the last axis of `levels` as `coarser`, by maxima, so that no tone is lost."""
        return np.maximum.reduceat(levels, _first_groups(self, coarser), axis=-1)


@functools.lru_cache(maxsize=64)
def _first_bins(groups: BinGroups) -> Ints:
    """Return the first bin of each group."""
    firsts, start = [np.arange(min(groups.ungrouped, groups.bins))], groups.ungrouped
    while start < groups.bins:
        firsts.append(np.arange(start, min(2 * start, groups.bins), 2 * start // groups.ungrouped))
        start *= 2
    return np.concatenate(firsts)


@functools.lru_cache(maxsize=32)
def _first_groups(finer: BinGroups, coarser: BinGroups) -> Ints:
    """Return the first of the finer groups in each coarser group."""
    return finer.group_of(_first_bins(coarser))
