"""Where a text table's data begins, and what its cells hold. Judged from a sample of its lines."""

import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass

from dsp.basics.errors import InputError
from dsp.text.cells import clean, is_no_value, parse_number, parse_quantity
from dsp.text.dates import is_moment
from dsp.text.decoding import TextFile, trimmed
from dsp.text.dialect import SNIFF_LINES, SPACES, WORDS, Dialect, content_lines, is_comment
from dsp.text.table import Row, check_size

SPREAD_LINES = 1500  # beyond the head, from all through the file
LONG_RUN = 30  # of rows; a heading does not hold so many of the data's shape together
BESIDE_ROWS = 40  # that a scope's settings reach down beside its samples
ROW_VOTES = 10  # for the usual shape, against 1 for a line that opens with a word of its own
MOST_KEYS = 16  # that take turns in a console's lines
VALUE, TEXT, EMPTY = "v", "t", " "
_RULE = re.compile(r"\s*-{4}[-\s,;]*")  # drawn under a heading; a few dashes mark a missing sample


@dataclass(frozen=True)
class Line:
    number: int
    text: str
    cells: Row  # without empty ones at the end
    kinds: str  # one letter a cell

    def kind(self, index: int) -> str:
        return self.kinds[index] if index < len(self.kinds) else EMPTY

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def classified(number: int, text: str, dialect: Dialect) -> Line:
    def kind(cell: str) -> str:
        if parse_quantity(cell, dialect.decimal) is not None or is_moment(cell):
            return VALUE
        return EMPTY if is_no_value(cell) else TEXT

    cells = [clean(cell) for cell in dialect.split(text)]
    while cells and not cells[-1]:
        cells.pop()
    return Line(number, text, cells, "".join(map(kind, cells)))


@dataclass(frozen=True)
class Shape:
    above: list[Line]  # the heading, without its comments
    body: list[Line]  # a sample of the data's rows, in order
    value_columns: list[int]
    width: int  # of the usual row

    @property
    def first_row(self) -> int:
        return self.body[0].number

    def cells(self, index: int) -> list[str]:
        return [line.cell(index) for line in self.body]


def _sample(file: TextFile, dialect: Dialect) -> tuple[list[Line], list[Line]]:
    """The head, and lines from all the rest."""
    head = list(itertools.islice(content_lines(file), SNIFF_LINES))
    spread: list[tuple[int, str]] = []
    for first, piece in file.pieces():
        check_size(file.name, first + piece.count("\n") - SNIFF_LINES)
        # Ever fewer from each piece, so that a long file costs little more than a short one.
        taken = piece if first == 1 else piece[: 2**11].rpartition("\n")[0]
        spread += (pair for pair in enumerate(taken.split("\n"), first) if pair[0] > head[-1][0])
    kept = spread[:: len(spread) // SPREAD_LINES | 1]  # an odd step, for rows that take turns
    rest = [(number, trimmed(text)) for number, text in kept if not is_comment(text)]
    return [classified(*p, dialect) for p in head], [classified(*p, dialect) for p in rest]


def _usual_kinds(lines: list[Line]) -> str | None:
    """Among equals the later, as a heading comes first."""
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


def _fits(line: Line, usual: str, dialect: Dialect) -> bool:
    core = [index for index, kind in enumerate(usual) if kind == VALUE]
    kinds = [line.kind(index) for index in core]
    if dialect.separator in (SPACES, WORDS) and len(line.cells) < len(usual):
        return False
    if _RULE.fullmatch(line.text):
        return False
    # A key just before the values makes them a setting, unless that has its own value further left.
    before = line.kinds[: core[0]]
    is_keyed = before.endswith(TEXT) and VALUE not in before and usual[core[0] - 1] == EMPTY
    is_marked_missing = any(line.cell(index) for index in core)
    return TEXT not in kinds and is_marked_missing and not is_keyed


def _could_name(line: Line, usual: str) -> bool:
    core = [index for index, kind in enumerate(usual) if kind == VALUE]
    return 2 * sum(line.kind(index) == TEXT for index in core) > len(core) or (
        line.kind(core[0]) == TEXT and len(line.cells) >= len(usual)
    )


def _numbers_the_columns(first: Line, rest: list[Line], decimal: str) -> bool:
    """As pandas names columns that have no name: 0, 1, 2 over numbers with fractions."""
    names = [cell for cell in first.cells if cell]
    is_count = len(names) > 1 and names == [str(number) for number in range(len(names))]
    if not is_count or len(rest) <= 2:
        return False
    start, one, two = (parse_number(line.cell(0), decimal) for line in (first, *rest[:2]))
    if start == 0 and one and two and math.isclose(two, 2 * one, rel_tol=0.01):
        return False  # the 0 is the first of the times
    return all(re.search(r"\d[.,]\d", line.cells[-1]) for line in rest[:3])


def _is_lone_rate(first: Line, rest: list[Line]) -> bool:
    """As `2000 Hz` above one column of bare numbers."""
    in_hertz = [line.cell(0).lower().endswith("hz") for line in (first, *rest[:3])]
    return len(first.cells) == 1 and in_hertz == [True, False, False, False]


def _first_data(head: list[Line], usual: str, dialect: Dialect) -> int:
    """Short runs of rows are heading if names stand between them and the long run."""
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
    if first + 3 < len(head) and len(head[first].cells) < len(usual) and not first:
        first += all(len(line.cells) == len(usual) for line in head[1:4]) and fitting[1]
    if _is_lone_rate(head[first], head[first + 1 :]):
        first += 1
    is_named = first > 0 and head[first - 1].kinds == TEXT * len(usual)
    if not is_named and _numbers_the_columns(head[first], head[first + 1 :], dialect.decimal):
        first += 1
    return first


def _holds_samples(index: int, body: list[Line], usual: str) -> bool:
    if usual[index : index + 1] == VALUE:
        return True
    rows = [row for row, line in enumerate(body) if line.kind(index) == VALUE]
    texts = sum(line.kind(index) == TEXT for line in body)
    is_keyed = any(index and body[row].kind(index - 1) == TEXT for row in rows)
    is_beside = bool(rows) and rows[-1] < BESIDE_ROWS and is_keyed
    return len(rows) > max(texts, 1) and not is_beside


def find_shape(file: TextFile, dialect: Dialect) -> Shape:
    head, rest = _sample(file, dialect)
    usual = _usual_kinds(head + rest)
    if usual is None or not any(_fits(line, usual, dialect) for line in head):
        raise InputError(
            f"{file.name} holds no column of numbers",
            "Give a table with one sample a row, or an audio file.",
        )
    first = _first_data(head, usual, dialect)
    body = [line for line in head[first:] + rest if _fits(line, usual, dialect)]
    # Between spaces an empty cell leaves no trace, so only the usual cells have a sure place.
    is_placed = dialect.separator not in (SPACES, WORDS)
    widest = max(len(line.cells) for line in body) if is_placed else len(usual)
    columns = [index for index in range(widest) if _holds_samples(index, body, usual)]
    return Shape(head[:first], body, columns, max(len(usual), columns[-1] + 1))


def key_column(shape: Shape, dialect: Dialect) -> tuple[int, list[str]] | None:
    """The first column of labels that say what a row is, and those of them that are data.

    That is so for a console's `x: 1`, and for rows of several sensors that take turns.
    """
    for index in range(shape.value_columns[-1]):
        labels = shape.cells(index)[:SNIFF_LINES]
        if index in shape.value_columns or not all(labels):
            continue
        counts = Counter(labels)
        common = [key for key, count in counts.items() if count * 2 * MOST_KEYS >= len(labels)]
        turns = sum(before != after for before, after in itertools.pairwise(labels))
        followers = Counter(itertools.pairwise(labels)).most_common(len(common))
        is_cycle = 3 * turns > len(labels) and sum(n for _, n in followers) > 0.9 * len(labels)
        is_console = dialect.separator in (SPACES, WORDS) and labels[-1].endswith((":", "="))
        if is_cycle and 1 < len(common) <= MOST_KEYS and len(labels) >= 4 * len(common):
            return index, common
        if is_console and common:
            return index, [counts.most_common(1)[0][0]]
    return None
