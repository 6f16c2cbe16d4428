"""A table's sample rate, from its time column or from what its header states."""

import math
import re

import numpy as np

from dsp.arrays import Floats
from dsp.errors import InputError
from dsp.text.cells import parse_number
from dsp.text.table import Column, Table

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_SPELLED = {"milli": "m", "micro": "u", "mikro": "u", "nano": "n", "pico": "p", "µ": "u", "μ": "u"}
_LONG_UNITS = {
    "min": 60,
    "minute": 60,
    "h": 3600,
    "hr": 3600,
    "hour": 3600,
    "d": 86400,
    "day": 86400,
}
_RATE_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_TIME_NAME = re.compile(
    r"(?i)^(t|x-axis)$|time|zeit|temps|tiempo|tempo|elapsed|date|время|時間|时间"
)
_INDEX_NAME = re.compile(r"(?i)(index|idx|sequence|sample ?(no|number|index|#)|no|nr|row|#)\.?")
_RATE_KEY = r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|rate|fs|abtastrate"
_INTERVAL_KEY = (
    r"(?:sampl(?:e|ing)[ _]?|time[ _]?)?interval|(?:x|time)?[ _]?increment|xincr?"
    r"|sampl(?:e|ing)[ _]?period|time[ _]?step|delta[ _]?[xt]|dt"
)
_KEYED_VALUE = (
    r"(?i)(?<![\w/])(?<!frame )(?<!bit )(?<!baud )(?:{})(?:[ _]?[(\[](\S+?)[)\]]|_(\w+))?[\s:=,;]+"
    r"(\d(?:[\d.,]*\d)?(?:e[-+]?\d+)?)[ \t]*([^\W\d][\w/]*)?"
)
JITTER_STEPS = 0.05  # of the time column around a straight line, before it is worth a warning


def seconds_in(unit: str) -> float | None:
    unit = unit.strip().lower()
    for spelled, prefix in _SPELLED.items():
        unit = unit.replace(spelled, prefix)
    if match := re.fullmatch(r"([munpf]?)(s|secs?|seconds?|sekunden?)", unit):
        return _PREFIXES[match[1]]
    return _LONG_UNITS.get(unit.removesuffix("s"))


def unit_seconds(column: Column) -> float | None:
    """From its unit, or from a word in its name, as in time_ms and seconds_elapsed."""
    if column.is_clock or column.unit:
        return 1.0 if column.is_clock else seconds_in(column.unit)
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name).replace("_", " ").split()
    if not (_TIME_NAME.search(column.name) or words[:1] == ["t"]):
        words = [word for word in words if len(words) == 1 and word.lower() not in ("d", "h")]
    return next(filter(None, map(seconds_in, words)), None)


def may_be_time(column: Column) -> bool:
    return bool(_TIME_NAME.search(column.name) or unit_seconds(column))


def counts_rows(values: Floats) -> bool:
    return len(values) > 2 and values[0] % 1 == 0 and bool((np.diff(values) == 1).all())


def role(column: Column, values: Floats, is_first: bool) -> str:
    """One of time, index and data. Only the first of several columns is judged by its values."""
    if not np.isfinite(values).all():
        return "time" if _TIME_NAME.search(column.name) else "data"
    steps = np.diff(values)
    rises = len(values) > 1 and values[-1] > values[0] and bool((steps >= 0).all())
    named = bool(_TIME_NAME.search(column.name)) and (is_first or rises)
    if column.is_clock or named or (unit_seconds(column) and rises):
        return "time"
    if rises and (_INDEX_NAME.fullmatch(column.name) or _INDEX_NAME.fullmatch(column.unit)):
        return "index"
    if not is_first or (column.unit and column.unit.lower() not in ("sample", "samples")):
        return "data"
    if counts_rows(values):
        return "index"
    return "time" if rises and len(values) > 3 and np.median(steps) > steps.mean() / 2 else "data"


def _noted_pairs(table: Table) -> list[str]:
    """Each note as a line, and each header cell joined to the cell under it."""
    lines = ["\t".join(row) for row in table.notes]
    for above, below in zip(table.notes, table.notes[1:], strict=False):
        lines += [f"{key}\t{value}" for key, value in zip(above, below, strict=False)]
    return lines


def stated_rate_hz(table: Table) -> float | None:
    for line in _noted_pairs(table):
        for key, is_rate in ((_INTERVAL_KEY, False), (_RATE_KEY, True)):
            if not (match := re.search(_KEYED_VALUE.format(key), line)):
                continue
            unit, marks = match[1] or match[2] or match[4] or "", (table.dialect.decimal, ".", ",")
            readings = (parse_number(match[3], mark) for mark in marks)
            value = next((number for number in readings if number is not None), 0)
            if not 1e-300 < value < 1e300:
                continue
            if not is_rate and (scale := seconds_in(unit or "s")):
                return float(f"{1 / (value * scale):.12g}")
            prefix = re.fullmatch(r"([mkKMG]?)(?i:hz|sa?/s|sps|samples/s\w*|)", unit)
            if is_rate and prefix:
                return value * _RATE_PREFIXES[prefix[1]]
    return None


def _rounding_step(times: Floats) -> float:
    """The last decimal place that the times were written with; 0 if they fill a float."""
    largest = float(abs(times).max())
    for decimals in range(math.floor(12 - math.log10(largest)) + 1):
        scaled = times[:: max(1, len(times) // 5000)] * 10.0**decimals
        if abs(scaled - np.rint(scaled)).max() < 1e-3 and largest * 10.0**decimals >= 1:
            return 10.0**-decimals
    return 0.0


def rate_from_times(table: Table, column: Column, times: Floats, time_unit: str | None) -> float:
    """From the whole span, as single steps are spoiled by rounding."""
    where, remedy = (
        f"{table.name}, column {column.label}",
        "Add --rate HZ to take the rows as even.",
    )
    usable = np.isfinite(times).all() and abs(times).max() < 1e30
    if len(times) < 2 or not usable or not times[-1] - times[0] > 1e-30:
        raise InputError(f"{where}: the times do not advance, so they give no rate", remedy)
    scale = _time_scale(table, column, times, time_unit)
    span, steps = times[-1] - times[0], np.diff(times)
    step, rounding = span / len(steps), _rounding_step(times)
    off_line = float(abs(times - times[0] - step * np.arange(len(times))).max())
    odd = abs(steps - step) > step / 2
    # Coarse rounding makes odd steps all along; a missing row makes one.
    is_rounding = off_line <= 1.01 * rounding and (not odd.any() or odd.mean() > 0.02)
    if odd.any() and not is_rounding:
        worst = int(abs(steps - step).argmax())
        raise InputError(
            f"{where}: time is uneven; row {table.row_numbers[worst + 1]} comes "
            f"{steps[worst] * scale:.4g} s after the last, against {step * scale:.4g} s on average",
            remedy,
        )
    if off_line > JITTER_STEPS * step and not is_rounding:
        table.warnings.append(
            f"time is uneven by up to {off_line / step:.2g} steps; "
            "the mean rate is used (--rate sets another)"
        )
    rate_hz, doubt = 1 / (step * scale), min(2 * off_line / span, 1e-4) + 1e-12
    rounded = (float(f"{rate_hz:.{digits}g}") for digits in range(1, 18))
    candidates = (stated_rate_hz(table) or 0.0, *rounded)
    return next(rate for rate in candidates if abs(rate - rate_hz) <= doubt * rate_hz)


def _time_scale(table: Table, column: Column, times: Floats, time_unit: str | None) -> float:
    if scale := (
        seconds_in(time_unit) if time_unit and not column.is_clock else unit_seconds(column)
    ):
        return scale
    if column.unit or not (times % 1).any():
        what = (
            f"{column.unit!r} is no unit of time" if column.unit else "whole numbers with no unit"
        )
        raise InputError(
            f"{table.name}, column {column.label} looks like time, but its unit is unknown "
            f"({what})",
            "Add --time-unit s|ms|us|ns, or --rate HZ.",
        )
    stated = stated_rate_hz(table) or 0
    if abs(stated * (times[-1] - times[0]) / (len(times) - 1) - 1) > 0.01:
        table.warnings.append(
            f"column {column.label} has no unit and is taken as seconds "
            "(--time-unit or --rate says otherwise)"
        )
    return 1.0
