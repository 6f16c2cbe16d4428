"""Round ticks for any scale, for whoever puts a frame around a plot."""

import math
from dataclasses import dataclass

from dsp.basics.units import si_scale
from tui.drawing.axes import round_ticks, round_up, tick_label
from tui.drawing.description import Scale, Ticks

LEAST_LOG_RATIO = 6  # a narrower logarithmic scale holds too few of 1, 2 and 5
CLOCK_FROM_S = 120  # up to here, seconds are read more easily than minutes
PREFIX_BELOW = 0.1  # 50 ms is read more easily than 0.05 s
HOUR_S, DAY_S = 3600, 86400
_CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600)
_ANGLE_STEPS_DEG = (1, 2, 5, 10, 15, 30, 45, 90, 180, 360)


@dataclass(frozen=True)
class Ruling:
    ticks: Ticks
    unit: str  # of the labels, which may differ from the scale's: ms, min:s
    between: tuple[float, ...] = ()  # values that get a fainter line and no label


def ruling_of(scale: Scale, most: int) -> Ruling:
    """About `most` ticks or fewer, all within the scale."""
    low, high = sorted((scale.low, scale.high))
    most, reach = max(1, most), max(-low, high)
    if scale.ticks:
        return Ruling([tick for tick in scale.ticks(most) if low <= tick[0] <= high], scale.unit)
    if scale.is_log and high >= LEAST_LOG_RATIO * low:
        return _decades(low, high, most, scale.unit)
    if scale.unit == "s" and reach > CLOCK_FROM_S and (clock := _clock(low, high, most)):
        return clock
    if scale.unit in ("°", "deg") and (step := _step(_ANGLE_STEPS_DEG, high - low, most)):
        return Ruling([(deg, str(deg)) for deg in _multiples(step, low, high)], scale.unit)
    values = round_ticks(low, high, most)
    if scale.unit in ("s", "Hz") and reach < PREFIX_BELOW:
        divisor, prefix = si_scale(reach)
        return Ruling([(v, f"{v / divisor:z.9g}") for v in values], prefix + scale.unit)
    if scale.unit == "Hz":
        return Ruling([(v, tick_label(v)) for v in values], scale.unit)
    return Ruling([(v, f"{v:z.12g}") for v in values], scale.unit)


def _multiples(step: int, low: float, high: float) -> range:
    return range(math.ceil(low / step - 1e-9) * step, math.floor(high + 1e-9) + 1, step)


def _step(steps: tuple[int, ...], span: float, most: int) -> int | None:
    """None where even the finest is too coarse, or the coarsest too fine."""
    return next((step for step in steps if 2 * steps[0] <= span <= most * step), None)


def _decades(low: float, high: float, most: int, unit: str) -> Ruling:
    decades = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)

    def values(*multiples: int) -> list[float]:
        every = (float(f"{multiple}e{decade}") for multiple in multiples for decade in decades)
        return [value for value in every if low * (1 - 1e-9) <= value <= high * (1 + 1e-9)]

    labelled = values(1, 2, 5)
    if len(labelled) > most and len(values(1)) > 1:
        labelled = values(1)[:: math.ceil(len(values(1)) / most)]
    between = tuple(value for value in values(*range(1, 10)) if value not in labelled)
    return Ruling([(value, tick_label(value)) for value in labelled], unit, between)


def _clock(low_s: float, high_s: float, most: int) -> Ruling | None:
    step_s = _step((*_CLOCK_STEPS_S, DAY_S // 2), high_s - low_s, most)
    if step_s is None:
        if high_s - low_s < DAY_S / 2:
            return None
        days = _multiples(
            round(round_up(max(1, (high_s - low_s) / DAY_S / most))) * DAY_S, low_s, high_s
        )
        return Ruling([(time_s, str(time_s // DAY_S)) for time_s in days], "days")
    has_hours = max(-low_s, high_s) >= HOUR_S
    has_seconds = not has_hours or step_s < 60

    def label(time_s: int) -> str:
        minutes, seconds = divmod(abs(time_s), 60)
        text = f"{minutes // 60}:{minutes % 60:02}" if has_hours else str(minutes)
        if has_seconds:
            text += f":{seconds:02}"
        return f"-{text}" if time_s < 0 else text

    unit = "h:min" if has_hours else "min"
    if has_seconds:
        unit += ":s"
    return Ruling([(time_s, label(time_s)) for time_s in _multiples(step_s, low_s, high_s)], unit)
