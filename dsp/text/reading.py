"""Reading a text file as a Table of samples, with a warning for whatever is left out.

The samples are the long run of rows that share one layout. `read_text_table` has the steps.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.text.column_titles import ColumnTitle
from dsp.text.decoding import TextFile
from dsp.text.dialect import Dialect, is_comment
from dsp.text.dialect_detection import detect_table_dialect
from dsp.text.heading import find_titles
from dsp.text.keyed_rows import key_column, key_reader, split_columns_by_key
from dsp.text.layout import (
    BESIDE_ROWS,
    TEXT,
    VALUE,
    TableLayout,
    classify_line,
    find_layout,
)
from dsp.text.rows import (
    MISSING,
    SKIPPED_CHARACTERS,
    CellReader,
    RowReader,
    cell_reader,
)
from dsp.text.table import Column, Row, Table, numbered
from dsp.text.wrapped_series import unwrap_series

MAX_SKIPPED_LINES = 16  # for each row read; with more, the file is not a table
COMPARED_CHARACTERS = 100  # at the start of a line, by which a repeat is recognised
_MARKER = re.compile(r'^\s*"?(?!#"?[,;\t])[#%/!;]+\s*')  # but a column may be called #


def _comments(file: TextFile, before: int) -> list[tuple[int, str]]:
    """Return the numbered comment lines above line `before`, without their comment markers."""
    above = itertools.takewhile(lambda pair: pair[0] < before, file.lines())
    return [(n, _MARKER.sub("", line)) for n, line in above if is_comment(line)]


def _note(text: str, dialect: Dialect) -> Row:
    """Split a line that holds no samples into cells, for `Table.notes`.

    Between spaces a setting stays whole, as the words of "flow rate" belong together.
    """
    if is_comment(text):
        return [_MARKER.sub("", text)]
    line = classify_line(0, text, dialect)
    is_setting = TEXT in line.kinds and VALUE in line.kinds
    return [text] if is_setting and dialect.is_spaced else line.cells


def _notes(layout: TableLayout, dialect: Dialect, comments: list[tuple[int, str]]) -> list[Row]:
    """Collect the text around the samples: comments, heading lines and cells beside the data."""
    beside = (
        [cell for index, cell in enumerate(line.cells) if index not in layout.value_columns]
        for line in layout.body[:BESIDE_ROWS]
    )
    above = [[text] for _, text in comments] + [_note(x.text, dialect) for x in layout.above]
    return above + [row for row in beside if any(row)]


def _label(index: int, titles: dict[int, ColumnTitle]) -> str:
    """Return a column's number and name, as messages give them."""
    return f"{index + 1} ({titles[index].name})" if titles[index].name else str(index + 1)


def _column(reader: CellReader, title: ColumnTitle, values: Floats) -> Column:
    missing = values == MISSING
    values = np.where(missing, np.nan, values)
    unit = reader.unit or title.unit
    return Column(
        reader.index, title.name, unit, values, missing if missing.any() else None, reader.clock
    )


def _unread_columns(layout: TableLayout, titles: dict[int, ColumnTitle]) -> list[Message]:
    """Return a warning for each column of text that may have been meant as numbers."""
    messages = []
    for index in sorted(titles.keys() - set(layout.value_columns)):
        cells = [line.cell(index) for line in layout.body if line.kind(index) == TEXT]
        numeric = {cell for cell in cells if re.match(r"\W{0,2}\d", cell)}
        if 2 * len(numeric) > len(layout.body) or len(numeric) > BESIDE_ROWS:
            messages.append(
                Message.warning(
                    "column-not-numeric",
                    f"column {_label(index, titles)} is left out: "
                    f"{min(numeric)[:40]!r} is no number",
                )
            )
    return messages


def _doubtful_heading(layout: TableLayout, used_rows: list[int]) -> list[Message]:
    """Return a warning if a line between the names and the data holds a number."""
    if not layout.above or layout.above[-1].number in used_rows:
        return []
    last = layout.above[-1]
    has_number = any(re.search(r"\d[.,]\d+$|^\d+$", last.cell(i)) for i in layout.value_columns)
    is_setting = (
        last.kind(0) == TEXT and (VALUE in last.kinds or ":" in last.text) and not used_rows
    )
    if not has_number or is_setting:
        return []
    text = f"row {last.number} is taken for a heading, not a sample"
    return [Message.warning("row-taken-for-heading", text)]


def _report_skipped_lines(table: Table, file: TextFile, rows: RowReader) -> None:
    """Warn of the lines that were skipped, or raise if one was a row with a bad cell."""
    last_row = int(table.row_numbers[-1])
    among = [skipped for skipped in rows.skipped_lines if skipped.number < last_row]
    below = [skipped for skipped in rows.skipped_lines if skipped.number > last_row]
    for skipped in among + below[:1]:
        is_torn = skipped.number == rows.last_line and not file.ends_in_newline
        if skipped.error and not is_torn:
            raise skipped.error
    if len(among) > len(table.row_numbers) * MAX_SKIPPED_LINES:
        raise InputError(f"{table.name} holds no column of numbers", "Give one sample a row.")
    table.skipped_rows = [skipped.number for skipped in among]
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


def _repeated_headings(
    layout: TableLayout, comments: list[tuple[int, str]], rows: RowReader
) -> list[int]:
    """Return the numbers of the skipped lines that repeat a line of the heading."""

    def start_of(text: str) -> str:
        return _MARKER.sub("", text)[:COMPARED_CHARACTERS]

    texts = [line.text for line in layout.above] + [text for _, text in comments]
    worded = {start_of(text) for text in texts if re.search(r"\w", text)}
    return [line.number for line in rows.skipped_lines if start_of(line.text) in worded]


def _next_table_row(
    layout: TableLayout, used_rows: list[int], rows: RowReader, dialect: Dialect
) -> int:
    """Return the line number where a second table's names stand, or 0 if there is none.

    Such a line starts with the same name as ours and then differs, as in the sections of a motion
    capture.
    """
    names = {x.cell(0): x.cells for x in layout.above if x.number in used_rows and x.cell(0)}
    for skipped in rows.skipped_lines:
        line = classify_line(skipped.number, skipped.text, dialect)
        our_names = names.get(line.cell(0))
        if our_names is None or len(line.cells) < 2 or VALUE in line.kinds:
            continue
        uncut = line.cells[:-1] if len(skipped.text) == SKIPPED_CHARACTERS else line.cells
        if uncut != our_names[: len(uncut)]:
            return skipped.number
    return 0


def _lenient(reader: CellReader) -> CellReader:
    """Return a reader that takes a bad cell for a missing sample."""

    def parse(cell: str) -> float:
        value = reader.parse(cell)
        return MISSING if value is None else value

    return replace(reader, parse=parse)


def _lenient_unless_wanted(
    readers: list[CellReader], titles: dict[int, ColumnTitle], wanted: Sequence[str]
) -> list[CellReader]:
    """Make a bad cell no error in the columns that --column does not pick.

    The first column stays strict, as it may be the time.
    """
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
    """Read a text file's columns of numbers, with their names, units and the notes around them.

    `wanted` names the columns that will be used. `decimal` and `separator` are detected unless they
    are given.
    """
    dialect = detect_table_dialect(file, decimal, separator)
    layout = find_layout(file, dialect)
    comments = _comments(file, layout.first_row)
    titles, doubt, used_rows = find_titles(layout, dialect, comments)
    readers = [cell_reader(layout, index, dialect.decimal) for index in layout.value_columns]
    readers = _lenient_unless_wanted(readers, titles, wanted)
    key = key_column(layout, dialect)
    all_readers = [key_reader(*key), *readers] if key else readers
    rows = RowReader(
        file, dialect, layout, all_readers, [_label(r.index, titles) for r in all_readers]
    )
    values, numbers = rows.read()
    cell_counts = (values[:, -len(readers) :] != MISSING).sum(axis=1)
    if next_table := _next_table_row(layout, used_rows, rows, dialect):
        # A lone number above its names belongs to the next table's heading.
        cell_counts[(numbers > next_table) | (cell_counts < min(2, len(readers)))] = 0
        rows.skipped_lines = [line for line in rows.skipped_lines if line.number <= next_table]
    filled = np.flatnonzero(cell_counts)
    if not len(filled):
        errors = (skipped.error for skipped in rows.skipped_lines if skipped.error)
        raise next(errors, InputError(f"{file.name} holds no column of numbers", "Check it."))
    values, numbers = values[: filled[-1] + 1], numbers[: filled[-1] + 1]
    by_column = values[:, -len(readers) :].T
    columns = [_column(r, titles[r.index], v) for r, v in zip(readers, by_column, strict=True)]
    table = Table(file.name, columns, numbers, _notes(layout, dialect, comments), dialect.decimal)
    table.messages += [Message.warning("heading-not-used", doubt)] if doubt else []
    table.messages += _doubtful_heading(layout, used_rows) + _unread_columns(layout, titles)
    _report_skipped_lines(table, file, rows)
    if next_table:
        table.messages.append(
            Message.warning(
                "second-table-left-out",
                f"row {next_table} names the columns of another table, not read",
            )
        )
    table.repeated_headings = _repeated_headings(layout, comments, rows)
    table.skipped_notes = {line.number: _note(line.text, dialect) for line in rows.skipped_lines}
    if key and len(key[1]) > 1:
        split_columns_by_key(table, key[1], values[:, 0])
    unwrap_series(table, rows.short_row)
    return table
