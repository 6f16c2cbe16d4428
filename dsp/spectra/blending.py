"""A spectrum as one curve on a rising axis, whether it is of one window or of several."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.joins import blend_weights, joins_hz, serving_index
from dsp.basics.arrays import Floats, Ints


@dataclass(frozen=True)
class AxisPart:
    """The frequencies that one window serves: from `low_hz`, up to but without `high_hz`."""

    grid: FrequencyGrid
    low_hz: float
    high_hz: float  # infinite for the shortest window
    bins: slice  # of the grid's padded bins


@dataclass(frozen=True)
class _Mix:
    """How the points below the highest join are made from the lowest bins of all windows.

    Both arrays are 3 by points: a point's own bin, and the next shorter window's on either side.
    """

    sources: Ints  # indices into the windows' lowest bins, laid end to end
    weights: Floats


class BlendedAxis:
    """The bins that the windows of `grids` (shortest first) serve, in order of frequency.

    With one grid these are simply its bins. `frequency_hz`, `sizes` and `bins` have one value for
    each point: its frequency, the size of its window, and its padded bin in that window.
    """

    def __init__(self, grids: Sequence[FrequencyGrid]) -> None:
        self.joins_hz = joins_hz([grid.size for grid in grids], grids[0].info.rate_hz)
        edges_hz = [math.inf, *self.joins_hz, 0.0]
        self.parts: list[AxisPart] = []  # shortest window first
        for grid, high_hz, low_hz in zip(grids, edges_hz, edges_hz[1:], strict=False):
            stop = round(min(high_hz / grid.bin_hz, len(grid.frequency_hz)))
            bins = slice(round(low_hz / grid.bin_hz), stop)
            self.parts.append(AxisPart(grid, low_hz, high_hz, bins))
        self.frequency_hz = self.joined([grid.frequency_hz for grid in grids])
        rising = self.parts[::-1]
        self.bins = np.concatenate([np.arange(p.bins.start, p.bins.stop) for p in rising])
        counts = [part.bins.stop - part.bins.start for part in rising]
        self.sizes = np.repeat([part.grid.size for part in rising], counts)
        # Each longer window's bins up to its join, and one more for the fade of the next.
        self._lowest = [slice(part.bins.stop + 1) for part in self.parts]
        self._lowest[0] = slice(self.parts[0].bins.start + 1)

    def _lowest_bins(self, values: Sequence[Floats]) -> Floats:
        """Lay the bins of each window that count below the highest join end to end."""
        pieces = [array[..., bins] for array, bins in zip(values, self._lowest, strict=True)]
        return np.concatenate(pieces, axis=-1)

    @functools.cached_property
    def _mix(self) -> _Mix:
        offsets = np.cumsum([0, *(bins.stop for bins in self._lowest)])
        sources, weights = [], []
        for index in range(len(self.parts) - 1, 0, -1):
            part, shorter = self.parts[index], index - 1
            bins = np.arange(part.bins.start, part.bins.stop)
            below, above = offsets[shorter] + bins // 2, offsets[shorter] + (bins + 1) // 2
            share = blend_weights(self.joins_hz, part.grid.frequency_hz[bins])[shorter]
            sources.append([offsets[index] + bins, below, above])
            weights.append([1 - share, share / 2, share / 2])
        return _Mix(np.hstack(sources), np.hstack(weights))

    @functools.cached_property
    def _shown_mix(self) -> _Mix:
        gain = self._lowest_bins([part.grid.shown_gain for part in self.parts])
        return _Mix(self._mix.sources, self._mix.weights * gain[self._mix.sources])

    def grid_at(self, frequency_hz: float) -> FrequencyGrid:
        """Return the grid of the window that serves a frequency, with its size and resolution."""
        return self.parts[serving_index(self.joins_hz, frequency_hz)].grid

    def joined(self, values: Sequence[Floats]) -> Floats:
        """Put each window's own bins on the axis, unblended. The last axis of `values` is bins."""
        pieces = [array[..., part.bins] for array, part in zip(values, self.parts, strict=True)]
        return np.concatenate(pieces[::-1], axis=-1)

    def blend(self, powers: Sequence[Floats], *, shown: bool = True) -> Floats:
        """Cross-fade the windows' powers, shortest first, whose last axis is padded bins.

        With `shown`, they are also weighted and calibrated, and with `--density` made per Hz.
        """
        chosen = self.parts[0]
        treble = powers[0][..., chosen.bins] * (chosen.grid.shown_gain[chosen.bins] if shown else 1)
        if not self.joins_hz:
            return treble
        mix = self._shown_mix if shown else self._mix
        bass = (self._lowest_bins(powers).take(mix.sources, axis=-1) * mix.weights).sum(axis=-2)
        return np.concatenate([bass, treble], axis=-1)


@functools.lru_cache(maxsize=8)
def blended_axis(grids: tuple[FrequencyGrid, ...]) -> BlendedAxis:
    """Return the axis of these grids, shortest window first. Equal grids share one axis."""
    return BlendedAxis(grids)
