"""The Table that every kind of table file is read into: columns of numbers, and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dsp.basics.arrays import Bools, Floats, Ints
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.wording import with_flags

MAX_ROWS = 20_000_000
MAX_VALUES = 100_000_000  # 800 MB

Row = list[str]


@dataclass(frozen=True)
class ClockOrigin:
    """The time from which a column of dates or times of day counts its seconds."""

    origin_s: int  # since 1970 if `has_date`, else since midnight
    has_date: bool
    zone_s: int | None = None  # offset from UTC, if the file gives one
    doubt: str = ""  # about the date


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a Table, with a value for each row."""

    index: int  # among all the file's columns, from 0
    name: str
    unit: str
    values: Floats
    missing: Bools | None = None  # where the cell is empty; a NaN that was written is a value
    clock: ClockOrigin | None = None
    array: str = ""  # the array that the column is part of, in a file of several

    @property
    def label(self) -> str:
        """The column's number from 1 and its name, as messages give them."""
        return f"{self.index + 1} ({self.name})" if self.name else str(self.index + 1)

    @property
    def present(self) -> Floats:
        """The values without those of empty cells."""
        return self.values if self.missing is None else self.values[~self.missing]


@dataclass(eq=False)
class Table:
    """The columns of numbers in a file, with the text around them and the reader's warnings."""

    name: str
    columns: list[Column]
    row_numbers: Ints  # as an editor or a spreadsheet shows them
    notes: list[Row] = field(default_factory=list)  # comments, heading and cells beside the data
    decimal: str = "."
    messages: list[Message] = field(default_factory=list)
    skipped_rows: list[int] = field(default_factory=list)  # numbers of lines skipped among the rows
    place: str = ""  # where in the file, as "sheet Data, "; it opens a description
    repeated_headings: list[int] = field(
        default_factory=list
    )  # skipped lines that repeat the heading
    skipped_notes: dict[int, Row] = field(
        default_factory=dict
    )  # skipped lines' cells, by line number

    def pick(self, wanted: Sequence[str]) -> list[Column]:
        """Return the columns that --column asks for, by name or by number from 1."""
        picked = []
        for text in wanted:
            for part in [text] if self._named(text) else text.split(","):
                in_array = [column for column in self.columns if column.array == part != ""]
                by_number = [c for c in self.columns if str(c.index + 1) == part.strip()]
                matches = in_array or by_number or self._named(part)
                if not in_array and len(matches) != 1:
                    count = "several" if matches else "no"
                    raise InputError(
                        f"{self.name} has {count} columns of numbers called {part!r}",
                        with_flags(
                            "--column takes {}.", ", ".join(c.label for c in self.columns[:20])
                        ),
                    )
                picked += matches
        return picked

    def _named(self, text: str) -> list[Column]:
        """Return the columns of this exact name, or else ignoring case, spaces and brackets."""

        def squeezed(name: str) -> str:
            return re.sub(r"[\s()\[\]]", "", name.casefold())

        exact = [column for column in self.columns if column.name == text != ""]
        return exact or [
            column
            for column in self.columns
            if column.name
            and squeezed(text) in (squeezed(column.name), squeezed(column.name + column.unit))
        ]


def check_size(name: str, rows: int, columns: int = 1) -> None:
    """Raise InputError if a table of this size would take too much memory."""
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows", "Split it, or save it as WAV.")
    if rows * columns > MAX_VALUES:
        raise InputError(f"{name} has more than {MAX_VALUES:,} values", "Split it.")


def numbered(count: int) -> Ints:
    """Return the row numbers 1 to `count`."""
    return np.arange(1, count + 1)
