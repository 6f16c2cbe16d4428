"""Unwrapping one channel's samples that were written several to a row.

Strong-motion records and modal test files are written that way.
"""

import re

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.messages import Message
from dsp.text.table import Column, Table

MIN_ROW_OF_SAMPLES = 9  # values in a lone row, for it to be samples and not channels
MIN_INSPECTED_ROWS, INSPECTED_ROWS = 30, 10_000
LIKE_STEPS_RATIO = 1.5  # by which the mean step between two neighbours may differ along a row
# The step from a row's end to the next row must be below this share of the step down a column.
SMOOTHER_RATIO = 0.7
_COUNT_NAME = r"(?:npts|points|pts|samples|values)"
# A count of samples, as in "NPTS= 4000" or "4000 data points".
_COUNT = re.compile(rf"(?i)\b{_COUNT_NAME}\W+(\d+)|(?<![\d.])(\d+) [\d. ]*(?:\w+ )?{_COUNT_NAME}\b")

_DURATION_S = re.compile(r"(?i)\bduration(?: time)? ?\(s\)\W*(\d+(?:\.\d+)?)")
_RATE_HZ = re.compile(r"(?i)\bsampl\w+ \w+ ?\(Hz\)\W*(\d+(?:\.\d+)?)")


def _has_stated_count(table: Table) -> bool:
    """Return whether the heading states a count that matches the values, and not the rows."""
    rows, width = len(table.row_numbers), len(table.columns)
    notes = [" ".join(" ".join(row).split()) for row in table.notes]
    counts = [float(match[1] or match[2]) for note in notes for match in _COUNT.finditer(note)]
    duration, rate = (pattern.search(" ".join(notes)) for pattern in (_DURATION_S, _RATE_HZ))
    if duration and rate:
        counts.append(float(duration[1]) * float(rate[1]))
    return rows > 2 and any(
        count != rows and abs(count - rows * width) < 2 * width for count in counts
    )


def _runs_on_from_row_to_row(grid: Floats) -> bool:
    """Return whether each row's last value leads to the next row's first as neighbours do.

    `grid` is shaped (rows, columns). Channels, however alike, do not run on: for them that step is
    as large as one down a column.
    """
    grid = grid[:INSPECTED_ROWS][:-1]  # the last row may be short
    if len(grid) < MIN_INSPECTED_ROWS or grid.shape[1] < 3 or not (abs(grid) < 1e300).all():
        return False
    to_next_row = abs(grid[1:, 0] - grid[:-1, -1]).mean()
    steps = np.append(abs(np.diff(grid, axis=1)).mean(axis=0), to_next_row)
    down_a_column = abs(np.diff(grid, axis=0)).mean()
    are_alike = steps.max() < LIKE_STEPS_RATIO * steps.min()
    return bool(are_alike and to_next_row < SMOOTHER_RATIO * down_a_column)


def unwrap_series(table: Table, short_row: tuple[int, list[float]] | None) -> None:
    """If a table is one series written along its rows, replace its columns by that series.

    `short_row` is the line number and the values of a last row that was not full.
    """
    width = len(table.columns)
    if width < 2 or any(column.clock for column in table.columns):
        return
    grid = np.column_stack([column.values[:INSPECTED_ROWS] for column in table.columns])
    is_one_row = len(grid) == 1 and width >= MIN_ROW_OF_SAMPLES
    is_counted, runs_on = _has_stated_count(table), _runs_on_from_row_to_row(grid)
    if any(column.name for column in table.columns):
        is_series = is_counted and runs_on  # then the column names were words of a comment
    else:
        is_series = is_counted or runs_on or is_one_row
    if not is_series:
        return
    values = np.column_stack([column.values for column in table.columns]).ravel()
    numbers = np.repeat(table.row_numbers, width)
    if short_row and short_row[0] == numbers[-1] + 1:
        values = np.append(values, short_row[1])
        numbers = np.append(numbers, [short_row[0]] * len(short_row[1]))
    count = np.flatnonzero(~np.isnan(values)).max(initial=0) + 1
    table.columns, table.row_numbers = [Column(0, "", "", values[:count])], numbers[:count]
    table.messages.append(
        Message.warning("values-read-along-rows", "the values are one series, read along each row")
    )
