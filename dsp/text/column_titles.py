"""Parsing a column's title into a name and a unit, and recognising names of times and indices."""

import re
from dataclasses import dataclass

from dsp.text.cells import is_unit

TIME_NAME = re.compile(
    r"(?i)^(t|ts|x-axis|x_value|epoch|utc|clock|millis|micros|t_\w+)$|time|zeit|temps|tiempo|tempo"
    r"|elapsed|date|datum|stamp|время|時間|时间|時刻"
)
INDEX_NAME = re.compile(
    r"(?i)(index|idx|n?seq(uence)?|(sample|packet|frame|scan|record|row|point)s?[ _]?"
    r"(no|nr|num(ber)?|index|id|count(er)?|#)?|no|nr|#|n|i|k|id|count(er)?|unnamed: 0)\.?"
)
_PROBE = re.compile(r"(?i)([vi])[a-z]?\((.+)\)")  # a simulator's V(out)
_BRACKETED = re.compile(r"(.*?)(\s*)[(\[]([^()\[\]]*)[)\]]")
_TRAILING = re.compile(r"(?:(.*?)(?:\s+in\s+|\s*/\s*|,\s+)|in\s+)(\S+)")
_REMARK = re.compile(r"\s+\([^()]*: [^()]*\)$")  # as a serial number after a name


@dataclass(frozen=True)
class ColumnTitle:
    """A column's name and unit. Either may be empty."""

    name: str = ""
    unit: str = ""


def split_title(text: str) -> ColumnTitle:
    """Split a heading's cell into a name and a unit.

    `Time (s)`, `U/V` and `C1 in V` have units. `V(out)` and `Acceleration (x)` are whole names.
    """
    text = text.replace("（", "(").replace("）", ")")
    text = _REMARK.sub("", text)
    probe = _PROBE.fullmatch(text)
    if probe and not is_unit(probe[2]):
        return ColumnTitle(text, "V" if probe[1] in "vV" else "A")
    if probe and probe[1] in "vV" and not probe[2].endswith("V"):
        return ColumnTitle(text, probe[2] if "/" in probe[2] else "V")
    if match := _BRACKETED.fullmatch(text):
        name, space, inside = match[1], match[2], match[3].strip()
        is_set_off = bool(space) or text.endswith("]")
        if is_unit(inside) or (is_set_off and not re.fullmatch(r"(?i)\d+|[xyz]", inside)):
            return ColumnTitle(name, inside)
        if TIME_NAME.search(name) or re.search(r"[/^°%]", inside):
            return ColumnTitle(name, inside)
    elif (match := _TRAILING.fullmatch(text)) and (is_unit(match[2]) or " in " in text):
        return ColumnTitle(match[1] or "", match[2])
    return ColumnTitle(text)
