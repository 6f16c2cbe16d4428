"""Finding a text table's layout: where its data begins, and which columns hold values.

The layout is judged from a sample of the lines. Each line is reduced to its `kinds`, a string with
one letter a cell, and the commonest such string (`usual`) describes a row of data.
"""

import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass

from dsp.basics.errors import InputError
from dsp.text.cells import clean_cells, is_no_value, parse_number, parse_quantity
from dsp.text.dates import is_timestamp
from dsp.text.decoding import TextFile, trimmed
from dsp.text.dialect import Dialect, content_lines, is_comment
from dsp.text.dialect_detection import SNIFF_LINES
from dsp.text.table import Row, check_size

SPREAD_LINES = 1500  # sampled from the rest of the file, after its first lines
LONG_RUN = 30  # consecutive rows of data; no heading holds so many lines that look like data
BESIDE_ROWS = 40  # rows down to which an oscilloscope's settings may stand beside its samples
ROW_VOTES = 10  # a row's vote for the usual kinds; a line that looks like a setting has 1
VALUE, TEXT, EMPTY = "v", "t", " "
_HORIZONTAL_RULE = re.compile(
    r"\s*-{4}[-\s,;]*"
)  # drawn under a heading; a few dashes mark a missing sample


@dataclass(frozen=True)
class ClassifiedLine:
    """A line of a table, split into cells that are each classed as VALUE, TEXT or EMPTY."""

    number: int
    text: str
    cells: Row  # without empty ones at the end
    kinds: str  # one letter a cell

    def kind(self, index: int) -> str:
        return self.kinds[index] if index < len(self.kinds) else EMPTY

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def classify_line(number: int, text: str, dialect: Dialect) -> ClassifiedLine:
    """Split a line into cells, and class each cell. A VALUE is a number or a timestamp."""

    def kind(cell: str) -> str:
        if parse_quantity(cell, dialect.decimal) is not None or is_timestamp(cell):
            return VALUE
        return EMPTY if is_no_value(cell) else TEXT

    cells = clean_cells(dialect.split(text))
    return ClassifiedLine(number, text, cells, "".join(map(kind, cells)))


@dataclass(frozen=True)
class TableLayout:
    """The layout of a text table: its heading, a sample of its rows, and its columns of values."""

    above: list[ClassifiedLine]  # the heading, without its comments
    body: list[ClassifiedLine]  # a sample of the data's rows, in order
    value_columns: list[int]
    width: int  # of the usual row

    @property
    def first_row(self) -> int:
        """The line number of the first row of data."""
        return self.body[0].number

    def cells(self, index: int) -> list[str]:
        """Return one column's cells in the sampled rows."""
        return [line.cell(index) for line in self.body]


def _sample(file: TextFile, dialect: Dialect) -> tuple[list[ClassifiedLine], list[ClassifiedLine]]:
    """Return the file's first lines, and a sample of lines from all the rest."""
    head = list(itertools.islice(content_lines(file), SNIFF_LINES))
    spread: list[tuple[int, str]] = []
    for first, piece in file.pieces():
        check_size(file.name, first + piece.count("\n") - SNIFF_LINES)
        # Ever fewer from each piece, so that a long file costs little more than a short one.
        taken = piece if first == 1 else piece[: 2**11].rpartition("\n")[0]
        spread += (pair for pair in enumerate(taken.split("\n"), first) if pair[0] > head[-1][0])
    kept = spread[:: len(spread) // SPREAD_LINES | 1]  # an odd step, for rows that take turns
    rest = [(number, trimmed(text)) for number, text in kept if not is_comment(text)]
    return [classify_line(*p, dialect) for p in head], [classify_line(*p, dialect) for p in rest]


def _usual_kinds(lines: list[ClassifiedLine]) -> str | None:
    """Return the commonest `kinds` among the lines that hold values.

    In a tie the later lines win, as a heading comes first.
    """
    counts = Counter(line.kinds.rstrip() for line in reversed(lines) if VALUE in line.kinds)
    # Rows that differ only in their text cells, or in cells beside the data, vote together.
    votes = Counter[str]()
    keys = Counter(line.cell(0) for line in lines)
    for line in reversed(lines):
        if VALUE in line.kinds:
            is_setting = line.kind(0) == TEXT and keys[line.cell(0)] <= 2
            votes[line.kinds.replace(TEXT, EMPTY).rstrip()] += 1 if is_setting else ROW_VOTES
    if not votes:
        return None
    best = max(votes, key=lambda values: (votes[values], values.count(VALUE)))
    return next(k for k, _ in counts.most_common() if k.replace(TEXT, EMPTY).rstrip() == best)


def _fits(line: ClassifiedLine, usual: str, dialect: Dialect) -> bool:
    """Return whether a line is a row of data, with no text where the usual row has values."""
    value_columns = [index for index, kind in enumerate(usual) if kind == VALUE]
    kinds = [line.kind(index) for index in value_columns]
    if dialect.is_spaced and len(line.cells) < len(usual):
        return False
    if _HORIZONTAL_RULE.fullmatch(line.text):
        return False
    # A key just before the values makes them a setting, unless that has its own value further left.
    before = line.kinds[: value_columns[0]]
    is_keyed = (
        before.endswith(TEXT) and VALUE not in before and usual[value_columns[0] - 1] == EMPTY
    )
    is_marked_missing = any(line.cell(index) for index in value_columns)
    return TEXT not in kinds and is_marked_missing and not is_keyed


def _could_name(line: ClassifiedLine, usual: str) -> bool:
    """Return whether a line has text over the columns of values, as a row of names has."""
    value_columns = [index for index, kind in enumerate(usual) if kind == VALUE]
    is_text = [line.kind(index) == TEXT for index in value_columns]
    is_mostly_text = 2 * sum(is_text) > len(is_text)
    return is_mostly_text or (is_text[0] and len(line.cells) >= len(usual))


def _numbers_the_columns(first: ClassifiedLine, rest: list[ClassifiedLine], decimal: str) -> bool:
    """Return whether `first` is 0, 1, 2... over fractions, as pandas heads unnamed columns."""
    names = [cell for cell in first.cells if cell]
    is_count = len(names) > 1 and names == [str(number) for number in range(len(names))]
    if not is_count or len(rest) <= 2:
        return False
    start, one, two = (parse_number(line.cell(0), decimal) for line in (first, *rest[:2]))
    if start == 0 and one and two and math.isclose(two, 2 * one, rel_tol=0.01):
        return False  # the 0 is the first of the times
    return all(re.search(r"\d[.,]\d", line.cells[-1]) for line in rest[:3])


def _is_lone_rate(first: ClassifiedLine, rest: list[ClassifiedLine]) -> bool:
    """Return whether `first` is a sample rate, such as `2000 Hz`, above one column of numbers."""
    in_hertz = [line.cell(0).lower().endswith("hz") for line in (first, *rest[:3])]
    return len(first.cells) == 1 and in_hertz == [True, False, False, False]


def _first_data_index(head: list[ClassifiedLine], usual: str, dialect: Dialect) -> int:
    """Return the index in `head` of the first row of data.

    A short run of rows belongs to the heading if names stand between it and the long run.
    """
    fitting = [_fits(line, usual, dialect) for line in head]
    runs = [
        list(run) for fits, run in itertools.groupby(range(len(head)), fitting.__getitem__) if fits
    ]
    longest = max(map(len, runs))
    first = runs[0][0]
    seen = {line.text for line in head[:first]}
    for run, following in itertools.pairwise(runs):
        if len(run) >= min(LONG_RUN, longest):
            break
        between = head[run[-1] + 1 : following[0]]
        if any(_could_name(line, usual) and line.text not in seen for line in between):
            first = following[0]
        seen |= {line.text for line in between}
    # A first row that was joined in mid-line, or a line of counts, has another width.
    starts_short = first == 0 and len(head) > 3 and len(head[0].cells) < len(usual)
    if starts_short and fitting[1] and all(len(line.cells) == len(usual) for line in head[1:4]):
        first += 1
    if _is_lone_rate(head[first], head[first + 1 :]):
        first += 1
    is_named = first > 0 and head[first - 1].kinds == TEXT * len(usual)
    if not is_named and _numbers_the_columns(head[first], head[first + 1 :], dialect.decimal):
        first += 1
    return first


def _holds_samples(index: int, body: list[ClassifiedLine], usual: str) -> bool:
    """Return whether a column holds samples, and not text or the values of settings."""
    if usual[index : index + 1] == VALUE:
        return True
    rows = [row for row, line in enumerate(body) if line.kind(index) == VALUE]
    texts = sum(line.kind(index) == TEXT for line in body)
    is_keyed = any(index and body[row].kind(index - 1) == TEXT for row in rows)
    is_beside = bool(rows) and rows[-1] < BESIDE_ROWS and is_keyed
    return len(rows) > max(texts, 1) and not is_beside


def find_layout(file: TextFile, dialect: Dialect) -> TableLayout:
    """Find a table's layout, or raise InputError if the file has no column of numbers."""
    head, rest = _sample(file, dialect)
    usual = _usual_kinds(head + rest)
    if usual is None or not any(_fits(line, usual, dialect) for line in head):
        raise InputError(
            f"{file.name} holds no column of numbers",
            "Give a table with one sample a row, or an audio file.",
        )
    first = _first_data_index(head, usual, dialect)
    body = [line for line in head[first:] + rest if _fits(line, usual, dialect)]
    # Between spaces an empty cell leaves no trace, so only the usual cells have a sure place.
    widest = len(usual) if dialect.is_spaced else max(len(line.cells) for line in body)
    columns = [index for index in range(widest) if _holds_samples(index, body, usual)]
    return TableLayout(head[:first], body, columns, max(len(usual), columns[-1] + 1))
