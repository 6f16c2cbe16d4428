"""Parsing a log's `time` cells, as fftop writes them or as a spreadsheet rewrote them."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from dsp.basics.arrays import Floats
from dsp.text.cells import clean, parse_number
from dsp.text.dates import DAY_S, parse_timestamp

SERIAL_OF_1970 = 25569  # a spreadsheet counts days from the end of 1899
LAST_SERIAL = 2958465  # the year 9999
_ISO_TEMPLATE = np.frombuffer(b"0000-00-00T00:00:00.000+00:00", np.uint8)
_SIGN_AT = 23


def read_stamps(cells: Sequence[bytes], decimal: str) -> Floats:
    """Parse `time` cells into an array of seconds, shaped (3, cells).

    Its rows are the Unix time if the month is first, the Unix time if the day is first, and the
    zone's offset from UTC. NaN stands for what a cell does not give.
    """
    if (stamps := _iso_stamps(cells)) is not None:
        return stamps
    known = {cell: _stamp(clean(cell.decode()), decimal) for cell in set(cells)}
    return np.array([known[cell] for cell in cells]).reshape(-1, 3).T


def _iso_stamps(cells: Sequence[bytes]) -> Floats | None:
    """Parse all cells at once if they are in fftop's own ISO 8601 form, or else return None."""
    if set(map(len, cells)) != {len(_ISO_TEMPLATE)}:
        return None
    codes = np.frombuffer(b"".join(cells), np.uint8).reshape(-1, len(_ISO_TEMPLATE))
    is_behind = codes[:, _SIGN_AT] == ord("-")
    fits = np.where(ord("0") == _ISO_TEMPLATE, codes - _ISO_TEMPLATE <= 9, codes == _ISO_TEMPLATE)
    fits[:, _SIGN_AT] |= is_behind
    if not fits.all():
        return None
    try:
        local = np.array([cell[:_SIGN_AT].decode() for cell in cells], "datetime64[ms]")
    except ValueError:
        return None
    # The seconds that each character of the zone's HH:MM stands for.
    zone_s = (codes - _ISO_TEMPLATE)[:, _SIGN_AT + 1 :] @ np.array([36000.0, 3600, 0, 600, 60])
    zone_s[is_behind] *= -1
    clock_s = local.astype(np.int64) / 1000 - zone_s
    return np.array([clock_s, clock_s, zone_s])


def _stamp(text: str, decimal: str) -> tuple[float, float, float]:
    """Parse one cell, which may be a spreadsheet's count of days, into `read_stamps`' three values.

    A date without a time of day cannot order rows, and gives NaN.
    """
    if ":" not in text:
        days = parse_number(text, decimal) or 0
        is_serial = SERIAL_OF_1970 < days < LAST_SERIAL
        clock_s = round((days - SERIAL_OF_1970) * DAY_S, 3) if is_serial else math.nan
        return clock_s, clock_s, math.nan
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        either = [parse_timestamp(text, day_first=first) for first in (False, True)]
        month_first_s, day_first_s = (
            m.whole_s + m.fraction_s if m and m.has_date else math.nan for m in either
        )
        return (
            month_first_s,
            day_first_s,
            next((m.zone_s for m in either if m and m.zone_s is not None), math.nan),
        )
    zone = moment.utcoffset()
    zone_s = math.nan if zone is None else zone.total_seconds()
    clock_s = (moment.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds()
    clock_s -= 0 if zone is None else zone_s
    return clock_s, clock_s, zone_s
