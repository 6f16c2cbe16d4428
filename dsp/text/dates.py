"""Parsing dates and times of day, in the spellings that loggers and spreadsheets use."""

import functools
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo

from dsp.text.cells import clean

DAY_S = 86400
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_STAND_IN_YEAR = 1972  # the first leap year that Windows has a local time for
_MONTH = rf"(?i:{'|'.join(MONTHS)})[a-z]*"
DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/]\d\d?[-/](?:\d{4}|\d\d)|\d\d?\.\d\d?\.(?:\d{4}|\d\d)"
    rf"|\d\d?[- ]{_MONTH}[- ](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}|\d{{4}}-[01]\d(?![-\d])"
)
_TIME = r"(\d+):(\d\d?)(?::(\d\d?))?(?:[.,:](\d+))?(?: ?([AaPp])[Mm])?"
_ZONE = r" ?(?:(Z|UTC|GMT)|(?:UTC|GMT)?([-+])(\d\d):?(\d\d)?|[A-Z]{3,4})"
_TIMESTAMP = re.compile(rf"({DATE})?(?:(?:^|[T_]|,? +){_TIME}(?:{_ZONE})?)?")

# As C's ctime writes it, with the year after the time.
YEAR_LAST = rf"(?:[A-Z][a-z]{{2}} )?{_MONTH} +\d\d? \d+:\d\d:[\d.]+ \d{{4}}"
_YEAR_LAST = re.compile(YEAR_LAST)
_DATE_LAST = re.compile(rf"(\d+:[\d:.]+) ({DATE})")


@dataclass(frozen=True, slots=True)
class Timestamp:
    """A date, a time of day or an elapsed time, as parsed from one cell.

    Whole seconds are kept apart, as one double cannot hold a Unix time to the nanosecond.
    """

    whole_s: int  # since 1970 if it has a date, else since midnight or a start
    fraction_s: float
    has_date: bool
    zone_s: int | None  # offset from UTC, if the cell gives one; already taken out of `whole_s`


@functools.lru_cache(maxsize=64)
def _day_number(text: str, day_first: bool) -> int | None:
    """Return the days from 1970 to a date, or None if the calendar has no such date."""
    parts = re.findall(r"\d+|[A-Za-z]+", text)
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = [*parts, "1"][:3]
    elif parts[1].isalpha() or (parts[0].isdigit() and (day_first or "." in text)):
        day, month, year = parts
    else:
        month, day, year = parts
    month_number = int(month) if month.isdigit() else MONTHS.index(month[:3].lower()) + 1
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return date(century + int(year), month_number, int(day)).toordinal() - _EPOCH_DAY
    except ValueError:
        return None


def _with_date_first(text: str) -> str:
    """Reorder a timestamp whose date or year follows its time of day."""
    if match := _DATE_LAST.fullmatch(text):
        return f"{match[2]} {match[1]}"
    if _YEAR_LAST.fullmatch(text):
        month, day, time, year = text.split()[-4:]
        return f"{month} {day} {year} {time}"
    return text


def parse_timestamp(cell: str, *, day_first: bool = False) -> Timestamp | None:
    """Parse a cell as a date, a time or both. Return None if it is neither.

    With `day_first`, 01/02/2024 is 1 February. Without a date, 12:34 is minutes and seconds.
    """
    text = clean(cell).strip("[]")
    match = _TIMESTAMP.fullmatch(text) or _TIMESTAMP.fullmatch(_with_date_first(text))
    if not text or not match:
        return None
    day_text, hour, minute, second, decimals, am_pm, utc, sign, zone_h, zone_min = match.groups()
    day = _day_number(day_text, day_first) if day_text else 0
    if day is None:
        return None
    if second is None and not (day_text or am_pm):
        hour, minute, second = "0", hour, minute
    hours = int(hour or 0)
    if am_pm:
        hours = hours % 12 + (12 if am_pm in "Pp" else 0)
    zone_s = 0 if utc else None
    if sign:
        zone_s = int(f"{sign}1") * (3600 * int(zone_h) + 60 * int(zone_min or 0))
    whole_s = day * DAY_S + 3600 * hours + 60 * int(minute or 0) + int(second or 0) - (zone_s or 0)
    # After a third colon stand milliseconds, which some apps do not pad.
    is_milliseconds = decimals and text.count(":") == 3 and len(decimals) < 3 and not sign
    fraction_s = int(decimals) / 1000 if is_milliseconds else float(f"0.{decimals or 0}")
    return Timestamp(whole_s, fraction_s, bool(day_text), zone_s)


def local_offset(moment: datetime) -> timedelta:
    """Return how far this machine's time zone is ahead of UTC at `moment`.

    A `moment` without a zone is local time. Windows knows no local time before 1970, so there the
    same day of a later year stands in.
    """
    try:
        local = moment.astimezone()
    except OSError:
        local = moment.replace(year=_STAND_IN_YEAR).astimezone()
    return local.utcoffset() or timedelta()


def datetime_at(timestamp: float, zone: tzinfo | None) -> datetime:
    """Convert seconds since 1970 to a time in `zone`, or in this machine's zone if that is None.

    Unlike `datetime.fromtimestamp`, this takes a negative number on Windows too.
    """
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=timestamp)
    return moment.astimezone(zone or timezone(local_offset(moment)))


def is_timestamp(cell: str) -> bool:
    """Return whether a cell is a date or a time, with either the day or the month first."""
    return bool(parse_timestamp(cell) or parse_timestamp(cell, day_first=True))
