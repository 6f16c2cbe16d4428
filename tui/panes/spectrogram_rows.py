"""Resampling of a spectrogram's history to any number of rows and columns."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.measures.history import HistorySnapshot, TierSlices, highest_by_step
from dsp.measures.packing import BinGroups, PackedPower, unpacked_db
from dsp.measures.spectrogram import SpectrumLayout
from dsp.spectra.uneven_bins import bin_positions
from tui.drawing.axes import FLOOR_DB, FrequencyAxis
from tui.drawing.description import ScrollingRows


def _columns_db(levels: PackedPower, pools: BinGroups, axis: FrequencyAxis) -> Floats:
    """Do what `FrequencyAxis.highest` does, for many rows of grouped bins at once."""
    spacing = pools.uneven or pools.bin_hz
    edges = axis.bin_edges(spacing, pools.bins)
    occupied = edges[1:] > edges[:-1]
    columns = np.empty((len(levels), axis.columns))
    if occupied.any():
        firsts, lasts = (
            pools.group_of(edges[:-1][occupied]),
            pools.group_of(edges[1:][occupied] - 1),
        )
        highest = np.maximum.reduceat(levels[:, : lasts[-1] + 1], firsts, axis=1)
        columns[:, occupied] = unpacked_db(np.maximum(highest, levels[:, lasts]))
    if not occupied.all():
        places = bin_positions(spacing, axis.hz_at(np.flatnonzero(~occupied) + 0.5))
        below = places.astype(np.int64)
        low_db, high_db = (
            np.maximum(unpacked_db(levels[:, pools.group_of(bins)]), FLOOR_DB)
            for bins in (below, below + 1)
        )
        between_db = low_db + (high_db - low_db) * (places - below)
        columns[:, ~occupied] = np.where(places <= pools.bins - 1, between_db, np.nan)
    return np.maximum(columns, FLOOR_DB)


@dataclass(frozen=True, eq=False)
class SpectrogramRows:
    """The last `span_s` of one channel's spectrogram, in dB.

    With `count` rows in view, row n covers the stream from n to n + 1 times `span_s / count`.
    """

    past: HistorySnapshot[SpectrumLayout]
    channel: int
    axis: FrequencyAxis
    span_s: float

    @functools.cached_property
    def _stretch(self) -> TierSlices[SpectrumLayout]:
        return self.past.tier_covering(self.span_s)

    @property
    def scrolling(self) -> ScrollingRows:
        # Another weighting, a rewind and a seek each start a history of their own.
        key = self.past.history_id, self.channel, self.axis, self.span_s
        return ScrollingRows(key, self.newest, self.rows_db)

    def newest(self, count: int) -> int:
        """Return the number of the newest row, with `count` rows in view."""
        return self._stretch.newest_step(self.span_s / count)

    def rows_db(self, columns: int, count: int, top: int, wanted: int) -> Floats:
        """Return `wanted` rows from number `top` back in time. NaN is where there was no input."""
        axis, row_s, first = self.axis.across(columns), self.span_s / count, top + 1 - wanted
        levels_db = np.full((wanted, columns), np.nan)
        slices = self._stretch.overlapping(row_s, first, wanted)
        for pools, alike in itertools.groupby(slices, lambda part: part.layout.groups):
            is_known, highest = highest_by_step(list(alike), self.channel, row_s, first, wanted)
            levels_db[is_known] = np.fmax(levels_db[is_known], _columns_db(highest, pools, axis))
        return levels_db[::-1]

    def levels_db(self, columns: int, count: int) -> Floats:
        """Return all rows in view, newest first, with shape (count, columns)."""
        return self.rows_db(columns, count, self.newest(count), count)

    def cells_db(self, columns: int, count: int) -> Floats:
        """Return the rows in view, moving by whole cells of two so that a terminal can scroll."""
        newest = self.newest(count)
        levels_db = self.rows_db(columns, count, newest | 1, count)
        if newest % 2 == 0:
            levels_db[0] = levels_db[1]  # its time has not come yet
        return levels_db
