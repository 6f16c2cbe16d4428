"""A log's `time` cells, as fftop writes them or as a spreadsheet wrote them again."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from dsp.basics.arrays import Floats
from dsp.text.cells import clean, parse_number
from dsp.text.dates import DAY_S, parse_moment

SERIAL_OF_1970 = 25569  # a spreadsheet counts days from the end of 1899
LAST_SERIAL = 2958465  # the year 9999
_OWN = np.frombuffer(b"0000-00-00T00:00:00.000+00:00", np.uint8)
_SIGN_AT = 23


def read_stamps(cells: Sequence[bytes], decimal: str) -> Floats:
    """Three rows: the seconds since 1970 if the month is first, if the day is, and the zone's."""
    if (stamps := _own_stamps(cells)) is not None:
        return stamps
    known = {cell: _stamp(clean(cell.decode()), decimal) for cell in set(cells)}
    return np.array([known[cell] for cell in cells]).reshape(-1, 3).T


def _own_stamps(cells: Sequence[bytes]) -> Floats | None:
    if set(map(len, cells)) != {len(_OWN)}:
        return None
    codes = np.frombuffer(b"".join(cells), np.uint8).reshape(-1, len(_OWN))
    is_behind = codes[:, _SIGN_AT] == ord("-")
    fits = np.where(ord("0") == _OWN, codes - _OWN <= 9, codes == _OWN)
    fits[:, _SIGN_AT] |= is_behind
    if not fits.all():
        return None
    try:
        local = np.array([cell[:_SIGN_AT].decode() for cell in cells], "datetime64[ms]")
    except ValueError:
        return None
    zone_s = (codes - _OWN)[:, _SIGN_AT + 1 :] @ np.array([36000.0, 3600, 0, 600, 60])
    zone_s[is_behind] *= -1
    clock_s = local.astype(np.int64) / 1000 - zone_s
    return np.array([clock_s, clock_s, zone_s])


def _stamp(text: str, decimal: str) -> tuple[float, float, float]:
    """NaN for what it does not say. A date without a time of day orders no rows."""
    if ":" not in text:
        days = parse_number(text, decimal) or 0
        is_serial = SERIAL_OF_1970 < days < LAST_SERIAL
        clock_s = round((days - SERIAL_OF_1970) * DAY_S, 3) if is_serial else math.nan
        return clock_s, clock_s, math.nan
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        either = [parse_moment(text, day_first=first) for first in (False, True)]
        one, other = (m.whole_s + m.fraction_s if m and m.has_date else math.nan for m in either)
        return one, other, next((m.zone_s for m in either if m and m.zone_s is not None), math.nan)
    zone = moment.utcoffset()
    zone_s = math.nan if zone is None else zone.total_seconds()
    clock_s = (moment.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds()
    clock_s -= 0 if zone is None else zone_s
    return clock_s, clock_s, zone_s
