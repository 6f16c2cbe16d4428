"""Deciding whether each column of a table is a time, a row index or a signal."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from dsp.basics.wording import with_flags
from dsp.sources.tables.calendar_fields import is_part_of_date, with_times_joined
from dsp.sources.tables.stated_rate import seconds_in, unit_seconds
from dsp.sources.tables.trend import (
    INSPECTED_ROWS,
    ColumnTrend,
    are_whole,
    epoch_scale,
    find_trend,
)
from dsp.text.cells import is_unit
from dsp.text.column_titles import INDEX_NAME, TIME_NAME
from dsp.text.table import Column

MIN_RAMP_ROWS = 16  # for values alone to make a later column a counter or a clock
MIN_DISTINCT_SHARE = 0.25  # of an uneven clock's values; a level that steps up has fewer
# Within one file, the range of a Unix timestamp is below this share of its first value.
EPOCH_SPAN_SHARE = 0.5
# These name the time whatever its values are. Others, as T and Timer, may as well name a signal.
_SURE_TIME_NAME = re.compile(r"t|(?i:time(stamp)?|zeit|temps|tiempo|x-axis|x_value)")
_SUBFRAME_NAME = re.compile(r"(?i)sub[ _-]?frame")  # counts the samples within a camera's frame

Role = Literal["time", "index", "signal"]


@dataclass
class ColumnRoles:
    """A table's columns, sorted into times, row indices and signals."""

    times: list[Column] = field(default_factory=list)
    indices: list[Column] = field(default_factory=list)
    signals: list[Column] = field(default_factory=list)
    doubts: dict[Column, str] = field(default_factory=dict)  # warnings, where only values decided

    def of(self, role: Role) -> list[Column]:
        """Return the list that holds the columns of one role."""
        return {"time": self.times, "index": self.indices, "signal": self.signals}[role]


def _measures_something_else(column: Column) -> bool:
    """Return whether a column has a physical unit that is not one of time."""
    return is_unit(column.unit) and not seconds_in(column.unit)


def _repeats_a_time(column: Column, roles: ColumnRoles) -> bool:
    """Return whether a column copies an earlier time column, as when each channel has its own."""
    head = column.values[:INSPECTED_ROWS]
    if len(head) < MIN_RAMP_ROWS:
        return False
    return any(np.array_equal(head, time.values[:INSPECTED_ROWS]) for time in roles.times)


def _is_titled_as_time(column: Column) -> bool:
    return bool(TIME_NAME.search(column.name) or unit_seconds(column))


def _role_by_title(
    column: Column, trend: ColumnTrend, *, is_first: bool, has_rate: bool
) -> Role | None:
    """Return the role that a column's name or unit shows, or None if they show none.

    `is_first` says that no time or signal stands before the column.
    """
    if column.clock:
        return "time"
    values = column.present[:INSPECTED_ROWS]
    is_sure_name = _SURE_TIME_NAME.fullmatch(column.name) is not None
    if is_first and is_sure_name:
        return "time"
    if _measures_something_else(column):
        return "signal"
    may_be_temperature = column.name == "T" and has_rate and not unit_seconds(column)
    if TIME_NAME.search(column.name) and not may_be_temperature:
        stands_still = len(np.unique(values)) <= 1
        if trend.advances or (is_first and (stands_still or unit_seconds(column))):
            return "time"
    if unit_seconds(column) and trend.advances and (is_first or trend.is_straight):
        return "time"
    is_index_name = any(INDEX_NAME.fullmatch(text) for text in (column.name, column.unit))
    if is_index_name and (trend.advances or trend.is_counter) and are_whole(values):
        return "index"
    return None


def _role_by_values(
    column: Column, trend: ColumnTrend, *, is_first: bool, needs_time: bool
) -> Role:
    """Return the role that a column's values show.

    `needs_time` says that nothing else has given a time or a rate so far.
    """
    values = column.present[:INSPECTED_ROWS]
    is_long = len(values) >= MIN_RAMP_ROWS
    if trend.is_counter and (is_first or is_long):
        return "index"
    if column.unit or not trend.advances:
        return "signal"
    is_epoch = epoch_scale(values[0]) and np.ptp(values) < EPOCH_SPAN_SHARE * values[0]
    if is_epoch and (is_first or trend.is_steady):
        return "time"
    if trend.is_straight and (is_long or (is_first and trend.is_steady)):
        return "time"
    if not needs_time:
        return "signal"
    if is_first:
        is_varied = len(np.unique(values)) > MIN_DISTINCT_SHARE * len(values)
        return "time" if trend.is_steady or (is_long and is_varied) else "signal"
    never_repeats = np.diff(values).all()
    return "time" if is_long and trend.is_steady and never_repeats and not column.name else "signal"


def _doubt(column: Column, role: Role) -> str:
    """Return the warning for a role that was decided by the values alone."""
    if role == "signal":
        return (
            f"column {column.label} rises, but not as an even clock does, and is analysed; "
            "if it is the time, call it so in a heading"
        )
    what = "a clock" if role == "time" else "a counter"
    return with_flags(
        "column {} rises like {}, and is not analysed; --column picks it", column.label, what
    )


def _keep_a_signal(roles: ColumnRoles) -> None:
    """If no column is a signal, make one of the last whose role came only from its values."""
    if roles.signals or not roles.doubts:
        return
    column, _ = roles.doubts.popitem()
    (roles.times if column in roles.times else roles.indices).remove(column)
    roles.signals.append(column)


def find_roles(
    columns: list[Column], *, by_values: bool = True, has_rate: bool = False
) -> ColumnRoles:
    """Sort columns into times, row indices and signals, by their names and then their values.

    Without `by_values`, values decide only for a first column that has a name. With `has_rate` no
    time is needed, so values alone make a column the time only if they are an even clock's.
    """
    if len(columns) == 1 and not columns[0].clock:
        return ColumnRoles(signals=columns)
    roles = ColumnRoles()
    columns_joined = with_times_joined(columns)
    has_date = any(column.clock and column.clock.has_date for column in columns_joined)
    for column in columns_joined:
        if _SUBFRAME_NAME.fullmatch(column.name) or (has_date and is_part_of_date(column)):
            continue
        trend = find_trend(column.present)
        follows_named_index = bool(roles.indices and column.name)
        is_first = not (roles.times or roles.signals or follows_named_index)
        role = _role_by_title(column, trend, is_first=is_first, has_rate=has_rate)
        if by_values and _repeats_a_time(column, roles):
            role = "time"
            if column.name and not _is_titled_as_time(column):
                roles.doubts[column] = _doubt(column, role)
        if role is None and (by_values or (is_first and column.name)):
            # The rate may be one to resample uneven times to, so an unnamed first column can
            # still be the time.
            needs_time = not roles.times and (not has_rate or (is_first and not column.name))
            role = _role_by_values(column, trend, is_first=is_first, needs_time=needs_time)
            may_be_time = role == "signal" and is_first and trend.advances and not column.unit
            is_left_out = role != "signal" and column is not columns[0]
            if is_left_out or (may_be_time and len(column.present) >= MIN_RAMP_ROWS):
                roles.doubts[column] = _doubt(column, role)
        roles.of(role or "signal").append(column)
    _keep_a_signal(roles)
    return roles
