"""Bars, curves, dots and heat maps as characters. Heights are in rows from the bottom edge."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Floats
from tui.drawing.canvas import Canvas, code_points
from tui.drawing.glyphs import BRAILLE, DOT_BITS, EIGHTHS, SHADES
from tui.drawing.mark_kernels import add_strokes, fill_bars
from tui.drawing.palette import HEAT_RAMP, HEAT_STEPS, LEVEL_RAMP, LEVEL_STEPS, Colour

_SHADES, _BITS = code_points(SHADES), np.array(DOT_BITS, np.uint32)


def level_colours(steps: int) -> np.ndarray:
    """Return `steps` colours of the level ramp, from quiet to loud."""
    return LEVEL_RAMP + (np.arange(steps) * (LEVEL_STEPS - 1) // max(1, steps - 1)).astype(
        np.uint32
    )


def _as_floats(heights: Floats) -> Floats:
    """Return a plain copy: an array of any other type or layout would compile a kernel again."""
    return np.array(heights, np.float64)


@functools.lru_cache(maxsize=32)
def _bar_style(rows: int, colour: int | None, glyph: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the code points for 0 to 8 eighths of a cell (0 for none), and each row's colour."""
    glyphs = "\0" * 4 + glyph * 5 if glyph else "\0" + EIGHTHS[1:]
    colours = level_colours(rows)[::-1] if colour is None else np.full(rows, colour)
    return code_points(glyphs), np.array(colours, np.uint32)


def bars(canvas: Canvas, heights: Floats, colour: int | None = None, glyph: str = "") -> None:
    """Draw one bar per column, to an eighth of a cell, or in whole cells of `glyph` if given.

    With no `colour`, each row has one colour of the level ramp, which needs few escape codes.
    """
    fill_bars(canvas.cells, _as_floats(heights), *_bar_style(canvas.height, colour, glyph))


def overlay(canvas: Canvas, heights: Floats, glyphs: str, colour: int) -> None:
    """Draw one character per column over what is there. NaN draws nothing.

    `glyphs` are the characters for heights from the bottom of a cell to its top.
    """
    columns = np.flatnonzero((heights >= 0) & (heights < canvas.height))
    fraction, from_bottom = np.modf(heights[columns])
    at = canvas.height - 1 - from_bottom.astype(np.int64), columns
    under, marks = canvas.chars[at], code_points(glyphs)[(fraction * len(glyphs)).astype(np.int64)]
    if canvas.appearance.palette.has_many_colours:
        # Keep bars whole: a full block's colour becomes the mark's background, and a bar's
        # partial top block keeps its shape and takes the mark's colour.
        canvas.background[at] = np.where(
            under == ord("█"), canvas.foreground[at], canvas.background[at]
        )
        marks = np.where((under >= ord("▂")) & (under < ord("█")), under, marks)
    canvas.chars[at], canvas.foreground[at] = marks, colour


def _add_braille(canvas: Canvas, bits: np.ndarray, colour: int) -> None:
    earlier = np.where(canvas.chars >> 8 == BRAILLE >> 8, canvas.chars, BRAILLE)
    np.copyto(canvas.chars, earlier | bits, where=bits > 0)
    np.copyto(canvas.foreground, np.uint32(colour), where=bits > 0)


def _dot_rows(canvas: Canvas, heights: Floats) -> np.ndarray:
    """Convert heights to rows of braille dots, four to a cell, counted from the top."""
    return np.asarray(
        np.floor(4 * (canvas.height - heights).clip(-1, canvas.height + 1)).astype(np.int64)
    )


def strokes(canvas: Canvas, lows: Floats, highs: Floats, colour: int, margin: float = -1) -> None:
    """Draw a vertical stroke of braille dots in each half column. NaN draws nothing.

    Heights are kept `margin` rows inside the edges. With the default, what is outside is not drawn.
    """
    add_strokes(canvas.cells, _as_floats(lows), _as_floats(highs), float(margin), int(colour))


def curve(canvas: Canvas, heights: Floats, colour: int, jump: float = np.inf) -> None:
    """Draw a line through one height per half column, broken at steps larger than `jump`."""
    before = np.append(heights[:1], heights[:-1])
    before = np.where(abs(before - heights) < jump, before, heights)
    strokes(canvas, np.minimum(before, heights), np.maximum(before, heights), colour)


def dots(canvas: Canvas, columns: ArrayLike, heights: Floats, colour: int) -> None:
    """Draw a braille dot at each point."""
    x = np.floor(2 * np.clip(columns, -1, canvas.width)).astype(np.int64)
    y = _dot_rows(canvas, heights)
    inside = (x >= 0) & (x < 2 * canvas.width) & (y >= 0) & (y < 4 * canvas.height)
    x, y, bits = x[inside], y[inside], np.zeros_like(canvas.chars)
    np.bitwise_or.at(bits, (y // 4, x // 2), _BITS[y % 4, x % 2])
    _add_braille(canvas, bits, colour)


def heat(canvas: Canvas, shares: Floats) -> None:
    """Draw a heat map, two rows to a cell. `shares` are places on the colour scale, 0 to 1.

    With few colours or only ASCII, a cell shows the higher of its two values as a shade.
    """
    steps = np.rint(shares.clip(0, 1) * (HEAT_STEPS - 1)).astype(np.uint32)
    upper, lower = steps[::2], steps[1::2]
    if canvas.appearance.palette.has_many_colours and canvas.appearance.glyphs != "ascii":
        canvas.chars[:] = np.where(upper == lower, ord(" "), ord("▀"))
        canvas.foreground[:], canvas.background[:] = (
            HEAT_RAMP + upper,
            np.where(lower, HEAT_RAMP + lower, Colour.BACKGROUND),
        )
    else:
        louder = np.maximum(upper, lower)
        canvas.chars[:] = _SHADES[louder * len(_SHADES) // HEAT_STEPS]
        canvas.foreground[:], canvas.background[:] = (
            HEAT_RAMP + np.maximum(louder, HEAT_STEPS // 4),
            Colour.BACKGROUND,
        )


def heat_legend(canvas: Canvas, end: int, y: int, low_db: float, high_db: float, unit: str) -> None:
    """Draw a colour bar with its limits in row `y`, ending before column `end`."""
    steps = 16 if canvas.width >= 60 else 8
    start = canvas.right_aligned(end, y, [(f" {high_db:g} {unit} ", Colour.DIM)]) - steps
    ramp = canvas.part(start, y, steps, 1)
    heat(ramp, np.tile(np.linspace(0, 1, ramp.width), (2 * ramp.height, 1)))
    canvas.right_aligned(start, y, [(f" {low_db:g} ", Colour.DIM)])


def meter(canvas: Canvas, share: float) -> None:
    """Draw a horizontal level bar, lit for `share` of its length."""
    lit = np.arange(canvas.width) < round(min(1, max(0, share)) * canvas.width)
    canvas.chars[:] = np.where(lit, ord("■"), ord("·"))
    canvas.foreground[:] = np.where(lit, level_colours(canvas.width), Colour.GRID)
