"""Reading the rows of an FRD file as points, with a warning or an error for each bad row."""

import math
import re
import statistics
from collections.abc import Sequence

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.formats.frd_columns import CurveColumns
from dsp.text.curve_rows import (
    ANY_SEPARATOR,
    UNQUOTED_COMMA,
    Point,
    detect_curve_dialect,
    is_point,
    is_row,
    parse_point,
    split_row,
)

_COMMENT = re.compile(r"""[\s"',;]*([*%!]|//|#(?![A-Z/0]+[!?]|N/A))|\s*;\s*[^\W\d]""")
_ENDS_IN_NUMBERS = re.compile(r"""\S*([\s,;]+"?[-+]?\d[\d.,]*"?){2}[\s,;]*""")
_FREQUENCY = re.compile(r"(?i)freq|hz\b")
_LEVEL = re.compile(r"(?i)db|spl|level|mag|gain|ampl|phase|ohm|real")


def heading_of(head: Sequence[str]) -> str | None:
    """Return the line that names the columns, joined to a line of units under it, or None.

    A line with a colon or a frequency in it is a note, and not the heading.
    """
    names = [
        line for line in head if _FREQUENCY.search(line) and _LEVEL.search(line) and ":" not in line
    ]
    names = [line for line in names if not re.search(r"\d\s*k?Hz", line)]
    return " ".join(names[-2:] if names[-2:] == list(head[-2:]) else names[-1:]) or None


def _bad_row(name: str, number: int, line: str) -> InputError:
    return InputError(
        f"{name}, row {number}: {line[:40]!r} is not Hz, dB and degrees like the other rows",
        "Mend or remove it.",
    )


class CurveRows:
    """An FRD file's numbered lines, with those that are rows split into cells.

    `head` is the lines above the first point, `width` the usual number of cells in a row, and
    `frequency_hz` each point's first cell.
    """

    def __init__(self, name: str, lines: Sequence[tuple[int, str]]) -> None:
        numeric = {number: line for number, line in lines if is_row(line)}
        if not numeric:
            raise InputError(f"{name} has no rows of frequency and level", "Give an FRD file.")
        dialect, skipped = detect_curve_dialect(list(numeric.values()))
        self._name, self._lines, self._decimal = name, lines, dialect.decimal
        self._splits_at_commas = dialect.separator in (UNQUOTED_COMMA, ANY_SEPARATOR)
        self._cells = {
            number: split_row(line, dialect, skipped) for number, line in numeric.items()
        }
        self._restore_blank_levels(numeric)
        points = [number for number in numeric if is_point(self._numbers(number, (0, 1)))]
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
        """Put an empty cell into each row that lacks its level but has a phase.

        Between spaces, only a wider gap shows which of the two is missing.
        """
        matches = {n: re.match(r"\s*[^\s,;|]+(\s+)", line) for n, line in lines.items()}
        gaps = {n: len(gap[1]) for n, gap in matches.items() if gap}
        widest = max((gap for n, gap in gaps.items() if len(self._cells[n]) > 2), default=math.inf)
        for number, gap in gaps.items():
            if len(self._cells[number]) == 2 and gap > widest:
                self._cells[number].insert(1, "")

    @property
    def may_hold_decimal_commas(self) -> bool:
        """Whether 20,5,1,5 could be two numbers as well as four."""
        cells = (cell for row in self._cells.values() for cell in row)
        return self._splits_at_commas and not any(re.search("[.,]", cell) for cell in cells)

    def _numbers(self, number: int, places: Sequence[int]) -> Point:
        """Parse the cells at `places` in line `number` as Hz, dB and degrees."""
        return parse_point(self._cells[number], places, self._decimal)

    def table(
        self, columns: CurveColumns, width: int, ends_in_newline: bool
    ) -> tuple[Floats, list[Message]]:
        """Return the points, shaped (points, 2 or 3), and warnings of the rows left out.

        The columns are rising Hz, dB and perhaps a phase, which is NaN where a point has none.
        `width` is how many cells a row may have; `ends_in_newline` is false if the last row may be
        cut short.
        """
        chosen = filter(None, (columns.frequency, columns.level, columns.phase))
        places = [column.index for column in chosen]
        kept: dict[int, Point] = {}
        messages, empty = [], []
        for number, line in self._lines:
            if (cells := self._cells.get(number)) is None:
                if not _COMMENT.match(line) and _ENDS_IN_NUMBERS.fullmatch(line):
                    raise _bad_row(self._name, number, line)  # its frequency is lost
                continue
            row = self._numbers(number, places)
            if number == self._lines[-1][0] and not ends_in_newline and len(cells) < self.width:
                messages.append(
                    Message.warning("row-cut-short", f"row {number} is cut short, and left out")
                )
            elif places[0] and row[0] is not None and math.isnan(row[0]):
                continue  # this curve is shorter than the first
            elif not is_point(row) or len(cells) > width:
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


def _rising(name: str, rows: dict[int, Point]) -> Floats:
    """Return the points in rising order of frequency, or raise InputError if they are unsorted."""
    table = np.array(list(rows.values()), float)
    if len(rows) < 2 or table[:, 0].min() == table[:, 0].max():
        raise InputError(f"{name} has fewer than two frequencies", "Give a whole response.")
    steps = np.diff(table[:, 0])
    is_falling = (steps < 0).sum() > (steps > 0).sum()
    turns = np.flatnonzero(steps > 0 if is_falling else steps < 0)
    if turns.size:
        raise InputError(
            f"{name}, row {list(rows)[turns[0] + 1]}: the frequencies are not in order",
            "Keep one curve in the file, sorted, and without thousands separators.",
        )
    # Rounding can make neighbours equal.
    return np.asarray(table[np.unique(table[:, 0], return_index=True)[1]])
