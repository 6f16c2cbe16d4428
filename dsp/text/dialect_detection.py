"""Detecting a file's separator and decimal mark.

`detect_table_dialect` judges by the rows alone. `detect_header` is for files whose column names
are known, such as fftop's own logs. For frequency curves, see `curve_rows`.
"""

import csv
import itertools
import re
from collections.abc import Iterable, Set
from dataclasses import dataclass

from dsp.basics.errors import InputError
from dsp.basics.wording import with_flags
from dsp.text.cells import clean, parse_number, parse_quantity
from dsp.text.dates import is_timestamp
from dsp.text.decoding import TextFile
from dsp.text.dialect import (
    DATE_AND_TIME,
    SPACES,
    WORDS,
    Dialect,
    content_lines,
    split_cells,
    split_csv,
)

SNIFF_LINES = 2000
INSPECTED_LINES = 100  # the last of those, which are the least likely to be heading
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+")
_ONE_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_LABELLED = re.compile(r"[^\W\d][\w)\]]*\"? ?[:=]|->|^\s*[(\[{<]")
# A terminal's stamp before what a device printed, in which a comma parts numbers.
_STAMPED_LIST = re.compile(rf"\s*(\[{DATE_AND_TIME}\]|{DATE_AND_TIME} ->) .*\d,[-+]?\d")
# As in 1,5;2,5: something else parts the numbers, so the commas are decimal marks.
_COMMA_DECIMALS = re.compile(r"(?<![\d.,:])\d+,\d+[;\s]+[-+]?\d+,\d+(?![\d.,])")


@dataclass(frozen=True)
class ColumnHeader:
    """The column names of a header line, as `column_keys` gives them, and its separator."""

    names: tuple[str, ...]
    separator: str


def column_keys(cells: Iterable[str]) -> tuple[str, ...]:
    """Normalise a header's cells to names such as `rms_db`, however they were retyped."""
    return tuple(clean(cell).lower().replace(" ", "_") for cell in cells)


def detect_header(line: str, required: Set[str]) -> ColumnHeader | None:
    """Find the separator at which a line splits into names that include all of `required`."""
    for separator in ",;\t|":
        try:
            names = column_keys(split_csv(line, separator))
        except csv.Error:
            continue
        if required <= set(names):
            return ColumnHeader(names, separator)
    return None


def commoner_decimal_mark(cells: Iterable[bytes]) -> str | None:
    """Return the commoner mark in numbers that have no thousands separators, or None."""
    text = b"".join(cells)
    points, commas = text.count(b"."), text.count(b",")
    if commas > points:
        return ","
    return "." if points else None


def _is_value(cell: str) -> bool:
    """Return whether a cell is a number, with either decimal mark, or a timestamp."""
    return any(parse_quantity(cell, mark) is not None for mark in ".,") or is_timestamp(cell)


def _values_in(line: str, separator: str) -> int:
    return sum(map(_is_value, split_cells(line, separator)))


def _hides_numbers(line: str, separator: str) -> bool:
    """Return whether a line has numbers behind labels, which `separator` does not split off."""
    if _STAMPED_LIST.match(line) and not _COMMA_DECIMALS.search(line):
        return True
    if not _LABELLED.search(line):
        return False
    others = (cell for cell in split_cells(line, separator) if not _is_value(cell))
    return any(re.search(r"\d", cell) and _values_in(cell, WORDS) for cell in others)


def _is_console(body: list[str], separator: str) -> bool:
    """Return whether most lines are a serial console's, such as `x: 1.5 y: 2`."""
    sample = body[-INSPECTED_LINES:]
    return 2 * sum(_hides_numbers(line, separator) for line in sample) > len(sample)


def _refuse_decimal_commas(name: str, body: list[str]) -> None:
    """Raise InputError if a console's lines have decimal commas, where they would be split."""
    sample = body[-INSPECTED_LINES:]
    matches = [match[0] for match in map(_COMMA_DECIMALS.search, sample) if match]
    if 2 * len(matches) > len(sample):
        raise InputError(
            f"{name}: the commas in {matches[0]!r} can mark decimals or part numbers",
            with_flags(
                "Replace decimal commas with points, or add --decimal . if they part numbers."
            ),
        )


def _best_separator(body: list[str]) -> str:
    """Return the separator that yields the most values; in a tie, the likelier one."""
    sample = body[-INSPECTED_LINES:]
    bare = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in sample]
    present = [s for s in ("\t", ";", "|", ",") if 2 * sum(s in line for line in bare) >= len(bare)]
    scores = {s: sum(_values_in(line, s) for line in sample) for s in (*present, SPACES)}
    for separator in present:
        if separator != "," and scores[separator] >= max(1, scores[SPACES]):
            return separator
    if "," in present and any(re.search(r"\d,\d+[ \t]+[-+]?\d+,\d", line) for line in bare):
        return SPACES if all("." not in line and ", " not in line for line in bare) else ","
    return max(scores, key=lambda separator: scores[separator])


def _is_one_column(name: str, head: list[str], body: list[str], decimal: str | None) -> bool:
    """Return whether lines like 12,5 are one number each, and not two.

    Raises InputError if nothing in the file decides that.
    """
    cells = [line.strip() for line in body if re.match(r"\s*[-+]?\d", line)]
    if not cells or not all(_ONE_COMMA_NUMBER.fullmatch(cell) for cell in cells):
        return False
    if decimal:
        return decimal == ","
    titles = [line for line in head if not _ONE_COMMA_NUMBER.fullmatch(line.strip())]
    if titles and len(split_cells(titles[-1], ",")) == 2:
        return False
    if titles or any(re.search(r",0\d|^-0,", cell) or "," not in cell for cell in cells):
        return True
    firsts = [float(cell.partition(",")[0]) for cell in cells]
    if len(firsts) > 3 and {b - a for a, b in itertools.pairwise(firsts)} == {1}:
        return False
    raise InputError(
        f"{name}: {cells[0]} can be one number or two",
        with_flags(
            "Add --decimal , for one column with a decimal comma, or --decimal . for two columns."
        ),
    )


def _decimal_mark(name: str, cells: list[str], separator: str) -> str:
    """Return the cells' decimal mark. Raise InputError if it may as well mark thousands."""
    numbers = [c for c in cells if any(parse_number(c, mark) is not None for mark in ".,")]
    marked = [cell for cell in numbers if "," in cell or "." in cell]
    certain = [max(".,", key=cell.rfind) for cell in marked if not _THOUSANDS.fullmatch(cell)]
    certain += [max(".,", key=cell.rfind) for cell in marked if "," in cell and "." in cell]
    if certain:
        return max(".,", key=certain.count)
    doubtful = "." if separator == ";" else ","
    if unsure := next((cell for cell in marked if doubtful in cell), None):
        raise InputError(
            f"{name}: the {doubtful!r} in {unsure} can mark decimals or thousands",
            with_flags("Say which is the decimal mark: --decimal . or --decimal ,"),
        )
    return "," if separator == ";" and marked else "."


def detect_table_dialect(
    file: TextFile, decimal: str | None = None, separator: str | None = None
) -> Dialect:
    """Detect a table's separator and decimal mark from its first lines, unless they are given."""
    head = [line for _, line in itertools.islice(content_lines(file), SNIFF_LINES)]
    with_digits = [line for line in head if re.search(r"\d", line)]
    if not with_digits:
        raise InputError(f"{file.name} holds no numbers", "Give a table with a column of numbers.")
    body = with_digits[len(with_digits) // 2 :] if len(with_digits) > 1 else with_digits
    # Without a footer's lines, if the rows can be told from them.
    numeric = [line for line in with_digits if re.match(r"\W*\d", line)]
    if 2 * len(numeric) > len(with_digits):
        body = numeric[len(numeric) // 2 :]
    if separator is None:
        separator = _best_separator(body)
        if _is_console(body, separator):
            if decimal != ".":
                _refuse_decimal_commas(file.name, body)
            return Dialect(WORDS, ".")
    if separator == "," and _is_one_column(file.name, head, with_digits, decimal):
        return Dialect("\t", ",")
    if separator == SPACES and all(len(split_cells(line, SPACES)) == 1 for line in body):
        separator = "\t"  # one column, whose name may have spaces
    cells = [clean(cell) for line in with_digits[-500:] for cell in split_cells(line, separator)]
    bare = [re.sub(r"(?<=\d) ?[^\d\s.,]+$", "", cell) for cell in cells]  # without units
    return Dialect(separator, decimal or _decimal_mark(file.name, bare, separator))
