"""All the rows of a text table, as numbers. numpy parses stretches that hold nothing odd."""

import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.basics.errors import InputError
from dsp.text.cells import PREFIXES, clean, is_no_value, parse_number, parse_quantity
from dsp.text.dates import is_moment, parse_moment
from dsp.text.decoding import TextFile, trimmed
from dsp.text.dialect import SPACES, WORDS, Dialect, is_comment
from dsp.text.shape import VALUE, Shape, classified
from dsp.text.table import Clock, check_size

MISSING = 1.2345678912345e-307  # stands for an empty cell, as NaN can be written in one
STRAY_CHARACTERS = 200  # that are kept of a line that is no row
STRETCH_LINES = 256  # that go through Python together, around a line that numpy refuses


@dataclass(frozen=True)
class CellReader:
    index: int
    parse: Callable[[str], float | None]
    is_plain: bool = False  # a bare number
    unit: str = ""  # that its cells carry
    clock: Clock | None = None

    def strictly(self, cell: str) -> float:
        if (value := self.parse(cell)) is None:
            raise ValueError(cell)
        return value


def _is_day_first(cells: list[str]) -> tuple[bool, bool]:
    """Whether 01/02 is the first of February, and whether that is sure: the evener reading wins."""
    scores = []
    for day_first in (False, True):
        moments = [parse_moment(cell, day_first=day_first) for cell in cells]
        seconds = np.array([moment.whole_s for moment in moments if moment])
        is_monthly = (
            len(seconds) > 12 and len(set(seconds)) == len(seconds) and np.diff(seconds).min() > 2e6
        )
        scores.append((len(seconds), is_monthly, -abs(np.diff(seconds)).sum()))
    reads_alike = parse_moment(cells[0]) == parse_moment(cells[0], day_first=True)
    return bool(scores[1] > scores[0]), reads_alike or scores[0] != scores[1]


def _clock_reader(index: int, cells: list[str]) -> CellReader:
    day_first, is_sure = _is_day_first(cells)
    first = next(filter(None, (parse_moment(cell, day_first=day_first) for cell in cells)))

    def parse(cell: str) -> float | None:
        moment = parse_moment(cell, day_first=day_first)
        return None if moment is None else moment.whole_s - first.whole_s + moment.fraction_s

    doubt = "" if is_sure else f"{cells[0]} is taken to give the month first"
    is_two_fields = all(re.fullmatch(r"\d\d?:\d\d", cell) for cell in cells)
    clock = Clock(first.whole_s, first.has_date, first.zone_s, doubt)
    return CellReader(index, parse, unit="mm:ss" if is_two_fields else "", clock=clock)


def _quantity_reader(index: int, suffixes: Counter[str], decimal: str) -> CellReader:
    """Cells of 900 mV and 1.1 V are in volts."""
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


def cell_reader(shape: Shape, index: int, decimal: str) -> CellReader:
    cells = [line.cell(index) for line in shape.body if line.kind(index) == VALUE]
    quantities = [parse_quantity(cell, decimal) for cell in cells]
    if 2 * quantities.count(None) > len(cells):
        return _clock_reader(index, list(filter(is_moment, cells)))
    if sum(parse_number(cell, decimal) is None for cell in cells) <= len(cells) // 1000:
        return CellReader(index, lambda cell: parse_number(cell, decimal), is_plain=True)
    suffixes = Counter(quantity[1] for quantity in quantities if quantity)
    return _quantity_reader(index, suffixes, decimal)


def key_reader(index: int, keys: list[str]) -> CellReader:
    numbers = {key: float(number) for number, key in enumerate(keys)}
    return CellReader(index, lambda cell: numbers.get(clean(cell)))


@dataclass(frozen=True)
class Stray:
    number: int
    text: str
    error: InputError | None = None  # if it has the data's shape, and one bad cell


def _with_quoted_breaks_joined(first: int, lines: list[str]) -> list[tuple[int, str]]:
    joined: list[tuple[int, str]] = []
    for number, line in enumerate(lines, first):
        if joined and line.count('"') % 2 and joined[-1][1].count('"') % 2:
            joined[-1] = joined[-1][0], f"{joined[-1][1]} {line}"
        else:
            joined.append((number, line))
    return joined


class RowReader:
    """With a key column, its reader comes first."""

    def __init__(
        self,
        file: TextFile,
        dialect: Dialect,
        shape: Shape,
        readers: list[CellReader],
        labels: list[str],
    ) -> None:
        self._file, self._dialect, self._shape = file, dialect, shape
        self._readers, self._labels = readers, labels
        self._is_keyed = readers[0].index not in shape.value_columns
        self._is_spaced = dialect.separator in (SPACES, WORDS)
        self._values: list[Floats] = []
        self._numbers: list[Ints] = []
        self.strays: list[Stray] = []
        self.last_line = 0
        self.short_row: tuple[int, list[float]] | None = None  # the last with too few values

    def read(self) -> tuple[Floats, Ints]:
        """Rows by readers, and each row's number."""
        count = 0
        for first, piece in self._file.pieces():
            if (above := self._shape.first_row - first) > piece.count("\n"):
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
        separator, decimal = self._dialect.separator, self._dialect.decimal
        is_plain = all(reader.is_plain for reader in self._readers)
        if decimal == "," and is_plain and separator != "," and "." not in text:
            text, decimal = text.replace(",", "."), "."
        lines = text.split("\n")
        if not text.strip():
            return False
        if self._is_spaced:
            if separator == WORDS or not is_plain or len(self._readers) < self._shape.width:
                return False
        elif text.count(separator) != len(lines) * lines[0].count(separator):
            return False
        converters: dict[int | str, Callable[[str], float]] = {
            reader.index: reader.strictly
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
        """None for a line that is no row."""
        shape, nothing = self._shape, [MISSING] * len(self._readers)
        if not text.strip(" \u00a0"):
            return nothing if shape.width == 1 else None
        if text[0] not in "-0123456789" and is_comment(text):
            return self._leave_out(number, text)
        cells = self._dialect.split(text)
        if self._is_spaced and len(cells) < shape.width:
            is_all_values = set(classified(number, text, self._dialect).kinds) == {VALUE}
            if is_all_values:
                parsed = (parse_number(cell, self._dialect.decimal) for cell in cells)
                self.short_row = number, [value for value in parsed if value is not None]
            return (
                nothing if is_all_values and not self._is_keyed else self._leave_out(number, text)
            )
        if any(
            parse_number(cell, self._dialect.decimal) is not None for cell in cells[shape.width :]
        ):
            is_beside = not self._is_spaced and number <= shape.body[:50][-1].number
            if not is_beside:
                return self._leave_out(number, text)
        cells += [""] * (shape.width - len(cells))
        values = [reader.parse(cells[reader.index]) for reader in self._readers]
        if self._is_keyed and values[0] is None:
            return self._leave_out(number, text)
        bad = [
            p
            for p, v in enumerate(values)
            if v is None and not is_no_value(cells[self._readers[p].index])
        ]
        if not bad:
            return [MISSING if value is None else value for value in values]
        return self._leave_out(number, text, self._bad_cell(number, cells, values, bad[0]))

    def _bad_cell(
        self, number: int, cells: list[str], values: list[float | None], place: int
    ) -> InputError | None:
        """None if the line is a message, with or without a time before it."""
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
            "Correct it, empty the cell for a missing sample, or pick other columns with --column.",
        )

    def _leave_out(
        self, number: int, text: str, error: InputError | None = None
    ) -> list[float] | None:
        self.strays.append(Stray(number, text[:STRAY_CHARACTERS], error))
        return None
