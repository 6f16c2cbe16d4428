"""Rasterising of a `Plot` into a picture of one byte per pixel."""

import functools

import numpy as np
from numpy.typing import NDArray

from dsp.basics.arrays import Floats
from dsp.transforms.compiled import kernel
from tui.drawing.description import (
    Dots,
    Envelope,
    Fill,
    HeatMap,
    Mark,
    Plot,
    Polyline,
    Scale,
    ShadedRange,
    VerticalLine,
)
from tui.drawing.palette import LEVEL_RAMP, LEVEL_STEPS, Colour
from tui.drawing.pixels.colours import MAP, MAP_STEPS, SHADE, SOFT, WASH, Picture

ROWS_PER_STROKE = 13  # a line is this part of a row of text thick, as a letter's stem is
FULL_COVERAGE, SOFT_COVERAGE = 0.66, 0.25  # shares of a pixel from which it is drawn full or soft
_DASHES = {"reference": (5, 3), "loose": (1, 2)}  # in strokes: drawn, and left out
_WEIGHTS = {"held": 0.7, "limit": 1.6}


@kernel
def _fill(picture: Picture, tops: NDArray[np.int16], colours: Picture) -> None:
    """Colour each column from its row in `tops` down, with one colour per row."""
    for y in range(picture.shape[0]):
        row, colour, at = picture[y], colours[y], np.int16(y)
        for x in range(len(row)):
            row[x] = colour if tops[x] <= at else row[x]


@kernel
def _stroke(picture: Picture, tops: Floats, bottoms: Floats, colours: Picture, soft: int) -> None:
    """Draw one vertical run per column. A partly covered end pixel gets the softer colour."""
    for x in range(len(tops)):
        top, bottom = tops[x], bottoms[x]
        if not top < bottom or bottom <= 0 or top >= picture.shape[0]:
            continue
        for y in range(int(max(0.0, top)), int(min(picture.shape[0] - 1.0, bottom)) + 1):
            covered = min(bottom, y + 1.0) - max(top, y + 0.0)
            if covered >= FULL_COVERAGE:
                picture[y, x] = colours[y]
            elif covered >= SOFT_COVERAGE:
                picture[y, x] = colours[y] + soft


def heat_picture(heat: HeatMap, levels_db: Floats) -> Picture:
    return np.asarray(MAP + 0.5 + heat.shares(levels_db).clip(0, 1) * (MAP_STEPS - 1), np.uint8)


@functools.lru_cache(maxsize=16)
def _grid(width: int, height: int, x: Scale, y: Scale) -> Picture:
    picture = np.full((height, width), Colour.BACKGROUND, np.uint8)
    picture[:, (x.share(x.grid) * width).astype(int).clip(0, width - 1)] = SHADE
    picture[((1 - y.share(y.grid)) * height).astype(int).clip(0, height - 1)] = Colour.GRID
    return picture


@functools.lru_cache(maxsize=64)
def _colours_by_row(colour: int | None, height: int) -> Picture:
    if colour is not None:
        return np.full(height, colour, np.uint8)
    return (LEVEL_RAMP + 0.5 + np.linspace(LEVEL_STEPS - 1, 0, height)).astype(np.uint8)


def rasterise(plot: Plot, width: int, height: int, cell_height: int) -> Picture:
    """Rasterise a plot to shape (height, width). `cell_height` sets the thickness of lines."""
    painter = _Painter(plot, width, height, max(1.3, cell_height / ROWS_PER_STROKE))
    for mark in plot.marks:
        painter.add(mark)
    return painter.picture


class _Painter:
    """Paints a plot's marks, one after another, over its grid."""

    def __init__(self, plot: Plot, width: int, height: int, stroke: float) -> None:
        self.picture = _grid(width, height, plot.x, plot.y).copy()
        self._plot, self._width, self._height, self._stroke = plot, width, height, stroke

    def add(self, mark: Mark) -> None:
        match mark:
            case Fill():
                self._fill(mark)
            case Polyline():
                self._line(mark)
            case Envelope():
                lows, highs = (self._within(self._rows(b)) for b in mark.bounds(self._width))
                self._runs(highs, lows, mark.colour, self._stroke)
            case Dots():
                self._dots(mark)
            case HeatMap():
                self.picture[:] = heat_picture(mark, mark.levels_db(self._width, self._height))
            case VerticalLine():
                x = self._plot.x.column(mark.x, self._width)
                if 0 <= x < self._width:
                    self.picture[:, x] = Colour.DIM if mark.colour == Colour.CURSOR else mark.colour
            case ShadedRange():
                first = max(0, self._plot.x.column(mark.first_x, self._width))
                last = max(0, self._plot.x.column(mark.last_x, self._width))
                self.picture[:, first : last + 1] = SHADE

    def _rows(self, values: Floats) -> Floats:
        """Convert values to pixel rows from the top, clipped so that none is infinite."""
        rows = (1 - self._plot.y.share(values)) * self._height
        return np.asarray(rows.clip(-self._height, 2 * self._height))

    def _within(self, rows: Floats) -> Floats:
        return rows.clip(self._stroke / 2, self._height - self._stroke / 2)

    def _runs(self, tops: Floats, bottoms: Floats, colour: int | None, stroke: float) -> None:
        colours = _colours_by_row(colour, self._height)
        _stroke(self.picture, tops - stroke / 2, bottoms + stroke / 2, colours, SOFT)

    def _curve(self, rows: Floats, colour: int | None, stroke: float, jump: float = np.inf) -> None:
        """Draw a line in which each column reaches half way to its neighbours."""
        steps = np.diff(rows)
        halves = np.zeros(len(rows) + 1)
        halves[1:-1] = np.where(abs(steps) < jump, steps / 2, 0)
        before, after = -halves[:-1], halves[1:]
        tops = rows + np.minimum(0, np.minimum(before, after))
        self._runs(tops, rows + np.maximum(0, np.maximum(before, after)), colour, stroke)

    def _fill(self, fill: Fill) -> None:
        rows = self._rows(fill.values(self._width))
        tops = np.fmin(rows + 0.5, self._height).astype(np.int16)
        _fill(self.picture, tops, _colours_by_row(fill.colour, self._height) + np.uint8(WASH))
        if fill.texture == "solid":
            self._curve(rows, fill.colour, self._stroke)

    def _line(self, line: Polyline) -> None:
        rows, y = self._rows(line.values(self._width)), self._plot.y
        if line.style in ("solid", "loose"):
            rows = self._within(rows)
        jump = line.jump / abs(y.high - y.low) * self._height
        if dashes := _DASHES.get(line.style):
            is_drawn = np.arange(self._width) / self._stroke % sum(dashes) < dashes[0]
            # A gap must not swallow a narrow peak, so only what is flat is dashed.
            is_steep = abs(np.gradient(rows)) > 2 if line.style == "reference" else False
            rows = np.where(is_drawn | is_steep, rows, np.nan)
        stroke = max(1.0, self._stroke * _WEIGHTS.get(line.style, 1))
        self._curve(rows, line.colour, stroke, 0 if line.style == "loose" else jump)

    def _dots(self, dots: Dots) -> None:
        size = round(self._stroke + 0.4)
        x = np.floor(np.nan_to_num(self._plot.x.share(dots.x), nan=-1).clip(-1, 2) * self._width)
        y = np.floor(np.nan_to_num(self._rows(dots.y), nan=-1))
        inside = (x >= 0) & (x < self._width) & (y >= 0) & (y < self._height)
        columns, rows = x[inside].astype(int), y[inside].astype(int)
        for down in range(size):
            for right in range(size):
                at = np.minimum(rows + down, self._height - 1)
                self.picture[at, np.minimum(columns + right, self._width - 1)] = dots.colour
