"""What each column of a table is: time, an index, or a signal. By its values and its name."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from dsp.sources.tables.calendar_fields import is_part_of_date, with_times_joined
from dsp.sources.tables.course import JUDGED_ROWS, Course, are_whole, epoch_scale, find_course
from dsp.sources.tables.stated import seconds_in, unit_seconds
from dsp.text.cells import is_unit
from dsp.text.heading import INDEX_NAME, TIME_NAME
from dsp.text.table import Column

LEAST_RAMP_ROWS = 16  # for values alone to make a later column a counter or a clock
LEAST_DISTINCT_SHARE = 0.25  # of an uneven clock's values; a level that steps up has fewer
EPOCH_SPAN_SHARE = 0.5  # of its first value, within which a count since 1970 stays in one file
# These name the time whatever its values are. Others, as T and Timer, may as well name a signal.
_SURE_TIME_NAME = re.compile(r"t|(?i:time(stamp)?|zeit|temps|tiempo|x-axis|x_value)")
_SUBFRAME_NAME = re.compile(r"(?i)sub[ _-]?frame")  # counts the samples within a camera's frame

Role = Literal["time", "index", "signal"]


@dataclass
class Roles:
    times: list[Column] = field(default_factory=list)
    indices: list[Column] = field(default_factory=list)
    signals: list[Column] = field(default_factory=list)
    doubts: dict[Column, str] = field(default_factory=dict)  # where only the values told the role

    def of(self, role: Role) -> list[Column]:
        return {"time": self.times, "index": self.indices, "signal": self.signals}[role]


def _measures_something_else(column: Column) -> bool:
    return is_unit(column.unit) and not seconds_in(column.unit)


def _repeats_a_time(column: Column, roles: Roles) -> bool:
    """As where each channel is written with its own copy of the times."""
    head = column.values[:JUDGED_ROWS]
    if len(head) < LEAST_RAMP_ROWS:
        return False
    return any(np.array_equal(head, time.values[:JUDGED_ROWS]) for time in roles.times)


def _is_titled_as_time(column: Column) -> bool:
    return bool(TIME_NAME.search(column.name) or unit_seconds(column))


def _role_by_title(
    column: Column, course: Course, *, is_first: bool, has_rate: bool
) -> Role | None:
    if column.clock:
        return "time"
    values = column.present[:JUDGED_ROWS]
    is_sure_name = _SURE_TIME_NAME.fullmatch(column.name) is not None
    if is_first and is_sure_name:
        return "time"
    if _measures_something_else(column):
        return "signal"
    may_be_temperature = column.name == "T" and has_rate and not unit_seconds(column)
    if TIME_NAME.search(column.name) and not may_be_temperature:
        stands_still = len(np.unique(values)) <= 1
        if course.advances or (is_first and (stands_still or unit_seconds(column))):
            return "time"
    if unit_seconds(column) and course.advances and (is_first or course.is_straight):
        return "time"
    is_index_name = any(INDEX_NAME.fullmatch(text) for text in (column.name, column.unit))
    if is_index_name and (course.advances or course.counts) and are_whole(values):
        return "index"
    return None


def _role_by_values(column: Column, course: Course, *, is_first: bool, needs_time: bool) -> Role:
    """`needs_time` is whether nothing else has given a time or a rate so far."""
    values = column.present[:JUDGED_ROWS]
    is_long = len(values) >= LEAST_RAMP_ROWS
    if course.counts and (is_first or is_long):
        return "index"
    if column.unit or not course.advances:
        return "signal"
    is_epoch = epoch_scale(values[0]) and np.ptp(values) < EPOCH_SPAN_SHARE * values[0]
    if is_epoch and (is_first or course.is_steady):
        return "time"
    if course.is_straight and (is_long or (is_first and course.is_steady)):
        return "time"
    if not needs_time:
        return "signal"
    if is_first:
        is_varied = len(np.unique(values)) > LEAST_DISTINCT_SHARE * len(values)
        return "time" if course.is_steady or (is_long and is_varied) else "signal"
    never_repeats = np.diff(values).all()
    return (
        "time" if is_long and course.is_steady and never_repeats and not column.name else "signal"
    )


def _doubt(column: Column, role: Role) -> str:
    if role == "signal":
        return (
            f"column {column.label} rises, but not as an even clock does, and is analysed; "
            "if it is the time, call it so in a heading"
        )
    what = "a clock" if role == "time" else "a counter"
    return f"column {column.label} rises like {what}, and is not analysed; --column picks it"


def _keep_a_signal(roles: Roles) -> None:
    """Where all columns rise, the last that only its values spoke against is the signal."""
    if roles.signals or not roles.doubts:
        return
    column, _ = roles.doubts.popitem()
    (roles.times if column in roles.times else roles.indices).remove(column)
    roles.signals.append(column)


def find_roles(columns: list[Column], *, by_values: bool = True, has_rate: bool = False) -> Roles:
    """Without `by_values`, only a name makes a column time or index.

    With `has_rate` no time is needed, so values alone make one only if they are an even clock's.
    """
    if len(columns) == 1 and not columns[0].clock:
        return Roles(signals=columns)
    roles = Roles()
    columns_joined = with_times_joined(columns)
    has_date = any(column.clock and column.clock.has_date for column in columns_joined)
    for column in columns_joined:
        if _SUBFRAME_NAME.fullmatch(column.name) or (has_date and is_part_of_date(column)):
            continue
        course = find_course(column.present)
        follows_named_index = bool(roles.indices and column.name)
        is_first = not (roles.times or roles.signals or follows_named_index)
        role = _role_by_title(column, course, is_first=is_first, has_rate=has_rate)
        if by_values and _repeats_a_time(column, roles):
            role = "time"
            if column.name and not _is_titled_as_time(column):
                roles.doubts[column] = _doubt(column, role)
        if role is None and (by_values or (is_first and column.name)):
            # A rate may be that of the grid for uneven times, so a bare first column stays time.
            needs_time = not roles.times and (not has_rate or (is_first and not column.name))
            role = _role_by_values(column, course, is_first=is_first, needs_time=needs_time)
            may_be_time = role == "signal" and is_first and course.advances and not column.unit
            is_left_out = role != "signal" and column is not columns[0]
            if is_left_out or (may_be_time and len(column.present) >= LEAST_RAMP_ROWS):
                roles.doubts[column] = _doubt(column, role)
        roles.of(role or "signal").append(column)
    _keep_a_signal(roles)
    return roles
