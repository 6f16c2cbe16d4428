"""Spectra made small enough to keep by the thousand: 16 bits a level, and high bins pooled."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.basics.arrays import Ints

Packed = NDArray[np.uint16]
DROPPED_BITS = 15  # of a float32, whose sign is not needed either: within 0.01 dB, over ±370 dB


def packed(power: NDArray[np.float32]) -> Packed:
    """It keeps the order of powers, so maxima can be taken without a logarithm."""
    bits = power.view(np.uint32) + np.uint32(1 << (DROPPED_BITS - 1))
    bits >>= DROPPED_BITS
    return bits.astype(np.uint16)


def unpacked_db(levels: Packed) -> NDArray[np.float32]:
    with np.errstate(divide="ignore"):
        power = (levels.astype(np.uint32) << DROPPED_BITS).view(np.float32)
        return np.asarray(10 * np.log10(power), np.float32)


class Pools(NamedTuple):
    """The lowest `single` bins stand alone. Each octave above has half as many pools as that."""

    bin_hz: float
    bins: int
    single: int  # a power of two, so that coarser pools hold whole finer ones

    @classmethod
    def none(cls, bin_hz: float, bins: int) -> "Pools":
        return cls(bin_hz, bins, 1 << bins.bit_length())

    def holding(self, bins: Ints) -> Ints:
        """The pool that each of these bins is in."""
        return np.searchsorted(_first_bins(self), bins, side="right") - 1

    def at_most(self, count: float) -> "Pools":
        pools = self
        while len(_first_bins(pools)) > count and pools.single > 2:
            pools = pools._replace(single=pools.single // 2)
        return pools

    def pooled(self, levels: Packed, coarser: "Pools") -> Packed:
        """By the highest, so that no tone is lost."""
        return np.maximum.reduceat(levels, _first_pools(self, coarser), axis=-1)


@functools.lru_cache(maxsize=64)
def _first_bins(pools: Pools) -> Ints:
    firsts, start = [np.arange(min(pools.single, pools.bins))], pools.single
    while start < pools.bins:
        firsts.append(np.arange(start, min(2 * start, pools.bins), 2 * start // pools.single))
        start *= 2
    return np.concatenate(firsts)


@functools.lru_cache(maxsize=32)
def _first_pools(finer: Pools, coarser: Pools) -> Ints:
    return finer.holding(_first_bins(coarser))
