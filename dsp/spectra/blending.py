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
class _Fade:
    """Where the next shorter window is mixed into a part, and how much."""

    points: slice  # of the whole axis
    weight: Floats
    below: Ints  # the shorter window's bins on either side of each point
    above: Ints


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
        self._fades = [self._fade_from(index) for index in range(len(self.joins_hz))]

    def _fade_from(self, shorter: int) -> _Fade:
        join_hz, own = self.joins_hz[shorter], np.flatnonzero(self.sizes == self._size(shorter + 1))
        own = own[self.frequency_hz[own] > join_hz / 2]
        points = slice(int(own[0]), int(own[-1]) + 1)
        weight = blend_weights(self.joins_hz, self.frequency_hz[points])[shorter]
        return _Fade(points, weight, self.bins[points] // 2, (self.bins[points] + 1) // 2)

    def _size(self, index: int) -> int:
        return self.parts[index].grid.size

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
        gains = [part.grid.shown_gain for part in self.parts]
        blended = self.joined(powers)
        if shown:
            blended *= self._shown_gain
        for power, gain, fade in zip(powers, gains, self._fades, strict=False):
            below, above = power[..., fade.below], power[..., fade.above]
            if shown:
                below, above = below * gain[fade.below], above * gain[fade.above]
            own = blended[..., fade.points]
            blended[..., fade.points] = (1 - fade.weight) * own + fade.weight * (below + above) / 2
        return blended

    @functools.cached_property
    def _shown_gain(self) -> Floats:
        return self.joined([part.grid.shown_gain for part in self.parts])


@functools.lru_cache(maxsize=8)
def blended_axis(grids: tuple[FrequencyGrid, ...]) -> BlendedAxis:
    """Return the axis of these grids, shortest window first. Equal grids share one axis."""
    return BlendedAxis(grids)
