"""Schroeder's backward integral, from where a decay meets its floor (Lundeby's method)."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, power_db

LEAST_INTERVAL_S = 0.01
INTERVAL_CYCLES = 2.0  # of the band's width; over less, the level swings by tens of dB
INTERVALS_A_DECAY = 30  # Lundeby's five for each 10 dB
FIRST_DROP_DB, DROP_STEP_DB = 15, 3  # the levels at which a floor or a fade is looked for
AHEAD_DB = 20  # how far ahead, as the fall that the decay would make in that time
AHEAD_INTERVALS = 12  # at least, so that chance does not pass for a floor
FLOOR_PACE = 0.35  # of the decay's; what is slower is a floor, unless it keeps falling
SECOND_SLOPE_PACE = 0.07  # and what is slower still is one even then
FADE_PACE = 2.0  # no room's decay speeds up by so much
FLOOR_SWING_DB = 3.0  # a floor that has sunk by more is being faded out
LAST_SHARE = 0.1  # of a response without a floor: its level is all that is known of the noise
FADE_SHARE = 1 / 3  # of a response that ends in a fade, whose start no floor shows
LATE_FIT_DB = (25, 5)  # over the floor: the part whose slope the missing tail continues
LEAST_FLOORED_S = 0.3  # a shorter response that seems level was cut off
ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Integral:
    remaining: Floats  # the energy from each step on; the last is the tail that was added
    range_db: float  # from the highest step to the floor
    has_floor: bool  # else the response ends while it still decays


def line_through(levels_db: Floats) -> tuple[float, float]:
    """The level at the first, and the slope, by least squares."""
    places = np.arange(len(levels_db)) - (len(levels_db) - 1) / 2
    slope = float((places * levels_db).sum() / (places * places).sum())
    return float(levels_db.mean() + slope * places[0]), slope


def _means(energy: Floats, width: int) -> Floats:
    count = len(energy) // width
    return np.asarray(energy[: count * width].reshape(count, width).mean(axis=1))


def _first_under(levels_db: Floats, limit_db: float, start: int) -> int:
    under = levels_db[start:] < limit_db
    return start + int(under.argmax()) if under.any() else len(levels_db)


def _keeps_falling(levels_db: Floats, width: int, slope: float) -> bool:
    """As a coupled room's second slope does, evenly over three stretches of `width`."""
    if (width := min(width, len(levels_db) // 3)) < 1:
        return False
    paces = np.diff(_means(levels_db[: 3 * width], width)) / width / slope
    return bool(paces.min() > max(SECOND_SLOPE_PACE, paces.max() / FADE_PACE))


def _floor(energy: Floats, width: int, is_faded: bool) -> tuple[int, float | None]:
    """The steps before any fade, and the floor's energy in each, if there is a floor.

    It is looked for on the way down. The file's end may be faded, and so tells nothing.
    """
    means = _means(energy, width)
    levels_db = power_db(means)
    top = int(levels_db.argmax()) + 1  # past the direct sound, which is no part of the slope
    if top >= len(means):
        return len(energy), None
    steady_db = power_db(np.convolve(means, np.ones(3) / 3)[1:-1])
    limit_db, here = levels_db[top : top + 3].max() - FIRST_DROP_DB, top + 3
    while (here := _first_under(steady_db, limit_db, here)) < len(means):
        limit_db = min(limit_db, steady_db[here] + DROP_STEP_DB) - DROP_STEP_DB
        if (slope := line_through(levels_db[top:here])[1]) >= 0:
            continue
        half = max(AHEAD_INTERVALS, math.ceil(AHEAD_DB / -slope)) // 2
        if (half := min(half, (len(means) - here) // 2)) < 2:
            break
        near, far = levels_db[here : here + half], levels_db[here + half : here + 2 * half]
        pace = (far.mean() - near.mean()) / half / slope
        is_sure = 2 * half >= AHEAD_INTERVALS
        if pace > FADE_PACE and is_sure:
            return here * width, None
        if pace < FLOOR_PACE and is_sure and -slope * half >= AHEAD_DB / 4:
            if not is_faded and _keeps_falling(levels_db[here + half :], 2 * half, slope):
                continue
            later = _means(means[here + half :], half)
            swings = np.flatnonzero(abs(power_db(later / later[0])) > FLOOR_SWING_DB)
            count = int(swings[0]) if swings.size else len(later)
            return (here + half * (count + 1)) * width, float(later[:count].mean())
    # A decay too fast or too shallow to follow: is the last half level?
    quarters = _means(energy, len(energy) // 4)
    is_level = abs(power_db(quarters[3] / quarters[2])) < FLOOR_SWING_DB / 2
    return len(energy), float(quarters[2:4].mean()) if is_level else None


def _late_line(
    energy: Floats, width: int, noise: float, taken_off: float
) -> tuple[float, float] | None:
    """The late decay's level at step 0 and its slope, in dB a step."""
    means, noise_db = _means(energy, width), float(power_db(noise))
    levels_db = power_db(np.maximum(means - taken_off, noise / 10))
    top = int(levels_db.argmax())
    steady_db = power_db(np.convolve(means, np.ones(3) / 3)[1:-1])
    first, stop = (_first_under(steady_db, noise_db + db, top) for db in LATE_FIT_DB)
    first = max(top, min(max(first, top + 1), stop - 4))
    if stop - first < 2:
        return None
    level_db, slope = line_through(levels_db[first:stop])
    return (level_db - slope * (first + 0.5), slope / width) if slope < 0 else None


def integral_of(energy: Floats, step_s: float, width_hz: float, is_faded: bool) -> Integral | None:
    """None where nothing decays."""
    least = math.ceil(max(LEAST_INTERVAL_S, INTERVAL_CYCLES / width_hz) / step_s)
    if len(energy) < 4 * least:
        return None
    stop, floor = _floor(energy, least, is_faded)
    is_long = len(energy) * step_s >= LEAST_FLOORED_S
    if is_faded and floor is None:
        stop = min(stop, round((1 - FADE_SHARE) * len(energy)))
    energy = energy[:stop]
    noise = floor or float(energy[-max(least, round(LAST_SHARE * stop)) :].mean())
    width, line = least, None
    for _ in range(ROUNDS):
        if not (found := _late_line(energy, width, noise, floor or 0)):
            break
        line = found
        width = max(least, min(round(-60 / line[1] / INTERVALS_A_DECAY), stop // 8))
    if line:
        crossing = int(np.clip((power_db(noise) - line[0]) / line[1], 1, len(energy)))
        tail = 10 ** ((line[0] + line[1] * crossing) / 10) / (-line[1] * math.log(10) / 10)
    else:  # it is over within an interval, or it never began
        crossing, tail = min(len(energy), int(energy.argmax()) + 2 * least), noise * least
    parts = np.append(energy[:crossing] - (floor or 0), tail)
    # With the floor taken off, a step can be negative; the energy to come cannot grow.
    remaining = np.maximum.accumulate(np.cumsum(parts[::-1]))[::-1]
    has_floor = floor is not None and is_long
    return Integral(remaining, float(power_db(energy.max() / noise)), has_floor)
