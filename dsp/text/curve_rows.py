"""Splitting and parsing the rows of a frequency curve: Hz, dB and perhaps degrees.

Such files are often edited by hand, and mix separators and quotes more freely than tables do.
So each candidate dialect is tried, and the one that reads the most rows wins.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from dsp.text.cells import clean, is_no_value, is_unit, parse_quantity
from dsp.text.dialect import Dialect

Point = list[float | None]  # NaN where a cell says that it has no value, None where it is no number

MAX_LEVEL_DB = 400  # past the rounding of doubles; more is a misread decimal mark
SAMPLE_ROWS = 200  # by which the dialect is chosen
WHITESPACE = re.compile(r"\s+")
UNQUOTED_COMMA = re.compile(r',(?=(?:[^"]*"[^"]*")*[^"]*$)')
ANY_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")
# In order of trust: a bare comma separates only where nothing else does.
_SEPARATORS = (
    *map(re.compile, (r"[;|]", r" *\t *", r",\s+")),
    *(WHITESPACE, UNQUOTED_COMMA, ANY_SEPARATOR),
)
_ROW = re.compile(r"""[\s"'=,;|\u200b-\u200f\u2060\ufeff]*[-+−]?[.,]?\d""")
# The factor for each suffix that a frequency, a level and a phase may have.
_SCALES = ({"": 1, "hz": 1, "k": 1000, "khz": 1000}, {"": 1, "db": 1}, {"": 1, "°": 1, "deg": 1})


def is_row(line: str) -> bool:
    """Return whether a line starts with a number, perhaps after empty cells or quotes."""
    return _ROW.match(line) is not None


def _is_remark(cell: str) -> bool:
    """Return whether a cell is words after a row's numbers, which REW allows."""
    is_word = re.match(r"[^\W\d]{2}", clean(cell)) is not None
    return is_word and not is_no_value(cell) and parse_quantity(cell) is None


def split_row(line: str, dialect: Dialect, skipped: int) -> list[str]:
    """Split a row into cells, without the first `skipped` and any comment or remark at its end."""
    uncommented = re.sub(r"\s(#\s|//|\*).*", "", line).strip(" ")
    cells = dialect.split(uncommented)[skipped:]
    if dialect.separator is WHITESPACE:
        # Units are dropped, except kHz: without it the frequency would be wrong.
        cells = [cell for cell in cells if cell and not is_unit(cell.replace("kHz", "?"))]
    while cells and (not clean(cells[-1]) or (len(cells) > 2 and _is_remark(cells[-1]))):
        cells.pop()
    return cells


def _parse_cell(cell: str, decimal: str, scales: dict[str, int]) -> float | None:
    if is_no_value(cell):
        return math.nan
    quantity = parse_quantity(cell, decimal)
    if quantity is None:
        return None
    number, suffix = quantity
    scale = scales.get(suffix.casefold())
    return None if scale is None else scale * number


def parse_point(cells: Sequence[str], places: Sequence[int], decimal: str) -> Point:
    """Parse the cells at `places` as Hz, dB and degrees. A row may end after its second cell."""
    lacking = math.nan if len(cells) > 1 else None
    return [
        _parse_cell(cells[place], decimal, scales) if place < len(cells) else lacking
        for place, scales in zip(places, _SCALES, strict=False)
    ]


def is_point(row: Point) -> bool:
    """Return whether a row has a possible frequency and level. The level may be missing."""
    if len(row) < 2 or row[0] is None or row[1] is None or None in row[2:3]:
        return False
    frequency_hz, level_db = row[0], row[1]
    is_impossible_level = abs(level_db) > MAX_LEVEL_DB and level_db != -math.inf
    return 0 <= frequency_hz < math.inf and not is_impossible_level


def detect_curve_dialect(lines: Sequence[str]) -> tuple[Dialect, int]:
    """Return the dialect that reads most rows as points, and how many empty columns come first."""
    sample = lines[:: len(lines) // SAMPLE_ROWS + 1]
    marks = ".," if any("." in line for line in sample) else ",."
    indents = (re.split(r"[^\s,;|]", line)[0] for line in sample)
    skipped = min(len(re.findall(r"[,;|\t]", indent)) for indent in indents)

    def score(dialect: Dialect) -> tuple[int, int, int]:
        split = (split_row(line, dialect, skipped) for line in sample)
        rows = (parse_point(cells, range(len(cells)), dialect.decimal) for cells in split)
        points = list(filter(is_point, rows))
        # Taking two tabs for one would make a phase the level of a row that has none.
        widths = Counter(len(dialect.split(line.strip(" "))) for line in sample)
        complete = sum(not np.isnan(np.array(point, float)).any() for point in points)
        return len(points), max(widths.values()), complete

    candidates = (Dialect(separator, mark) for separator in _SEPARATORS for mark in marks)
    return max(candidates, key=score), skipped
