"""The level and frequency axes of the live panes, laid out in character cells.

Each is a `Scale` fitted to a number of rows or columns, which bars, labels and the cursor share.
The frequency axis also reduces a spectrum's bins to one level per column.
"""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Floats, Ints, power_db
from dsp.spectra.smoothing import smoothed, smoothed_uneven
from dsp.spectra.uneven_bins import BinSpacing, UnevenBins, bin_frequencies_hz, bin_positions
from tui.drawing.canvas import Canvas
from tui.drawing.description import Scale
from tui.drawing.mark_kernels import reduce_to_columns
from tui.drawing.palette import Colour
from tui.drawing.ticks import frequency_ticks, tick_label

GUTTER = 5  # columns for the labels of a vertical axis
FLOOR_DB = -1000.0  # stands in for silence, which is minus infinity
_DB_STEPS = (1, 2, 5, 10, 20, 30, 40, 60, 120)


def label_row(canvas: Canvas, y: int, ticks: Iterable[tuple[int, str]], unit: str) -> list[int]:
    """Write (column, label) ticks along row `y`, and return the columns that were labelled.

    The ticks come in order of importance. One that would touch an earlier label is left out.
    """
    free = np.ones(canvas.width, bool)
    unit_start = canvas.right_aligned(canvas.width, y, [(unit, Colour.DIM)])
    free[max(0, unit_start - 1) :] = not unit
    labelled = []
    for column, text in ticks:
        start = column - (len(text) - 1) // 2
        if start >= 0 and free[start : start + len(text)].sum() == len(text):
            canvas.text(start, y, text, Colour.DIM)
            free[max(0, start - 2) : start + len(text) + 2] = False
            labelled.append(column)
    return labelled


def draw_grid_line(canvas: Canvas, y: int) -> None:
    """Draw a horizontal grid line along row `y`."""
    pattern = "┈" if canvas.appearance.glyphs == "braille" else "·   "
    canvas.text(0, y, pattern * canvas.width, Colour.GRID)


@functools.lru_cache(maxsize=32)
def _best_tick_spacing(wanted_span_db: float, axis_rows: int) -> tuple[int, int]:
    """Return the decibels and the rows from one tick of a level axis to the next."""

    def misfit(spacing: tuple[int, int]) -> float:
        step_db, rows = spacing
        span_db = step_db / rows * max(1, axis_rows - 0.5)
        span_error = abs(math.log(span_db / wanted_span_db))
        # Where spans fit about equally, prefer the rounder step, then a tick every third row.
        return span_error + 0.08 * (step_db in (30, 40, 60, 120)) + 0.01 * abs(rows - 3)

    rows_per_tick = range(2, min(8, max(3, axis_rows)))
    return min(itertools.product(_DB_STEPS, rows_per_tick), key=misfit)


@dataclass(frozen=True)
class LevelAxis:
    """A vertical axis in dB whose round labels each name the middle of a row.

    Ticks must be a whole number of rows apart, so the span is only near `wanted_span_db`.
    """

    top_db: float
    wanted_span_db: float
    rows: int

    @classmethod
    def holding(cls, low_db: float, high_db: float, rows: int) -> "LevelAxis":
        """Return the tightest axis with round labels that includes both levels."""
        for widening in (1, 1.25, 1.5, 2, 3, 4):
            axis = cls(high_db, widening * (high_db - low_db), rows)
            axis = replace(axis, top_db=axis.step_db * math.ceil(high_db / axis.step_db))
            if axis.heights(low_db) >= 0:
                return axis
        return cls(math.ceil(high_db), 1.25 * (high_db - low_db), rows)

    @property
    def _tick_spacing(self) -> tuple[int, int]:
        return _best_tick_spacing(self.wanted_span_db, self.rows)

    @property
    def step_db(self) -> int:
        return self._tick_spacing[0]

    @property
    def db_per_row(self) -> float:
        return self._tick_spacing[0] / self._tick_spacing[1]

    def heights(self, level_db: ArrayLike) -> Floats:
        """Return each level's height in rows above the bottom edge."""
        return np.asarray(
            self.rows - 0.5 + (np.asarray(level_db, float) - self.top_db) / self.db_per_row
        )

    def scale(self, unit: str, name: str = "Level") -> Scale:
        high_db = self.top_db + self.db_per_row / 2
        rows = range(0, self.rows, self._tick_spacing[1])
        grid = tuple(self.top_db - row * self.db_per_row for row in rows)
        return Scale(high_db - self.rows * self.db_per_row, high_db, name, unit, grid=grid)

    def draw(self, gutter: Canvas, plot: Canvas) -> None:
        """Draw the labels in `gutter` and the grid lines in `plot`."""
        for row in range(0, self.rows, self._tick_spacing[1]):
            label = f"{round(self.top_db - row * self.db_per_row)} "
            gutter.right_aligned(gutter.width, row, [(label, Colour.DIM)])
            draw_grid_line(plot, row)


@dataclass(frozen=True)
class FrequencyAxis:
    """A linear or logarithmic frequency scale across a number of columns."""

    low_hz: float
    high_hz: float
    is_log: bool
    columns: int

    @functools.cached_property
    def _scale(self) -> Scale:
        return Scale(self.low_hz, self.high_hz, "Frequency", "Hz", self.is_log)

    def place(self, hz: ArrayLike) -> Floats:
        """Return each frequency's distance from the left edge, in fractional columns."""
        return self._scale.place(hz, self.columns)

    def across(self, columns: int) -> "FrequencyAxis":
        """Return the same range over another number of columns."""
        if columns == self.columns:
            return self
        return FrequencyAxis(self.low_hz, self.high_hz, self.is_log, columns)

    def scale(self) -> Scale:
        """Return the scale for a `Plot`, with a grid line at each tick."""
        return replace(self._scale, grid=tuple(self.ticks()))

    def column(self, hz: float) -> int:
        return self._scale.column(hz, self.columns)

    def hz_at(self, place: ArrayLike) -> Floats:
        return self._scale.at(np.asarray(place, float) / self.columns)

    def ticks(self) -> list[float]:
        return frequency_ticks(self._scale, self.columns)

    def draw(self, row: Canvas) -> None:
        """Draw the labels along `row`, which includes the gutter, where the unit goes."""
        row.text(0, 0, "Hz".rjust(GUTTER - 2), Colour.DIM)
        ticks = [(self.column(hz) + 1, tick_label(hz)) for hz in self.ticks()]
        label_row(row.part(GUTTER - 1, 0), 0, ticks, "")

    def bin_edges(self, spacing: BinSpacing, bins: int) -> Ints:
        """Return `edges` such that column c holds the bins `edges[c]:edges[c + 1]`."""
        return _bin_edges(self, spacing, bins)

    def levels(self, level_db: Floats, spacing: BinSpacing, smooth: int | None = None) -> Floats:
        """Reduce levels by bin to one per column, in dB.

        Each is the highest bin, or with `smooth` the mean power over 1/`smooth` octave.
        """
        if not smooth:
            return self.highest(level_db, spacing)
        hz, power = self.hz_at(np.arange(self.columns) + 0.5), 10 ** (level_db / 10)
        places = bin_positions(spacing, hz)
        if isinstance(spacing, UnevenBins):
            mean_power = smoothed_uneven(power, spacing, hz, smooth)
        else:
            mean_power = smoothed(power, places, smooth)
        columns = np.maximum(power_db(mean_power), FLOOR_DB)
        return np.where(places < len(level_db), columns, np.nan)

    def highest(self, level_db: Floats, spacing: BinSpacing) -> Floats:
        """Return the highest level among each column's bins, interpolating where it has none."""
        return self._reduce(level_db, spacing, is_power=False)

    def highest_of_power(self, power: Floats, spacing: BinSpacing) -> Floats:
        """Return `highest` of the powers in dB, taking logarithms only of those that are shown."""
        return self._reduce(power, spacing, is_power=True)

    def _reduce(self, values: Floats, spacing: BinSpacing, *, is_power: bool) -> Floats:
        edges, middles = _bins_of_columns(self, spacing, len(values))
        columns_db = np.empty(self.columns)
        values = np.array(values, np.float64)  # another type or layout would be compiled anew
        reduce_to_columns(values, is_power, edges, middles, FLOOR_DB, columns_db)
        return columns_db


@functools.lru_cache(maxsize=32)
def _bins_of_columns(axis: FrequencyAxis, spacing: BinSpacing, bins: int) -> tuple[Ints, Floats]:
    """Return the columns' edges in bins, and their middles in fractional bins."""
    middles_hz = axis.hz_at(np.arange(axis.columns) + 0.5)
    return axis.bin_edges(spacing, bins), bin_positions(spacing, middles_hz)


@functools.lru_cache(maxsize=32)
def _bin_edges(axis: FrequencyAxis, spacing: BinSpacing, bins: int) -> Ints:
    places = axis.place(bin_frequencies_hz(spacing, bins))
    return np.searchsorted(places, np.arange(axis.columns + 1))
