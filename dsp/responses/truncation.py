"""The energy decay curve: Schroeder's backward integral, truncated by Lundeby's method.

Lundeby, Vigran, Bietz and Vorländer, "Uncertainties of measurements in room acoustics", 1995.
Every `energy` here is one band's, with one value for each step of time from the onset.
"""

import math
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, power_db

# Lundeby's parameters, each within the range that the paper gives.
LEAST_INTERVAL_S = 0.01
INTERVAL_DB = 2  # five intervals for each 10 dB of decay
NOISE_SHARE = 0.1  # the noise is measured on at least this much of the response's end
NOISE_MARGIN_DB = 5  # and from where the decay is this far under it
LATE_FIT_DB = (25, 5)  # over the noise floor: the part whose slope the missing tail continues
ITERATIONS = 5

INTERVAL_CYCLES = 2.0  # of the band's width; over less, the level swings by tens of dB
LEAST_FIT_INTERVALS = 4
CLEAR_DB = 10  # an interval this far over the noise floor is sound
LONGEST_GAP_S = 0.5  # between reflections: 170 m of path. What follows a longer gap is noise
FLOOR_OVER_DECAY_DB = 5  # an end that lies this far over the decay's line is a noise floor

PLATEAU_DEPTH_DB = 15  # under the reverberation's highest level; a build-up can be level too
DEEP_PLATEAU_DB = 40  # one that is higher would cut a figure's range, so must last longer
PLATEAU_CYCLES = 30  # width times time of each half, whose level then varies by under 1 dB
PLATEAU_SWING_DB = 1.5
FLOOR_CHANGE_DB = 6  # noise that stays within this of the plateau is all one floor
DIRECT_S = 0.05  # holds the direct sound, which says nothing of the reverberation's level


@dataclass(frozen=True, eq=False)
class EnergyDecayCurve:
    remaining: Floats  # the energy from each step on; the last is the tail that was added
    range_db: float  # from the highest step to the noise floor
    has_floor: bool  # else the response ends while it still decays


@dataclass(frozen=True)
class _DecayLine:
    start_db: float  # at step 0
    slope_db: float  # for each step
    stop: int  # the step after the last that was fitted

    def level_db(self, step: float) -> float:
        return self.start_db + self.slope_db * step

    def step_at(self, level_db: float) -> int:
        return round((level_db - self.start_db) / self.slope_db)


def line_through(levels_db: Floats) -> tuple[float, float]:
    """The level at the first, and the slope, by least squares."""
    places = np.arange(len(levels_db)) - (len(levels_db) - 1) / 2
    slope = float((places * levels_db).sum() / (places * places).sum())
    return float(levels_db.mean() + slope * places[0]), slope


def interval_means(energy: Floats, width: int) -> Floats:
    """The mean of each whole interval of `width` steps."""
    count = len(energy) // width
    return np.asarray(energy[: count * width].reshape(count, width).mean(axis=1))


def _plateau_end(energy: Floats, step_s: float, width_hz: float) -> int:
    """The step at which the first noise floor ends, or the length if there is none.

    Lundeby takes the noise from the response's end, which a noise gate or a long fade makes too
    quiet. A floor is a stretch, as long as the decay before it, whose halves have one level.
    """
    direct = round(DIRECT_S / step_s)
    half = max(3 * direct, math.ceil(PLATEAU_CYCLES / width_hz / step_s))
    if len(energy) < 4 * half:
        return len(energy)
    top_db = power_db(interval_means(energy[direct:], direct).max())
    while 4 * half <= len(energy):
        levels_db = power_db(interval_means(energy, half)[2:])
        has_left = np.abs(levels_db - levels_db[0]) > PLATEAU_SWING_DB
        depth_db = top_db - levels_db[0]
        needed = 2 if depth_db > DEEP_PLATEAU_DB else 3
        if depth_db > PLATEAU_DEPTH_DB and not has_left[:needed].any():
            is_changed = np.abs(levels_db - levels_db[0]).max() > FLOOR_CHANGE_DB
            return (2 + int(has_left.argmax())) * half if is_changed else len(energy)
        half += math.ceil(half / 10)
    return len(energy)


def _late_decay(
    energy: Floats, width: int, noise: float, has_floor: bool, step_s: float
) -> _DecayLine | None:
    """A line through the last 20 dB that stand clear of the noise, in intervals of `width`."""
    means = interval_means(energy, width)
    over_db = power_db(means / noise)
    top = int(over_db.argmax())
    clear = top + np.flatnonzero(over_db[top:] > CLEAR_DB)
    gaps = np.flatnonzero((np.diff(clear) - 1) * width * step_s > LONGEST_GAP_S)
    if gaps.size:
        clear = clear[: gaps[0] + 1]
    last_clear = int(clear[-1]) if clear.size else top
    is_under = over_db[last_clear:] < LATE_FIT_DB[1]
    stop = last_clear + int(is_under.argmax()) if is_under.any() else len(means)
    high = np.flatnonzero(over_db[:stop] > LATE_FIT_DB[0])
    late = int(high[-1]) + 1 if high.size else top + 1
    if has_floor:  # left in, it would flatten the line
        means = np.maximum(means - noise, noise / 10)
    # Where an echo makes the late part rise, the whole decay gives the slope.
    for first in (max(top, min(late, stop - LEAST_FIT_INTERVALS)), top):
        if stop - first < 2:
            continue
        level_db, slope_db = line_through(power_db(means[first:stop]))
        if slope_db < 0:
            return _DecayLine(level_db - slope_db * (first + 0.5), slope_db / width, stop * width)
    return None


def energy_decay_curve(energy: Floats, step_s: float, width_hz: float) -> EnergyDecayCurve | None:
    """The curve with the noise floor subtracted (Chu) and the missing tail added (ISO 3382-1).

    None where the response is too short for a band of `width_hz`.
    """
    least = math.ceil(max(LEAST_INTERVAL_S, INTERVAL_CYCLES / width_hz) / step_s)
    if len(energy) < LEAST_FIT_INTERVALS * least:
        return None
    energy = energy[: _plateau_end(energy, step_s, width_hz)]
    last_part = len(energy) - max(least, round(NOISE_SHARE * len(energy)))
    noise = float(energy[last_part:].mean())
    width, line, has_floor = least, None, False
    for _ in range(ITERATIONS):
        if not (found := _late_decay(energy, width, noise, has_floor, step_s)):
            break
        line = found
        width = max(least, min(round(INTERVAL_DB / -line.slope_db), len(energy) // 8))
        noise_from = max(line.stop, line.step_at(float(power_db(noise)) - NOISE_MARGIN_DB))
        noise = float(energy[min(noise_from, last_part) :].mean())
        end_db = line.level_db((last_part + len(energy)) / 2)
        has_floor = bool(end_db < power_db(noise) - FLOOR_OVER_DECAY_DB)
    noise_db = float(power_db(noise))
    if line:
        truncation = min(max(line.stop, line.step_at(noise_db)), len(energy))
        tail = 10 ** (line.level_db(truncation) / 10) / (-line.slope_db * math.log(10) / 10)
    else:  # it is over within an interval, or it never began
        truncation = min(len(energy), int(energy.argmax()) + 2 * least)
        tail, has_floor = noise * least, True
    parts = np.append(energy[:truncation] - (noise if has_floor else 0), tail)
    # With the noise subtracted, a step can be negative; the energy to come cannot grow.
    remaining = np.maximum.accumulate(np.cumsum(parts[::-1]))[::-1]
    return EnergyDecayCurve(remaining, float(power_db(energy.max())) - noise_db, has_floor)
