"""Reading tables whose rows start with a label (a key), as when several sensors take turns."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.basics.messages import Message
from dsp.text.cells import clean
from dsp.text.column_titles import INDEX_NAME, TIME_NAME
from dsp.text.dialect import Dialect
from dsp.text.dialect_detection import SNIFF_LINES
from dsp.text.layout import TableLayout
from dsp.text.rows import CellReader
from dsp.text.table import Column, Table

MAX_KEYS = 16  # different labels that may take turns in the rows


def key_column(layout: TableLayout, dialect: Dialect) -> tuple[int, list[str]] | None:
    """Find a column of labels that say what each row is. Return its index and the data's labels.

    Such labels are a serial console's `x: 1`, and the names of sensors whose rows take turns.
    """
    for index in range(layout.value_columns[-1]):
        labels = layout.cells(index)[:SNIFF_LINES]
        if index in layout.value_columns or not all(labels):
            continue
        counts = Counter(labels)
        common = [key for key, count in counts.items() if count * 2 * MAX_KEYS >= len(labels)]
        turns = sum(before != after for before, after in itertools.pairwise(labels))
        followers = Counter(itertools.pairwise(labels)).most_common(len(common))
        is_cycle = 3 * turns > len(labels) and sum(n for _, n in followers) > 0.9 * len(labels)
        is_console = dialect.is_spaced and labels[-1].endswith((":", "="))
        if is_cycle and 1 < len(common) <= MAX_KEYS and len(labels) >= 4 * len(common):
            return index, common
        if is_console and common:
            return index, [counts.most_common(1)[0][0]]
    return None


def key_reader(index: int, keys: list[str]) -> CellReader:
    """Return a reader that turns each row's label into its position in `keys`."""
    numbers = {key: float(number) for number, key in enumerate(keys)}
    return CellReader(index, lambda cell: numbers.get(clean(cell)))


def _column_for_key(column: Column, key: str, rows: Ints, index: int) -> Column:
    """Return the part of a column that is in one sensor's `rows`, named after that sensor."""
    is_shared = column.clock or TIME_NAME.search(column.name) or INDEX_NAME.fullmatch(column.name)
    name = column.name if is_shared else f"{key.rstrip(':= ')} {column.name}".strip()
    missing = None if column.missing is None else column.missing[rows]
    return replace(column, index=index, name=name, values=column.values[rows], missing=missing)


def split_columns_by_key(table: Table, keys: list[str], key_of_row: Floats) -> None:
    """Give each sensor its own columns, in a table where the sensors' rows take turns."""
    groups = {key: np.flatnonzero(key_of_row == number) for number, key in enumerate(keys)}
    groups = {key: rows for key, rows in groups.items() if len(rows)}  # the rest were skipped
    if len(groups) < 2:
        return
    count = min(map(len, groups.values()))
    columns: list[Column] = []
    for key, rows in groups.items():
        for column in table.columns:
            columns.append(_column_for_key(column, key, rows[:count], len(columns)))
    first_rows = next(iter(groups.values()))[:count]
    table.columns = columns
    table.row_numbers = table.row_numbers[first_rows]
    table.messages.append(
        Message.method(
            "rows-interleaved", f"rows of {', '.join(groups)} take turns, and are read as columns"
        )
    )
