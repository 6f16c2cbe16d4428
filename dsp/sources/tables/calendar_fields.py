"""Joining a time that is spread over columns (year, month, day...) into one column of seconds.

A time that is packed into the digits of one number is unpacked here too. Each `_from_...` function
tries one way of writing a time, and returns None if the columns are not written so.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsp.basics.arrays import Floats
from dsp.sources.tables.stated_rate import seconds_in
from dsp.sources.tables.trend import INSPECTED_ROWS, are_whole, epoch_scale, find_trend
from dsp.text.column_titles import TIME_NAME
from dsp.text.dates import DAY_S
from dsp.text.table import ClockOrigin, Column


@dataclass(frozen=True)
class CalendarField:
    """One part of a date or a time, such as the month, with the range of its values."""

    names: str  # a pattern for the names of such a column
    lowest: int
    highest: int
    seconds: float  # 0 where that depends on the calendar

    def holds(self, values: Floats) -> bool:
        """Return whether all values are in range, and whole unless they are seconds."""
        if not len(values) or values.min() < self.lowest or values.max() > self.highest:
            return False
        return self is SECOND or are_whole(values)


YEAR = CalendarField(r"y{2,4}|yr|year|jahr", 0, 2100, 0)
MONTH = CalendarField(r"mm|mo|mon|month|monat", 1, 12, 0)
DAY = CalendarField(r"dd?|dy|da|day|tag", 1, 31, DAY_S)
HOUR = CalendarField(r"hh?|hr|hours?|stunde", 0, 24, 3600)
MINUTE = CalendarField(r"mm?|mn|mi|min|minutes?", 0, 59, 60)
SECOND = CalendarField(r"ss?|secs?|seconds?|sekunde", 0, 61, 1)
MILLISECOND = CalendarField(r"ms|msec|milli(s|seconds?)?", 0, 999, 1e-3)
FIELDS = (YEAR, MONTH, DAY, HOUR, MINUTE, SECOND, MILLISECOND)
DAY_OF_YEAR = CalendarField(
    r"doy|jday|yday|(julian|year)[ _]?day|day[ _]?of[ _]?year|day", 1, 366, DAY_S
)
# Beside a date, these say it again. Short names are not among them: HR may be a heart rate.
_PART_OF_DATE = re.compile(
    r"(?i)year|month|day|hour|minute|second|week|weekday|doy|day[ _]?of[ _]?(week|year)"
)
DATE_FIELDS = 3
EARLIEST_YEAR = 1900  # that a number is taken for without a name that says so
CENTURY_TURN = 70  # years of two digits are 1970 to 2069
PACKED_DIGITS = (8, 10, 12, 14)  # of a date alone, and with hours, minutes and seconds


def _field_seconds(parts: Sequence[Floats], fields: Sequence[CalendarField]) -> Floats:
    """Sum the fields' values to seconds: since 1970 if the year is first, else since midnight."""
    values = [np.nan_to_num(part, nan=1) for part in parts]
    seconds = np.zeros(len(values[0]))
    for part, field in zip(values, fields, strict=False):
        seconds += (part - 1 if field is DAY else part) * field.seconds
    if fields[0] is not YEAR:
        return seconds
    years = np.where(values[0] < CENTURY_TURN, values[0] + 2000, values[0])
    years = np.where(years < 100, years + 1900, years)
    months = (12 * (years - 1970) + values[1] - 1).astype("datetime64[M]")
    seconds += months.astype("datetime64[s]").astype(float)
    return seconds


def _joined(parts: list[Column], seconds: Floats, clock: ClockOrigin) -> Column:
    """Return the one time column that replaces the columns in `parts`."""
    gaps = [part.missing for part in parts if part.missing is not None]
    missing = np.any(gaps, axis=0) if gaps else None
    name = "+".join(filter(None, (part.name for part in parts)))
    return Column(min(part.index for part in parts), name, "", seconds, missing, clock)


def _is_field(column: Column, field: CalendarField) -> bool:
    """Return whether a column's values, and its name if it has one, fit a calendar field."""
    values = column.present[:INSPECTED_ROWS]
    if column.clock or not field.holds(values):
        return False
    if column.name:
        return re.fullmatch(field.names, column.name, re.IGNORECASE) is not None
    if field is YEAR:
        return bool(values.min() >= EARLIEST_YEAR)
    return field is not MILLISECOND


def _unevenness_s(parts: list[Column], fields: Sequence[CalendarField], max_s: float) -> float:
    """Return the mean distance of the time steps from their median, each capped at `max_s`."""
    steps_s = np.diff(_field_seconds([part.values for part in parts], fields))
    return float(abs(steps_s - np.median(steps_s)).clip(max=max_s).mean())


def _refines(matched: list[Column], column: Column, fields: Sequence[CalendarField]) -> bool:
    """Return whether an unnamed column is the next field of a date, and not the first signal.

    It is a field if rows cannot be told apart without it, or are no less evenly spaced with it.
    """
    if not np.diff(_field_seconds([part.values for part in matched], fields)).all():
        return True
    if len(column.values) < 2:
        return False
    max_s = fields[len(matched) - 1].seconds
    return _unevenness_s([*matched, column], fields, max_s) <= _unevenness_s(matched, fields, max_s)


def _leading_fields(columns: list[Column], fields: Sequence[CalendarField]) -> list[Column]:
    """Return as many of the first columns as match `fields`, by name or else by range."""
    matched: list[Column] = []
    for column, field in zip(columns, fields, strict=False):
        if not _is_field(column, field) or (not column.name and fields[0] is not YEAR):
            break
        may_be_signal = not column.name and len(matched) >= DATE_FIELDS
        if may_be_signal and (matched[-1].name or not _refines(matched, column, fields)):
            break
        matched.append(column)
    return matched


def _year_first(columns: list[Column]) -> list[Column]:
    """Reorder leading day, month and year columns as year, month, day.

    Of two possible orders, the one that gives more even steps wins.
    """
    head = columns[:DATE_FIELDS]
    if len(head) < DATE_FIELDS or len(head[0].values) < 2:
        return columns
    if all(column.name for column in head):
        orders = [list(order) for order in itertools.permutations(head)]
    else:
        orders = [head[::-1], [head[2], head[0], head[1]]]
    dates = [order for order in orders if all(map(_is_field, order, FIELDS))]
    if not dates:
        return columns
    # A month read as a day makes steps of weeks, and of months backwards.
    best = min(dates, key=lambda order: _unevenness_s(order, FIELDS, np.inf))
    return [*best, *columns[DATE_FIELDS:]]


def _from_day_of_year(year: Column, day: Column) -> Column | None:
    """Join a year and a day of that year."""
    if not (year.name and day.name and _is_field(year, YEAR) and _is_field(day, DAY_OF_YEAR)):
        return None
    seconds = _field_seconds([year.values, np.ones(len(day.values)), day.values], FIELDS)
    clock = ClockOrigin(int(seconds[0]), has_date=True)
    return _joined([year, day], seconds - clock.origin_s, clock)


def _from_date_and_field(date: Column, part: Column) -> Column | None:
    """Join a date and its next field (hour, minute or second), or a date and digits like 2359."""
    if not date.clock or not date.clock.has_date or part.clock or not part.name:
        return None
    for field, within_s in ((HOUR, DAY_S), (MINUTE, 3600), (SECOND, 60)):
        if not (date.present % within_s).any() and _is_field(part, field):
            seconds = date.values + field.seconds * part.values
            dates_differ = np.diff(date.values).all()
            if not dates_differ and find_trend(seconds[np.isfinite(seconds)]).advances:
                return _joined([date, part], seconds, date.clock)
    if (date.present % DAY_S).any() or not re.fullmatch(r"(?i)time|h[hr]_?m[mn](ss)?", part.name):
        return None
    if part.unit or not len(part.present) or not are_whole(part.present):
        return None
    digits = part.values if part.present.max() > 2400 else 100 * part.values
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    if np.nanmax(hours) > 24 or max(np.nanmax(minutes), np.nanmax(seconds)) > 59:
        return None
    if not np.nanmax(hours):
        return None  # as likely a count of hours or seconds
    return _joined([date, part], date.values + 3600 * hours + 60 * minutes + seconds, date.clock)


def is_part_of_date(column: Column) -> bool:
    """Return whether a column's name and values are those of a year, an hour or the like."""
    if column.clock or not _PART_OF_DATE.fullmatch(column.name) or not len(column.present):
        return False
    name, values = column.name.lower(), column.present
    highest = YEAR.highest if name == "year" else SECOND.highest
    if name == "doy" or "of" in name:
        highest = DAY_OF_YEAR.highest
    is_whole = name == "second" or are_whole(values)
    return bool(is_whole and values.min() >= 0 and values.max() <= highest)


def _from_fields(columns: list[Column]) -> tuple[int, Column] | None:
    """Join leading columns that start at the year, hour or minute. Return their count too."""
    min_fields = 2 if columns[0].name else DATE_FIELDS
    for first in (YEAR, HOUR, MINUTE):
        fields = FIELDS[FIELDS.index(first) :]
        candidates = _year_first(columns)[:-1]  # the last column is left to be the signal
        parts = _leading_fields(candidates, fields)
        if len(parts) < min_fields:
            continue
        seconds = _field_seconds([part.values for part in parts], fields)
        clock = ClockOrigin(int(seconds[0]), has_date=first is YEAR)
        time = _joined(parts, seconds - clock.origin_s, clock)
        if find_trend(time.present).advances:
            return len(parts), time
    return None


def _from_date_and_time(date: Column, time: Column) -> Column | None:
    """Join a column of dates and a column of times of day."""
    if not date.clock or not date.clock.has_date or (date.present % DAY_S).any():
        return None
    if not time.clock or time.clock.has_date:
        return None
    scale = 60 if time.unit == "mm:ss" else 1  # beside a date they are hours and minutes
    clock = replace(date.clock, origin_s=date.clock.origin_s + scale * time.clock.origin_s)
    return _joined([date, time], date.values + scale * time.values, clock)


def _fraction_scale(whole: Column, fraction: Column) -> float | None:
    """Return the unit of `fraction` in seconds, if it may hold the fractions of `whole`."""
    if whole.clock:
        return seconds_in(fraction.name)
    if re.search(r"(?i)secs?$", whole.name):
        return 1e-9 if re.search(r"(?i)(n|nano)_?secs?$", fraction.name) else None
    if whole.name or fraction.name or epoch_scale(whole.present[0]) != 1:
        return None
    # Without names, a fraction is known by falling back just when the next second begins.
    next_second = np.diff(whole.values) > 0
    falls = np.diff(fraction.values) < 0
    if next_second.all() or not next_second.any() or (next_second != falls).any():
        return None
    return next((scale for scale in (1e-3, 1e-6, 1e-9) if fraction.present.max() * scale < 1), None)


def _from_seconds_and_fraction(whole: Column, fraction: Column) -> Column | None:
    """Join whole seconds and their milliseconds, microseconds or nanoseconds."""
    if fraction.clock or not len(whole.present) or not len(fraction.present):
        return None
    if not are_whole(whole.present) or not are_whole(fraction.present):
        return None
    scale = _fraction_scale(whole, fraction)
    if not scale or fraction.present.min() < 0 or fraction.present.max() * scale >= 1:
        return None
    parts = [whole, fraction]
    if whole.clock:
        return _joined(parts, whole.values + scale * fraction.values, whole.clock)
    origin_s = int(whole.present[0])
    clock = ClockOrigin(origin_s, has_date=bool(epoch_scale(origin_s)), zone_s=0)
    return _joined(parts, whole.values - origin_s + scale * fraction.values, clock)


def _from_packed_digits(column: Column) -> Column | None:
    """Unpack a column of numbers such as 202403141020, which is a date, an hour and a minute."""
    is_placed_as_time = TIME_NAME.search(column.name) or column.index == 0
    if column.clock or column.missing is not None or not is_placed_as_time:
        return None
    digits = len(f"{column.values[0]:.0f}")
    if digits not in PACKED_DIGITS or not are_whole(column.values):
        return None
    places = range(digits - 4, -1, -2)
    parts = [column.values // 10.0**place for place in places]
    parts[1:] = [part % 100 for part in parts[1:]]
    if not all(field.holds(part) for part, field in zip(parts, FIELDS, strict=False)):
        return None
    if parts[0].min() < EARLIEST_YEAR or not find_trend(column.values).advances:
        return None
    seconds = _field_seconds(parts, FIELDS)
    clock = ClockOrigin(int(seconds[0]), has_date=True)
    return _joined([column], seconds - clock.origin_s, clock)


def _leading_time(columns: list[Column]) -> tuple[int, Column] | None:
    """Return how many of the first columns give a time together, and that time."""
    if len(columns) < 2:
        return None
    first, second = columns[:2]
    if time := _from_date_and_time(first, second) or _from_seconds_and_fraction(first, second):
        return 2, time
    if time := _from_date_and_time(second, first):
        return 2, time
    if len(columns) > 2 and (time := _from_date_and_field(first, second)):
        return 2, time
    if time := _from_packed_digits(first):
        return 1, time
    if fields := _from_fields(columns):
        return fields
    time = _from_day_of_year(first, second) if len(columns) > 2 else None
    return (2, time) if time else None


def with_times_joined(columns: list[Column]) -> list[Column]:
    """Return the columns, with each group that spells one time replaced by a time column."""
    joined: list[Column] = []
    rest = columns
    while rest:
        if leading := _leading_time(rest):
            count, time = leading
            rest = [time, *rest[count:]]  # which a fraction of a second may follow
        else:
            joined.append(rest[0])
            rest = rest[1:]
    return joined
