"""Parsing one cell of a table: a number, perhaps with a unit, or a mark for a missing value."""

import re
from collections.abc import Iterable

_TO_ASCII = str.maketrans("−–，．", "--,.")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")
_WITH_THOUSANDS = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}' ’\u00a0\u202f]\d{{3}})+(\{mark}\d*)?")
    for mark, other in ((".", ","), (",", "."))
}
_ACCOUNTING_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_NO_VALUE = re.compile(r"(?i)|n/?a|null|none|mm|-+|\?|#(n/a|nv|div/0!|value!|ref!|num!|null!)")
_WITH_SUFFIX = re.compile(r"([-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?) ?([^\d\s.,:+-]\S{0,8})")
PREFIXES = {
    "f": 1e-15,
    "p": 1e-12,
    "n": 1e-9,
    "u": 1e-6,
    "µ": 1e-6,
    "μ": 1e-6,
    "m": 1e-3,
    "": 1.0,
    "k": 1e3,
    "K": 1e3,
    "M": 1e6,
    "G": 1e9,
}
_UNIT = re.compile(
    rf"[{''.join(PREFIXES)}h]?([sSVvAgGWNTJmKΩ]|Pa|Hz|bar|Ohm|sec)|(?i:"
    r"(milli|micro|nano)?(sec(ond)?|volt|amp(ere)?)s?|(m|mm|cm|rad|deg|°)/s(ec)?(\^?2|²|/s)?"
    r"|°[cf]?|deg ?[cf]?|degrees?|rad|%|‰|db\w{0,3}|rpm|psi|lux?|dps|cm|min|counts?|lsb|ppm)"
)


def clean(cell: str) -> str:
    """Strip a cell of padding, invisible characters, quotes and a spreadsheet's ="..." wrapper."""
    cell = _INVISIBLE.sub("", cell).strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    return cell.strip("'\"").strip()


def clean_cells(cells: Iterable[str]) -> list[str]:
    """Clean each cell of a row, and drop the empty cells at the row's end."""
    row = [clean(cell) for cell in cells]
    while row and not row[-1]:
        row.pop()
    return row


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """Parse a cell as a number with the given decimal mark. Return None if it is not one.

    Thousands separators, typographic signs and Fortran's exponent (1.5D3) are understood.
    """
    cell = clean(cell).translate(_TO_ASCII).replace("∞", "inf")
    if cell[:2] in ("+ ", "- "):  # a sign in a fixed place, before padded digits
        cell = cell[0] + cell[1:].lstrip()
    if _WITH_THOUSANDS[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-+\d\{decimal}]", "", cell)
    if "_" in cell or (decimal == "," and "." in cell):
        return None
    try:
        return float(re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", cell.replace(decimal, ".")))
    except ValueError:
        return None


def is_no_value(cell: str) -> bool:
    """Return whether a cell is empty, or marks a missing sample as N/A, null or --- do."""
    return _NO_VALUE.fullmatch(clean(cell)) is not None


def is_unit(text: str) -> bool:
    """Return whether the text is a common physical unit, such as mV, m/s² or dBFS."""
    return _UNIT.fullmatch(text) is not None


def parse_quantity(cell: str, decimal: str = ".") -> tuple[float, str] | None:
    """Parse a cell as a number and its suffix. Return None if the cell is not that.

    The suffix is empty, a unit, or only an SI prefix as in a simulator's 4.7k. Hexadecimal numbers
    are read too, and so are the negative numbers of accounting, (1.5) and 1.5-.
    """
    if (number := parse_number(cell, decimal)) is not None:
        return number, ""
    cell = clean(cell).translate(_TO_ASCII)
    if match := _ACCOUNTING_NEGATIVE.fullmatch(cell):
        return parse_quantity("-" + (match[1] or match[2]), decimal)
    if re.fullmatch(r"0[xX][\da-fA-F]{1,15}", cell):
        return float(int(cell, 16)), ""
    match = _WITH_SUFFIX.fullmatch(cell)
    if not match or not (is_unit(match[2]) or match[2] in (*PREFIXES, "C", "F")):
        return None
    number = parse_number(match[1], decimal)
    return None if number is None else (number, match[2])
