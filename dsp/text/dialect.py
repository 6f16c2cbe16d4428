"""How a table is written: its separator, its decimal mark, its comments."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from dsp.basics.errors import InputError
from dsp.text.cells import clean, is_unit, parse_number, parse_quantity
from dsp.text.dates import DATE, YEAR_LAST, is_moment
from dsp.text.decoding import MAX_LINE_CHARACTERS, TextFile

SNIFF_LINES = 2000
JUDGED_LINES = 100  # the last of those, which are the least likely to be heading
SPACES = " "
WORDS = "words"  # a console's line: numbers among labels, arrows and brackets
# A spreadsheet's #N/A is a bad cell, and a semicolon before a value is an empty one.
_COMMENT = re.compile(
    r"""\s*"?(\#(?!N/A|NV|DIV/|VALUE!|REF!|NUM!|NAME\?|NULL!|\#\#\#+"?\s*[,;\t]\s*"?[-\d])
    |%|//|!|;\s*[^\W\d][^;]*;*$)""",
    re.VERBOSE,
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+")
_ONE_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_DATE_AND_TIME = rf"(?:{YEAR_LAST}|(?:(?:{DATE})[ T]+)?\d+:\d\d[\d:.]*(?:Z|[-+][\d:]+| ?[AP]M)?)"
_SPACED_CELL = re.compile(rf'"[^"]*"|\[?{_DATE_AND_TIME}\]?(?!\S)|[^ \t]+')
# In fields of a fixed width, a minus sign may take the place of the space.
_TOUCHING = re.compile(r"(\.\d+(?:[EeDd][-+]\d+)?)(?=-\d*\.\d)")
_WORD = re.compile(rf"{_DATE_AND_TIME}|[^\W\d][\w>/^()\[\]]*\"? ?[:=]|[^\s,;|()\[\]{{}}<>=:\"]+")
_LABELLED = re.compile(r"[^\W\d][\w)\]]*\"? ?[:=]|->|^\s*[(\[{<]")
# A terminal's stamp before what a device printed, in which a comma parts numbers.
_STAMPED_LIST = re.compile(rf"\s*(\[{_DATE_AND_TIME}\]|{_DATE_AND_TIME} ->) .*\d,[-+]?\d")
# As in 1,5;2,5: something else parts the numbers, so the commas are decimal marks.
_COMMA_DECIMALS = re.compile(r"(?<![\d.,:])\d+,\d+[;\s]+[-+]?\d+,\d+(?![\d.,])")

csv.field_size_limit(4 * MAX_LINE_CHARACTERS)


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal: str

    def split(self, line: str) -> list[str]:
        return _split(line, self.separator)


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def _with_units_joined(words: list[str]) -> list[str]:
    """A unit may change from row to row, as from mV to V, so it stays with its number."""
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


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return _with_units_joined(_SPACED_CELL.findall(_TOUCHING.sub(r"\1 ", line)))
    if separator == WORDS:
        return _with_units_joined(_WORD.findall(line.replace("->", " ")))
    if separator == ",":
        line = line.removesuffix(";")  # which ends a row as it does a statement
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def content_lines(file: TextFile) -> Iterator[tuple[int, str]]:
    """Without blank lines and comments. A quoted cell's own line breaks become spaces."""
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


def _is_value(cell: str) -> bool:
    return any(parse_quantity(cell, mark) is not None for mark in ".,") or is_moment(cell)


def _values_in(line: str, separator: str) -> int:
    return sum(map(_is_value, _split(line, separator)))


def _hides_numbers(line: str, separator: str) -> bool:
    """Whether it has labels, and numbers that only splitting at those would free."""
    if _STAMPED_LIST.match(line) and not _COMMA_DECIMALS.search(line):
        return True
    if not _LABELLED.search(line):
        return False
    others = (cell for cell in _split(line, separator) if not _is_value(cell))
    return any(re.search(r"\d", cell) and _values_in(cell, WORDS) for cell in others)


def _is_console(body: list[str], separator: str) -> bool:
    sample = body[-JUDGED_LINES:]
    return 2 * sum(_hides_numbers(line, separator) for line in sample) > len(sample)


def _refuse_decimal_commas(name: str, body: list[str]) -> None:
    """A console's line is split at every comma, which would make two numbers of each."""
    sample = body[-JUDGED_LINES:]
    found = [match[0] for match in map(_COMMA_DECIMALS.search, sample) if match]
    if 2 * len(found) > len(sample):
        raise InputError(
            f"{name}: the commas in {found[0]!r} can mark decimals or part numbers",
            "Replace decimal commas with points, or add --decimal . if they part numbers.",
        )


def _separator(body: list[str]) -> str:
    """The one that yields the most values; the likelier one among equals."""
    sample = body[-JUDGED_LINES:]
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
    """Whether lines like 12,5 are one number each and not two."""
    cells = [line.strip() for line in body if re.match(r"\s*[-+]?\d", line)]
    if not cells or not all(_ONE_COMMA_NUMBER.fullmatch(cell) for cell in cells):
        return False
    if decimal:
        return decimal == ","
    titles = [line for line in head if not _ONE_COMMA_NUMBER.fullmatch(line.strip())]
    if titles and len(_split(titles[-1], ",")) == 2:
        return False
    if titles or any(re.search(r",0\d|^-0,", cell) or "," not in cell for cell in cells):
        return True
    firsts = [float(cell.partition(",")[0]) for cell in cells]
    if len(firsts) > 3 and {b - a for a, b in itertools.pairwise(firsts)} == {1}:
        return False
    raise InputError(
        f"{name}: {cells[0]} can be one number or two",
        "Add --decimal , for one column with a decimal comma, or --decimal . for two columns.",
    )


def _decimal(name: str, cells: list[str], separator: str) -> str:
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
            "Say which is the decimal mark: --decimal . or --decimal ,",
        )
    return "," if separator == ";" and marked else "."


def sniff(file: TextFile, decimal: str | None = None, separator: str | None = None) -> Dialect:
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
        separator = _separator(body)
        if _is_console(body, separator):
            if decimal != ".":
                _refuse_decimal_commas(file.name, body)
            return Dialect(WORDS, ".")
    if separator == "," and _is_one_column(file.name, head, with_digits, decimal):
        return Dialect("\t", ",")
    if separator == SPACES and all(len(_split(line, SPACES)) == 1 for line in body):
        separator = "\t"  # one column, whose name may have spaces
    cells = [clean(cell) for line in with_digits[-500:] for cell in _split(line, separator)]
    bare = [re.sub(r"(?<=\d) ?[^\d\s.,]+$", "", cell) for cell in cells]  # without units
    return Dialect(separator, decimal or _decimal(file.name, bare, separator))
