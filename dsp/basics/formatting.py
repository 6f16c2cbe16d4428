"""Figures as text. What cannot be measured is a dash."""

import math
from collections.abc import Sequence

from dsp.basics.units import nearest_note, si, si_scale

DASH = "-"


def fixed(value: float | None, decimals: int = 2, sign: str = "") -> str:
    if value is None or not math.isfinite(value):
        return DASH
    return f"{value:{sign}z.{decimals}f}"


def angle(degrees: float | None) -> str:
    return "180.0" if (text := fixed(degrees, 1)) == "-180.0" else text


def frequency_scale(rate_hz: float) -> tuple[float, str, int]:
    """Divisor, unit and decimals that suit every frequency of a stream."""
    scale, prefix = (1.0, "") if 2 <= rate_hz <= 2e6 else si_scale(rate_hz / 2)
    return scale, f"{prefix}Hz", 2 if rate_hz / scale > 2000 else 3 if rate_hz / scale > 20 else 5


def frequency(hz: float | None, rate_hz: float, sign: str = "") -> str:
    """In the unit of `frequency_scale`."""
    scale, _, decimals = frequency_scale(rate_hz)
    return fixed(None if hz is None else hz / scale, decimals, sign)


def hertz(hz: float | None, rate_hz: float, sign: str = "") -> str:
    return f"{frequency(hz, rate_hz, sign)} {frequency_scale(rate_hz)[1]}"


def short_frequency(hz: float) -> str:
    """Four digits at the most: 997, 1.234k."""
    return f"{hz:.0f}" if 100 <= hz < 9999.5 else si(hz, "", 3 + (hz > 1000)).replace(" ", "")


def note(hz: float | None, a4_hz: float | None, *, with_cents: bool = True) -> str:
    if hz is None or (found := nearest_note(hz, a4_hz)) is None:
        return DASH
    return f"{found[0]:<4}{found[1]:+z3.0f}c" if with_cents else found[0]


def percent(value: float | None) -> str:
    """Two digits that count, however small it is."""
    if not value:
        return DASH
    return fixed(value, min(8, max(0, 1 - math.floor(math.log10(value) + 1e-3))))


def clock(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    hours = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
    return f"{hours}:{tenths / 10:04.1f}"


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines with each column aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]
