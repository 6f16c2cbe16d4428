"""Naming the columns of a frequency response in text, and choosing the level and phase to read."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from dsp.basics.errors import InputError
from dsp.basics.wording import with_flags
from dsp.text.cells import clean_cells

ColumnKind = Literal["frequency", "level", "phase", "impedance", "other"]

HEADING_LINES = 4  # above the rows: the curves' titles, the names, their units and a rule
MAX_LISTED = 12  # names in one message
# A heading is often a comment that does not use the rows' separator, so each of _SPLITS is tried.
# The first of _AT_SPACES keeps a unit with its name: "SPL (dB)", "SPL / dB", "SPL in dB".
_AT_SPACES = (r"\s+(?![\s(\[/]|in\b)(?<!\bin\s)(?<!/\s)", r"\s+")
# In order: tabs, ; or |, commas outside quotes, spaces between quoted names, two or more spaces,
# spaces after a closing bracket, and single spaces.
_SPLITS = (
    *(r"\t", r"[;|]", r',(?=(?:[^"]*"[^"]*")*[^"]*$)', r'(?<=")\s+(?=")', r"\s{2,}"),
    *(r"(?<=[)\]])\s+", *_AT_SPACES),
)
# A line that names no columns: a colon or a value in Hz in its first cell, or a title.
_REMARK_LINE = re.compile(r"(?i)^[^,;\t]*(:|\d\s*k?hz)|^\W*frequency (response|sweep)")
_FREQUENCY = r"^(freq[a-z]*|fr[eé][cq]uen\w*|f|k?hz)(?![a-z])|^\D*[(\[_/ ]k?hz\W*$"
_NOT_IN_DB = (
    r"[(\[_/ ](m?pa|m?v|lin\w*|[mµu]?s|sec)\b|%|percent|delay|^coh|\bgd\b"
    r"|\b(real|imag\w*|re|im)\b"
)
# The first pattern found in a column's name gives its kind. With none, as in "raw", it is a level.
_KINDS: tuple[tuple[ColumnKind, str], ...] = (
    ("level", r"(?<![a-z])db"),
    ("phase", r"phase|^pha?s?\b"),
    ("impedance", r"ohm|ω|impedance"),
    ("frequency", _FREQUENCY),
    ("level", r"\d\s*(deg|°)"),  # the angle of a directivity curve
    ("phase", r"(?<![a-z])(deg(rees?)?|rad(ians?)?|grad|angle|arg|phi)(?![a-z])|°|φ"),
    ("other", _NOT_IN_DB),
)


@dataclass(frozen=True)
class CurveColumn:
    """One column of a frequency response file, and the kind of quantity that it holds."""

    index: int  # from 0
    name: str  # with its unit; empty if the file names none
    kind: ColumnKind
    title: str = ""  # from the line above, where every curve has a frequency column of its own

    @property
    def label(self) -> str:
        return self.title or self.name or f"column {self.index + 1}"


@dataclass(frozen=True)
class CurveColumns:
    """The columns that make one curve. `is_one_of_several` says that the file has other levels."""

    frequency: CurveColumn
    level: CurveColumn
    phase: CurveColumn | None
    is_one_of_several: bool


def _kind(name: str) -> ColumnKind:
    """Return the kind of quantity that a column's name stands for."""
    return next((kind for kind, words in _KINDS if re.search(words, name.casefold())), "level")


def _names(line: str, split: str) -> list[str]:
    """Split a heading line at the pattern `split`, after removing its comment marker."""
    line = re.sub(r"^\s*([*#%!]+|//|;(?= ))", "", line).strip(" ")
    return clean_cells(re.split(split, line))


def _titles(line: str, split: str, width: int) -> list[str]:
    """Return each column's curve title, from the line above the names.

    Klippel writes a curve's title over its frequency column, and nothing over its level.
    """
    titles = (_names(line, split) + [""] * width)[:width]
    return [title or before for title, before in zip(titles, ["", *titles], strict=False)]


def _with_units(line: str, below: str, split: str) -> list[str]:
    """Return a line's names, joined to their units if the line below holds those."""
    names, units = _names(line, split), _names(below, split)
    if len(units) == len(names) and any(re.fullmatch(r"(?i)\W*k?hz\W*", unit) for unit in units):
        names = [f"{name} {unit}".strip() for name, unit in zip(names, units, strict=True)]
    return list(itertools.dropwhile(lambda name: not name, names))


def _are_names(names: Sequence[str], split: str, width: int) -> bool:
    """Return whether these cells could name `width` columns, a frequency among them."""
    kinds = [_kind(name) for name in names]
    if len(names) < width or "frequency" not in kinds:
        return False
    if len(names) > width and split in _AT_SPACES and kinds[-1] != "phase":
        return False  # a sentence, cut into words
    return all(name.count("(") == name.count(")") for name in names)


def named_columns(head: Sequence[str], width: int) -> list[CurveColumn] | None:
    """Return the columns named in `head`, the lines above the numbers, or None.

    A line must name at least `width` columns, a frequency among them.
    """
    lines = ["", *[line for line in head if re.search(r"\w", line)][-HEADING_LINES:], ""]
    candidates: list[list[CurveColumn]] = []
    for above, line, below in zip(lines, lines[1:], lines[2:], strict=False):
        for split in () if _REMARK_LINE.search(line) else _SPLITS:
            names = _with_units(line, below, split)
            if not _are_names(names, split, width):
                continue
            kinds = [_kind(name) for name in names]
            titles = _titles(above if kinds.count("frequency") > 1 else "", split, len(names))
            columns = zip(range(len(names)), names, kinds, titles, strict=True)
            candidates.append([CurveColumn(*column) for column in columns])
    # A title line can look like names too. Prefer the most heading words, then the fewest columns.
    return min(
        candidates, key=lambda columns: (-_count_heading_words(columns), len(columns)), default=None
    )


def _count_heading_words(columns: Sequence[CurveColumn]) -> int:
    """Count how many of a response heading's usual words are in the columns' names."""
    text = " ".join(column.name for column in columns).casefold()
    return sum(bool(re.search(word, text)) for word in ("freq", "hz", "db|spl", "phase", "deg|rad"))


def unnamed_columns(width: int, has_phase: bool) -> list[CurveColumn]:
    """Return a frequency column and then levels; with `has_phase`, the last of three is a phase."""
    kinds: list[ColumnKind] = ["frequency", "level"]
    kinds += ["phase"] if width == 3 and has_phase else ["level"] * (width - 2)
    return [CurveColumn(index, "", kind) for index, kind in enumerate(kinds)]


def _wanted_level(file: str, columns: Sequence[CurveColumn], wanted: str) -> CurveColumn:
    """Find a level column by its whole name, its name without the unit, or its number from 1."""
    key = wanted.strip().casefold()
    levels = [column for column in columns if column.kind == "level"]
    matches = [c for c in levels if key in (c.title.casefold(), c.name.casefold())]
    matches = matches or [
        c for c in levels if key == re.sub(r"\s*[(\[].*|[_ ]db\w*$", "", c.name.casefold())
    ]
    matches = matches or [c for c in levels if key == str(c.index + 1)]
    if len(matches) == 1:
        return matches[0]
    listed = ", ".join(f"{c.label} ({c.index + 1})" for c in (matches or levels)[:MAX_LISTED])
    if len(matches or levels) > MAX_LISTED:
        listed += " and so on"
    raise InputError(
        f"{file} has {'more than one' if matches else 'no'} column of levels called {wanted!r}",
        with_flags("Give --column the name or number of one: {}.", listed),
    )


def choose_columns(file: str, columns: Sequence[CurveColumn], wanted: str | None) -> CurveColumns:
    """Choose the `wanted` level, or else the first, with its frequency and phase."""
    if columns[0].kind != "frequency":
        raise InputError(f"{file}: the columns are out of order", "Order them Hz, dB, degrees.")
    levels = [column for column in columns if column.kind == "level"]
    if not levels:
        if any(column.kind == "impedance" for column in columns):
            raise InputError(f"{file} holds an impedance, not levels", "Export the SPL instead.")
        raise InputError(
            f"{file}: the columns are not Hz, dB and degrees", "Export the response in dB."
        )
    level = levels[0] if wanted is None else _wanted_level(file, columns, wanted)
    frequency = [column for column in columns[: level.index] if column.kind == "frequency"][-1]
    # A phase belongs to the level or impedance just before it. But if only one phase is left
    # without those of impedances, it belongs to the first level, wherever it stands.
    phases = [column for column in columns if column.kind == "phase"]
    phases = [phase for phase in phases if columns[phase.index - 1].kind != "impedance"]
    if len(phases) == 1 and frequency.index == 0:
        phase = phases[0] if level is levels[0] else None
    else:
        phase = next((phase for phase in phases if phase.index == level.index + 1), None)
    return CurveColumns(frequency, level, phase, len(levels) > 1)
