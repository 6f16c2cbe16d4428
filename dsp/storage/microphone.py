"""Reading a microphone's calibration file: its maker's rows of frequency and level."""

import math
import re
from pathlib import Path

import numpy as np

from dsp.averaging.calibration import MicResponse
from dsp.basics.errors import InputError
from dsp.text.cells import clean, parse_number
from dsp.text.curve_rows import UNQUOTED_COMMA
from dsp.text.decoding import TextFile
from dsp.text.dialect import Dialect

MAX_MIC_DB = 200  # more is a misread decimal mark
# In order of trust: a comma separates only where nothing else does.
_DIALECTS = [
    *(
        Dialect(re.compile(separator), mark)
        for separator in (r"[\t;|]", r"[ \t]", r'"\s*,\s*"?|,\s*"')
        for mark in ".,"
    ),
    Dialect(re.compile(","), "."),
    Dialect(UNQUOTED_COMMA, ","),
]
_STARTS_WITH_NUMBER = re.compile(r"""[\s"',;]*[+.]?\d""")
_FREQUENCY_NOT_FIRST = re.compile(r"""(?i)["\s]*(db|deg|phase|level|spl)\D*[,;\t]\W*(hz|freq)\D*""")
_PHASE_SECOND = re.compile(
    r"(?i)\W*(k?hz|freq\w*)(\W+k?hz)?\W+(phase|deg\w*)\b\D*(db|level|spl|mag)\D*"
)
_IN_KHZ = re.compile(r"(?i)\W*((f|freq\w*?)[\W_]*(in )?)?khz\b\D*")
_NUMBERS_ONLY = re.compile(r"""[\W\d]*\d"?[\s,;]+"?[-(]?\d[\W\d]*""")  # so a row, and no header
# What a spreadsheet leaves of a frequency, before a level.
_LOST_FREQUENCY = re.compile(
    r"""(?i)"?(nan|inf\w*|n/a|\#[a-z/0]+[!?]|\#n/a|-\d[\d.]*)"?[\s,;]+"?[-+]?\d[\W\d]*"""
    r"""|[ "]*[,;\t]"?-\d[\W\d]*"""  # an empty cell
    r"""|[a-z]+\ [\d.]+([,;\t][-+]?[\d.]+){2}"""  # a word before it, in a row of three
)
_EMPTY_LEVEL = re.compile(r"""[\s"',;]*([^\s,;]+\s*,[\s"]*,|[^\s;]+\s*;[\s"]*;)""")


def _parse_row(line: str, dialect: Dialect) -> tuple[float, float] | None:
    """Parse a line's first two filled cells as a frequency and a level, or return None."""
    if _EMPTY_LEVEL.match(line):
        return None  # what follows is the phase
    uncommented = re.sub(r"\s(#|//).*", "", line)
    cells = [cell for cell in dialect.split(uncommented) if clean(cell)]
    if len(cells) < 2:
        return None
    hz, db = (parse_number(cell, dialect.decimal) for cell in cells[:2])
    return (hz, db) if hz is not None and db is not None else None


def _bad_row(name: str, number: int, line: str) -> InputError:
    return InputError(
        f"{name}, row {number}: {line[:40]!r} is not a frequency and a level", "Mend or remove it."
    )


def _check_columns(name: str, lines: list[tuple[int, str]]) -> None:
    """Raise InputError for a heading in the wrong order, or a row that has lost its frequency."""
    for number, line in lines:
        if _FREQUENCY_NOT_FIRST.fullmatch(line):
            raise InputError(
                f"{name}: frequency is not the first column", "Order them Hz, dB, degrees."
            )
        if _PHASE_SECOND.fullmatch(line):
            raise InputError(
                f"{name}: level is not the second column", "Order them Hz, dB, degrees."
            )
        if _LOST_FREQUENCY.fullmatch(line):
            raise _bad_row(name, number, line)


def _check_first_cells(name: str, rows: list[tuple[int, str]]) -> None:
    """Raise InputError if only some rows start with an empty cell.

    Their level would pass for a frequency.
    """
    empty_first = [row for row in rows if re.match(r"""[ "]*[,;]""", row[1])]
    if 0 < len(empty_first) < len(rows):
        raise _bad_row(name, *empty_first[0])


def _check_empty_levels(name: str, rows: list[tuple[int, str]]) -> None:
    """Raise InputError if only some rows have two tabs where the level should stand.

    In every row, two tabs merely align the level.
    """
    empty_second = [row for row in rows if re.match(r"\s*\S+ *\t *\t", row[1])]
    tabs = {line.strip().count("\t") for _, line in rows}
    if 0 < len(empty_second) < len(rows) and len(tabs) == 1:
        raise _bad_row(name, *empty_second[0])


def read_mic(name: str) -> MicResponse:
    """Read a microphone's response from rows of Hz, dB and perhaps degrees.

    Any other line is a heading or a comment. The phase is not used.
    """
    every_line = list(TextFile(Path(name), name).lines())
    lines = [pair for pair in every_line if _STARTS_WITH_NUMBER.match(pair[1])]
    _check_columns(name, every_line)
    readings = [[_parse_row(line, dialect) for _, line in lines] for dialect in _DIALECTS]
    best = max(readings, key=lambda rows: sum(row is not None for row in rows))
    numeric = [pair for pair, row in zip(lines, best, strict=True) if row]
    _check_first_cells(name, numeric)
    _check_empty_levels(name, numeric)
    scale_hz = 1000 if any(_IN_KHZ.fullmatch(line) for _, line in every_line) else 1
    points: dict[float, float] = {}
    last_hz = None
    for index, (number, line) in enumerate(lines):
        # A row that was added by hand may be in another dialect than the rest.
        row = best[index] or next(filter(None, (rows[index] for rows in readings)), None)
        is_amid_rows = bool(points) and any(best[index:])
        if row is None and not is_amid_rows and not _NUMBERS_ONLY.fullmatch(line):
            continue
        if row is None or not (0 <= row[0] < math.inf and abs(row[1]) <= MAX_MIC_DB):
            raise _bad_row(name, number, line)
        hz, db = scale_hz * row[0], row[1]
        if points.get(hz, db) != db and hz != last_hz:  # rounding can make neighbours equal
            raise InputError(
                f"{name}, row {number}: {hz:g} Hz comes again, with another level",
                "Keep one curve in the file.",
            )
        if hz:
            points[hz], last_hz = db, hz
    if not points:
        raise InputError(
            f"{name} has no rows of frequency and level", "Give the maker's calibration file."
        )
    if list(points) not in (sorted(points), sorted(points, reverse=True)):
        raise InputError(
            f"{name}: the frequencies are not in order",
            "Sort the rows, and write numbers without thousands separators.",
        )
    frequency_hz, response_db = np.array(sorted(points.items())).T
    return MicResponse(Path(name).name, frequency_hz, response_db)
