"""Finding column names and units that a heading gives as settings, such as `Units: g`."""

import re

from dsp.text.cells import clean, is_unit
from dsp.text.layout import TEXT, VALUE, ClassifiedLine, TableLayout
from dsp.text.table import Row

UNIT_KEY = re.compile(r"(?i)(y[ _]?|vertical ?|v)?units?([ _]label)?:?")
NAME_KEY = re.compile(r"(?i)(trace|channel|signal)[ _]?(name|title|label)s? ?[:=]?")
SOURCE_KEY = re.compile(r"(?i)(source|channel)s? ?[:=]?")
UNIT_SETTING = re.compile(r"(?i)\s*units? ?[:=]+\s*(.+)")
# What instruments record about themselves, in words. No column of numbers is called so.
_WORDED_KEY = re.compile(
    r"(?i)(\w+ )?(mode|model|source|coupling|firmware|version|operator|instrument|format|type"
    r"|information|comments?|notes?|description|title|units?) ?[:=]?"
)
# Over a single column, these lines announce the samples and do not name them.
_ANNOUNCEMENT = re.compile(
    r"(?i)\*.*|\W*(waveform data|data (start|begin)s?|(begin|start)( of)? data|end ?of ?header)\W*"
    r"|\d.*\b(rate|interval|samples/s)\b.*|[\d.,]+ ?k?hz"
)
_LEGEND = re.compile(r"\(?-?\d+ ?= ?[^\W\d].*")  # what a code means, as (1=none)
_JSON_NAME_KEYS = ("columns?", "names", "fields", "labels?")


def is_legend(line: ClassifiedLine) -> bool:
    """Return whether a line only explains codes, as `(1=none)` does."""
    cells = [cell for cell in line.cells if cell]
    return bool(cells) and all(map(_LEGEND.fullmatch, cells))


def is_worded_setting(line: ClassifiedLine, layout: TableLayout) -> bool:
    """Return whether a line of words, such as `Mode,Detail`, continues the settings above it."""
    if layout.width == 1 and _ANNOUNCEMENT.fullmatch(line.cell(0)):
        return True
    before = next((other for other in layout.above if other.number == line.number - 1), None)
    if before is None or len(before.cells) != len(line.cells) or before.kind(0) != TEXT:
        return False
    if _WORDED_KEY.fullmatch(line.cell(0)):
        return True
    title = layout.above[-1]  # as "Waveform Data", which ends the settings
    is_above_title = line is not title and title.kinds == TEXT and layout.width > 1
    return is_above_title and VALUE in before.kinds


def keyed_names(layout: TableLayout, key: re.Pattern[str]) -> Row | None:
    """Return the column names from a line such as `Trace name,A,B`, whose first cell is `key`."""
    for line in layout.above:
        if len(line.cells) == layout.width > 1 and key.fullmatch(line.cells[0]):
            return ["", *line.cells[1:]]
        if layout.width == 1 and len(line.cells) == 2 and key.fullmatch(line.cells[0]):
            return line.cells[1:] if line.kind(1) == TEXT else None
    return None


def json_names(texts: list[str], width: int) -> Row | None:
    """Return the column names from JSON lists in the heading, such as `"column": ["a", "b"]`.

    Each device may have a list of its own; the lists are joined.
    """
    for key in _JSON_NAME_KEYS:
        lists = re.findall(rf'(?i)"{key}"\s*:\s*\[((?:\s*"[^"]*"\s*,?)+)\]', " ".join(texts))
        names = re.findall(r'"([^"]*)"', " ".join(lists))
        if len(names) == width:
            return names
    return None


def _unit_per_column(units: Row, width: int, *, has_time: bool) -> Row | None:
    """Return a unit for each column, given one unit for all signals or one for each signal."""
    signals = width - 1 if has_time and width > 1 else width
    if len(units) == 1:
        units = units * signals
    return [""] * (width - len(units)) + units if len(units) in (signals, width) else None


def stated_units(layout: TableLayout, texts: list[str], *, has_time: bool) -> Row | None:
    """Return each column's unit from a line such as `Vertical Units,V` or `Units: g`.

    `has_time` says that the first column is the time, which such a line does not cover.
    """
    for line in layout.above:
        if len(line.cells) < 2 or not UNIT_KEY.fullmatch(line.cells[0]):
            continue
        units = ["" if cell == line.cells[0] else cell for cell in line.cells]
        stated = set(units) - {""}
        if len(stated) != 1:
            return units + [""] * layout.width
        return _unit_per_column(list(stated), layout.width, has_time=has_time)
    for match in filter(None, map(UNIT_SETTING.fullmatch, texts)):
        units = [clean(word) for word in re.findall(r"[^\s,;]+", match[1])]
        if units and all(map(is_unit, units)):
            return _unit_per_column(units, layout.width, has_time=has_time)
    return None
