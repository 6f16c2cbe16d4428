"""Finding the sample rate that a table's heading states, and parsing units of time."""

import itertools
import re
from dataclasses import dataclass, replace

from dsp.basics.messages import Message
from dsp.sources.tables.trend import epoch_scale
from dsp.text.cells import PREFIXES, parse_number
from dsp.text.column_titles import TIME_NAME
from dsp.text.dates import parse_timestamp
from dsp.text.table import Column, Row, Table

MIN_COUNTED_ROWS = 30  # a smaller number may be a sample's value by chance
_SPELLED = {"milli": "m", "micro": "u", "mikro": "u", "nano": "n", "pico": "p", "µ": "u", "μ": "u"}
_LONG_UNITS = {
    **dict.fromkeys(("min", "minute"), 60.0),
    **dict.fromkeys(("h", "hr", "hour"), 3600.0),
    **dict.fromkeys(("d", "day"), 86400.0),
    **dict.fromkeys(("yr", "year"), 365.25 * 86400),
}
_RATE_KEY = (
    r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|(?:scan|data|acquisition)[ _]?rate|fs|srate"
    r"|sr|odr|abtastrate|sampling|samples[ _]?per[ _]?sec(?:ond)?"
    r"|(?:measurement|recording|acquisition|logging)[ _]?freq(?:uency)?|abtastfrequenz"
    r"|(?-i:^FREQUENCY(?=\t))"  # of a motion capture; in small letters it may be a signal's
)
_INTERVAL_KEY = (
    r"(?:sampl(?:e|ing)|time)[ _]?interval|(?:x|time)?[ _]?increment|[xt]incr?"
    r"|tinterval|hresolution|sampl(?:e|ing)[ _]?(?:period|time)|time[ _]?step|delta[ _]?[xt]|dt|ts"
    r"|epoch[ _]?(?:period|length|duration|size)|abtastintervall"
)
_KEY_START = r"(?<![\w/])(?<!frame )(?<!bit )(?<!baud )(?<!heart )(?<!slew )"
_KEY_UNIT = r"(?:[ _]?[(\[](?P<bracketed>\S+?)[)\]]|_(?P<suffix>\w+))?"
_DURATION = r"(?P<duration>\d+:\d\d:\d\d(?:\.\d+)?)"
# 48 000 and 176 400 Hz are one number, also once split into cells; 250 250 is one for each channel.
_GROUPED = (
    r"[1-9]\d{0,2}(?:\s0\d\d)+|[1-9]\d?(?:[^\S\t]\d{3})+"
    r"|(?P<thousands>[1-9]\d{0,2})(?:\s(?!(?P=thousands)\b)\d{3})+(?= ?Hz)"
)
_NUMBER = rf"(?P<number>{_GROUPED}|\.?\d(?:[\d.,]*\d)?(?:e[-+]?\d+)?)(?![\d:]|[-/]\d)"
_UNIT_AFTER = r"[ \t,]*(?P<after>[^\W\d][\w/]*)?"
_OF_SAMPLING = re.compile(r"(?i)\b(log|record|measur|stor|scan|acqui)\w* (rate|interval|period)")
_RATE_UNIT = re.compile(r"([mkKMG]?)(?i:hz|hertz|sa?/s|sps|samples/s\w*|)")
_TIME_PER_SAMPLE = re.compile(rf"(?i)(?<![\w.]){_NUMBER} ?(?P<after>\w+)(?:/| per )sample\b")

_VALUE_FIRST = re.compile(
    rf"(?i)[\s*]*{_NUMBER} ?(?P<after>[^\W\d][\w/]*)??[\s,;:=]*(?://|[#%!;*]|\s)\s*"
    rf"(?P<key>{_RATE_KEY}|{_INTERVAL_KEY})(?: in (?P<worded>\w+)|{_KEY_UNIT})[\s.]*"
)
_COUNT_AND_STEP = re.compile(r"(?i)\s*\d+\s+(\d*\.\d+)\s+NPTS,\s*DT\b")  # of strong-motion records
_SPACED_AT = re.compile(r"(?i)\bspaced at (?:intervals of )?\s*(\d*\.?\d+ *\w+)")
_RATE_ALONE = re.compile(rf"(?i)[\s*]*{_NUMBER}\s*(?P<after>k?hz|[kmg]?sa?/s|sps|samples/s\w*)\s*")
_RECORDED_AT = re.compile(
    rf"(?i)\b(?:sampled|recorded|acquired|logged|created by)\b.*?\bat {_NUMBER} ?(?P<after>k?hz)\b"
)
# A bare number is taken for a rate only if it is one that instruments offer.
_USUAL_RATE = re.compile(
    r"(1|12|125|15|2|24|25|3|4|48|5|6|8|96)0+|25|32|64|125|128|256|512|1024"
    r"|2048|4096|8192|(128|256|512)0+|11025|22050|44100"
)


@dataclass(frozen=True)
class _RateKey:
    """A pattern for the name of a setting that gives the sample rate or the sample interval."""

    pattern: str
    is_interval: bool  # or else a rate
    needs_unit: bool = False


@dataclass(frozen=True)
class StatedRate:
    """A sample rate that was found in a table's heading."""

    rate_hz: float
    doubtful_line: str = ""  # the line that gave the rate, if it may mean something else


# The surest first. After another word, as in "flow rate", only a unit shows what is meant.
_KEY_RANKS = (
    (_RateKey(_INTERVAL_KEY, is_interval=True), _RateKey(_RATE_KEY, is_interval=False)),
    (
        _RateKey("(?<![a-z] )interval", is_interval=True),
        _RateKey("(?<![a-z] )rate", is_interval=False),
    ),
    (
        _RateKey("interval|epoch|(?<=ing )period", is_interval=True, needs_unit=True),
        _RateKey("rate", is_interval=False, needs_unit=True),
    ),
)


def seconds_in(unit: str) -> float | None:
    """Return the seconds in a unit of time such as "ms" or "hours", or None for any other text."""
    unit = unit.strip().lower()
    for spelled, prefix in _SPELLED.items():
        unit = unit.replace(spelled, prefix)
    if match := re.fullmatch(r"([munpf]?)(s|secs?|seconds?|sekunden?)", unit):
        return PREFIXES[match[1]]
    return _LONG_UNITS.get(unit.removesuffix("s"))


def unit_seconds(column: Column) -> float | None:
    """Return the seconds in a column's unit of time, or None if it has no such unit.

    The unit may also be a word in the column's name, as in time_ms and seconds_elapsed.
    """
    if column.clock:
        return 1.0
    if column.unit:
        return seconds_in(column.unit)
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name).replace("_", " ").split()
    if not TIME_NAME.search(column.name):
        is_alone = len(words) == 1 and words[0].lower() not in ("d", "h", "hr", "min")
        words = words if is_alone else []
    return next(filter(None, map(seconds_in, words)), None)


def _first_setting(row: Row) -> Row:
    """Cut a row that repeats a setting for each channel down to the first channel's."""
    if row and row[0] and row[0] in row[1:]:
        return row[: row.index(row[0], 1)]
    return row


def _searchable_lines(notes: list[Row]) -> list[str]:
    """Return the texts to search for a setting: each note, and each cell with the one below it."""
    lines = ["\t".join(_first_setting(row)) for row in notes]
    for above, below in itertools.pairwise(notes):
        lines += [f"{key}\t{value}" for key, value in zip(above, below, strict=False)]
    return lines


def _positive_number(text: str, decimal: str) -> float:
    """Parse a positive number in a heading, or return 0.

    A heading may have another decimal mark than the rows.
    """
    digits = re.sub(r"\s", "", text)
    readings = (parse_number(digits, mark) for mark in (decimal, ".", ","))
    value = next((number for number in readings if number is not None), 0)
    return value if 1e-300 < value < 1e300 else 0


def _rate_of_interval(interval: float, unit: str) -> float | None:
    """Convert a sample interval in `unit` to a rate in Hz, or None if the unit is not of time."""
    scale = seconds_in(unit)
    if not interval or not scale:
        return None
    return float(f"{1 / (interval * scale):.12g}")


def _rate_after(key: _RateKey, line: str, decimal: str) -> float | None:
    """Return the rate in Hz that a line gives after `key`, or None if it gives none."""
    value_pattern = f"(?:{_DURATION}|{_NUMBER}{_UNIT_AFTER})"
    pattern = rf'(?i){_KEY_START}(?P<key>{key.pattern}){_KEY_UNIT}[\s:=,;"]+{value_pattern}'
    if not (match := re.search(pattern, line)):
        return None
    is_epoch = match["key"].lower().startswith("epoch")
    if match["duration"]:
        # After a key such as "sample time" it may as well be a time of day.
        is_length = is_epoch or re.search("(?i)interval|period|rate", match["key"])
        moment = parse_timestamp(match["duration"]) if is_length else None
        return _rate_of_interval(moment.whole_s + moment.fraction_s, "s") if moment else None
    value = _positive_number(match["number"], decimal)
    unit = match["bracketed"] or match["suffix"] or match["after"] or ""
    if key.needs_unit and not unit:
        return None
    if key.is_interval:
        return _rate_of_interval(value, unit or "s")
    if rate_unit := _RATE_UNIT.fullmatch(unit):
        return value * PREFIXES[rate_unit[1]]
    return _rate_of_interval(value, unit)  # some loggers call their interval a rate


def _name_first(line: str) -> str:
    """Rewrite a line such as `0.001

    Sample interval (s)` as name = value. Others stay.
    """
    if match := _VALUE_FIRST.fullmatch(line):
        unit = match["after"] or match["worded"] or match["bracketed"] or match["suffix"] or ""
        return f"{match['key']} = {match['number']} {unit}"
    if match := _COUNT_AND_STEP.match(line) or _SPACED_AT.search(line):
        return f"dt = {match[1]}"
    return line


def _unnamed_rate(notes: list[Row], decimal: str) -> StatedRate | None:
    """Find a rate such as `256 Hz` on a line of its own, or in words like `recorded at 30 Hz`."""
    lines = [" ".join(filter(None, row)) for row in notes]
    matches = [_RECORDED_AT.search(line) or _RATE_ALONE.fullmatch(line) for line in lines]
    rates = {
        _rate_after(_RateKey("fs", is_interval=False), f"fs {m['number']} {m['after']}", decimal)
        for m in filter(None, matches)
    }
    rate_hz = rates.pop() if len(rates) == 1 else None
    return StatedRate(rate_hz) if rate_hz else None


def find_stated_rate(notes: list[Row], decimal: str) -> StatedRate | None:
    """Search a heading's lines for the sample rate, trying the least ambiguous wordings first."""
    rewritten = [[_name_first("\t".join(row))] for row in notes]
    notes = [
        row if new == ["\t".join(row)] else new for row, new in zip(notes, rewritten, strict=True)
    ]
    lines = _searchable_lines(notes)
    for keys in _KEY_RANKS:
        for line, key in itertools.product(lines, keys):
            if rate_hz := _rate_after(key, line, decimal):
                is_doubtful = key.needs_unit and not _OF_SAMPLING.search(line)
                return StatedRate(rate_hz, " ".join(line.split()) if is_doubtful else "")
    for match in filter(None, map(_TIME_PER_SAMPLE.search, lines)):
        if rate_hz := _rate_of_interval(_positive_number(match["number"], decimal), match["after"]):
            return StatedRate(rate_hz)
    return _unnamed_rate(notes, decimal)


def _bare_rate(table: Table) -> StatedRate | None:
    """Take for the rate the only number that stands alone on a line of the heading.

    Above numbered frames that is certain. Elsewhere the number must be a usual rate, and is
    doubtful.
    """
    alone = [row[0].strip() for row in table.notes if row and not any(row[1:])]
    numbers = [cell for cell in alone if parse_number(cell, table.decimal) is not None]
    has_words = any(re.search(r"[^\W\d]", cell) for row in table.notes for cell in row)
    if (
        not has_words
        or len(numbers) != 1
        or not (rate_hz := _positive_number(numbers[0], table.decimal))
    ):
        return None
    if table.columns[0].name.lower() == "frame":
        return StatedRate(rate_hz)
    if _USUAL_RATE.fullmatch(f"{rate_hz:g}") and rate_hz != len(table.row_numbers):
        return StatedRate(rate_hz, doubtful_line=numbers[0])
    return None


def stated_rate(table: Table) -> StatedRate | None:
    """Return the sample rate that a table's heading states, or None."""
    return find_stated_rate(table.notes, table.decimal) or _bare_rate(table)


def stated_rate_hz(table: Table) -> float | None:
    stated = stated_rate(table)
    return stated.rate_hz if stated else None


def take_start_and_rate(table: Table) -> None:
    """Move two first rows that give a Unix time and a rate to the heading, as for wristbands."""
    if len(table.row_numbers) < 3 or any(column.name or column.clock for column in table.columns):
        return
    starts, rates, firsts = ({float(c.values[row]) for c in table.columns} for row in range(3))
    if len(starts) > 1 or len(rates) > 1 or any(map(epoch_scale, rates | firsts)):
        return
    rate_hz = rates.pop()
    is_usual = rate_hz in (1, 2, 4, 8, 16) or _USUAL_RATE.fullmatch(f"{rate_hz:g}")
    if epoch_scale(starts.pop()) != 1 or not is_usual:
        return
    table.messages.append(
        Message.warning(
            "start-and-rate-guessed",
            f"rows {table.row_numbers[0]} and {table.row_numbers[1]} are taken for "
            f"the start time and the rate, {rate_hz:g} Hz",
        )
    )
    table.notes.append([f"sample rate = {rate_hz:.12e}"])
    _drop_first_rows(table, 2)


def take_row_of_counts(table: Table) -> None:
    """Drop a first row that gives, for each of several channels, how many rows follow."""
    count = len(table.row_numbers) - 1
    if len(table.columns) < 2 or count < MIN_COUNTED_ROWS:
        return
    if all(c.values[0] == count and abs(c.values[1] - count) > count / 2 for c in table.columns):
        _drop_first_rows(table, 1)


def _drop_first_rows(table: Table, count: int) -> None:
    table.row_numbers = table.row_numbers[count:]
    table.columns = [
        replace(
            c, values=c.values[count:], missing=None if c.missing is None else c.missing[count:]
        )
        for c in table.columns
    ]
