"""Units of time, and the sample rate that a table's heading states."""

import re

from dsp.text.cells import PREFIXES, parse_number
from dsp.text.heading import TIME_NAME
from dsp.text.table import Column, Table

_SPELLED = {"milli": "m", "micro": "u", "mikro": "u", "nano": "n", "pico": "p", "µ": "u", "μ": "u"}
_LONG_UNITS = {
    **dict.fromkeys(("min", "minute"), 60.0),
    **dict.fromkeys(("h", "hr", "hour"), 3600.0),
    **dict.fromkeys(("d", "day"), 86400.0),
    **dict.fromkeys(("yr", "year"), 365.25 * 86400),
}
_RATE_KEY = (
    r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|(?:scan|data|acquisition)[ _]?rate|rate|fs|srate"
    r"|sr|odr|abtastrate|sampling|samples[ _]?per[ _]?sec(?:ond)?"
)
_INTERVAL_KEY = (
    r"(?:sampl(?:e|ing)[ _]?|time[ _]?)?interval|(?:x|time)?[ _]?increment|xincr?"
    r"|tinterval|hresolution|sampl(?:e|ing)[ _]?(?:period|time)|time[ _]?step|delta[ _]?[xt]|dt|ts"
)
_KEYED_VALUE = (
    r"(?i)(?<![\w/])(?<!frame )(?<!bit )(?<!baud )(?<!heart )(?<!slew )(?:{})"
    r"(?:[ _]?[(\[](\S+?)[)\]]|_(\w+))?[\s:=,;\"]+"
    r"(\.?\d(?:[\d.,]*\d)?(?:e[-+]?\d+)?)(?![\d:]|[-/]\d)[ \t,]*([^\W\d][\w/]*)?"
)


def seconds_in(unit: str) -> float | None:
    unit = unit.strip().lower()
    for spelled, prefix in _SPELLED.items():
        unit = unit.replace(spelled, prefix)
    if match := re.fullmatch(r"([munpf]?)(s|secs?|seconds?|sekunden?)", unit):
        return PREFIXES[match[1]]
    return _LONG_UNITS.get(unit.removesuffix("s"))


def unit_seconds(column: Column) -> float | None:
    """From its unit, or from a word in its name, as in time_ms and seconds_elapsed."""
    if column.clock:
        return 1.0
    if column.unit:
        return seconds_in(column.unit)
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name).replace("_", " ").split()
    if not TIME_NAME.search(column.name):
        is_alone = len(words) == 1 and words[0].lower() not in ("d", "h", "hr", "min")
        words = words if is_alone else []
    return next(filter(None, map(seconds_in, words)), None)


def _noted_pairs(table: Table) -> list[str]:
    """Each note as a line, and each heading cell joined to the cell under it."""
    lines = ["\t".join(row) for row in table.notes]
    for above, below in zip(table.notes, table.notes[1:], strict=False):
        lines += [f"{key}\t{value}" for key, value in zip(above, below, strict=False)]
    return lines


def _stated(line: str, key: str, decimal: str) -> tuple[float, str] | None:
    """The number after the key, and its unit or whatever word follows."""
    if not (match := re.search(_KEYED_VALUE.format(key), line)):
        return None
    readings = (parse_number(match[3], mark) for mark in (decimal, ".", ","))
    value = next((number for number in readings if number is not None), 0)
    return (value, match[1] or match[2] or match[4] or "") if 1e-300 < value < 1e300 else None


def _rate_in(line: str, decimal: str) -> float | None:
    interval = _stated(line, _INTERVAL_KEY, decimal)
    if interval and (scale := seconds_in(interval[1] or "s")):
        return float(f"{1 / (interval[0] * scale):.12g}")
    if rate := _stated(line, _RATE_KEY, decimal):
        if prefix := re.fullmatch(r"([mkKMG]?)(?i:hz|sa?/s|sps|samples/s\w*|)", rate[1]):
            return rate[0] * PREFIXES[prefix[1]]
        if scale := seconds_in(rate[1]):  # some loggers call their interval a rate
            return float(f"{1 / (rate[0] * scale):.12g}")
    return None


def stated_rate_hz(table: Table) -> float | None:
    return next(filter(None, (_rate_in(line, table.decimal) for line in _noted_pairs(table))), None)
