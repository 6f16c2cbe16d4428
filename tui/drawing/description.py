"""What a plot shows, in its own units. Characters, pixels and image files are all drawn from it.

A curve is a function of how many columns there are, since only its maker knows what a column
should hold: the highest bin, both extremes of the samples, the most coherent point.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Floats
from tui.drawing.inks import Ink

Profile = Callable[[int], Floats]  # a value for each of so many columns; NaN draws nothing
Ticks = Sequence[tuple[float, str]]  # values and their labels, the most important first


@dataclass(frozen=True)
class Scale:
    """From one edge of a plot to the other: left to right, or bottom to top."""

    low: float
    high: float
    name: str = ""
    unit: str = ""
    is_log: bool = False
    grid: tuple[float, ...] = ()  # the values that get a line
    # Of the most that fit. Without it, a frame around the plot chooses round ones.
    ticks: Callable[[int], Ticks] | None = field(default=None, compare=False)

    def share(self, values: ArrayLike) -> Floats:
        values = np.asarray(values, float)
        if self.is_log:
            ratio = np.maximum(values / self.low, 1e-9)
            return np.asarray(np.log(ratio) / math.log(self.high / self.low))
        return np.asarray((values - self.low) / (self.high - self.low))

    def at(self, share: ArrayLike) -> Floats:
        share = np.asarray(share, float)
        if self.is_log:
            return np.asarray(self.low * (self.high / self.low) ** share)
        return np.asarray(self.low + (self.high - self.low) * share)

    def middles(self, count: int) -> Floats:
        """The values at the middles of so many columns."""
        return self.at((np.arange(count) + 0.5) / count)


@dataclass(frozen=True)
class Fill:
    """From the bottom edge up. Without an ink it is coloured by height."""

    values: Profile
    ink: int | None = None
    texture: Literal["solid", "faint", "stale"] = "solid"
    label: str = ""


@dataclass(frozen=True)
class Line:
    """`held`, `reference` and `limit` lie over a fill; `loose` is dots, for what is in doubt."""

    values: Profile
    ink: int
    style: Literal["solid", "held", "reference", "limit", "loose"] = "solid"
    label: str = ""
    jump: float = math.inf  # it is broken where it moves by more than this, as a phase wraps
    glyph: str = ""  # strung along it, to tell it from others where there are no colours


@dataclass(frozen=True)
class Envelope:
    """The lowest and the highest value of each column."""

    bounds: Callable[[int], tuple[Floats, Floats]]
    ink: int
    label: str = ""


@dataclass(frozen=True)
class Dots:
    x: Floats
    y: Floats
    ink: int
    label: str = ""


@dataclass(frozen=True)
class Flow:
    """Says that a colour map moves down as time goes by, so that only its new rows need drawing.

    Rows are numbered from the start of the stream, each 1/count of the plot's height.
    """

    key: object  # while this stays equal, a row that is over never changes
    newest: Callable[[int], int]  # of a count of rows: the number of the top one
    levels_db: Callable[[int, int, int, int], Floats]  # of columns, count, top row, rows wanted


@dataclass(frozen=True)
class Heat:
    levels_db: Callable[[int, int], Floats]  # of columns and rows; the top row first
    low_db: float
    high_db: float
    unit: str
    flow: Flow | None = None

    def shares(self, levels_db: Floats) -> Floats:
        return np.nan_to_num((levels_db - self.low_db) / (self.high_db - self.low_db))


@dataclass(frozen=True)
class Post:
    """An upright line: the cursor, a marker, an event."""

    x: float
    ink: int = Ink.CURSOR
    label: str = ""


@dataclass(frozen=True)
class Shade:
    """A stretch of which nothing is known."""

    first_x: float
    last_x: float
    label: str = ""


@dataclass(frozen=True)
class Note:
    """Text with its middle at a point. It stays text."""

    x: float
    y: float
    text: str
    ink: int = Ink.TEXT


Mark = Fill | Line | Envelope | Dots | Heat | Post | Shade | Note


@dataclass(frozen=True)
class Plot:
    """Later marks lie over earlier ones. Those with a label make up the legend."""

    title: str
    x: Scale
    y: Scale
    marks: Sequence[Mark]
    is_square: bool = False

    @property
    def heat(self) -> Heat | None:
        return next((mark for mark in self.marks if isinstance(mark, Heat)), None)

    @property
    def legend(self) -> list[tuple[Mark, str]]:
        """Marks of one label and ink, such as the pieces of a limit, have one entry."""
        entries: dict[tuple[str, object], tuple[Mark, str]] = {}
        for mark in self.marks:
            if label := getattr(mark, "label", ""):
                entries.setdefault((label, getattr(mark, "ink", None)), (mark, label))
        return list(entries.values())
