"""What a cell can hold: a number in some spelling, or a time of day or date."""

import re
from datetime import UTC, datetime

_SIGNS = str.maketrans("−–，．", "--,.")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}' ’\u00a0\u202f]\d{{3}})+(\{mark}\d*)?")
    for mark, other in ((".", ","), (",", "."))
}
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d)(?:[.,:](\d+))?")


def clean(cell: str) -> str:
    """Without padding, or the wrappers that keep a spreadsheet from changing a value."""
    cell = _INVISIBLE.sub("", cell).strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    return cell.strip("'\"").strip()


def parse_number(cell: str, decimal: str = ".") -> float | None:
    cell = clean(cell).translate(_SIGNS)
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-+\d\{decimal}]", "", cell)
    if "_" in cell or (decimal == "," and "." in cell):
        return None
    try:
        return float(re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", cell.replace(decimal, ".")))
    except ValueError:
        return None


def parse_instant_s(cell: str) -> float | None:
    """Seconds, for h:mm:ss.fff and for ISO 8601. Dates like 01/02/2024 have no one meaning."""
    cell = clean(cell)
    if match := _CLOCK.fullmatch(cell):
        hours, minutes, seconds, fraction = match.groups("0")
        return float(hours) * 3600 + float(minutes) * 60 + float(f"{seconds}.{fraction}")
    if not re.match(r"\d{4}[-/]\d\d[-/]\d\d", cell):
        return None
    try:
        moment = datetime.fromisoformat(cell.replace("/", "-"))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None
