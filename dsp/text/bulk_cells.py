"""Splitting many lines into cells and parsing their plain numbers, in compiled code.

A week's log has 50 million cells, too many for `dialect.split_cells` and `cells.parse_number`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from dsp.basics.arrays import Floats
from dsp.text.cells import clean
from dsp.transforms.compiled import kernel

_NEWLINE, _QUOTE, _MINUS, _ZERO, _NINE = b'\n"-09'
MAX_DIGITS = 15  # that a double holds exactly
_NOT_PLAIN = np.inf  # stands for a cell that is neither empty nor a plain number


@kernel
def _scan(text: Any, separator: int, decimal: int, numbers: Any, ends: Any, counts: Any) -> None:
    """Split UTF-8 `text`, which ends in a newline, and parse each cell that is a plain decimal.

    Fills `numbers` (rows, width) with values, `ends` (rows, width + 1) with the offset before each
    row and after each cell, and `counts` (rows) with the number of cells in each line.
    """
    at = 0
    for row in range(len(counts)):
        ends[row, 0], column, byte = at - 1, 0, 0
        while byte != _NEWLINE:
            first, mantissa, scale, digits = at, 0, 0, 0
            is_negative, has_other_bytes, is_quoted = text[at] == _MINUS, False, False
            at += is_negative
            while True:
                byte = text[at]
                if _ZERO <= byte <= _NINE:
                    mantissa, scale, digits = 10 * mantissa + (byte - _ZERO), 10 * scale, digits + 1
                elif byte == _NEWLINE or (byte == separator and not is_quoted):
                    break
                elif byte == decimal and not scale:
                    scale = 1
                else:
                    has_other_bytes, is_quoted = True, is_quoted != (byte == _QUOTE)
                at += 1
            if column < numbers.shape[1]:
                ends[row, column + 1] = at
                if at == first:
                    numbers[row, column] = np.nan
                elif has_other_bytes or not 0 < digits <= MAX_DIGITS:
                    numbers[row, column] = _NOT_PLAIN
                else:
                    numbers[row, column] = (-mantissa if is_negative else mantissa) / max(1, scale)
            at, column = at + 1, column + 1
        counts[row] = column


class CellBlock:
    """The cells of those lines of a text that have `width` cells.

    The other lines are kept as text, in `misfits`.
    """

    def __init__(self, text: str, width: int, separator: str, decimal: str) -> None:
        self._bytes = (text + "\n").encode()
        codes = np.frombuffer(self._bytes, np.uint8)
        rows = np.count_nonzero(codes == _NEWLINE)
        self._numbers, counts = np.empty((rows, width)), np.empty(rows, np.int64)
        self._ends = np.empty((rows, width + 1), np.int64)
        _scan(codes, ord(separator), ord(decimal), self._numbers, self._ends, counts)
        self.misfits = [
            self._bytes[end + 1 : self._bytes.index(b"\n", end + 1)].decode()
            for end in self._ends[counts != width, 0].tolist()
        ]
        if self.misfits:
            self.keep(counts == width)

    def __len__(self) -> int:
        return len(self._numbers)

    def keep(self, is_kept: np.ndarray) -> None:
        """Keep only the rows in a mask."""
        self._numbers, self._ends = self._numbers[is_kept], self._ends[is_kept]

    def blank_last(self) -> None:
        """Make the cell that ends the text read as empty, if its line was kept."""
        self._numbers[self._ends[:, -1] == len(self._bytes) - 1, -1] = np.nan

    def plain(self, column: int) -> Floats:
        """Return a column's numbers: NaN for an empty cell, infinity for one that is not plain."""
        return self._numbers[:, column].copy()

    def numbers(self, column: int, parse: Callable[[str], float]) -> Floats:
        """Return a column's numbers, calling `parse` for each cell that is not a plain number."""
        values = self.plain(column)
        rows = np.flatnonzero(np.isinf(values))
        if rows.size:
            values[rows] = [parse(cell.decode()) for cell in self.raw(column, rows)]
        return values

    def raw(self, column: int, rows: np.ndarray | slice = slice(None)) -> list[bytes]:
        """Return a column's cells as they were written, for all rows or the given ones."""
        firsts, stops = (self._ends[rows, column] + 1).tolist(), self._ends[rows, column + 1]
        return [self._bytes[a:b] for a, b in zip(firsts, stops.tolist(), strict=True)]

    def words(self, column: int) -> tuple[list[str], np.ndarray]:
        """Return a column's distinct texts, and for each row the index of its text."""
        places: dict[bytes, int] = {}
        which = [places.setdefault(cell, len(places)) for cell in self.raw(column)]
        return [clean(cell.decode()) for cell in places], np.array(which, np.intp)
