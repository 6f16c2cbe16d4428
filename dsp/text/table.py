"""A table as read from any kind of file: columns of numbers, and what stands around them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dsp.basics.arrays import Bools, Floats, Ints
from dsp.basics.errors import InputError
from dsp.basics.messages import Message

MAX_ROWS = 20_000_000
MAX_VALUES = 100_000_000  # 800 MB

Row = list[str]


@dataclass(frozen=True)
class Clock:
    """What a column of dates or times of day counts its seconds from."""

    origin_s: int
    has_date: bool
    zone_s: int | None = None
    doubt: str = ""  # about the date


@dataclass(frozen=True, eq=False)
class Column:
    index: int  # among all the file's columns, from 0
    name: str
    unit: str
    values: Floats
    missing: Bools | None = None  # where the cell is empty; a NaN that was written is a value
    clock: Clock | None = None
    array: str = ""  # that it is part of, in a file of several

    @property
    def label(self) -> str:
        return f"{self.index + 1} ({self.name})" if self.name else str(self.index + 1)

    @property
    def present(self) -> Floats:
        return self.values if self.missing is None else self.values[~self.missing]


@dataclass(eq=False)
class Table:
    name: str
    columns: list[Column]
    row_numbers: Ints  # as an editor or a spreadsheet shows them
    notes: list[Row] = field(default_factory=list)  # comments, heading and cells beside the data
    decimal: str = "."
    messages: list[Message] = field(default_factory=list)
    stray_rows: list[int] = field(default_factory=list)  # left out, among the others
    place: str = ""  # which sheet
    repeated_headings: list[int] = field(default_factory=list)  # those of the stray rows
    stray_notes: dict[int, Row] = field(default_factory=dict)  # the stray rows' cells, by number

    def pick(self, wanted: Sequence[str]) -> list[Column]:
        """By name, or by number in the file, counting from 1."""
        picked = []
        for text in wanted:
            for part in [text] if self._named(text) else text.split(","):
                whole = [column for column in self.columns if column.array == part != ""]
                numbered = [c for c in self.columns if str(c.index + 1) == part.strip()]
                matches = whole or numbered or self._named(part)
                if not whole and len(matches) != 1:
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

        exact = [column for column in self.columns if column.name == text != ""]
        return exact or [
            column
            for column in self.columns
            if column.name
            and squeezed(text) in (squeezed(column.name), squeezed(column.name + column.unit))
        ]


def check_size(name: str, rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows", "Split it, or save it as WAV.")
    if rows * columns > MAX_VALUES:
        raise InputError(f"{name} has more than {MAX_VALUES:,} values", "Split it.")


def numbered(count: int) -> Ints:
    return np.arange(1, count + 1)
