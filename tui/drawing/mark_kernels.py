"""The compiled loops behind the marks that are drawn on every frame.

Between two frames the processor's caches go cold, and each numpy call then costs more than one of
these whole loops. `cells` has the shape (3, rows, columns); heights are in rows from the bottom.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dsp.basics.arrays import Floats, Ints
from dsp.transforms.compiled import kernel, subroutine
from tui.drawing.glyphs import BRAILLE, DOT_BITS

Codes = NDArray[np.uint32]


@kernel
def fill_bars(cells: Codes, heights: Floats, glyphs: Codes, row_colours: Codes) -> None:
    """Draw a bar in each column. `glyphs[n]` shows n eighths of a cell, or nothing if it is 0."""
    _, rows, columns = cells.shape
    for x in range(min(columns, len(heights))):
        if not heights[x] > 0:  # or NaN
            continue
        eighths = int(np.rint(8 * min(heights[x], rows)))
        for y in range(rows - 1, -1, -1):
            glyph = glyphs[min(eighths, 8)]
            if not glyph:
                break
            cells[0, y, x], cells[1, y, x] = glyph, row_colours[y]
            eighths = max(0, eighths - 8)


@subroutine
def _dot_row(height: float, rows: int, margin: float) -> int:
    """Return the row of braille dots, four to a cell, counted from the top."""
    height = min(max(height, margin), rows - margin)
    return math.floor(4 * (rows - height))


@kernel
def add_strokes(cells: Codes, lows: Floats, highs: Floats, margin: float, colour: int) -> None:
    """Add a vertical stroke of braille dots to each half column. NaN draws nothing.

    Heights are kept `margin` rows inside the edges.
    """
    _, rows, columns = cells.shape
    for half in range(min(2 * columns, len(lows), len(highs))):
        if math.isnan(lows[half]) or math.isnan(highs[half]):
            continue
        x, side = half // 2, half % 2
        first, last = _dot_row(highs[half], rows, margin), _dot_row(lows[half], rows, margin)
        for dot in range(max(0, first), min(4 * rows, last + 1)):
            y = dot // 4
            if cells[0, y, x] >> 8 != BRAILLE >> 8:
                cells[0, y, x] = BRAILLE
            cells[0, y, x] |= DOT_BITS[dot % 4][side]
            cells[1, y, x] = colour


@subroutine
def _level_db(value: float, is_power: bool, floor_db: float) -> float:
    level_db = 10 * math.log10(value) if is_power else value
    return floor_db if level_db < floor_db else level_db  # NaN stays


@kernel
def reduce_to_columns(
    values: Floats,
    is_power: bool,
    edges: Ints,
    middles: Floats,
    floor_db: float,
    columns_db: Floats,
) -> None:
    """Write each column's highest level in dB. `values` are by bin, as powers or else in dB.

    Column c holds the bins `edges[c]:edges[c + 1]`. If that is none, its level is interpolated at
    the fractional bin `middles[c]`, and is NaN beyond the last bin.
    """
    last_bin = len(values) - 1
    for column in range(len(columns_db)):
        if edges[column] < edges[column + 1]:
            highest = values[edges[column]]
            for index in range(edges[column] + 1, edges[column + 1]):
                if values[index] > highest or math.isnan(values[index]):
                    highest = values[index]
            columns_db[column] = _level_db(highest, is_power, floor_db)
        elif middles[column] <= last_bin:
            place = max(0.0, middles[column])
            below = int(place)
            below_db = _level_db(values[below], is_power, floor_db)
            above_db = _level_db(values[min(below + 1, last_bin)], is_power, floor_db)
            columns_db[column] = below_db + (above_db - below_db) * (place - below)
        else:
            columns_db[column] = math.nan
