"""Axes with round ticks, and the mapping that bars, ticks and the cursor all share."""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Floats, Ints, power_db
from dsp.basics.units import si
from dsp.spectra.smoothing import smoothed
from tui.drawing.canvas import Canvas
from tui.drawing.description import Scale
from tui.drawing.inks import Ink

GUTTER = 5  # columns for the labels of an upright axis
FLOOR_DB = -1000.0  # stands in for silence, which is minus infinity
_DB_STEPS = (1, 2, 5, 10, 20, 30, 40, 60, 120)


def round_up(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(m * decade for m in (1, 2, 5, 10) if m * decade >= value * (1 - 1e-9))


def round_ticks(low: float, high: float, most: int) -> list[float]:
    if high <= low:
        return [low]
    step = round_up((high - low) / max(1, most))
    return [
        n * step for n in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    ]


def tick_label(value: float) -> str:
    """2500 is 2.5k."""
    return f"{value:.7g}" if 0.01 <= abs(value) < 1000 else si(value, "", 7).replace(" ", "")


def label_row(canvas: Canvas, y: int, ticks: Iterable[tuple[int, str]], unit: str) -> list[int]:
    """Labels centred on their columns, in order of importance. Returns the columns labelled."""
    free = np.ones(canvas.width, bool)
    free[max(0, canvas.right(canvas.width, y, [(unit, Ink.DIM)]) - 1) :] = not unit
    labelled = []
    for column, text in ticks:
        start = column - (len(text) - 1) // 2
        if start >= 0 and free[start : start + len(text)].sum() == len(text):
            canvas.text(start, y, text, Ink.DIM)
            free[max(0, start - 2) : start + len(text) + 2] = False
            labelled.append(column)
    return labelled


def rule(canvas: Canvas, y: int) -> None:
    canvas.text(
        0,
        y,
        "┈" * canvas.width if canvas.look.glyphs == "braille" else "·   " * canvas.width,
        Ink.GRID,
    )


@dataclass(frozen=True)
class LevelAxis:
    """Each label is the level through the middle of its row, so the span is only near the wish."""

    top_db: float
    wanted_span_db: float
    rows: int

    @classmethod
    def holding(cls, low_db: float, high_db: float, rows: int) -> "LevelAxis":
        """The tightest with round labels that has both levels on it."""
        for widening in (1, 1.25, 1.5, 2, 3, 4):
            axis = cls(high_db, widening * (high_db - low_db), rows)
            axis = replace(axis, top_db=axis.step_db * math.ceil(high_db / axis.step_db))
            if axis.heights(low_db) >= 0:
                return axis
        return cls(math.ceil(high_db), 1.25 * (high_db - low_db), rows)

    @functools.cached_property
    def _ruling(self) -> tuple[int, int]:
        """Decibels and rows from one tick to the next."""

        def misfit(ruling: tuple[int, int]) -> float:
            step_db, rows = ruling
            ratio = step_db / rows * max(1, self.rows - 0.5) / self.wanted_span_db
            return (
                abs(math.log(ratio)) + 0.08 * (step_db in (30, 40, 60, 120)) + 0.01 * abs(rows - 3)
            )

        return min(itertools.product(_DB_STEPS, range(2, min(8, max(3, self.rows)))), key=misfit)

    @property
    def step_db(self) -> int:
        return self._ruling[0]

    @property
    def db_per_row(self) -> float:
        return self._ruling[0] / self._ruling[1]

    def heights(self, level_db: ArrayLike) -> Floats:
        return np.asarray(
            self.rows - 0.5 + (np.asarray(level_db, float) - self.top_db) / self.db_per_row
        )

    def scale(self, unit: str, name: str = "Level") -> Scale:
        high_db = self.top_db + self.db_per_row / 2
        rows = range(0, self.rows, self._ruling[1])
        grid = tuple(self.top_db - row * self.db_per_row for row in rows)
        return Scale(high_db - self.rows * self.db_per_row, high_db, name, unit, grid=grid)

    def draw(self, gutter: Canvas, plot: Canvas) -> None:
        for row in range(0, self.rows, self._ruling[1]):
            label = f"{round(self.top_db - row * self.db_per_row)} "
            gutter.right(gutter.width, row, [(label, Ink.DIM)])
            rule(plot, row)


@dataclass(frozen=True)
class FrequencyAxis:
    low_hz: float
    high_hz: float
    is_log: bool
    columns: int

    def place(self, hz: ArrayLike) -> Floats:
        """In columns from the left edge."""
        hz = np.asarray(hz, float)
        if self.is_log:
            share = np.log(np.maximum(hz / self.low_hz, 1e-9)) / math.log(
                self.high_hz / self.low_hz
            )
        else:
            share = (hz - self.low_hz) / (self.high_hz - self.low_hz)
        # The top frequency is in the last column.
        return np.asarray(share * (self.columns * (1 - 1e-12)))

    def across(self, columns: int) -> "FrequencyAxis":
        return FrequencyAxis(self.low_hz, self.high_hz, self.is_log, columns)

    def scale(self) -> Scale:
        return Scale(self.low_hz, self.high_hz, "Frequency", "Hz", self.is_log, tuple(self.ticks()))

    def column(self, hz: float) -> int:
        return math.floor(self.place(hz))

    def hz_at(self, place: ArrayLike) -> Floats:
        share = np.asarray(place, float) / self.columns
        if self.is_log:
            return np.asarray(self.low_hz * (self.high_hz / self.low_hz) ** share)
        return np.asarray(self.low_hz + (self.high_hz - self.low_hz) * share)

    def ticks(self) -> list[float]:
        """The most important first."""
        if not self.is_log or self.high_hz < 6 * self.low_hz:
            return round_ticks(self.low_hz, self.high_hz, self.columns // 9)
        decades = range(math.floor(math.log10(self.low_hz)), math.ceil(math.log10(self.high_hz)))
        roomy = self.columns / math.log10(self.high_hz / self.low_hz) > 60
        multiples = (1, 2, 5, 3, 7) if roomy else (1, 2, 5)
        ticks = (m * 10.0**decade for m in multiples for decade in (*decades, decades.stop))
        return [hz for hz in ticks if self.low_hz <= hz <= self.high_hz]

    def draw(self, row: Canvas) -> None:
        """`row` includes the gutter, which holds the unit."""
        row.text(0, 0, "Hz".rjust(GUTTER - 2), Ink.DIM)
        ticks = [(self.column(hz) + 1, tick_label(hz)) for hz in self.ticks()]
        label_row(row.part(GUTTER - 1, 0), 0, ticks, "")

    def bin_edges(self, bin_hz: float, bins: int) -> Ints:
        """Column c holds the bins from edges[c] up to, and without, edges[c + 1]."""
        return _bin_edges(self, bin_hz, bins)

    def levels(self, level_db: Floats, bin_hz: float, smooth: int | None = None) -> Floats:
        """One a column: the highest, or the mean power of 1/`smooth` octave around it."""
        if not smooth:
            return self.highest(level_db, bin_hz)
        places = self.hz_at(np.arange(self.columns) + 0.5) / bin_hz
        columns = np.maximum(power_db(smoothed(10 ** (level_db / 10), places, smooth)), FLOOR_DB)
        return np.where(places < len(level_db), columns, np.nan)

    def highest(self, level_db: Floats, bin_hz: float) -> Floats:
        """Of the bins under each column, or between the nearest two where there is none."""
        held, firsts, stop, empty, places = _columns_of_bins(self, bin_hz, len(level_db))
        columns = np.empty(self.columns)
        if len(held):
            columns[held] = np.maximum.reduceat(level_db[:stop], firsts)
        if len(empty):
            near = np.maximum(level_db[: int(places[-1]) + 2], FLOOR_DB)
            columns[empty] = np.interp(places, np.arange(len(near)), near, right=np.nan)
        return np.asarray(np.maximum(columns, FLOOR_DB))


@functools.lru_cache(maxsize=32)
def _columns_of_bins(
    axis: FrequencyAxis, bin_hz: float, bins: int
) -> tuple[Ints, Ints, int, Ints, Floats]:
    """Columns with bins, their first bins and the end of the last; the others, and their places."""
    edges = axis.bin_edges(bin_hz, bins)
    held, empty = np.flatnonzero(np.diff(edges)), np.flatnonzero(np.diff(edges) == 0)
    return held, edges[held], int(edges[-1]), empty, axis.hz_at(empty + 0.5) / bin_hz


@functools.lru_cache(maxsize=32)
def _bin_edges(axis: FrequencyAxis, bin_hz: float, bins: int) -> Ints:
    return np.searchsorted(axis.place(np.arange(bins) * bin_hz), np.arange(axis.columns + 1))
