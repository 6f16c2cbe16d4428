"""The rows of an FRD file, however a program or a spreadsheet has spelled them."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Sequence

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.formats.frd_columns import CurveColumns
from dsp.text.cells import clean, is_no_value, is_unit, parse_quantity

Dialect = tuple[str, str]  # what splits cells, and the decimal mark
Row = list[float | None]  # NaN where a cell says that it has no value, None where it is no number

MOST_DB = 400  # past the rounding of doubles; more is a misread decimal mark
SAMPLE_ROWS = 200
# In order of trust: a bare comma separates only where nothing else does.
_UNQUOTED_COMMA = r',(?=(?:[^"]*"[^"]*")*[^"]*$)'
_SPLITS = (r"[;|]", r" *\t *", r",\s+", r"\s+", _UNQUOTED_COMMA, r"\s*[,;]\s*|\s+")
_ROW = re.compile(r"""[\s"'=,;|\u200b-\u200f\u2060\ufeff]*[-+−]?[.,]?\d""")
_COMMENT = re.compile(r"""[\s"',;]*([*%!]|//|#(?![A-Z/0]+[!?]|N/A))|\s*;\s*[^\W\d]""")
_ENDS_IN_NUMBERS = re.compile(r"""\S*([\s,;]+"?[-+]?\d[\d.,]*"?){2}[\s,;]*""")
_FREQUENCY = re.compile(r"(?i)freq|hz\b")
_LEVEL = re.compile(r"(?i)db|spl|level|mag|gain|ampl|phase|ohm|real")
_SCALES = ({"": 1, "hz": 1, "k": 1000, "khz": 1000}, {"": 1, "db": 1}, {"": 1, "°": 1, "deg": 1})


def is_row(line: str) -> bool:
    return _ROW.match(line) is not None


def heading_of(head: Sequence[str]) -> str | None:
    """The line that names the columns, with a line of units under it. Notes have a colon."""
    names = [
        line for line in head if _FREQUENCY.search(line) and _LEVEL.search(line) and ":" not in line
    ]
    names = [line for line in names if not re.search(r"\d\s*k?Hz", line)]
    return " ".join(names[-2:] if names[-2:] == list(head[-2:]) else names[-1:]) or None


def _cell(text: str, mark: str, column: int) -> float | None:
    if is_no_value(text):
        return math.nan
    if (found := parse_quantity(text, mark)) is None:
        return None
    scale = _SCALES[column].get(found[1].casefold())
    return None if scale is None else scale * found[0]


def _is_remark(cell: str) -> bool:
    """Words after a row's numbers, which REW allows."""
    is_word = re.match(r"[^\W\d]{2}", clean(cell)) is not None
    return is_word and not is_no_value(cell) and parse_quantity(cell) is None


def _cells(line: str, dialect: Dialect, skipped: int) -> list[str]:
    cells = re.split(dialect[0], re.sub(r"\s(#\s|//|\*).*", "", line).strip(" "))[skipped:]
    if dialect[0] == r"\s+":
        cells = [cell for cell in cells if cell and not is_unit(cell.replace("kHz", "?"))]
    while cells and (not clean(cells[-1]) or (len(cells) > 2 and _is_remark(cells[-1]))):
        cells.pop()
    return cells


def _row(line: str, dialect: Dialect, skipped: int) -> Row:
    """Its first three cells, read as Hz, dB and degrees."""
    cells = _cells(line, dialect, skipped)[: len(_SCALES)]
    return [_cell(cell, dialect[1], column) for column, cell in enumerate(cells)]


def _is_point(row: Row) -> bool:
    if len(row) < 2 or row[0] is None or row[1] is None or None in row[2:3]:
        return False
    return 0 <= row[0] < math.inf and not MOST_DB < abs(row[1]) < math.inf and row[1] != math.inf


def _layout(lines: Sequence[str]) -> tuple[Dialect, int]:
    """The dialect that reads most rows whole, and how many empty columns come first."""
    sample = lines[:: len(lines) // SAMPLE_ROWS + 1]
    marks = ".," if any("." in line for line in sample) else ",."
    skipped = min(len(re.findall(r"[,;|\t]", re.split(r"[^\s,;|]", line)[0])) for line in sample)

    def score(dialect: Dialect) -> tuple[int, int, int]:
        points = [row for line in sample if _is_point(row := _row(line, dialect, skipped))]
        # Taking two tabs for one would make a phase the level of a row that has none.
        widths = Counter(len(re.split(dialect[0], line.strip(" "))) for line in sample)
        alike = max(widths.values())
        return len(points), alike, sum(not np.isnan(np.array(row, float)).any() for row in points)

    return max(((split, mark) for split in _SPLITS for mark in marks), key=score), skipped


def _bad_row(name: str, number: int, line: str) -> InputError:
    return InputError(
        f"{name}, row {number}: {line[:40]!r} is not Hz, dB and degrees like the other rows",
        "Mend or remove it.",
    )


class CurveRows:
    """A file's numbered lines, with those that are rows split into cells."""

    def __init__(self, name: str, lines: Sequence[tuple[int, str]]) -> None:
        if not (numeric := {number: line for number, line in lines if is_row(line)}):
            raise InputError(f"{name} has no rows of frequency and level", "Give an FRD file.")
        dialect, skipped = _layout(list(numeric.values()))
        self._name, self._lines, self._mark = name, lines, dialect[1]
        self._splits_at_commas = dialect[0] in _SPLITS[-2:]
        self._cells = {number: _cells(line, dialect, skipped) for number, line in numeric.items()}
        self._restore_blank_levels(numeric)
        points = [number for number in numeric if _is_point(self._numbers(number, (0, 1)))]
        if not points:
            raise _bad_row(name, *next(iter(numeric.items())))
        self.head = [line for number, line in lines if number < points[0]]
        self._first = points[0]
        widths = [len(self._cells[number]) for number in points]
        self.width = statistics.mode(widths)  # the cells of most rows
        if self.width == 2 and 3 in widths and not self._splits_at_commas:
            self.width = 3  # a few have a phase; between commas it could be the level's decimals
        self.frequency_hz = np.array([self._numbers(number, (0,))[0] for number in points], float)

    def _restore_blank_levels(self, lines: dict[int, str]) -> None:
        """Between spaces, only a wider gap shows that a short row lacks its level."""
        found = {n: re.match(r"\s*[^\s,;|]+(\s+)", line) for n, line in lines.items()}
        gaps = {n: len(gap[1]) for n, gap in found.items() if gap}
        widest = max((gap for n, gap in gaps.items() if len(self._cells[n]) > 2), default=math.inf)
        for number, gap in gaps.items():
            if len(self._cells[number]) == 2 and gap > widest:
                self._cells[number].insert(1, "")

    @property
    def may_hold_decimal_commas(self) -> bool:
        """Whether 20,5,1,5 could be two numbers as well as four."""
        cells = (cell for row in self._cells.values() for cell in row)
        return self._splits_at_commas and not any(re.search("[.,]", cell) for cell in cells)

    def _numbers(self, number: int, places: Sequence[int]) -> Row:
        """The cells at `places` as Hz, dB and degrees. A row may end after its second cell."""
        cells = self._cells[number]
        lacking = math.nan if len(cells) > 1 else None
        return [
            _cell(cells[place], self._mark, role) if place < len(cells) else lacking
            for role, place in enumerate(places)
        ]

    def table(
        self, columns: CurveColumns, width: int, is_ended: bool
    ) -> tuple[Floats, list[Message]]:
        """Rising Hz, dB and perhaps a phase, which is NaN where a point has none; and warnings."""
        chosen = filter(None, (columns.frequency, columns.level, columns.phase))
        places = [column.index for column in chosen]
        kept: dict[int, Row] = {}
        messages, empty = [], []
        for number, line in self._lines:
            if (cells := self._cells.get(number)) is None:
                if not _COMMENT.match(line) and _ENDS_IN_NUMBERS.fullmatch(line):
                    raise _bad_row(self._name, number, line)  # its frequency is lost
                continue
            row = self._numbers(number, places)
            if number == self._lines[-1][0] and not is_ended and len(cells) < self.width:
                messages.append(
                    Message.warning("row-cut-short", f"row {number} is cut short, and left out")
                )
            elif places[0] and row[0] is not None and math.isnan(row[0]):
                continue  # this curve is shorter than the first
            elif not _is_point(row) or len(cells) > width:
                if number >= self._first or not re.search(r"[^\W\d]{3}|°", line):  # else a title
                    raise _bad_row(self._name, number, line)
            elif not np.isfinite(np.array(row[:2], float)).all():
                empty.append(number)
            elif row[0]:  # 0 Hz has no place on a scale of octaves
                kept[number] = row
        if empty:
            messages.append(
                Message.warning(
                    "rows-without-value",
                    f"rows without a value are left out: {len(empty)}, from row {empty[0]}",
                )
            )
        no_phase = [n for n, row in kept.items() if not np.isfinite(np.array(row, float)).all()]
        if 0 < len(no_phase) < len(kept):
            messages.append(
                Message.note(
                    "rows-without-phase",
                    f"rows without a phase: {len(no_phase)}, from row {no_phase[0]}",
                )
            )
        return _rising(self._name, kept), messages


def _rising(name: str, rows: dict[int, Row]) -> Floats:
    table = np.array(list(rows.values()), float)
    if len(rows) < 2 or table[:, 0].min() == table[:, 0].max():
        raise InputError(f"{name} has fewer than two frequencies", "Give a whole response.")
    steps = np.diff(table[:, 0])
    is_falling = (steps < 0).sum() > (steps > 0).sum()
    if (turns := np.flatnonzero(steps > 0 if is_falling else steps < 0)).size:
        raise InputError(
            f"{name}, row {list(rows)[turns[0] + 1]}: the frequencies are not in order",
            "Keep one curve in the file, sorted, and without thousands separators.",
        )
    # Rounding can make neighbours equal.
    return np.asarray(table[np.unique(table[:, 0], return_index=True)[1]])
