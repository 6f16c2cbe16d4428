"""What each column of a table is: time, an index, or a signal. By its values and its name."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from dsp.basics.arrays import Floats
from dsp.sources.tables.stated import unit_seconds
from dsp.text.dates import DAY_S
from dsp.text.heading import INDEX_NAME, TIME_NAME
from dsp.text.table import Clock, Column

JUDGED_ROWS = 100_000
MOSTLY = 0.9  # of the steps; the rest may be wraps, lost rows or new runs
LEAST_RAMP_ROWS = 16  # for values alone to make a later column a counter or a clock
EPOCH_RANGE_S = (1e9, 4e9)  # 2001 to 2096; no table's elapsed time starts there
# The fields of a date and time, each with its names, its range and its seconds.
FIELDS = (
    (r"y{2,4}|yr|year|jahr", (0, 2100), 0.0),
    (r"mm|mo|mon|month|monat", (1, 12), 0.0),
    (r"dd?|dy|da|day|tag", (1, 31), DAY_S),
    (r"hh?|hr|hours?|stunde", (0, 24), 3600.0),
    (r"mm?|mn|mi|min|minutes?", (0, 59), 60.0),
    (r"ss?|secs?|seconds?|sekunde", (0, 61), 1.0),
    (r"ms|msec|milli(s|seconds?)?", (0, 999), 1e-3),
)


@dataclass
class Roles:
    times: list[Column] = field(default_factory=list)
    indices: list[Column] = field(default_factory=list)
    signals: list[Column] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def epoch_scale(first: float) -> float | None:
    """Seconds in the unit that makes `first` a date of our days, if there is one."""
    low, high = EPOCH_RANGE_S
    return next((scale for scale in (1.0, 1e-3, 1e-6, 1e-9) if low <= first * scale <= high), None)


def _field_count(columns: list[Column], first_field: int) -> int:
    """How many of the columns are the fields from that one on, by name or else by range."""
    count = 0
    for column, (names, (low, high), _) in zip(columns, FIELDS[first_field:], strict=False):
        values = column.present[:JUDGED_ROWS]
        is_named = re.fullmatch(names, column.name, re.IGNORECASE) is not None
        is_year = first_field + count == 0
        is_in_range = len(values) and low <= values.min() and values.max() <= high
        is_whole = not (values % 1).any() or first_field + count == 5
        if column.clock or not (is_in_range and is_whole) or (column.name and not is_named):
            break
        if not column.name and (first_field or count == 6 or (is_year and values.min() < 1900)):
            break
        count += 1
        if not column.name and count >= 3 and np.diff(_field_seconds(columns[:count], 0)).all():
            break  # rows are told apart already, so what follows is a signal
    return count


def _field_seconds(columns: list[Column], first_field: int) -> Floats:
    values = [np.nan_to_num(column.values, nan=1) for column in columns]
    scales = [scale for *_, scale in FIELDS[first_field:]]
    seconds: Floats = np.sum([v * scale for v, scale in zip(values, scales, strict=False)], axis=0)
    if first_field == 0:
        years = np.where(
            values[0] < 70, values[0] + 2000, np.where(values[0] < 100, values[0] + 1900, values[0])
        )
        months = (12 * (years - 1970) + values[1] - 1).astype("datetime64[M]")
        seconds += months.astype("datetime64[s]").astype(float) - (DAY_S if len(values) > 2 else 0)
    return seconds


def _joined(parts: list[Column], seconds: Floats, clock: Clock) -> Column:
    gaps = [part.missing for part in parts if part.missing is not None]
    missing = np.any(gaps, axis=0) if gaps else None
    name = "+".join(filter(None, (part.name for part in parts)))
    return Column(parts[0].index, name, "", seconds, missing, clock)


def _split_time(columns: list[Column]) -> tuple[int, Column] | None:
    """The time that the first few columns give together, and how many they are."""
    first, second = columns[0], columns[1]
    is_date = first.clock and first.clock.has_date and not (first.present % DAY_S).any()
    if is_date and first.clock and second.clock and not second.clock.has_date:
        scale = 60 if second.unit == "mm:ss" else 1  # beside a date they are hours and minutes
        clock = replace(first.clock, origin_s=first.clock.origin_s + scale * second.clock.origin_s)
        return 2, _joined(columns[:2], first.values + scale * second.values, clock)
    if re.search(r"(?i)secs?$", first.name) and re.search(r"(?i)(n|nano)_?secs?$", second.name):
        origin_s = int(first.present[0])
        seconds = first.values - origin_s + 1e-9 * second.values
        return 2, _joined(columns[:2], seconds, Clock(origin_s, bool(epoch_scale(origin_s)), 0))
    for first_field, least in ((0, 2 if first.name else 3), (3, 2), (4, 2)):
        if (count := _field_count(columns[:-1], first_field)) >= least:
            seconds = _field_seconds(columns[:count], first_field)
            clock = Clock(int(seconds[0]), first_field == 0)
            return count, _joined(columns[:count], seconds - clock.origin_s, clock)
    return None


def _with_times_joined(columns: list[Column]) -> list[Column]:
    joined, place = [], 0
    while place < len(columns):
        split = _split_time(columns[place:]) if place + 1 < len(columns) else None
        count, column = split or (1, columns[place])
        joined.append(column)
        place += count
    return joined


@dataclass(frozen=True)
class _Course:
    """How a column's values move from row to row."""

    advances: bool  # hardly ever falls, and does rise; or the reverse
    is_steady: bool  # by about equal steps, or packets of them
    is_ramp: bool  # by one and the same step
    counts: bool  # by 1, in whole numbers


def _course(values: Floats) -> _Course:
    steps = np.diff(values)
    if not len(steps) or not np.isfinite(values).all():
        return _Course(False, False, False, False)
    is_whole = not (values % 1).any()
    counts = is_whole and len(steps) > 1 and (steps == 1).mean() >= MOSTLY
    if np.median(steps) < 0 and (steps <= 0).all():
        steps = -steps
    rising = steps[steps > 0]
    # A slow wave rises for long, but falls as long; a clock falls back at once or not at all.
    advances = len(rising) > 0 and (steps < 0).sum() <= len(rising) * (1 - MOSTLY)
    if not advances:
        return _Course(False, False, False, counts)
    usual = np.median(rising)
    is_ramp = np.isclose(steps, usual, rtol=0.02, atol=0).mean() >= MOSTLY
    is_steady = len(steps) > 2 and (abs(rising / usual - 1) < 0.6).mean() > 0.5
    return _Course(True, bool(is_steady), bool(is_ramp), counts)


def _role(column: Column, *, is_first: bool, by_values: bool) -> tuple[str, bool]:
    """One of time, index and signal, and whether that rests on the values alone."""
    values = column.present[:JUDGED_ROWS]
    course = _course(values)
    is_time_name = TIME_NAME.search(column.name) is not None
    if column.clock or (is_time_name and (is_first or course.advances)):
        return "time", False
    if unit_seconds(column) and course.advances:
        return "time", False
    is_index_name = any(INDEX_NAME.fullmatch(text) for text in (column.name, column.unit))
    if is_index_name and (course.advances or course.counts) and not (values % 1).any():
        return "index", False
    if column.unit or not (by_values or (is_first and column.name)):
        return "signal", False
    is_long = len(values) >= LEAST_RAMP_ROWS
    if course.counts and (is_first or is_long):
        return "index", True
    is_epoch = course.advances and epoch_scale(values[0]) and np.ptp(values) < 0.5 * values[0]
    if is_epoch and (is_first or course.is_steady):
        return "time", True
    if (
        is_first
        and course.advances
        and (course.is_steady or (is_long and len(np.unique(values)) > len(values) / 4))
    ):
        return "time", True
    if is_long and (
        course.is_ramp or (course.is_steady and not column.name and np.diff(values).all())
    ):
        return "time", True
    return "signal", False


def find_roles(columns: list[Column], *, by_values: bool = True) -> Roles:
    """Without `by_values`, only a name makes a column time or index."""
    if len(columns) == 1 and not columns[0].clock:
        return Roles(signals=columns)
    roles = Roles()
    lists = {"time": roles.times, "index": roles.indices, "signal": roles.signals}
    guessed = []
    for column in _with_times_joined(columns):
        is_first = not (roles.times or roles.signals) and (not roles.indices or not column.name)
        role, is_guess = _role(column, is_first=is_first, by_values=by_values)
        lists[role].append(column)
        if is_guess and column is not columns[0]:
            guessed.append((column, role))
    if guessed and not roles.signals:  # a ramp, then, is the signal
        column, role = guessed.pop()
        lists[role].remove(column)
        roles.signals.append(column)
    for column, role in guessed:
        what = "a clock" if role == "time" else "a counter"
        roles.warnings.append(
            f"column {column.label} rises like {what}, and is not analysed; --column picks it"
        )
    return roles
