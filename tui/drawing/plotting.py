"""Drawing of a `Plot` on a canvas: as characters, or as a blank area for its pixels."""

import numpy as np
from rich.cells import cell_len

from dsp.basics.arrays import Floats
from tui.drawing import marks
from tui.drawing.axes import draw_grid_line
from tui.drawing.canvas import SPACE, Canvas
from tui.drawing.description import (
    Annotation,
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
from tui.drawing.palette import Colour

_TEXTURES = {"solid": "", "faint": "░", "stale": "▒"}
_OVERLAYS = {"held": "▁─▔", "reference": "⣀⠤⠒⠉", "limit": "═"}
GLYPH_SPACING = 4  # columns from one of a line's glyphs to the next
INSIDE = 0.01  # of a row: keeps what is clipped to an edge from falling off it


def draw(canvas: Canvas, plot: Plot) -> None:
    """Draw a plot's marks over all of `canvas`. The caller draws the axes' labels."""
    if not canvas.chars.size:
        return
    canvas.plots[canvas.area] = plot
    if canvas.appearance.pixels:
        canvas.clear()
    else:
        canvas.stamp(_draw_grid, plot.y)
        for mark in plot.marks:
            _draw_mark(canvas, plot, mark)
    for mark in plot.marks:
        if isinstance(mark, Annotation):
            _annotation(canvas, plot, mark)


def _draw_grid(canvas: Canvas, y: Scale) -> None:
    for value in y.grid:
        draw_grid_line(canvas, y.row(value, canvas.height))


def _annotation(canvas: Canvas, plot: Plot, note: Annotation) -> None:
    width = cell_len(note.text)
    x = round(float(plot.x.share(note.x)) * canvas.width - width / 2)
    row = max(0, plot.y.row(note.y, canvas.height))
    canvas.text(max(0, min(x, canvas.width - width)), row, note.text, note.colour)


def _draw_mark(canvas: Canvas, plot: Plot, mark: Mark) -> None:
    match mark:
        case Fill():
            heights = plot.y.heights(mark.values(canvas.width), canvas.height)
            marks.bars(canvas, heights, mark.colour, _TEXTURES[mark.texture])
        case Polyline():
            _line(canvas, plot.y, mark)
        case Envelope():
            lows, highs = plot.y.heights(mark.bounds(2 * canvas.width), canvas.height)
            marks.strokes(canvas, lows, highs, mark.colour, INSIDE)
        case Dots():
            heights = plot.y.heights(mark.y, canvas.height)
            marks.dots(canvas, plot.x.share(mark.x) * canvas.width, heights, mark.colour)
        case HeatMap():
            marks.heat(canvas, mark.shares(mark.levels_db(canvas.width, 2 * canvas.height)))
        case VerticalLine():
            _vertical_line(canvas, plot.x.column(mark.x, canvas.width), mark.colour)
        case ShadedRange():
            first, last = (plot.x.column(x, canvas.width) for x in (mark.first_x, mark.last_x))
            shaded = canvas.part(first, 0, last + 1 - first)
            shaded.chars[:], shaded.foreground[:], shaded.background[:] = (
                ord("░"),
                Colour.GRID,
                Colour.BACKGROUND,
            )


def _within(canvas: Canvas, heights: Floats) -> Floats:
    """Clip heights so that what lies outside the plot is drawn on its edge."""
    return heights.clip(INSIDE, canvas.height - INSIDE)


def _line(canvas: Canvas, y: Scale, line: Polyline) -> None:
    if glyphs := _OVERLAYS.get(line.style):
        heights = y.heights(line.values(canvas.width), canvas.height)
        marks.overlay(canvas, heights, glyphs, line.colour)
        return
    heights = _within(canvas, y.heights(line.values(2 * canvas.width), canvas.height))
    if line.style == "loose":
        heights[1::2] = np.nan
        marks.strokes(canvas, heights, heights, line.colour)
        return
    marks.curve(canvas, heights, line.colour, line.jump / abs(y.high - y.low) * canvas.height)
    if line.glyph and not canvas.appearance.palette.has_many_colours:
        is_marked = np.arange(canvas.width) % GLYPH_SPACING == 0
        highest = np.fmax(heights[::2], heights[1::2])
        marks.overlay(canvas, np.where(is_marked, highest, np.nan), line.glyph, line.colour)


def _vertical_line(canvas: Canvas, column: int, colour: int) -> None:
    """Draw a line behind the other marks. With enough colours the cursor is a background."""
    if not 0 <= column < canvas.width:
        return
    if colour == Colour.CURSOR and canvas.appearance.palette.has_many_colours:
        backgrounds = canvas.background[:, column]
        backgrounds[backgrounds == Colour.BACKGROUND] = colour
        return
    is_cursor = colour == Colour.CURSOR
    is_free = (canvas.foreground[:, column] == Colour.GRID) | (canvas.chars[:, column] == SPACE)
    canvas.chars[is_free, column] = ord("│" if is_cursor else "┊")
    canvas.foreground[is_free, column] = Colour.DIM if is_cursor else colour
