"""How a column's values move from row to row, which tells clocks and counters from signals."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats

JUDGED_ROWS = 100_000
MOSTLY = 0.9  # of the steps; the rest may be wraps, lost rows or new runs
SAME_STEP_SHARE = 0.02  # by which rounding may make equal steps differ
STEADY_STEP_SHARE = 0.6  # by which a careless clock's steps differ from its usual one
STRAIGHT_SHARE = 0.02  # of the range: a clock keeps so near a straight line, and a curve does not
LEAST_TEETH = 3  # falls of a ramp that make it a sawtooth, and not a clock that was started again
LEAST_COUNTER_BITS = 4  # a ramp that wraps at a smaller power of two may do so by chance
EPOCH_RANGE_S = (1e9, 4e9)  # 2001 to 2096; no table's elapsed time starts there


@dataclass(frozen=True)
class Course:
    advances: bool = False  # hardly ever falls, and does rise; or the reverse
    is_steady: bool = False  # advances by about equal steps, or packets of them
    is_straight: bool = False  # advances as an even clock does, but for jitter, gaps and restarts
    counts: bool = False  # in whole numbers: by 1, or by another step up to a power of two


def epoch_scale(first: float) -> float | None:
    """Seconds in the unit that makes `first` a date of our days, if there is one."""
    low, high = EPOCH_RANGE_S
    return next((scale for scale in (1.0, 1e-3, 1e-6, 1e-9) if low <= first * scale <= high), None)


def are_whole(values: Floats) -> bool:
    return bool(np.isfinite(values).all() and not (values % 1).any())


def _counts(values: Floats, steps: Floats) -> bool:
    if len(steps) < 2 or not are_whole(values):
        return False
    step = float(np.median(steps))
    if step <= 0 or (steps == step).mean() < MOSTLY:
        return False
    if step == 1:
        return True
    bits = math.log2(np.ptp(values) + step)
    starts_from_zero = 0 <= values.min() < step
    wraps = bool((steps < 0).any())
    return wraps and starts_from_zero and bits.is_integer() and bits >= LEAST_COUNTER_BITS


def _is_straight(steps: Floats, usual_step: float) -> bool:
    falls = int((steps < 0).sum())
    is_usual = np.isclose(steps, usual_step, rtol=SAME_STEP_SHARE, atol=0)
    if is_usual.mean() >= MOSTLY:
        return falls < LEAST_TEETH
    off_line = abs(np.cumsum(steps - steps.mean())).max()
    return not falls and bool(off_line <= STRAIGHT_SHARE * steps.sum())


def find_course(values: Floats) -> Course:
    values = values[:JUDGED_ROWS]
    if len(values) < 2 or not np.isfinite(values).all():
        return Course()
    steps = np.diff(values)
    counts = _counts(values, steps)
    if np.median(steps) < 0 and (steps <= 0).all():
        steps = -steps
    rising = steps[steps > 0]
    # A slow wave rises for long, but falls as long; a clock falls back at once or not at all.
    if not len(rising) or (steps < 0).sum() > len(rising) * (1 - MOSTLY):
        return Course(counts=counts)
    usual_step = float(np.median(rising))
    is_near_usual = abs(rising / usual_step - 1) < STEADY_STEP_SHARE
    return Course(
        advances=True,
        is_steady=len(steps) > 2 and bool(is_near_usual.mean() > 0.5),
        is_straight=_is_straight(steps, usual_step),
        counts=counts,
    )
