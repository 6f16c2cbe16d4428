"""Parsing all the rows of a text table into numbers.

numpy parses stretches of regular lines at once; a stretch that it refuses goes line by line.
"""

import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.basics.errors import InputError
from dsp.basics.wording import with_flags
from dsp.text.cells import PREFIXES, clean, is_no_value, parse_number, parse_quantity
from dsp.text.dates import is_timestamp, parse_timestamp
from dsp.text.decoding import TextFile, trimmed
from dsp.text.dialect import WORDS, Dialect, is_comment
from dsp.text.layout import VALUE, TableLayout, classify_line
from dsp.text.table import ClockOrigin, check_size

MISSING = 1.2345678912345e-307  # stands for an empty cell, as NaN can be written in one
SKIPPED_CHARACTERS = 200  # that are kept of a skipped line
MIN_MONTH_S = 2e6  # 23 days: dates that are all so far apart are monthly
STRETCH_LINES = 256  # that go through Python together, around a line that numpy refuses


@dataclass(frozen=True)
class CellReader:
    """The parser for one column's cells, with the unit or clock origin that the cells showed."""

    index: int
    parse: Callable[[str], float | None]
    is_plain: bool = False  # a bare number
    unit: str = ""  # that its cells carry
    clock: ClockOrigin | None = None

    def parse_or_raise(self, cell: str) -> float:
        """Parse a cell or raise ValueError, as numpy expects of a converter."""
        if (value := self.parse(cell)) is None:
            raise ValueError(cell)
        return value


def _is_day_first(cells: list[str]) -> tuple[bool, bool]:
    """Return whether 01/02 means 1 February in these cells, and whether that is certain.

    The order that gives more valid dates wins, and then the one with more even steps.
    """
    scores = []
    for day_first in (False, True):
        timestamps = [parse_timestamp(cell, day_first=day_first) for cell in cells]
        seconds = np.array([timestamp.whole_s for timestamp in timestamps if timestamp])
        is_monthly = (
            len(seconds) > 12
            and len(set(seconds)) == len(seconds)
            and np.diff(seconds).min() > MIN_MONTH_S
        )
        scores.append((len(seconds), is_monthly, -abs(np.diff(seconds)).sum()))
    reads_alike = parse_timestamp(cells[0]) == parse_timestamp(cells[0], day_first=True)
    return bool(scores[1] > scores[0]), reads_alike or scores[0] != scores[1]


def _clock_reader(index: int, cells: list[str]) -> CellReader:
    """Return a reader that turns dates or times into seconds since the first of `cells`."""
    day_first, is_sure = _is_day_first(cells)
    first = next(filter(None, (parse_timestamp(cell, day_first=day_first) for cell in cells)))

    def parse(cell: str) -> float | None:
        timestamp = parse_timestamp(cell, day_first=day_first)
        if timestamp is None:
            return None
        return timestamp.whole_s - first.whole_s + timestamp.fraction_s

    doubt = "" if is_sure else f"{cells[0]} is taken to give the month first"
    is_two_fields = all(re.fullmatch(r"\d\d?:\d\d", cell) for cell in cells)
    clock = ClockOrigin(first.whole_s, first.has_date, first.zone_s, doubt)
    return CellReader(index, parse, unit="mm:ss" if is_two_fields else "", clock=clock)


def _quantity_reader(index: int, suffixes: Counter[str], decimal: str) -> CellReader:
    """Return a reader that brings cells such as 900 mV and 1.1 V to one unit."""
    shortest = min(suffixes, key=len)
    if "" in suffixes and not suffixes.keys() <= PREFIXES.keys():
        shortest = min(filter(None, suffixes), key=len)  # a bare 0 needs no unit
    base = shortest
    if shortest[:1] in PREFIXES and (len(shortest) > 1 or len(suffixes) > 1):
        base = shortest[1:]
    unit = shortest if len(suffixes) == 1 else base
    scales = {prefix + base: scale for prefix, scale in PREFIXES.items()}
    scales = {"": 1.0} | {suffix: scale / scales[unit] for suffix, scale in scales.items()}

    def parse(cell: str) -> float | None:
        quantity = parse_quantity(cell, decimal)
        return quantity[0] * scales[quantity[1]] if quantity and quantity[1] in scales else None

    return CellReader(index, parse, unit=unit)


def cell_reader(layout: TableLayout, index: int, decimal: str) -> CellReader:
    """Choose the reader for a column: of timestamps, bare numbers or numbers with units."""
    cells = [line.cell(index) for line in layout.body if line.kind(index) == VALUE]
    quantities = [parse_quantity(cell, decimal) for cell in cells]
    if 2 * quantities.count(None) > len(cells):
        return _clock_reader(index, list(filter(is_timestamp, cells)))
    if sum(parse_number(cell, decimal) is None for cell in cells) <= len(cells) // 1000:
        return CellReader(index, lambda cell: parse_number(cell, decimal), is_plain=True)
    suffixes = Counter(quantity[1] for quantity in quantities if quantity)
    return _quantity_reader(index, suffixes, decimal)


@dataclass(frozen=True)
class SkippedLine:
    """A line below the heading that was not read as a row of samples."""

    number: int
    text: str
    error: InputError | None = None  # if it has the data's shape, and one bad cell


def _with_quoted_breaks_joined(first: int, lines: list[str]) -> list[tuple[int, str]]:
    """Number the lines from `first`, and join those that a quoted cell's line break parted."""
    joined: list[tuple[int, str]] = []
    for number, line in enumerate(lines, first):
        if joined and line.count('"') % 2 and joined[-1][1].count('"') % 2:
            joined[-1] = joined[-1][0], f"{joined[-1][1]} {line}"
        else:
            joined.append((number, line))
    return joined


class RowReader:
    """Reads every row of a table with one CellReader a column, and keeps the lines that it skips.

    If the rows have a column of labels (a key), its reader comes first. `labels` name the columns
    in error messages.
    """

    def __init__(
        self,
        file: TextFile,
        dialect: Dialect,
        layout: TableLayout,
        readers: list[CellReader],
        labels: list[str],
    ) -> None:
        self._file, self._dialect, self._layout = file, dialect, layout
        self._readers, self._labels = readers, labels
        self._is_keyed = readers[0].index not in layout.value_columns
        self._is_spaced = dialect.is_spaced
        self._values: list[Floats] = []
        self._numbers: list[Ints] = []
        self.skipped_lines: list[SkippedLine] = []
        self.last_line = 0
        self.short_row: tuple[int, list[float]] | None = None  # the last with too few values

    def read(self) -> tuple[Floats, Ints]:
        """Return the values, shaped (rows, readers), and the line number of each row."""
        count = 0
        for first, piece in self._file.pieces():
            above = self._layout.first_row - first  # heading lines from this piece on
            if above > piece.count("\n"):
                continue
            if above > 0:
                first, piece = first + above, piece.split("\n", above)[-1]
            count += piece.count("\n") + 1
            self.last_line = first + piece.count("\n")
            check_size(self._file.name, count, len(self._readers))
            if not self._add_in_bulk(first, piece):
                self._add_in_stretches(first, piece.split("\n"))
        return np.concatenate(self._values), np.concatenate(self._numbers)

    def _add_in_stretches(self, first: int, lines: list[str]) -> None:
        for start in range(0, len(lines), STRETCH_LINES):
            stretch = lines[start : start + STRETCH_LINES]
            if not self._add_in_bulk(first + start, "\n".join(stretch)):
                self._add_one_by_one(first + start, stretch)

    def _add_in_bulk(self, first: int, text: str) -> bool:
        """Parse the lines from number `first` with numpy. Return False if any is irregular."""
        separator, decimal = self._dialect.separator, self._dialect.decimal
        if not isinstance(separator, str):
            return False  # numpy cannot split at a pattern
        is_plain = all(reader.is_plain for reader in self._readers)
        if decimal == "," and is_plain and separator != "," and "." not in text:
            text, decimal = text.replace(",", "."), "."
        lines = text.split("\n")
        if not text.strip():
            return False
        if self._is_spaced:
            if separator == WORDS or not is_plain or len(self._readers) < self._layout.width:
                return False
        elif text.count(separator) != len(lines) * lines[0].count(separator):
            return False
        converters: dict[int | str, Callable[[str], float]] = {
            reader.index: reader.parse_or_raise
            for reader in self._readers
            if decimal == "," or not reader.is_plain
        }
        try:
            values = np.loadtxt(
                lines,
                delimiter=None if self._is_spaced else separator,
                usecols=None if self._is_spaced else [reader.index for reader in self._readers],
                converters=converters or None,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return False
        if values.shape != (len(lines), len(self._readers)):
            return False
        self._values.append(values)
        self._numbers.append(np.arange(first, first + len(lines)))
        return True

    def _add_one_by_one(self, first: int, lines: list[str]) -> None:
        numbered = _with_quoted_breaks_joined(first, lines)
        rows = {number: self._row(number, trimmed(line)) for number, line in numbered}
        kept = {number: row for number, row in rows.items() if row is not None}
        self._values.append(np.array(list(kept.values())).reshape(-1, len(self._readers)))
        self._numbers.append(np.array(list(kept), np.int64))

    def _row(self, number: int, text: str) -> list[float] | None:
        """Parse one line. Return None if the line is not a row of samples."""
        layout, empty_row = self._layout, [MISSING] * len(self._readers)
        if not text.strip(" \u00a0"):
            return empty_row if layout.width == 1 else None
        if text[0] not in "-0123456789" and is_comment(text):
            return self._skip(number, text)
        cells = self._dialect.split(text)
        if self._is_spaced and len(cells) < layout.width:
            is_all_values = set(classify_line(number, text, self._dialect).kinds) == {VALUE}
            if is_all_values:
                parsed = (parse_number(cell, self._dialect.decimal) for cell in cells)
                self.short_row = number, [value for value in parsed if value is not None]
            return empty_row if is_all_values and not self._is_keyed else self._skip(number, text)
        extra_cells = cells[layout.width :]
        if any(parse_number(cell, self._dialect.decimal) is not None for cell in extra_cells):
            is_beside = not self._is_spaced and number <= layout.body[:50][-1].number
            if not is_beside:
                return self._skip(number, text)
        cells += [""] * (layout.width - len(cells))
        values = [reader.parse(cells[reader.index]) for reader in self._readers]
        if self._is_keyed and values[0] is None:
            return self._skip(number, text)
        bad = [
            place
            for place, reader in enumerate(self._readers)
            if values[place] is None and not is_no_value(cells[reader.index])
        ]
        if not bad:
            return [MISSING if value is None else value for value in values]
        return self._skip(number, text, self._bad_cell(number, cells, values, bad[0]))

    def _bad_cell(
        self, number: int, cells: list[str], values: list[float | None], place: int
    ) -> InputError | None:
        """Return the error for an unreadable cell, or None if the line is a device's message.

        A message may have a time before it.
        """
        cell = clean(cells[self._readers[place].index])
        numbers = (v for v, r in zip(values, self._readers, strict=True) if not r.clock)
        has_numbers = any(
            value is not None for value in itertools.islice(numbers, int(self._is_keyed), None)
        )
        is_garbled = re.fullmatch(r"[-+.,]?\d\S*", cell) is not None
        is_wordy = " " in cell or values.count(None) > 1
        is_message = not is_garbled and (not has_numbers or place == 0 or is_wordy)
        if is_message or self._dialect.separator == WORDS:
            return None
        return InputError(
            f"{self._file.name}, row {number}, column {self._labels[place]}: "
            f"{cell[:40]!r} is not a number",
            with_flags(
                "Correct it, empty the cell for a missing sample, "
                "or pick other columns with --column."
            ),
        )

    def _skip(self, number: int, text: str, error: InputError | None = None) -> list[float] | None:
        self.skipped_lines.append(SkippedLine(number, text[:SKIPPED_CHARACTERS], error))
        return None
