"""Numbers formatted for display. A value that could not be measured is shown as a dash."""

import math
from collections.abc import Sequence

from dsp.basics.units import nearest_note, si, si_scale

DASH = "-"


def fixed(value: float | None, decimals: int = 2, sign: str = "") -> str:
    """Format with a fixed number of decimals. `sign="+"` also marks positive values."""
    if value is None or not math.isfinite(value):
        return DASH
    return f"{value:{sign}z.{decimals}f}"


def angle(degrees: float | None) -> str:
    """Format a phase in degrees, so that rounding never takes it out of (-180, 180]."""
    text = fixed(degrees, 1)
    return "180.0" if text == "-180.0" else text


def frequency_scale(rate_hz: float) -> tuple[float, str, int]:
    """Return the divisor, unit and decimals that suit every frequency at a sample rate."""
    scale, prefix = (1.0, "") if 2 <= rate_hz <= 2e6 else si_scale(rate_hz / 2)
    scaled_rate = rate_hz / scale
    if scaled_rate > 2000:
        decimals = 2
    elif scaled_rate > 20:
        decimals = 3
    else:
        decimals = 5
    return scale, f"{prefix}Hz", decimals


def frequency(hz: float | None, rate_hz: float, sign: str = "") -> str:
    """Format a frequency in the unit that `frequency_scale` chooses, without naming the unit."""
    scale, _, decimals = frequency_scale(rate_hz)
    return fixed(None if hz is None else hz / scale, decimals, sign)


def hertz(hz: float | None, rate_hz: float, sign: str = "") -> str:
    """Format a frequency with its unit, as in "997.00 Hz"."""
    return f"{frequency(hz, rate_hz, sign)} {frequency_scale(rate_hz)[1]}"


def short_frequency(hz: float) -> str:
    """Format a frequency in at most four digits and no unit, as in "997" or "1.234k"."""
    if 100 <= hz < 9999.5:
        return f"{hz:.0f}"
    digits = 4 if hz > 1000 else 3
    return si(hz, "", digits).replace(" ", "")


def note(hz: float | None, a4_hz: float | None, *, with_cents: bool = True) -> str:
    """Format the nearest musical note and the deviation in cents, as in "A4   +3c"."""
    nearest = None if hz is None else nearest_note(hz, a4_hz)
    if nearest is None:
        return DASH
    name, cents = nearest
    return f"{name:<4}{cents:+z3.0f}c" if with_cents else name


def percent(value: float | None) -> str:
    """Format a percentage to two significant digits, without the percent sign."""
    if not value:
        return DASH
    exponent = math.floor(math.log10(value) + 1e-3)  # 0.0999 rounds to 0.10, not to 0.100
    return fixed(value, min(8, max(0, 1 - exponent)))


def clock(seconds: float) -> str:
    """Format a duration as m:ss.s, or as h:mm:ss.s from one hour on."""
    minutes, tenths = divmod(round(seconds * 10), 600)
    whole_minutes = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
    return f"{whole_minutes}:{tenths / 10:04.1f}"


def precise_clock(seconds: float) -> str:
    """Format a duration as `clock` does, but to the millisecond: "1:02.345"."""
    whole_s, milliseconds = divmod(round(seconds * 1000), 1000)
    return f"{clock(whole_s).removesuffix('0')}{milliseconds:03}"


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lay out rows of cells as lines, with each column aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]
