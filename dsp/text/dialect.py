"""Splitting a line of delimited text into cells, and telling comments from content."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from dsp.text.cells import is_unit, parse_number
from dsp.text.dates import DATE, YEAR_LAST
from dsp.text.decoding import MAX_LINE_CHARACTERS, TextFile

Separator = str | re.Pattern[str]

SPACES = " "  # runs of blanks; a number keeps its unit, and a date its time
WORDS = "words"  # a serial console's line: numbers among labels, arrows and brackets
# A spreadsheet's #N/A is a bad cell, and a semicolon before a value is an empty one.
_COMMENT = re.compile(
    r"""\s*"?(\#(?!N/A|NV|DIV/|VALUE!|REF!|NUM!|NAME\?|NULL!|\#\#\#+"?\s*[,;\t]\s*"?[-\d])
    |%|//|!|;\s*[^\W\d][^;]*;*$)""",
    re.VERBOSE,
)
DATE_AND_TIME = rf"(?:{YEAR_LAST}|(?:(?:{DATE})[ T]+)?\d+:\d\d[\d:.]*(?:Z|[-+][\d:]+| ?[AP]M)?)"
_SPACED_CELL = re.compile(rf'"[^"]*"|\[?{DATE_AND_TIME}\]?(?!\S)|[^ \t]+')
# In fields of a fixed width, a minus sign may take the place of the space.
_TOUCHING = re.compile(r"(\.\d+(?:[EeDd][-+]\d+)?)(?=-\d*\.\d)")
_WORD = re.compile(rf"{DATE_AND_TIME}|[^\W\d][\w>/^()\[\]]*\"? ?[:=]|[^\s,;|()\[\]{{}}<>=:\"]+")

csv.field_size_limit(4 * MAX_LINE_CHARACTERS)


@dataclass(frozen=True)
class Dialect:
    """How a file writes its rows: the separator between cells, and the decimal mark.

    The separator is a character, which follows CSV's rules for quotes; or SPACES or WORDS; or a
    regular expression, which splits wherever it matches.
    """

    separator: Separator
    decimal: str

    @property
    def is_spaced(self) -> bool:
        """Whether blanks separate the cells, so that an empty cell leaves no trace."""
        return self.separator in (SPACES, WORDS)

    def split(self, line: str) -> list[str]:
        return split_cells(line, self.separator)


def is_comment(line: str) -> bool:
    """Return whether a line is a comment: it starts with #, %,

    or !, or ; and a word.
    """
    return _COMMENT.match(line) is not None


def _with_units_joined(words: list[str]) -> list[str]:
    """Join each unit to the number before it, as it may change from row to row (mV to V)."""
    cells: list[str] = []
    for word in words:
        if (
            cells
            and cells[-1][-1].isdigit()
            and is_unit(word)
            and parse_number(cells[-1].replace(",", ".")) is not None
        ):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def split_csv(line: str, separator: str) -> list[str]:
    """Split a line at each `separator` that is not within quotes."""
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def split_cells(line: str, separator: Separator) -> list[str]:
    """Split a line into cells at any kind of separator that a Dialect can have."""
    if not isinstance(separator, str):
        return separator.split(line)
    if separator == SPACES:
        return _with_units_joined(_SPACED_CELL.findall(_TOUCHING.sub(r"\1 ", line)))
    if separator == WORDS:
        return _with_units_joined(_WORD.findall(line.replace("->", " ")))
    if separator == ",":
        line = line.removesuffix(";")  # some devices end each row with one
    return split_csv(line, separator)


def content_lines(file: TextFile) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that are neither blank nor comments.

    A line break within a quoted cell becomes a space.
    """
    lines = file.lines()
    for number, line in lines:
        if not line.strip(' \t,;|"\u00a0') or (line[0] not in "-0123456789" and is_comment(line)):
            continue
        if '"' in line and line.count('"') % 2:
            following = list(itertools.islice(lines, 1))
            if following and following[0][1].count('"') % 2:
                line += " " + following.pop()[1]
            yield number, line
            yield from (pair for pair in following if pair[1].strip() and not is_comment(pair[1]))
        else:
            yield number, line
