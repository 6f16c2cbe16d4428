"""Measuring how a column's values move from row to row, to tell clocks from signals."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats

INSPECTED_ROWS = 100_000
MIN_REGULAR_SHARE = 0.9  # of the steps; the rest may be wraps, lost rows or new runs
SAME_STEP_SHARE = 0.02  # by which rounding may make equal steps differ
STEADY_STEP_SHARE = 0.6  # by which a jittery clock's steps differ from its usual one
STRAIGHT_SHARE = 0.02  # of the range: a clock keeps so near a straight line, and a curve does not
MIN_SAWTOOTH_FALLS = 3  # a ramp that falls so often is a sawtooth, and not a restarted clock
MIN_COUNTER_BITS = 4  # a ramp that wraps at a smaller power of two may do so by chance
EPOCH_RANGE_S = (1e9, 4e9)  # 2001 to 2096; no table's elapsed time starts there


@dataclass(frozen=True)
class ColumnTrend:
    """The ways in which a column's values behave like a clock or a counter."""

    advances: bool = False  # hardly ever falls, and does rise; or the reverse
    is_steady: bool = False  # advances by about equal steps, or packets of them
    is_straight: bool = False  # advances as an even clock does, but for jitter, gaps and restarts
    is_counter: bool = False  # in whole numbers: by 1, or by another step up to a power of two


def epoch_scale(first: float) -> float | None:
    """Return the unit in seconds (1 to 1e-9) that makes a value a recent Unix time, or None."""
    low, high = EPOCH_RANGE_S
    return next((scale for scale in (1.0, 1e-3, 1e-6, 1e-9) if low <= first * scale <= high), None)


def are_whole(values: Floats) -> bool:
    return bool(np.isfinite(values).all() and not (values % 1).any())


def _is_counter(values: Floats, steps: Floats) -> bool:
    """Return whether values count by 1, or by a larger step and wrap at a power of two."""
    if len(steps) < 2 or not are_whole(values):
        return False
    step = float(np.median(steps))
    if step <= 0 or (steps == step).mean() < MIN_REGULAR_SHARE:
        return False
    if step == 1:
        return True
    bits = math.log2(np.ptp(values) + step)
    starts_from_zero = 0 <= values.min() < step
    wraps = bool((steps < 0).any())
    return wraps and starts_from_zero and bits.is_integer() and bits >= MIN_COUNTER_BITS


def _is_straight(steps: Floats, usual_step: float) -> bool:
    """Return whether values with these steps keep to a straight line, as an even clock does."""
    falls = int((steps < 0).sum())
    is_usual = np.isclose(steps, usual_step, rtol=SAME_STEP_SHARE, atol=0)
    if is_usual.mean() >= MIN_REGULAR_SHARE:
        return falls < MIN_SAWTOOTH_FALLS
    off_line = abs(np.cumsum(steps - steps.mean())).max()
    return not falls and bool(off_line <= STRAIGHT_SHARE * steps.sum())


def find_trend(values: Floats) -> ColumnTrend:
    """Classify a column by the steps between its first INSPECTED_ROWS values."""
    values = values[:INSPECTED_ROWS]
    if len(values) < 2 or not np.isfinite(values).all():
        return ColumnTrend()
    steps = np.diff(values)
    is_counter = _is_counter(values, steps)
    if np.median(steps) < 0 and (steps <= 0).all():
        steps = -steps
    rising = steps[steps > 0]
    # A slow wave rises for long, but falls as long; a clock falls back at once or not at all.
    if not len(rising) or (steps < 0).sum() > len(rising) * (1 - MIN_REGULAR_SHARE):
        return ColumnTrend(is_counter=is_counter)
    usual_step = float(np.median(rising))
    is_near_usual = abs(rising / usual_step - 1) < STEADY_STEP_SHARE
    return ColumnTrend(
        advances=True,
        is_steady=len(steps) > 2 and bool(is_near_usual.mean() > 0.5),
        is_straight=_is_straight(steps, usual_step),
        is_counter=is_counter,
    )
