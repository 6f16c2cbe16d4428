"""From a text file to a Table: the long run of rows of one shape, and all else accounted for."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.text.decoding import TextFile
from dsp.text.dialect import SPACES, WORDS, Dialect, is_comment, sniff
from dsp.text.heading import INDEX_NAME, TIME_NAME, Title, find_titles
from dsp.text.rows import MISSING, STRAY_CHARACTERS, CellReader, RowReader, cell_reader, key_reader
from dsp.text.shape import BESIDE_ROWS, TEXT, VALUE, Shape, classified, find_shape, key_column
from dsp.text.table import Column, Row, Table, numbered
from dsp.text.wrapped import unwrap_series

MOST_STRAYS = 16  # to each row; with more, what was read is not what the file is about
STRAY_START = 100  # characters, by which a line is known again
_MARKER = re.compile(r'^\s*"?(?!#"?[,;\t])[#%/!;]+\s*')  # but a column may be called #


def _comments(file: TextFile, before: int) -> list[tuple[int, str]]:
    above = itertools.takewhile(lambda pair: pair[0] < before, file.lines())
    return [(n, _MARKER.sub("", line)) for n, line in above if is_comment(line)]


def _note(text: str, dialect: Dialect) -> Row:
    """Between spaces a setting stays whole, as the words of "flow rate" belong together."""
    if is_comment(text):
        return [_MARKER.sub("", text)]
    line = classified(0, text, dialect)
    is_setting = TEXT in line.kinds and VALUE in line.kinds
    return [text] if is_setting and dialect.separator in (SPACES, WORDS) else line.cells


def _notes(shape: Shape, dialect: Dialect, comments: list[tuple[int, str]]) -> list[Row]:
    beside = (
        [cell for index, cell in enumerate(line.cells) if index not in shape.value_columns]
        for line in shape.body[:BESIDE_ROWS]
    )
    above = [[text] for _, text in comments] + [_note(x.text, dialect) for x in shape.above]
    return above + [row for row in beside if any(row)]


def _label(index: int, titles: dict[int, Title]) -> str:
    return f"{index + 1} ({titles[index].name})" if titles[index].name else str(index + 1)


def _column(reader: CellReader, title: Title, values: Floats) -> Column:
    missing = values == MISSING
    values = np.where(missing, np.nan, values)
    unit = reader.unit or title.unit
    return Column(
        reader.index, title.name, unit, values, missing if missing.any() else None, reader.clock
    )


def _unread_columns(shape: Shape, titles: dict[int, Title]) -> list[Message]:
    """Those of text that may be meant as numbers."""
    messages = []
    for index in sorted(titles.keys() - set(shape.value_columns)):
        cells = [line.cell(index) for line in shape.body if line.kind(index) == TEXT]
        numeric = {cell for cell in cells if re.match(r"\W{0,2}\d", cell)}
        if 2 * len(numeric) > len(shape.body) or len(numeric) > BESIDE_ROWS:
            messages.append(
                Message.warning(
                    "column-not-numeric",
                    f"column {_label(index, titles)} is left out: "
                    f"{min(numeric)[:40]!r} is no number",
                )
            )
    return messages


def _doubtful_heading(shape: Shape, used_rows: list[int]) -> list[Message]:
    """A line that stands between the names and the data, and holds a number."""
    if not shape.above or (last := shape.above[-1]).number in used_rows:
        return []
    has_number = any(re.search(r"\d[.,]\d+$|^\d+$", last.cell(i)) for i in shape.value_columns)
    is_setting = (
        last.kind(0) == TEXT and (VALUE in last.kinds or ":" in last.text) and not used_rows
    )
    return (
        [
            Message.warning(
                "row-taken-for-heading", f"row {last.number} is taken for a heading, not a sample"
            )
        ]
        if has_number and not is_setting
        else []
    )


def _account_for_strays(table: Table, file: TextFile, rows: RowReader) -> None:
    last_row = int(table.row_numbers[-1])
    among = [stray for stray in rows.strays if stray.number < last_row]
    below = [stray for stray in rows.strays if stray.number > last_row]
    for stray in among + below[:1]:
        is_torn = stray.number == rows.last_line and not file.ends_in_newline
        if stray.error and not is_torn:
            raise stray.error
    if len(among) > len(table.row_numbers) * MOST_STRAYS:
        raise InputError(f"{table.name} holds no column of numbers", "Give one sample a row.")
    table.stray_rows = [stray.number for stray in among]
    if among:
        lines = (
            "1 line among the rows is"
            if len(among) == 1
            else f"{len(among)} lines among the rows are"
        )
        first = f"row {among[0].number}, {among[0].text.strip()[:40]!r}"
        table.messages.append(
            Message.warning("rows-left-out", f"{lines} no samples and left out, from {first}")
        )
    if below:
        table.messages.append(
            Message.warning(
                "table-ends-early",
                f"row {below[0].number} holds no samples; the table is read up to it",
            )
        )


def _repeated_headings(shape: Shape, comments: list[tuple[int, str]], rows: RowReader) -> list[int]:
    """The lines below the first row that say again what one above it said."""
    texts = [line.text for line in shape.above] + [text for _, text in comments]
    worded = {_MARKER.sub("", text)[:STRAY_START] for text in texts if re.search(r"\w", text)}
    return [s.number for s in rows.strays if _MARKER.sub("", s.text)[:STRAY_START] in worded]


def _next_table_row(shape: Shape, used_rows: list[int], rows: RowReader, dialect: Dialect) -> int:
    """Where other names follow the same first one, as in the sections of a motion capture; or 0."""
    names = {x.cell(0): x.cells for x in shape.above if x.number in used_rows and x.cell(0)}
    for stray in rows.strays:
        line = classified(stray.number, stray.text, dialect)
        own = names.get(line.cell(0))
        if own is None or len(line.cells) < 2 or VALUE in line.kinds:
            continue
        whole = line.cells[:-1] if len(stray.text) == STRAY_CHARACTERS else line.cells
        if whole != own[: len(whole)]:
            return stray.number
    return 0


def _of_one_key(column: Column, key: str, rows: Ints, index: int) -> Column:
    is_shared = column.clock or TIME_NAME.search(column.name) or INDEX_NAME.fullmatch(column.name)
    name = column.name if is_shared else f"{key.rstrip(':= ')} {column.name}".strip()
    missing = None if column.missing is None else column.missing[rows]
    return replace(column, index=index, name=name, values=column.values[rows], missing=missing)


def _side_by_side(table: Table, keys: list[str], key_of_row: Floats) -> None:
    """Rows of several sensors that take turns become columns of their own."""
    groups = {key: np.flatnonzero(key_of_row == number) for number, key in enumerate(keys)}
    groups = {key: rows for key, rows in groups.items() if len(rows)}  # the rest were strays
    if len(groups) < 2:
        return
    count = min(map(len, groups.values()))
    columns: list[Column] = []
    for key, rows in groups.items():
        for column in table.columns:
            columns.append(_of_one_key(column, key, rows[:count], len(columns)))
    first_rows = next(iter(groups.values()))[:count]
    table.columns = columns
    table.row_numbers = table.row_numbers[first_rows]
    table.messages.append(
        Message.note(
            "rows-interleaved", f"rows of {', '.join(groups)} take turns, and are read as columns"
        )
    )


def _lenient(reader: CellReader) -> CellReader:
    def parse(cell: str) -> float:
        value = reader.parse(cell)
        return MISSING if value is None else value

    return replace(reader, parse=parse)


def _lenient_unless_wanted(
    readers: list[CellReader], titles: dict[int, Title], wanted: Sequence[str]
) -> list[CellReader]:
    """With --column, a bad cell in another column is no error. The first may be the time."""
    named = [
        Column(r.index, titles[r.index].name, titles[r.index].unit, np.zeros(0)) for r in readers
    ]
    try:
        picked = {column.index for column in Table("", named, numbered(0)).pick(wanted)}
    except InputError:
        return readers
    strict = picked | {readers[0].index}
    return [r if not wanted or r.index in strict else _lenient(r) for r in readers]


def read_text_table(
    file: TextFile,
    wanted: Sequence[str] = (),
    decimal: str | None = None,
    separator: str | None = None,
) -> Table:
    dialect = sniff(file, decimal, separator)
    shape = find_shape(file, dialect)
    comments = _comments(file, shape.first_row)
    titles, doubt, used_rows = find_titles(shape, dialect, comments)
    readers = [cell_reader(shape, index, dialect.decimal) for index in shape.value_columns]
    readers = _lenient_unless_wanted(readers, titles, wanted)
    key = key_column(shape, dialect)
    all_readers = [key_reader(*key), *readers] if key else readers
    rows = RowReader(
        file, dialect, shape, all_readers, [_label(r.index, titles) for r in all_readers]
    )
    values, numbers = rows.read()
    cell_counts = (values[:, -len(readers) :] != MISSING).sum(axis=1)
    if next_table := _next_table_row(shape, used_rows, rows, dialect):
        # A lone number above its names belongs to the next table's heading.
        cell_counts[(numbers > next_table) | (cell_counts < min(2, len(readers)))] = 0
        rows.strays = [stray for stray in rows.strays if stray.number <= next_table]
    filled = np.flatnonzero(cell_counts)
    if not len(filled):
        errors = (stray.error for stray in rows.strays if stray.error)
        raise next(errors, InputError(f"{file.name} holds no column of numbers", "Check it."))
    values, numbers = values[: filled[-1] + 1], numbers[: filled[-1] + 1]
    own = values[:, -len(readers) :].T
    columns = [_column(r, titles[r.index], v) for r, v in zip(readers, own, strict=True)]
    table = Table(file.name, columns, numbers, _notes(shape, dialect, comments), dialect.decimal)
    table.messages += [Message.warning("heading-not-used", doubt)] if doubt else []
    table.messages += _doubtful_heading(shape, used_rows) + _unread_columns(shape, titles)
    _account_for_strays(table, file, rows)
    if next_table:
        table.messages.append(
            Message.warning(
                "second-table-left-out",
                f"row {next_table} names the columns of another table, not read",
            )
        )
    table.repeated_headings = _repeated_headings(shape, comments, rows)
    table.stray_notes = {stray.number: _note(stray.text, dialect) for stray in rows.strays}
    if key and len(key[1]) > 1:
        _side_by_side(table, key[1], values[:, 0])
    unwrap_series(table, rows.short_row)
    return table
