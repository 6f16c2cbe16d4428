"""Puts a described plot on a canvas: as characters, or as the place where its pixels go."""

import functools
import math

import numpy as np
from rich.cells import cell_len

from dsp.basics.arrays import Floats
from tui.drawing import marks
from tui.drawing.axes import rule
from tui.drawing.canvas import SPACE, Canvas, Cells, Look
from tui.drawing.description import (
    Dots,
    Envelope,
    Fill,
    Heat,
    Line,
    Mark,
    Note,
    Plot,
    Post,
    Scale,
    Shade,
)
from tui.drawing.inks import Ink

_TEXTURES = {"solid": "", "faint": "░", "stale": "▒"}
_OVERLAYS = {"held": "▁─▔", "reference": "⣀⠤⠒⠉", "limit": "═"}
GLYPH_SPACING = 4  # columns from one of a line's glyphs to the next
INSIDE = 0.01  # of a row: keeps what is clipped to an edge from falling off it


def draw(canvas: Canvas, plot: Plot) -> None:
    """All of `canvas` is the plot's area; its axes are the caller's."""
    if not canvas.chars.size:
        return
    canvas.plots[canvas.area] = plot
    if canvas.look.pixels:
        canvas.clear()
    else:
        canvas.cells[:] = _ruled(canvas.width, canvas.height, plot.y, canvas.look)
        for mark in plot.marks:
            _mark(canvas, plot, mark)
    for mark in plot.marks:
        if isinstance(mark, Note):
            _note(canvas, plot, mark)


def row_of(scale: Scale, value: float, rows: int) -> int:
    return min(rows - 1, math.floor((1 - scale.share(value)) * rows + 1e-9))


def column_of(scale: Scale, value: float, columns: int) -> int:
    """The top of the scale is in the last column."""
    return math.floor(scale.share(value) * columns * (1 - 1e-12))


@functools.lru_cache(maxsize=16)
def _ruled(width: int, height: int, y: Scale, look: Look) -> Cells:
    canvas = Canvas.blank(width, height, look)
    for value in y.grid:
        rule(canvas, row_of(y, value, height))
    return canvas.cells


def _note(canvas: Canvas, plot: Plot, note: Note) -> None:
    width = cell_len(note.text)
    x = round(float(plot.x.share(note.x)) * canvas.width - width / 2)
    row = max(0, row_of(plot.y, note.y, canvas.height))
    canvas.text(max(0, min(x, canvas.width - width)), row, note.text, note.ink)


def _mark(canvas: Canvas, plot: Plot, mark: Mark) -> None:
    def heights(values: Floats) -> Floats:
        return np.asarray(plot.y.share(values) * canvas.height)

    match mark:
        case Fill():
            filled = np.fmax(heights(mark.values(canvas.width)), 0)
            marks.bars(canvas, filled, mark.ink, _TEXTURES[mark.texture])
        case Line():
            _line(canvas, plot.y, mark)
        case Envelope():
            lows, highs = (_within(canvas, heights(b)) for b in mark.bounds(2 * canvas.width))
            marks.strokes(canvas, lows, highs, mark.ink)
        case Dots():
            marks.dots(canvas, plot.x.share(mark.x) * canvas.width, heights(mark.y), mark.ink)
        case Heat():
            marks.heat(canvas, mark.shares(mark.levels_db(canvas.width, 2 * canvas.height)))
        case Post():
            _post(canvas, column_of(plot.x, mark.x, canvas.width), mark.ink)
        case Shade():
            first, last = (column_of(plot.x, x, canvas.width) for x in (mark.first_x, mark.last_x))
            shaded = canvas.part(first, 0, last + 1 - first)
            shaded.chars[:], shaded.ink[:], shaded.paper[:] = ord("░"), Ink.GRID, Ink.PAPER


def _within(canvas: Canvas, heights: Floats) -> Floats:
    return heights.clip(INSIDE, canvas.height - INSIDE)


def _line(canvas: Canvas, y: Scale, line: Line) -> None:
    if glyphs := _OVERLAYS.get(line.style):
        heights = y.share(line.values(canvas.width)) * canvas.height
        marks.overlay(canvas, heights, glyphs, line.ink)
        return
    heights = _within(canvas, y.share(line.values(2 * canvas.width)) * canvas.height)
    if line.style == "loose":
        heights[1::2] = np.nan
        marks.strokes(canvas, heights, heights, line.ink)
        return
    marks.curve(canvas, heights, line.ink, line.jump / abs(y.high - y.low) * canvas.height)
    if line.glyph and not canvas.look.palette.is_rich:
        is_marked = np.arange(canvas.width) % GLYPH_SPACING == 0
        highest = np.fmax(heights[::2], heights[1::2])
        marks.overlay(canvas, np.where(is_marked, highest, np.nan), line.glyph, line.ink)


def _post(canvas: Canvas, column: int, ink: int) -> None:
    if not 0 <= column < canvas.width:
        return
    if ink == Ink.CURSOR and canvas.look.palette.is_rich:
        papers = canvas.paper[:, column]
        papers[papers == Ink.PAPER] = ink
        return
    is_cursor = ink == Ink.CURSOR
    is_free = (canvas.ink[:, column] == Ink.GRID) | (canvas.chars[:, column] == SPACE)
    canvas.chars[is_free, column] = ord("│" if is_cursor else "┊")
    canvas.ink[is_free, column] = Ink.DIM if is_cursor else ink
