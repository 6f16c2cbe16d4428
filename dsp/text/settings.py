"""Names and units that a heading gives as settings, and not in a line over the columns."""

import re

from dsp.text.cells import clean, is_unit
from dsp.text.shape import TEXT, VALUE, Line, Shape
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


def is_legend(line: Line) -> bool:
    cells = [cell for cell in line.cells if cell]
    return bool(cells) and all(map(_LEGEND.fullmatch, cells))


def is_worded_setting(line: Line, shape: Shape) -> bool:
    """Whether a line of words, such as `Mode,Detail`, is one more of the settings above it."""
    if shape.width == 1 and _ANNOUNCEMENT.fullmatch(line.cell(0)):
        return True
    before = next((other for other in shape.above if other.number == line.number - 1), None)
    if before is None or len(before.cells) != len(line.cells) or before.kind(0) != TEXT:
        return False
    if _WORDED_KEY.fullmatch(line.cell(0)):
        return True
    title = shape.above[-1]  # as "Waveform Data", which ends the settings
    is_above_title = line is not title and title.kinds == TEXT and shape.width > 1
    return is_above_title and VALUE in before.kinds


def keyed_names(shape: Shape, key: re.Pattern[str]) -> Row | None:
    """From a line such as `Trace name,A,B`, whose key stands over no signal."""
    for line in shape.above:
        if len(line.cells) == shape.width > 1 and key.fullmatch(line.cells[0]):
            return ["", *line.cells[1:]]
        if shape.width == 1 and len(line.cells) == 2 and key.fullmatch(line.cells[0]):
            return line.cells[1:] if line.kind(1) == TEXT else None
    return None


def json_names(texts: list[str], width: int) -> Row | None:
    """From lists such as `"column": ["a", "b"]`, of which each device may have its own."""
    for key in _JSON_NAME_KEYS:
        lists = re.findall(rf'(?i)"{key}"\s*:\s*\[((?:\s*"[^"]*"\s*,?)+)\]', " ".join(texts))
        names = re.findall(r'"([^"]*)"', " ".join(lists))
        if len(names) == width:
            return names
    return None


def _spread(units: Row, width: int, *, has_time: bool) -> Row | None:
    """One unit for each column, from one for all signals or one for each."""
    signals = width - 1 if has_time and width > 1 else width
    if len(units) == 1:
        units = units * signals
    return [""] * (width - len(units)) + units if len(units) in (signals, width) else None


def stated_units(shape: Shape, texts: list[str], *, has_time: bool) -> Row | None:
    """From a line such as `Vertical Units,V` or `Units: g`. `has_time` is of the first column."""
    for line in shape.above:
        if len(line.cells) < 2 or not UNIT_KEY.fullmatch(line.cells[0]):
            continue
        units = ["" if cell == line.cells[0] else cell for cell in line.cells]
        stated = set(units) - {""}
        if len(stated) != 1:
            return units + [""] * shape.width
        return _spread(list(stated), shape.width, has_time=has_time)
    for match in filter(None, map(UNIT_SETTING.fullmatch, texts)):
        units = [clean(word) for word in re.findall(r"[^\s,;]+", match[1])]
        if units and all(map(is_unit, units)):
            return _spread(units, shape.width, has_time=has_time)
    return None
