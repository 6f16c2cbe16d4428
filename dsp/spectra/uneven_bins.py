"""The bins of a multi-resolution spectrum, which lie closer together in the bass."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsp.basics.arrays import Floats
from dsp.spectra.blending import BlendedAxis


class BinRun(NamedTuple):
    """The bins from `first` up to but without `stop`, of one window."""

    bin_hz: float
    first: int
    stop: int


@dataclass(frozen=True)
class UnevenBins:
    """Two or more runs of bins in order of frequency, each twice as coarse as the one before.

    Unlike a `BlendedAxis` it needs no stream, so it also describes a saved spectrum.
    """

    runs: tuple[BinRun, ...]

    @functools.cached_property
    def frequency_hz(self) -> Floats:
        return np.concatenate([np.arange(run.first, run.stop) * run.bin_hz for run in self.runs])

    def noise_share(self, hz: Floats) -> Floats:
        """Return the blended curve's noise bandwidth at `hz`, as a share of the chosen size's."""
        finest, chosen = self.runs[0], self.runs[-1]
        highest_join_hz = chosen.first * chosen.bin_hz
        return np.asarray(np.clip(hz / highest_join_hz, finest.bin_hz / chosen.bin_hz, 1))


BinSpacing = float | UnevenBins  # a number is the distance in Hz between even bins from 0 Hz


@functools.lru_cache(maxsize=8)
def uneven_bins_of(axis: BlendedAxis) -> UnevenBins | None:
    """Return the bins of a blended axis, or None if it is of one window."""
    runs = tuple(BinRun(p.grid.bin_hz, p.bins.start, p.bins.stop) for p in reversed(axis.parts))
    return UnevenBins(runs) if len(runs) > 1 else None


def bin_frequencies_hz(spacing: BinSpacing, bins: int) -> Floats:
    """Return the frequency of each of a spectrum's `bins`."""
    if isinstance(spacing, UnevenBins):
        return spacing.frequency_hz
    return np.asarray(np.arange(bins) * spacing)


def bin_positions(spacing: BinSpacing, hz: Floats) -> Floats:
    """Return each frequency's fractional index among the bins. It goes on past the last."""
    if not isinstance(spacing, UnevenBins):
        return np.asarray(hz / spacing)
    bins_hz = spacing.frequency_hz
    beyond = np.maximum(hz - bins_hz[-1], 0) / spacing.runs[-1].bin_hz
    return np.asarray(np.interp(hz, bins_hz, np.arange(len(bins_hz))) + beyond)
