"""Columns of numbers among titles, units, comments and metadata."""

import itertools
import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Floats
from dsp.errors import InputError
from dsp.text.cells import clean, parse_instant_s, parse_number
from dsp.text.decoding import TextFile
from dsp.text.dialect import SNIFF_LINES, SPACES, content_lines, is_comment, sniff

MAX_ROWS = 20_000_000
_UNIT_IN_NAME = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]]| in (\S+)|\s*/\s*(\S+))\s*$")
_UNIT_ROW_CELL = re.compile(
    r"(?i)[(\[].*[)\]]|[fpnuµμmk]?(s|v|a|g|pa|w)|(milli|micro|nano)?(sec(ond)?|volt)s?|sequence"
)

Row = list[str]


@dataclass(frozen=True)
class Column:
    index: int  # among all the file's columns, from 0
    name: str
    unit: str
    is_clock: bool  # times of day or dates, read as seconds
    first_cell: str = ""  # as written

    @property
    def label(self) -> str:
        return f"{self.index + 1} ({self.name})" if self.name else str(self.index + 1)


def _cell(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


class Table:
    """The layout is found from the first rows; `read` then goes through all of them."""

    def __init__(self, file: TextFile, decimal: str | None = None) -> None:
        if file.has_more_lines_than(MAX_ROWS + SNIFF_LINES):
            raise _too_long(file.name)
        self.file, self.name = file, file.name
        self.dialect = sniff(file, decimal)
        self.warnings: list[str] = []
        self.row_numbers = array("l")
        head = list(itertools.islice(content_lines(file), SNIFF_LINES))
        rows = [[clean(cell) for cell in self.dialect.split(line)] for _, line in head]
        filled = [{i for i, cell in enumerate(row) if self._is_value(cell)} for row in rows]
        indices = _data_columns(rows, filled)
        first = next((n for n, row in enumerate(rows) if _is_data(row, filled[n], indices)), None)
        if first is None:
            raise InputError(
                f"{self.name} holds no column of numbers",
                "Give a table with one sample a row, or an audio file.",
            )
        self._first_row = head[first][0]
        if first > 1 and re.search(r"\d[.,]\d+$", _cell(rows[first - 1], indices[0])):
            self.warnings.append(f"row {head[first - 1][0]} is taken for a heading, not a sample")
        above = itertools.takewhile(lambda pair: pair[0] < self._first_row, file.lines())
        comments = [line.strip().lstrip('#%/!;" ') for _, line in above if is_comment(line)]
        # Everything that is not data: comments, header rows, and cells beside the data.
        self.notes: list[Row] = [[comment] for comment in comments] + rows[:first]
        beside = ([c for i, c in enumerate(row) if i not in indices] for row in rows[first:][:100])
        self.notes += [row for row in beside if any(row)]
        titles = [line for _, line in head[:first]] or comments[-1:]
        labels = self._labels(titles, indices, len(rows[first]))
        self.columns = [
            Column(
                i,
                *labels[i],
                parse_number(clock, self.dialect.decimal) is None,
                _cell(rows[first], i),
            )
            for i in indices
            for clock in [
                next(row[i] for row, has in zip(rows[::-1], filled[::-1], strict=True) if i in has)
            ]
        ]

    def _is_value(self, cell: str) -> bool:
        return bool(cell) and (
            parse_number(cell, self.dialect.decimal) is not None
            or parse_instant_s(cell) is not None
        )

    def _labels(
        self, titles: list[str], indices: list[int], width: int
    ) -> dict[int, tuple[str, str]]:
        """Each column's name and unit, from the one or two header rows nearest the data."""
        if self.dialect.separator == SPACES:  # keep "time (s)" together
            titles = [re.sub(r"(?<=\w) (?=[(\[])", "", title) for title in titles]
        rows = [[clean(cell) for cell in self.dialect.split(title)] for title in titles[-2:]]
        rows = [
            row
            for row in rows
            if len(row) > indices[-1]
            and (self.dialect.separator != SPACES or len(row) == width)
            and 2 * sum(bool(row[i]) for i in indices) >= len(indices)
        ]
        blank = [""] * (indices[-1] + 1)
        names, units = rows[-1] if rows else blank, blank
        if any(_UNIT_ROW_CELL.fullmatch(names[i]) for i in indices) and (
            len(rows) == 2 or all(_UNIT_ROW_CELL.fullmatch(names[i]) for i in indices)
        ):
            above = rows[0] if len(rows) == 2 else names
            is_title = len(indices) > 1 and sum(bool(above[i]) for i in indices) == 1
            names, units = (names, units) if is_title else (above, names)
        labels = {}
        for i in indices:
            match = _UNIT_IN_NAME.match(names[i])
            name, unit = (
                (match[1], match[2] or match[3] or match[4] or "") if match else (names[i], "")
            )
            labels[i] = name, unit.strip() or units[i].strip("()[] ")
        return labels

    def pick(self, wanted: Sequence[str]) -> list[Column]:
        """By name, or by number in the file, counting from 1."""
        picked = []
        for text in wanted:
            parts = [text] if self._named(text) else text.split(",")
            for part in parts:
                numbered = [c for c in self.columns if str(c.index + 1) == part.strip()]
                if len(matches := numbered or self._named(part)) != 1:
                    count = "several" if matches else "no"
                    raise InputError(
                        f"{self.name} has {count} columns of numbers called {part!r}",
                        f"--column takes {', '.join(c.label for c in self.columns[:20])}.",
                    )
                picked += matches
        return picked

    def _named(self, text: str) -> list[Column]:
        def squeezed(name: str) -> str:
            return re.sub(r"[\s()\[\]]", "", name.casefold())

        return [
            column
            for column in self.columns
            if column.name
            and squeezed(text) in (squeezed(column.name), squeezed(column.name + column.unit))
        ]

    def _parser(self, column: Column) -> Callable[[str], float | None]:
        decimal = self.dialect.decimal
        return parse_instant_s if column.is_clock else lambda cell: parse_number(cell, decimal)

    def read(self, columns: Sequence[Column]) -> Floats:
        """Rows by columns. NaN and infinity are values; anything else but a number is an error."""
        values, self.row_numbers = array("d"), array("l")
        indices, parsers = [column.index for column in columns], list(map(self._parser, columns))
        plain = self.dialect.decimal == "." and not any(column.is_clock for column in columns)
        failure: tuple[int, InputError, bool] | None = None
        number = 0
        for number, line in content_lines(self.file):
            if number < self._first_row:
                continue
            cells = self.dialect.split(line)
            try:
                if not plain or "_" in line:
                    raise ValueError
                row: list[float | None] = [float(cells[i]) for i in indices]
            except (ValueError, IndexError):
                row = [parse(_cell(cells, i)) for parse, i in zip(parsers, indices, strict=True)]
            if None not in row and failure is None:
                values.extend(row)  # type: ignore[arg-type]
                self.row_numbers.append(number)
                continue
            is_text = not any(self._is_value(_cell(cells, c.index)) for c in self.columns)
            if failure and not (is_text and failure[2]):
                raise failure[1]
            if failure is None:
                column = columns[row.index(None)]
                is_footer = is_text and not re.match(r"[-+.#]?\d|#", clean(line))
                failure = (
                    number,
                    self._bad_cell(number, column, _cell(cells, column.index)),
                    is_footer,
                )
        if failure:
            self._forgive_ending(*failure, is_last=failure[0] == number)
        if len(self.row_numbers) > MAX_ROWS:
            raise _too_long(self.name)
        return np.frombuffer(values).reshape(-1, len(columns))

    def _forgive_ending(
        self, number: int, error: InputError, is_footer: bool, is_last: bool
    ) -> None:
        is_torn = is_last and not self.file.ends_in_newline and "is empty" in error.cause
        if not self.row_numbers or not (is_footer or is_torn):
            raise error
        what = "holds no numbers" if is_footer else "is truncated"
        self.warnings.append(f"row {number} {what}; the table is read up to it")

    def _bad_cell(self, number: int, column: Column, cell: str) -> InputError:
        what = f"{clean(cell)[:40]!r} is not a number" if clean(cell) else "the cell is empty"
        return InputError(
            f"{self.name}, row {number}, column {column.label}: {what}",
            "Correct it, write NaN for a missing sample, or pick other columns with --column.",
        )


def _too_long(name: str) -> InputError:
    return InputError(f"{name} has more than {MAX_ROWS:,} rows", "Split it, or save it as WAV.")


def _data_columns(rows: list[Row], filled: list[set[int]]) -> list[int]:
    """Those with values to the end, or beside most rows. The rest are metadata and labels."""
    counts: dict[int, list[int]] = {}
    for n, indices in enumerate(filled):
        for index in indices:
            counts.setdefault(index, []).append(n)
    if not counts:
        return []
    longest = max(counts.values(), key=len)

    def is_data(index: int) -> bool:
        held = counts[index]
        labelled = sum(
            index > 0 and index - 1 not in filled[n] and bool(rows[n][index - 1]) for n in held
        )
        if held[-1] < longest[-1] and 2 * labelled > len(held) and len(held) < len(longest) - 1:
            return False  # values of "key, value" pairs
        return 2 * len(held) > len(longest) or (len(held) > 20 and not labelled)

    return sorted(filter(is_data, counts))


def _is_data(row: Row, filled: set[int], indices: list[int]) -> bool:
    """Lenient, so that a bad cell in the first row is reported and not taken for a header."""
    if not indices:
        return False
    if indices[0] in filled:
        return len(indices) == 1 or len(row) > indices[1]
    cell = _cell(row, indices[0])
    if re.match(r"(?i)[-+]?[.,]?\d\S*$|#|(n/?a|null)$", cell):
        return len(indices) == 1 or indices[1] in filled
    # Headings can be whole numbers, as an oscilloscope's channels are, and so can "rate, 0.5".
    has_fractions = all(i in filled and re.search("[.,]", row[i]) for i in indices[1:])
    return has_fractions and (len(indices) > 2 or (len(indices) == 2 and not cell))
