"""Blending single windows of several lengths, for the live multi-resolution spectrogram."""

import bisect
import functools
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.joins import JOIN_BIN, LENGTH_FACTORS
from dsp.averaging.window_batch import WindowBatch
from dsp.basics.arrays import Floats
from dsp.spectra.blending import BlendedAxis, blended_axis
from dsp.spectra.uneven_bins import UnevenBins, uneven_bins_of

SERVED_BINS = 2 * JOIN_BIN + 1  # a longer window serves none above these
MAX_AGE_HOPS = 2  # a longer window that has not come for so long is switched off
MAX_WAITING_BATCHES = 256  # bounds the memory if no reading is taken


class ShownHops(NamedTuple):
    """Consecutive windows' power, weighted and calibrated: windows by channels by bins."""

    power: NDArray[np.floating[Any]]
    first_centre: int
    hop: int
    bin_hz: float
    uneven: UnevenBins | None


class _LongerHop(NamedTuple):
    end: int  # in the stream
    expires: int
    power: Floats  # channels by SERVED_BINS


class _WaitingHops(NamedTuple):
    grid: FrequencyGrid
    first_centre: int
    hop: int
    power: Floats  # unpadded


@functools.lru_cache(maxsize=8)
def _unpadded_axis(grid: FrequencyGrid, longer_count: int) -> BlendedAxis:
    sizes = [grid.size * factor for factor in (1, *LENGTH_FACTORS[:longer_count])]
    return blended_axis(tuple(replace(grid, size=size, pad=1) for size in sizes))


class HopBlender:
    """Gives each window of the chosen size the bass of the longer windows that last ended.

    A block's longer windows come after its shorter ones, so the shorter ones wait for them.
    """

    def __init__(self, *, expects_longer: bool) -> None:
        self._expects_longer = expects_longer  # so that the very first block waits too
        self._longer: dict[int, list[_LongerHop]] = {}  # by size, oldest first
        self._waiting: list[_WaitingHops] = []
        self._is_block_over = False

    @property
    def is_active(self) -> bool:
        """Whether longer windows are coming."""
        return self._expects_longer or bool(self._longer)

    @property
    def is_due(self) -> bool:
        """Whether the waiting windows should be taken before more are added."""
        return self._is_block_over or len(self._waiting) >= MAX_WAITING_BATCHES

    def add(self, hops: WindowBatch) -> None:
        power = hops.bins.power[..., :: hops.grid.pad].copy()
        self._waiting.append(_WaitingHops(hops.grid, hops.first_centre, hops.hop, power))

    def add_longer(self, hops: WindowBatch) -> None:
        size, kept = hops.grid.size, self._longer.setdefault(hops.grid.size, [])
        for index, power in enumerate(hops.bins.power[..., :: hops.grid.pad][..., :SERVED_BINS]):
            end = hops.centre(index) + size // 2
            kept.append(_LongerHop(end, end + MAX_AGE_HOPS * hops.hop, power.copy()))
        self._is_block_over = True

    def take(self) -> list[ShownHops]:
        """Return the waiting windows, blended, and forget the longer ones that are over."""
        waiting, self._waiting, self._is_block_over = self._waiting, [], False
        shown = [hops for batch in waiting for hops in self._blended(batch)]
        if waiting:
            last = waiting[-1]
            end = last.first_centre + (len(last.power) - 1) * last.hop + last.grid.size // 2
            current = {
                size: [hop for hop in kept if hop.expires > end]
                for size, kept in self._longer.items()
            }
            self._longer = {size: kept for size, kept in current.items() if kept}
        if self._longer:
            self._expects_longer = False
        return shown

    def _longer_powers(self, size: int, end: int) -> list[Floats]:
        """Return the power of the windows of 2, 4... times `size` that last ended by `end`."""
        powers = []
        for factor in LENGTH_FACTORS:
            kept = self._longer.get(size * factor, [])
            index = bisect.bisect_right(kept, end, key=lambda hop: hop.end) - 1
            if index < 0 or kept[index].expires <= end:
                break
            powers.append(kept[index].power)
        return powers

    def _blended(self, batch: _WaitingHops) -> Iterator[ShownHops]:
        grid, first = batch.grid, 0
        ends = batch.first_centre + grid.size // 2 + batch.hop * np.arange(len(batch.power))
        by_hop = (self._longer_powers(grid.size, end) for end in ends.tolist())
        for count, alike in itertools.groupby(by_hop, len):
            longer = list(alike)
            powers = [batch.power[first : first + len(longer)]]
            powers += [np.array(window) for window in zip(*longer, strict=True)]
            axis = _unpadded_axis(grid, count)
            centre, uneven = batch.first_centre + first * batch.hop, uneven_bins_of(axis)
            yield ShownHops(axis.blend(powers), centre, batch.hop, grid.step_hz, uneven)
            first += len(longer)
