"""Finding each column's name and unit in a text table's heading, or in labels within its rows."""

import itertools
import re

from dsp.text import heading_settings
from dsp.text.cells import clean, clean_cells, is_unit, parse_number, parse_quantity
from dsp.text.column_titles import INDEX_NAME, TIME_NAME, ColumnTitle, split_title
from dsp.text.dates import is_timestamp
from dsp.text.dialect import Dialect
from dsp.text.layout import TEXT, ClassifiedLine, TableLayout
from dsp.text.table import Row

NEAREST_LINES = 5  # above the data, in which names are looked for
INSPECTED_ROWS = 50
MAX_NAME_WORDS = 6  # in a comment; more are a sentence
SAME_LABEL_SHARE = 0.9  # of those rows; the rest may be garbled
_TAG = re.compile(r"(?i)(headers?|columns?|fields?|variables|names?|labels?|format|legend) ?:?=?")
_DATE_FIELD_NAME = re.compile(r"(?i)year|yyyy|month|day|hour")
_UNIT_WORD = re.compile(
    r"(?i)[(\[].*[)\]]|sequence|ts|rn|yr|mo|dy|hr|mn|hh:mm:ss.*|samples?|[\d.]+ sec"
)
_SETTING = re.compile(r"[:=]\s*[-+.\d][^()]*$|^[^\s(]+ \d+[.,]\d+$|^[:=]$")
_RAIL = re.compile(r"[-+]?\d+[.,]\d+ ?V")  # a supply's name, as 3.3V
_NOT_A_SETTING = re.compile(r"(GMT|UTC) ?[-+][\d:]+|Unnamed: \d+|^(max|min)_\S+_(db|ok)$")
_UNIT_SYMBOLS = {"volt": "V", "volts": "V", "amp": "A", "amps": "A", "ampere": "A"}


def _names_time(cell: str) -> bool:
    """Return whether a cell is a name for a time column, and not a unit such as (time)."""
    return bool(TIME_NAME.search(cell)) and not _UNIT_WORD.fullmatch(cell)


def _names_an_axis(name: str) -> bool:
    """Return whether a name is that of a time, a row index or a part of a date."""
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
    """Return whether a column could label the rows: its numbers rise, or it holds no numbers."""
    numbers = [parse_number(cell, decimal) for cell in cells[:INSPECTED_ROWS]]
    steps = [b - a for a, b in itertools.pairwise(numbers) if a is not None and b is not None]
    return not steps or (sum(step >= 0 for step in steps) >= len(steps) - 1 and max(steps) > 0)


def _counts_by_one(cells: list[str]) -> bool:
    """Return whether a column's first cells count up by one."""
    numbers = [int(cell) if re.fullmatch(r"\d{1,18}", cell) else -2 for cell in cells[:5]]
    return all(after == before + 1 for before, after in itertools.pairwise(numbers))


class _HeadingAligner:
    """Matches the lines above a table's data to its columns.

    `doubt` is set to a warning when a line of names could not be matched.
    """

    def __init__(self, layout: TableLayout, dialect: Dialect) -> None:
        self._layout, self._dialect = layout, dialect
        self.doubt = ""

    def _candidate_splits(self, text: str, is_comment: bool) -> list[Row]:
        """Return the plausible ways to split a line, which may not use the rows' separator."""
        is_spaced = self._dialect.is_spaced
        if is_spaced:
            splits = [re.findall(r'"[^"]*"|\S+(?: [(\[]\S*[)\]])?', text)]
        else:
            splits = [self._dialect.split(text)]
        if is_spaced or is_comment:
            splits += [re.split(pattern, text) for pattern in (r"\t", r"\s{2,}", ",", ";")]
        lacks_its_tabs = self._dialect.separator == "\t" and "\t" not in text
        if not is_spaced and (is_comment or lacks_its_tabs):
            splits.append(text.split())
        return [row for row in map(clean_cells, splits) if row]

    def aligned(self, text: str, is_comment: bool) -> Row | None:
        """Return a line's cells, one for each column, or None if they are not names or units."""
        if "://" in text:
            return None
        width = self._layout.width
        untagged = re.sub(rf"^{_TAG.pattern[4:]}(?<=[:=])\s*", "", text, flags=re.I)
        rows = self._candidate_splits(untagged, is_comment)
        rows = [
            row[1:] if len(row) == width + 1 and _TAG.fullmatch(row[0]) else row for row in rows
        ]
        widths = (width, len(self._layout.body[0].cells))  # the last columns may hold no samples
        row = next((row for row in rows if len(row) in widths and len(row) >= width), None)
        if row is None and rows:
            row = self._pad_or_trim(rows[0], is_comment)
        if row and is_comment and any(len(cell.split()) > MAX_NAME_WORDS for cell in row):
            return None
        return row if row and self._is_text(row, is_comment) else None

    def _pad_or_trim(self, row: Row, is_comment: bool) -> Row | None:
        """Align names with the columns when their counts differ. Return None if that fails.

        An empty name is put over a column that evidently has none, such as a row counter, and a
        leading tag such as # is dropped.
        """
        layout, width = self._layout, self._layout.width
        title = split_title(row[0])
        starts_in_place = not row[0] or _names_an_axis(title.name)
        is_spaced = self._dialect.is_spaced
        counts_rows = _counts_by_one(layout.cells(0))
        if len(row) == width + 1 and row[0] == "#" and not counts_rows:
            return row[1:]
        is_time_name = TIME_NAME.search(title.name) and width > 2
        if (
            len(row) == width - 1
            and is_time_name
            and counts_rows
            and _rises(layout.cells(1), self._dialect.decimal)
        ):
            return ["", *row]
        has_two_clocks = all(is_timestamp(layout.body[0].cell(index)) for index in (0, 1))
        if len(row) == width - 1 and is_time_name and has_two_clocks and not _names_time(row[1]):
            return [row[0], "", *row[1:]]  # one name over a date and a time of day
        if len(row) > width:
            has_tag_first = not starts_in_place and TIME_NAME.search(row[1])
            if is_comment and has_tag_first and len(row) == width + 1:
                return row[1:]
            return None if is_spaced or (is_comment and not starts_in_place) else row
        if len(row) < 2 and width > 2:
            return None
        if starts_in_place or _is_unit_row(row):
            return None if is_spaced and len(row) < width - 1 else row + [""] * (width - len(row))
        if len(row) < width - 1 or (len(row) == 1 and (is_comment or " " in title.name)):
            return None
        if _rises(layout.cells(0), self._dialect.decimal):  # the rows' own names, as R writes them
            return ["", *row]
        if _rises(layout.cells(width - 1), self._dialect.decimal):
            return [*row, ""]
        if len(row) > 1:
            self.doubt = (
                f"the heading has {len(row)} names for {width} columns, so they are not used"
            )
        return None

    def _is_value(self, cell: str) -> bool:
        """Return whether a cell is a number, a time or a setting, and so is no column's name."""
        if is_timestamp(cell) or _SETTING.search(_NOT_A_SETTING.sub("", cell)):
            return True
        quantity = parse_quantity(cell, self._dialect.decimal)
        if quantity is None or _UNIT_WORD.fullmatch(cell):
            return False
        has_unit = bool(quantity[1])
        return not has_unit or re.search(r"\d[.,]\d", cell) is not None  # 5V may name a rail

    def _is_text(self, row: Row, is_comment: bool) -> bool:
        """Return whether a row's cells are words that could be names or units.

        An oscilloscope calls its channels 1 and 2; other numbers are a setting's values.
        """
        cells = [row[index] for index in self._layout.value_columns]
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


def _names_and_units(rows: list[Row], layout: TableLayout) -> tuple[Row | None, Row | None]:
    """Choose the row of names and the row of units. Either may be None.

    `rows` are in the file's order, and end just above the data.
    """
    if not rows:
        return None, None
    clocks = [index for index in layout.value_columns if is_timestamp(layout.body[0].cell(index))]
    for upper, lower in reversed(list(itertools.pairwise(rows))):
        cells = [lower[index] for index in layout.value_columns]
        if _is_unit_row(cells):
            return upper, lower
        # The line that names the clock names the rest, whatever words stand under it.
        if any(_names_time(upper[index]) for index in clocks):
            if _is_mostly_units(cells) or any(_UNIT_WORD.fullmatch(lower[i]) for i in clocks):
                return upper, lower
            if not any(map(_names_time, cells)):
                return upper, None
    is_all_units = all(_is_unit_row([rows[-1][index]]) for index in layout.value_columns)
    return rows[-1], rows[-1] if is_all_units else None


def _label_before(layout: TableLayout, index: int) -> str:
    """Return the label, such as `x:` or `x =`, that each row has before a column's value."""
    lines = layout.body[:INSPECTED_ROWS]
    place = index - 2 if lines[0].cell(index - 1) in ("=", ":") else index - 1
    labels = [line.cell(place) for line in lines if place >= 0 and line.kind(place) == TEXT]
    if not labels or labels.count(labels[-1]) < SAME_LABEL_SHARE * len(lines):
        return ""
    return labels[-1].rstrip(':=" ').rpartition(">")[2]


def _is_setting(line: ClassifiedLine, layout: TableLayout) -> bool:
    """Return whether a heading line is an instrument's setting, such as `Mode,Detail`."""
    first = split_title(line.cell(0))
    may_be_title = first.unit or _names_an_axis(first.name) or _is_unit_row(line.cells[:1])
    return not may_be_title and heading_settings.is_worded_setting(line, layout)


def find_titles(
    layout: TableLayout, dialect: Dialect, comments: list[tuple[int, str]]
) -> tuple[dict[int, ColumnTitle], str, list[int]]:
    """Find each column's name and unit.

    Returns the titles by column index, a warning if there is one, and the numbers of the lines that
    the titles came from. `comments` are the numbered comment lines above the data.
    """
    heading = _HeadingAligner(layout, dialect)
    lines = [(line.number, line.text, False) for line in layout.above]
    lines += [(number, text, True) for number, text in comments]
    worded = sorted(line for line in lines if re.search(r"\w", line[1]))
    texts = [text for _, text, _ in worded]
    legends = {line.number for line in layout.above if heading_settings.is_legend(line)}
    worded = [line for line in worded if line[0] not in legends]
    nearest = [line for line in layout.above if line.number not in legends][-NEAREST_LINES:]
    setting_rows = {line.number for line in nearest if _is_setting(line, layout)}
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
        is_key = heading_settings.UNIT_KEY.fullmatch(
            first_cell
        ) or heading_settings.UNIT_SETTING.match(first_cell)
        if not is_prose and not is_key and (row := heading.aligned(text, is_comment)):
            rows.insert(0, row)
            used.append(number)
        elif rows or layout.width == 1:
            break
    names, units = _names_and_units(rows, layout)
    has_time = _rises(layout.cells(0), dialect.decimal)
    if not any(line.number in used and _names_time(line.cell(0)) for line in layout.above):
        names = heading_settings.keyed_names(layout, heading_settings.NAME_KEY) or names
    names = heading_settings.json_names(texts, layout.width) or names
    if not names and (has_time or layout.width == 1):
        names = heading_settings.keyed_names(layout, heading_settings.SOURCE_KEY)
    has_time = has_time or bool(names and _names_an_axis(names[0]))
    units = units or heading_settings.stated_units(layout, texts, has_time=has_time)
    titles = {}
    for index in range(layout.width):
        label = _label_before(layout, index)
        is_labelled = label and (not names or dialect.is_spaced)
        name = names[index] if names else ""
        title = split_title(label if is_labelled else name)
        unit = title.unit or (units[index].strip("()[] ") if units else "")
        titles[index] = ColumnTitle(title.name, _UNIT_SYMBOLS.get(unit.lower(), unit))
    return titles, "" if names else heading.doubt, used
