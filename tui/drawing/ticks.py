"""The choice of round ticks and their labels.

`choose_ticks` serves any scale. The live panes, whose labels must fit a fixed gutter, call the
rules for their kind of axis directly: `frequency_ticks`, `age_ticks` and `round_ticks`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from dsp.basics.units import si, si_scale
from tui.drawing.description import Scale, Ticks

MIN_LOG_RATIO = 6  # a narrower logarithmic scale holds too few of 1, 2 and 5
CLOCK_FROM_S = 120  # up to here, seconds are read more easily than minutes
PREFIX_BELOW = 0.1  # 50 ms is read more easily than 0.05 s
COLUMNS_PER_FREQUENCY_TICK = 9  # on a linear scale
ROOMY_COLUMNS_PER_DECADE = 60  # enough to label 3 and 7 as well as 1, 2 and 5
HOUR_S, DAY_S = 3600, 86400
_CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600)
_SIXTIETHS = (1, 2, 5, 10, 15, 20, 30)
_AGE_STEPS_S = (0.5, *_SIXTIETHS, *(60 * n for n in _SIXTIETHS), *_CLOCK_STEPS_S[-4:], DAY_S // 2)
_AGE_UNITS = ((HOUR_S, "h"), (60, "m"), (1, "s"))
_ANGLE_STEPS_DEG = (1, 2, 5, 10, 15, 30, 45, 90, 180, 360)


@dataclass(frozen=True)
class AxisTicks:
    """The ticks chosen for a scale."""

    ticks: Ticks
    unit: str  # of the labels, which may differ from the scale's: ms, min:s
    minor: tuple[float, ...] = ()  # values that get a fainter line and no label


def choose_ticks(scale: Scale, max_ticks: int) -> AxisTicks:
    """Choose up to about `max_ticks` ticks within a scale, to suit its unit.

    Logarithmic scales get 1, 2 and 5 in each decade, long times get clock steps, angles get
    fractions of a turn, and all else gets multiples of a round step.
    """
    low, high = sorted((scale.low, scale.high))
    max_ticks, reach = max(1, max_ticks), max(-low, high)
    if scale.ticks:
        return AxisTicks(
            [tick for tick in scale.ticks(max_ticks) if low <= tick[0] <= high], scale.unit
        )
    if _has_decades(scale):
        return _decades(low, high, max_ticks, scale.unit)
    if scale.unit == "s" and reach > CLOCK_FROM_S and (clock := _clock(low, high, max_ticks)):
        return clock
    if scale.unit in ("°", "deg") and (step := _step(_ANGLE_STEPS_DEG, high - low, max_ticks)):
        return AxisTicks([(deg, str(deg)) for deg in _multiples(step, low, high)], scale.unit)
    values = round_ticks(low, high, max_ticks)
    if scale.unit in ("s", "Hz") and reach < PREFIX_BELOW:
        divisor, prefix = si_scale(reach)
        return AxisTicks([(v, f"{v / divisor:z.9g}") for v in values], prefix + scale.unit)
    if scale.unit == "Hz":
        return AxisTicks([(v, tick_label(v)) for v in values], scale.unit)
    return AxisTicks([(v, f"{v:z.12g}") for v in values], scale.unit)


def frequency_ticks(scale: Scale, columns: int) -> list[float]:
    """Return the frequencies to label across so many columns, the most important first."""
    if not _has_decades(scale):
        return round_ticks(scale.low, scale.high, columns // COLUMNS_PER_FREQUENCY_TICK)
    is_roomy = columns / math.log10(scale.high / scale.low) > ROOMY_COLUMNS_PER_DECADE
    return _in_decades((1, 2, 5, 3, 7) if is_roomy else (1, 2, 5), scale.low, scale.high)


def age_ticks(span_s: float, max_ticks: int, width: int) -> list[tuple[float, str]]:
    """Return ticks for ages from 0 to just under `span_s`, with labels of up to `width` cells."""
    for step_s in _AGE_STEPS_S:
        count = math.ceil(span_s / step_s - 1e-9)
        if count <= max_ticks:
            seconds, unit = next((pair for pair in _AGE_UNITS if step_s >= pair[0]), _AGE_UNITS[-1])
            ticks = [(n * step_s, f"-{n * step_s / seconds:g}{unit}") for n in range(1, count)]
            if all(len(label) <= width for _, label in ticks):
                return [(0, "now"), *ticks]
    return [(0, "now")]


def round_up(value: float) -> float:
    """Round a positive value up to 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(m * decade for m in (1, 2, 5, 10) if m * decade >= value * (1 - 1e-9))


def round_ticks(low: float, high: float, max_ticks: int) -> list[float]:
    """Return the multiples of a round step that cuts the range into at most `max_ticks` parts."""
    if high <= low:
        return [low]
    step = round_up((high - low) / max(1, max_ticks))
    return [
        n * step for n in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    ]


def tick_label(value: float) -> str:
    """Format a value briefly, with an SI prefix: 2500 becomes 2.5k."""
    return f"{value:.7g}" if 0.01 <= abs(value) < 1000 else si(value, "", 7).replace(" ", "")


def _has_decades(scale: Scale) -> bool:
    low, high = sorted((scale.low, scale.high))
    return scale.is_log and high >= MIN_LOG_RATIO * low


def _in_decades(multiples: Iterable[int], low: float, high: float) -> list[float]:
    """Return each multiple of every power of ten that lies from `low` to `high`."""
    decades = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    values = (float(f"{multiple}e{decade}") for multiple in multiples for decade in decades)
    return [value for value in values if low <= value <= high]


def _multiples(step: int, low: float, high: float) -> range:
    return range(math.ceil(low / step - 1e-9) * step, math.floor(high + 1e-9) + 1, step)


def _step(steps: tuple[int, ...], span: float, max_ticks: int) -> int | None:
    """Return the finest step that gives few enough ticks, or None if no step suits the span."""
    return next((step for step in steps if 2 * steps[0] <= span <= max_ticks * step), None)


def _decades(low: float, high: float, max_ticks: int, unit: str) -> AxisTicks:
    low, high = low * (1 - 1e-9), high * (1 + 1e-9)  # a rounding error must not lose an end tick
    labelled, powers = _in_decades((1, 2, 5), low, high), _in_decades([1], low, high)
    if len(labelled) > max_ticks and len(powers) > 1:
        labelled = powers[:: math.ceil(len(powers) / max_ticks)]
    between = tuple(v for v in _in_decades(range(1, 10), low, high) if v not in labelled)
    return AxisTicks([(value, tick_label(value)) for value in labelled], unit, between)


def _clock(low_s: float, high_s: float, max_ticks: int) -> AxisTicks | None:
    """Return ticks in min:s, h:min or days, or None if the span is too short for a clock."""
    step_s = _step((*_CLOCK_STEPS_S, DAY_S // 2), high_s - low_s, max_ticks)
    if step_s is None:
        if high_s - low_s < DAY_S / 2:
            return None
        days = _multiples(
            round(round_up(max(1, (high_s - low_s) / DAY_S / max_ticks))) * DAY_S, low_s, high_s
        )
        return AxisTicks([(time_s, str(time_s // DAY_S)) for time_s in days], "days")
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
    return AxisTicks(
        [(time_s, label(time_s)) for time_s in _multiples(step_s, low_s, high_s)], unit
    )
