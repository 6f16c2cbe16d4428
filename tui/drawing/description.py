"""The description of a plot, from which characters, pixels and image files are all drawn.

A curve is a function of how many columns there are, since only its maker knows what a column should
hold: the highest bin, both extremes of the samples, the most coherent point.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Floats
from tui.drawing.palette import Colour

Profile = Callable[[int], Floats]  # a value for each of so many columns; NaN draws nothing
Ticks = Sequence[tuple[float, str]]  # values and their labels, the most important first


@dataclass(frozen=True)
class Scale:
    """An axis: the range of values across a plot, from left to right or from bottom to top."""

    low: float
    high: float
    name: str = ""
    unit: str = ""
    is_log: bool = False
    grid: tuple[float, ...] = ()  # the values that get a line
    # Returns custom ticks, given the most that fit. Without it, `choose_ticks` finds round ones.
    ticks: Callable[[int], Ticks] | None = field(default=None, compare=False)

    def share(self, values: ArrayLike) -> Floats:
        """Return each value's position on the axis, from 0 at `low` to 1 at `high`."""
        values = np.asarray(values, float)
        if self.is_log:
            ratio = np.maximum(values / self.low, 1e-9)
            return np.asarray(np.log(ratio) / math.log(self.high / self.low))
        return np.asarray((values - self.low) / (self.high - self.low))

    def at(self, share: ArrayLike) -> Floats:
        """Return the value at each position from 0 to 1. This is the inverse of `share`."""
        share = np.asarray(share, float)
        if self.is_log:
            return np.asarray(self.low * (self.high / self.low) ** share)
        return np.asarray(self.low + (self.high - self.low) * share)

    def column(self, value: float, columns: int) -> int:
        """Return the column that holds a value. The top of the scale is in the last column."""
        return math.floor(self.place(value, columns))

    def row(self, value: float, rows: int) -> int:
        """Return the row, from the top, that holds a value. The bottom edge is in the last row."""
        return min(rows - 1, math.floor((1 - self.share(value)) * rows + 1e-9))

    def place(self, values: ArrayLike, columns: int) -> Floats:
        """Return the distance of each value from the left edge, in fractional columns."""
        return np.asarray(self.share(values) * (columns * (1 - 1e-12)))

    def heights(self, values: ArrayLike, rows: int) -> Floats:
        """Return the height of each value above the bottom edge, in fractional rows."""
        return self.share(values) * rows

    def middles(self, count: int) -> Floats:
        """Return the value at the middle of each of `count` columns."""
        return self.at((np.arange(count) + 0.5) / count)


@dataclass(frozen=True)
class Fill:
    """The area from the bottom edge up to a curve. Without a colour it is coloured by height."""

    values: Profile
    colour: int | None = None
    texture: Literal["solid", "faint", "stale"] = "solid"
    label: str = ""


@dataclass(frozen=True)
class Polyline:
    """A curve drawn as a line.

    The styles `held`, `reference` and `limit` lie over a fill. `loose` is dotted, for doubtful
    data.
    """

    values: Profile
    colour: int
    style: Literal["solid", "held", "reference", "limit", "loose"] = "solid"
    label: str = ""
    jump: float = math.inf  # the line breaks at a larger step, as where a phase wraps
    glyph: str = ""  # repeated along the line, to tell lines apart without colours


@dataclass(frozen=True)
class Envelope:
    """The band between the lowest and the highest value of each column."""

    bounds: Callable[[int], tuple[Floats, Floats]]
    colour: int
    label: str = ""


@dataclass(frozen=True)
class Dots:
    """Separate points, as in a scatter plot."""

    x: Floats
    y: Floats
    colour: int
    label: str = ""


@dataclass(frozen=True)
class ScrollingRows:
    """The rows of a heat map that scrolls down in time, so that only new rows need drawing.

    Rows are numbered from the start of the stream, each 1/count of the plot's height.
    """

    key: object  # while this stays equal, a row that is over never changes
    newest: Callable[[int], int]  # given the count of rows, returns the top row's number
    levels_db: Callable[[int, int, int, int], Floats]  # takes columns, count, top, rows wanted


@dataclass(frozen=True)
class HeatMap:
    """Levels in dB shown as colours, from `low_db` to `high_db`, as in a spectrogram."""

    levels_db: Callable[[int, int], Floats]  # takes columns and rows; the top row comes first
    low_db: float
    high_db: float
    unit: str
    scrolling: ScrollingRows | None = None

    def shares(self, levels_db: Floats) -> Floats:
        """Return each level's position in the colour range: 0 at the bottom, 1 at the top."""
        return np.nan_to_num((levels_db - self.low_db) / (self.high_db - self.low_db))


@dataclass(frozen=True)
class VerticalLine:
    """A vertical line across the plot: the cursor, a marker or an event."""

    x: float
    colour: int = Colour.CURSOR
    label: str = ""


@dataclass(frozen=True)
class ShadedRange:
    """A shaded stretch of the x axis, where there are no data."""

    first_x: float
    last_x: float
    label: str = ""


@dataclass(frozen=True)
class Annotation:
    """Text centred on a point. It is drawn as text even where the plot is pixels."""

    x: float
    y: float
    text: str
    colour: int = Colour.TEXT


Mark = Fill | Polyline | Envelope | Dots | HeatMap | VerticalLine | ShadedRange | Annotation


@dataclass(frozen=True)
class Plot:
    """A title, two axes and the marks between them. Later marks lie over earlier ones."""

    title: str
    x: Scale
    y: Scale
    marks: Sequence[Mark]
    is_square: bool = False

    @property
    def heat(self) -> HeatMap | None:
        return next((mark for mark in self.marks if isinstance(mark, HeatMap)), None)

    @property
    def legend(self) -> list[tuple[Mark, str]]:
        """The labelled marks. Those that share a label and a colour have one entry."""
        entries: dict[tuple[str, object], tuple[Mark, str]] = {}
        for mark in self.marks:
            if label := getattr(mark, "label", ""):
                entries.setdefault((label, getattr(mark, "colour", None)), (mark, label))
        return list(entries.values())
