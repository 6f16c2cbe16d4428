"""Each column's name and unit: from the heading, commented or not, or from labels in rows."""

import itertools
import re
from dataclasses import dataclass

from dsp.text import settings
from dsp.text.cells import clean, is_unit, parse_number, parse_quantity
from dsp.text.dates import is_moment
from dsp.text.dialect import SPACES, WORDS, Dialect
from dsp.text.shape import TEXT, Line, Shape
from dsp.text.table import Row

NEAREST_LINES = 5  # above the data, in which names are looked for
JUDGED_ROWS = 50
MOST_NAME_WORDS = 6  # in a comment; more are a sentence
SAME_LABEL_SHARE = 0.9  # of those rows; the rest may be garbled
TIME_NAME = re.compile(
    r"(?i)^(t|ts|x-axis|x_value|epoch|utc|clock|millis|micros|t_\w+)$|time|zeit|temps|tiempo|tempo"
    r"|elapsed|date|datum|stamp|время|時間|时间|時刻"
)
INDEX_NAME = re.compile(
    r"(?i)(index|idx|n?seq(uence)?|(sample|packet|frame|scan|record|row|point)s?[ _]?"
    r"(no|nr|num(ber)?|index|id|count(er)?|#)?|no|nr|#|n|i|k|id|count(er)?|unnamed: 0)\.?"
)
_TAG = re.compile(r"(?i)(headers?|columns?|fields?|variables|names?|labels?|format|legend) ?:?=?")
_DATE_FIELD_NAME = re.compile(r"(?i)year|yyyy|month|day|hour")
_PROBE = re.compile(r"(?i)([vi])[a-z]?\((.+)\)")  # a simulator's V(out)
_BRACKETED = re.compile(r"(.*?)(\s*)[(\[]([^()\[\]]*)[)\]]")
_TRAILING = re.compile(r"(?:(.*?)(?:\s+in\s+|\s*/\s*|,\s+)|in\s+)(\S+)")
_UNIT_WORD = re.compile(
    r"(?i)[(\[].*[)\]]|sequence|ts|rn|yr|mo|dy|hr|mn|hh:mm:ss.*|samples?|[\d.]+ sec"
)
_REMARK = re.compile(r"\s+\([^()]*: [^()]*\)$")  # as a serial number after a name
_SETTING = re.compile(r"[:=]\s*[-+.\d][^()]*$|^[^\s(]+ \d+[.,]\d+$|^[:=]$")
_RAIL = re.compile(r"[-+]?\d+[.,]\d+ ?V")  # a supply's name, as 3.3V
_NOT_A_SETTING = re.compile(r"(GMT|UTC) ?[-+][\d:]+|Unnamed: \d+|^(max|min)_\S+_(db|ok)$")
_UNIT_SYMBOLS = {"volt": "V", "volts": "V", "amp": "A", "amps": "A", "ampere": "A"}


@dataclass(frozen=True)
class Title:
    name: str = ""
    unit: str = ""


def split_title(text: str) -> Title:
    """`Time (s)`, `U/V` and `C1 in V` have units. `V(out)` and `Acceleration (x)` are names."""
    text = text.replace("（", "(").replace("）", ")")
    text = _REMARK.sub("", text)
    if (probe := _PROBE.fullmatch(text)) and not is_unit(probe[2]):
        return Title(text, "V" if probe[1] in "vV" else "A")
    if probe and probe[1] in "vV" and not probe[2].endswith("V"):
        return Title(text, probe[2] if "/" in probe[2] else "V")
    if match := _BRACKETED.fullmatch(text):
        name, space, inside = match[1], match[2], match[3].strip()
        is_set_off = bool(space) or text.endswith("]")
        if is_unit(inside) or (is_set_off and not re.fullmatch(r"(?i)\d+|[xyz]", inside)):
            return Title(name, inside)
        if TIME_NAME.search(name) or re.search(r"[/^°%]", inside):
            return Title(name, inside)
    elif (match := _TRAILING.fullmatch(text)) and (is_unit(match[2]) or " in " in text):
        return Title(match[1] or "", match[2])
    return Title(text)


def _names_time(cell: str) -> bool:
    return bool(TIME_NAME.search(cell)) and not _UNIT_WORD.fullmatch(cell)


def _names_an_axis(name: str) -> bool:
    return bool(
        TIME_NAME.search(name) or INDEX_NAME.fullmatch(name) or _DATE_FIELD_NAME.fullmatch(name)
    )


def _is_mostly_units(cells: Row) -> bool:
    filled = [cell for cell in cells if cell]
    units = sum(bool(is_unit(cell) or _UNIT_WORD.fullmatch(cell)) for cell in filled)
    return bool(filled) and 2 * units >= len(filled)


def _is_unit_row(cells: Row) -> bool:
    return _is_mostly_units(cells) and not any(map(_names_time, cells))


def _rises(cells: list[str], decimal: str) -> bool:
    """Or labels rows in some other way."""
    numbers = [parse_number(cell, decimal) for cell in cells[:JUDGED_ROWS]]
    steps = [b - a for a, b in itertools.pairwise(numbers) if a is not None and b is not None]
    return not steps or (sum(step >= 0 for step in steps) >= len(steps) - 1 and max(steps) > 0)


def _counts(cells: list[str]) -> bool:
    numbers = [int(cell) if re.fullmatch(r"\d{1,18}", cell) else -2 for cell in cells[:5]]
    return all(after == before + 1 for before, after in itertools.pairwise(numbers))


class _Heading:
    def __init__(self, shape: Shape, dialect: Dialect) -> None:
        self._shape, self._dialect = shape, dialect
        self.doubt = ""

    def _splits(self, text: str, is_comment: bool) -> list[Row]:
        is_spaced = self._dialect.separator in (SPACES, WORDS)
        own = (
            re.findall(r'"[^"]*"|\S+(?: [(\[]\S*[)\]])?', text)
            if is_spaced
            else self._dialect.split(text)
        )
        splits = [own]
        if is_spaced or is_comment:
            splits += [re.split(pattern, text) for pattern in (r"\t", r"\s{2,}", ",", ";")]
        lacks_its_tabs = self._dialect.separator == "\t" and "\t" not in text
        if not is_spaced and (is_comment or lacks_its_tabs):
            splits.append(text.split())
        rows = [[clean(cell) for cell in cells] for cells in splits]
        for row in rows:
            while row and not row[-1]:
                row.pop()
        return [row for row in rows if row]

    def aligned(self, text: str, is_comment: bool) -> Row | None:
        """The line's cells, one over each column, if it can be names or units."""
        if "://" in text:
            return None
        width = self._shape.width
        rows = self._splits(
            re.sub(rf"^{_TAG.pattern[4:]}(?<=[:=])\s*", "", text, flags=re.I), is_comment
        )
        rows = [
            row[1:] if len(row) == width + 1 and _TAG.fullmatch(row[0]) else row for row in rows
        ]
        widths = (width, len(self._shape.body[0].cells))  # the last columns may hold no samples
        row = next((row for row in rows if len(row) in widths and len(row) >= width), None)
        if row is None and rows:
            row = self._fitted(rows[0], is_comment)
        if row and is_comment and any(len(cell.split()) > MOST_NAME_WORDS for cell in row):
            return None
        return row if row and self._is_text(row, is_comment) else None

    def _fitted(self, row: Row, is_comment: bool) -> Row | None:
        shape, width = self._shape, self._shape.width
        title = split_title(row[0])
        starts_in_place = not row[0] or _names_an_axis(title.name)
        is_spaced = self._dialect.separator in (SPACES, WORDS)
        counts_rows = _counts(shape.cells(0))
        if len(row) == width + 1 and row[0] == "#" and not counts_rows:
            return row[1:]
        is_time_name = TIME_NAME.search(title.name) and width > 2
        if (
            len(row) == width - 1
            and is_time_name
            and counts_rows
            and _rises(shape.cells(1), self._dialect.decimal)
        ):
            return ["", *row]
        has_two_clocks = all(is_moment(shape.body[0].cell(index)) for index in (0, 1))
        if len(row) == width - 1 and is_time_name and has_two_clocks and not _names_time(row[1]):
            return [row[0], "", *row[1:]]  # one name over a date and a time of day
        if len(row) > width:
            if (
                len(row) == width + 1
                and not starts_in_place
                and TIME_NAME.search(row[1])
                and is_comment
            ):
                return row[1:]
            return None if is_spaced or (is_comment and not starts_in_place) else row
        if len(row) < 2 and width > 2:
            return None
        if starts_in_place or _is_unit_row(row):
            return None if is_spaced and len(row) < width - 1 else row + [""] * (width - len(row))
        if len(row) < width - 1 or (len(row) == 1 and (is_comment or " " in title.name)):
            return None
        if _rises(shape.cells(0), self._dialect.decimal):  # the rows' own names, as R writes them
            return ["", *row]
        if _rises(shape.cells(width - 1), self._dialect.decimal):
            return [*row, ""]
        if len(row) > 1:
            self.doubt = (
                f"the heading has {len(row)} names for {width} columns, so they are not used"
            )
        return None

    def _is_value(self, cell: str) -> bool:
        if is_moment(cell) or _SETTING.search(_NOT_A_SETTING.sub("", cell)):
            return True
        quantity = parse_quantity(cell, self._dialect.decimal)
        if quantity is None or _UNIT_WORD.fullmatch(cell):
            return False
        has_unit = bool(quantity[1])
        return not has_unit or re.search(r"\d[.,]\d", cell) is not None  # 5V may name a rail

    def _is_text(self, row: Row, is_comment: bool) -> bool:
        """A scope calls its channels 1 and 2; other numbers are a setting's values."""
        cells = [row[index] for index in self._shape.value_columns]
        numbers = [cell for cell in cells if re.fullmatch(r"\d\d?", cell)]
        is_led_by_time = split_title(cells[0]).name.lower() in ("t", "time", "timestamp")
        rails = [cell for cell in cells if is_led_by_time and _RAIL.fullmatch(cell)]
        if any(self._is_value(cell) for cell in cells if cell not in numbers + rails):
            return False
        is_count_of_something = is_comment and len(numbers) == 1 and not _names_time(cells[0])
        if is_count_of_something or len(set(numbers)) < len(numbers):
            return False
        worded = sum(bool(re.search(r"\w|#|%|°", cell)) for cell in cells)
        return 2 * worded >= len(cells) or _is_unit_row(cells)


def _names_and_units(rows: list[Row], shape: Shape) -> tuple[Row | None, Row | None]:
    """`rows` are in the file's order, and end just above the data."""
    if not rows:
        return None, None
    clocks = [index for index in shape.value_columns if is_moment(shape.body[0].cell(index))]
    for upper, lower in reversed(list(itertools.pairwise(rows))):
        cells = [lower[index] for index in shape.value_columns]
        if _is_unit_row(cells):
            return upper, lower
        # The line that names the clock names the rest, whatever words stand under it.
        if any(_names_time(upper[index]) for index in clocks):
            if _is_mostly_units(cells) or any(_UNIT_WORD.fullmatch(lower[i]) for i in clocks):
                return upper, lower
            if not any(map(_names_time, cells)):
                return upper, None
    is_all_units = all(_is_unit_row([rows[-1][index]]) for index in shape.value_columns)
    return rows[-1], rows[-1] if is_all_units else None


def _label_before(shape: Shape, index: int) -> str:
    """A console's `x:` or `x =` before each value."""
    lines = shape.body[:JUDGED_ROWS]
    place = index - 2 if lines[0].cell(index - 1) in ("=", ":") else index - 1
    labels = [line.cell(place) for line in lines if place >= 0 and line.kind(place) == TEXT]
    if not labels or labels.count(labels[-1]) < SAME_LABEL_SHARE * len(lines):
        return ""
    return labels[-1].rstrip(':=" ').rpartition(">")[2]


def _is_setting(line: Line, shape: Shape) -> bool:
    first = split_title(line.cell(0))
    may_be_title = first.unit or _names_an_axis(first.name) or _is_unit_row(line.cells[:1])
    return not may_be_title and settings.is_worded_setting(line, shape)


def find_titles(
    shape: Shape, dialect: Dialect, comments: list[tuple[int, str]]
) -> tuple[dict[int, Title], str, list[int]]:
    """Each column's title, a doubt if there is one, and the rows that the titles came from."""
    heading = _Heading(shape, dialect)
    lines = [(line.number, line.text, False) for line in shape.above]
    lines += [(number, text, True) for number, text in comments]
    worded = sorted(line for line in lines if re.search(r"\w", line[1]))
    texts = [text for _, text, _ in worded]
    legends = {line.number for line in shape.above if settings.is_legend(line)}
    worded = [line for line in worded if line[0] not in legends]
    nearest = [line for line in shape.above if line.number not in legends][-NEAREST_LINES:]
    setting_rows = {line.number for line in nearest if _is_setting(line, shape)}
    rows: list[Row] = []
    used: list[int] = []
    for number, text, is_comment in reversed(worded[-NEAREST_LINES:]):
        # Further up among comments, any two words would pass for names.
        is_prose = (
            is_comment and not rows and number != worded[-1][0] and not TIME_NAME.search(text)
        )
        if number in setting_rows:
            break
        first_cell = clean(dialect.split(text)[0])
        is_key = settings.UNIT_KEY.fullmatch(first_cell) or settings.UNIT_SETTING.match(first_cell)
        if not is_prose and not is_key and (row := heading.aligned(text, is_comment)):
            rows.insert(0, row)
            used.append(number)
        elif rows or shape.width == 1:
            break
    names, units = _names_and_units(rows, shape)
    has_time = _rises(shape.cells(0), dialect.decimal)
    if not any(line.number in used and _names_time(line.cell(0)) for line in shape.above):
        names = settings.keyed_names(shape, settings.NAME_KEY) or names
    names = settings.json_names(texts, shape.width) or names
    if not names and (has_time or shape.width == 1):
        names = settings.keyed_names(shape, settings.SOURCE_KEY)
    has_time = has_time or bool(names and _names_an_axis(names[0]))
    units = units or settings.stated_units(shape, texts, has_time=has_time)
    titles = {}
    for index in range(shape.width):
        label = _label_before(shape, index)
        is_labelled = label and (not names or dialect.separator in (SPACES, WORDS))
        title = split_title(label if is_labelled else names[index] if names else "")
        unit = title.unit or (units[index].strip("()[] ") if units else "")
        titles[index] = Title(title.name, _UNIT_SYMBOLS.get(unit.lower(), unit))
    return titles, "" if names else heading.doubt, used
