"""What a cell can hold: a number in some spelling, perhaps with a unit, or a mark for none."""

import re

_SIGNS = str.maketrans("−–，．", "--,.")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}' ’\u00a0\u202f]\d{{3}})+(\{mark}\d*)?")
    for mark, other in ((".", ","), (",", "."))
}
_BOOKKEEPERS_MINUS = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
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
    """Without padding, or the wrappers that keep a spreadsheet from changing a value."""
    cell = _INVISIBLE.sub("", cell).strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    return cell.strip("'\"").strip()


def parse_number(cell: str, decimal: str = ".") -> float | None:
    cell = clean(cell).translate(_SIGNS).replace("∞", "inf")
    if cell[:2] in ("+ ", "- "):  # a sign in a fixed place, before padded digits
        cell = cell[0] + cell[1:].lstrip()
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-+\d\{decimal}]", "", cell)
    if "_" in cell or (decimal == "," and "." in cell):
        return None
    try:
        return float(re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", cell.replace(decimal, ".")))
    except ValueError:
        return None


def is_no_value(cell: str) -> bool:
    """Empty, or one of the ways in which programs write that a sample is missing."""
    return _NO_VALUE.fullmatch(clean(cell)) is not None


def is_unit(text: str) -> bool:
    return _UNIT.fullmatch(text) is not None


def parse_quantity(cell: str, decimal: str = ".") -> tuple[float, str] | None:
    """A number and what follows it: nothing, a unit, or only a prefix as in a simulator's 4.7k."""
    if (number := parse_number(cell, decimal)) is not None:
        return number, ""
    cell = clean(cell).translate(_SIGNS)
    if match := _BOOKKEEPERS_MINUS.fullmatch(cell):
        return parse_quantity("-" + (match[1] or match[2]), decimal)
    if re.fullmatch(r"0[xX][\da-fA-F]{1,15}", cell):
        return float(int(cell, 16)), ""
    match = _WITH_SUFFIX.fullmatch(cell)
    if not match or not (is_unit(match[2]) or match[2] in (*PREFIXES, "C", "F")):
        return None
    number = parse_number(match[1], decimal)
    return None if number is None else (number, match[2])
