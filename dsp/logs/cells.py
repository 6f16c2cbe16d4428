"""Cuts lines into cells and reads the plain numbers, compiled: a week's log has 50 million."""

from typing import Any

import numpy as np

from dsp.basics.arrays import Floats
from dsp.text.cells import clean
from dsp.transforms.compiled import kernel

_NEWLINE, _QUOTE, _MINUS, _ZERO, _NINE = b'\n"-09'
MOST_DIGITS = 15  # that a double holds exactly
_ODD = np.inf  # stands for a cell that is neither empty nor a plain number


@kernel
def _scan(text: Any, separator: int, decimal: int, numbers: Any, ends: Any, counts: Any) -> None:
    at = 0
    for row in range(len(counts)):
        ends[row, 0], column, byte = at - 1, 0, 0
        while byte != _NEWLINE:
            first, whole, scale, digits = at, 0, 0, 0
            is_negative, is_odd, is_quoted = text[at] == _MINUS, False, False
            at += is_negative
            while True:
                byte = text[at]
                if _ZERO <= byte <= _NINE:
                    whole, scale, digits = 10 * whole + (byte - _ZERO), 10 * scale, digits + 1
                elif byte == _NEWLINE or (byte == separator and not is_quoted):
                    break
                elif byte == decimal and not scale:
                    scale = 1
                else:
                    is_odd, is_quoted = True, is_quoted != (byte == _QUOTE)
                at += 1
            if column < numbers.shape[1]:
                ends[row, column + 1] = at
                if at == first:
                    numbers[row, column] = np.nan
                elif is_odd or not 0 < digits <= MOST_DIGITS:
                    numbers[row, column] = _ODD
                else:
                    numbers[row, column] = (-whole if is_negative else whole) / max(1, scale)
            at, column = at + 1, column + 1
        counts[row] = column


class Cells:
    """Of the lines that have `width` cells. The others are kept as text, in `misfits`."""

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
        self._numbers, self._ends = self._numbers[is_kept], self._ends[is_kept]

    def blank_last(self) -> None:
        """The cell that ends the text, if its line was kept."""
        self._numbers[self._ends[:, -1] == len(self._bytes) - 1, -1] = np.nan

    def plain(self, column: int) -> Floats:
        """NaN for an empty cell, and infinite for one that needs a closer look."""
        return self._numbers[:, column].copy()

    def raw(self, column: int, rows: np.ndarray | slice = slice(None)) -> list[bytes]:
        firsts, stops = (self._ends[rows, column] + 1).tolist(), self._ends[rows, column + 1]
        return [self._bytes[a:b] for a, b in zip(firsts, stops.tolist(), strict=True)]

    def words(self, column: int) -> tuple[list[str], np.ndarray]:
        """The column's different texts, and which of them each row has."""
        places: dict[bytes, int] = {}
        which = [places.setdefault(cell, len(places)) for cell in self.raw(column)]
        return [clean(cell.decode()) for cell in places], np.array(which, np.intp)
