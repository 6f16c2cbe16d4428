"""The energy decay curve: Schroeder's backward integral, truncated by Lundeby's method.

Lundeby, Vigran, Bietz and Vorländer, "Uncertainties of measurements in room acoustics", 1995.
Every `energy` here is one band's, with one value for each step of time from the onset.
"""

import math
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, power_db

# Lundeby's parameters, each within the range that the paper gives.
MIN_INTERVAL_S = 0.01
INTERVAL_DB = 2  # five intervals for each 10 dB of decay
NOISE_SHARE = 0.1  # the noise is measured on at least this much of the response's end
NOISE_MARGIN_DB = 5  # and from where the decay is this far under it
LATE_FIT_DB = (25, 5)  # over the noise floor: the part whose slope the missing tail continues
ITERATIONS = 5

INTERVAL_CYCLES = 2.0  # of the band's width; over less, the level swings by tens of dB
MIN_FIT_INTERVALS = 4
CLEAR_DB = 10  # an interval this far over the noise floor is sound
MAX_GAP_S = 0.5  # between reflections: 170 m of path. What follows a longer gap is noise
FLOOR_OVER_DECAY_DB = 5  # an end that lies this far over the decay's line is a noise floor

PLATEAU_DEPTH_DB = 15  # under the reverberation's highest level; a build-up can be level too
DEEP_PLATEAU_DB = 40  # one that is higher would cut a figure's range, so must last longer
PLATEAU_CYCLES = 30  # width times time of each half, whose level then varies by under 1 dB
PLATEAU_SWING_DB = 1.5
FLOOR_CHANGE_DB = 6  # noise that stays within this of the plateau is all one floor
DIRECT_S = 0.05  # holds the direct sound, which says nothing of the reverberation's level


@dataclass(frozen=True, eq=False)
class EnergyDecayCurve:
    """The Schroeder backward integral of one band's energy, as a power for each time step."""

    remaining: Floats  # the energy from each step on; the last is the tail that was added
    range_db: float  # from the highest step to the noise floor
    has_floor: bool  # else the response ends while it still decays


@dataclass(frozen=True)
class _DecayLine:
    """A straight line fitted to a decay, in dB against time steps."""

    start_db: float  # at step 0
    slope_db: float  # for each step
    stop: int  # the step after the last that was fitted

    def level_db(self, step: float) -> float:
        return self.start_db + self.slope_db * step

    def step_at(self, level_db: float) -> int:
        return round((level_db - self.start_db) / self.slope_db)


def fit_line(levels_db: Floats) -> tuple[float, float]:
    """Fit a line by least squares. Returns its level at index 0 and its slope in dB per index."""
    places = np.arange(len(levels_db)) - (len(levels_db) - 1) / 2
    slope = float((places * levels_db).sum() / (places * places).sum())
    return float(levels_db.mean() + slope * places[0]), slope


def interval_means(energy: Floats, width: int) -> Floats:
    """Return the mean energy of each whole interval of `width` steps."""
    count = len(energy) // width
    return np.asarray(energy[: count * width].reshape(count, width).mean(axis=1))


def _plateau_end(energy: Floats, step_s: float, width_hz: float) -> int:
    """Return the step at which the first noise floor ends, or the length if there is none.

    Lundeby takes the noise from the response's end, which a noise gate or a long fade makes too
    quiet. A floor is a stretch, as long as the decay before it, whose halves have one level.
    """
    direct_steps = round(DIRECT_S / step_s)
    half_steps = max(3 * direct_steps, math.ceil(PLATEAU_CYCLES / width_hz / step_s))
    if len(energy) < 4 * half_steps:
        return len(energy)
    top_db = power_db(interval_means(energy[direct_steps:], direct_steps).max())
    while 4 * half_steps <= len(energy):
        levels_db = power_db(interval_means(energy, half_steps)[2:])
        is_off_plateau = np.abs(levels_db - levels_db[0]) > PLATEAU_SWING_DB
        depth_db = top_db - levels_db[0]
        intervals_needed = 2 if depth_db > DEEP_PLATEAU_DB else 3
        if depth_db > PLATEAU_DEPTH_DB and not is_off_plateau[:intervals_needed].any():
            is_changed = np.abs(levels_db - levels_db[0]).max() > FLOOR_CHANGE_DB
            return (2 + int(is_off_plateau.argmax())) * half_steps if is_changed else len(energy)
        half_steps += math.ceil(half_steps / 10)
    return len(energy)


def _late_decay(
    energy: Floats, width: int, noise: float, has_floor: bool, step_s: float
) -> _DecayLine | None:
    """Fit a line to the last 20 dB of decay above the noise, as in Lundeby's iteration.

    The energy is averaged in intervals of `width` steps. `noise` is the noise's energy per step.
    Returns None if nothing decays.
    """
    means = interval_means(energy, width)
    over_noise_db = power_db(means / noise)
    peak = int(over_noise_db.argmax())
    clear = peak + np.flatnonzero(over_noise_db[peak:] > CLEAR_DB)
    gaps = np.flatnonzero((np.diff(clear) - 1) * width * step_s > MAX_GAP_S)
    if gaps.size:
        clear = clear[: gaps[0] + 1]
    last_clear = int(clear[-1]) if clear.size else peak
    is_under = over_noise_db[last_clear:] < LATE_FIT_DB[1]
    stop = last_clear + int(is_under.argmax()) if is_under.any() else len(means)
    high = np.flatnonzero(over_noise_db[:stop] > LATE_FIT_DB[0])
    late = int(high[-1]) + 1 if high.size else peak + 1
    if has_floor:  # noise that is left in would flatten the line
        means = np.maximum(means - noise, noise / 10)
    # Where an echo makes the late part rise, the whole decay gives the slope.
    for first in (max(peak, min(late, stop - MIN_FIT_INTERVALS)), peak):
        if stop - first < 2:
            continue
        level_db, slope_db = fit_line(power_db(means[first:stop]))
        if slope_db < 0:
            return _DecayLine(level_db - slope_db * (first + 0.5), slope_db / width, stop * width)
    return None


def energy_decay_curve(energy: Floats, step_s: float, width_hz: float) -> EnergyDecayCurve | None:
    """Compute a band's energy decay curve by Schroeder's backward integration.

    The integral is truncated where the decay meets the noise (Lundeby), the noise floor is
    subtracted (Chu), and the missing tail is added (ISO 3382-1). `energy` has one value every
    `step_s` seconds. Returns None if the response is too short for a band of `width_hz`.
    """
    min_width = math.ceil(max(MIN_INTERVAL_S, INTERVAL_CYCLES / width_hz) / step_s)
    if len(energy) < MIN_FIT_INTERVALS * min_width:
        return None
    energy = energy[: _plateau_end(energy, step_s, width_hz)]
    last_part_start = len(energy) - max(min_width, round(NOISE_SHARE * len(energy)))
    noise = float(energy[last_part_start:].mean())
    width, line, has_floor = min_width, None, False
    # Lundeby's iteration: the late slope and the noise level each refine the other.
    for _ in range(ITERATIONS):
        fitted = _late_decay(energy, width, noise, has_floor, step_s)
        if not fitted:
            break
        line = fitted
        width = max(min_width, min(round(INTERVAL_DB / -line.slope_db), len(energy) // 8))
        noise_from = max(line.stop, line.step_at(float(power_db(noise)) - NOISE_MARGIN_DB))
        noise = float(energy[min(noise_from, last_part_start) :].mean())
        end_db = line.level_db((last_part_start + len(energy)) / 2)
        has_floor = bool(end_db < power_db(noise) - FLOOR_OVER_DECAY_DB)
    noise_db = float(power_db(noise))
    if line:
        truncation = min(max(line.stop, line.step_at(noise_db)), len(energy))
        tail = 10 ** (line.level_db(truncation) / 10) / (-line.slope_db * math.log(10) / 10)
    else:  # the decay is over within one interval, or there is none
        truncation = min(len(energy), int(energy.argmax()) + 2 * min_width)
        tail, has_floor = noise * min_width, True
    parts = np.append(energy[:truncation] - (noise if has_floor else 0), tail)
    # With the noise subtracted, a step can be negative; the energy to come cannot grow.
    remaining = np.maximum.accumulate(np.cumsum(parts[::-1]))[::-1]
    return EnergyDecayCurve(remaining, float(power_db(energy.max())) - noise_db, has_floor)
