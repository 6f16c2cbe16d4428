"""Finds where a room's decay begins, and where a second sound or a fade-out ends it."""

from collections.abc import Sequence

import numpy as np

from dsp.basics.arrays import Floats, power_db
from dsp.responses.band_energy import BandEnergy
from dsp.responses.energy_decay import interval_means

ONSET_SHARE = 0.1  # of the peak's amplitude: ISO 3382's 20 dB
BUILD_UP_S = 0.1  # reflections may outdo the direct sound for this long
NOISE_STRETCH_S = 0.02  # holds a whole period of any hum
NOISE_MARGIN = 2.0  # noise never doubles the usual peak of such a stretch

INTERVAL_S = 0.01
DIRECT_INTERVALS = 2  # hold the direct sound, which is no part of the slope
JUMP_INTERVALS = 3  # a clap reaches its level within these
WINDOW_INTERVALS = 15  # the median of so many ignores an echo, and spans a flutter's period
RISE_DB = 3  # the second sound is as strong as what is left of the first
EARLY_S, EARLY_RISE_DB = 0.4, 6  # until then, a large room's own reflections arrive in groups
SAME_SLOPE = 2  # two slopes within this factor may be one room's
BURST_DB = 15  # a sound this far over all before it need not last to be a second one
CHANCE_DEVIATIONS = 2  # of the steps from one interval to the next
RANGE_DB = 45  # ISO 3382's range for T30; what is fainter counts as noise
SILENCE = 1e-15  # of the highest energy: the level given to digital silence

FADE_PARTS, FADE_SPAN = 50, 8  # a slope is taken over 8 fiftieths of the response
FADE_BEND_DB = 0.5
FADE_LENGTH = 1.5  # times the part that bends: a fade begins too gently to show


def find_onset(samples: Floats, rate_hz: float) -> int:
    """Return the first sample within 20 dB of the peak (ISO 3382) that is clear of the noise."""
    peak = max(int(samples.argmax()), int(samples.argmin()), key=lambda n: abs(samples[n]))
    magnitudes = np.abs(samples[: peak + 1])
    threshold = ONSET_SHARE * magnitudes[peak]
    stretch = max(1, round(NOISE_STRETCH_S * rate_hz))
    count = (peak - round(BUILD_UP_S * rate_hz)) // stretch
    if count > 0:
        noise = np.median(magnitudes[: count * stretch].reshape(count, stretch).max(axis=1))
        threshold = np.clip(NOISE_MARGIN * noise, threshold, magnitudes[peak] / NOISE_MARGIN)
    return int((magnitudes >= threshold).argmax())


def _levels_db(bands: Sequence[BandEnergy], width: int) -> Floats:
    """Return the mean of the bands' levels, in dB, in intervals of `width` steps.

    Levels are averaged and not energies, so that rumble neither hides a clap nor passes for one.
    Wide bands vary less by chance, and count for more.
    """
    levels_db = [
        power_db(interval_means(band.energy, width) / band.energy.max() + SILENCE) for band in bands
    ]
    weights = np.sqrt([band.band.width_hz for band in bands])
    return np.asarray(np.average(levels_db, axis=0, weights=weights))


def find_second_sound(bands: Sequence[BandEnergy]) -> int | None:
    """Return the time step shortly before a second sound, or None if there is none.

    After an echo the level returns to the decay's line. A second sound excites the room anew, and
    so lifts all the rest of the decay.
    """
    width = max(1, round(INTERVAL_S / bands[0].step_s))
    interval_s = width * bands[0].step_s
    levels_db = _levels_db(bands, width)
    recent_db = np.convolve(levels_db, np.ones(JUMP_INTERVALS) / JUMP_INTERVALS, "valid")
    jumps_db = recent_db[JUMP_INTERVALS:] - recent_db[:-JUMP_INTERVALS]
    is_loud = recent_db[JUMP_INTERVALS:] > recent_db.max() - RANGE_DB
    for index in np.flatnonzero((jumps_db > RISE_DB / 2) & is_loud):
        if jumps_db[index] < jumps_db[max(0, index - 1) : index + 2].max():
            continue
        at = int(index) + JUMP_INTERVALS
        if at * interval_s >= BUILD_UP_S and _is_lifted(levels_db, at, at * interval_s < EARLY_S):
            return (at - DIRECT_INTERVALS) * width
    return None


def _is_lifted(levels_db: Floats, at: int, is_early: bool) -> bool:
    """Return whether the two windows after interval `at` lie over the line of the two before it."""
    before = min(WINDOW_INTERVALS, (at - DIRECT_INTERVALS) // 2)
    after = min(WINDOW_INTERVALS, (len(levels_db) - at) // 2)
    if min(before, after) < JUMP_INTERVALS:
        return False
    before_db = np.median(levels_db[at - 2 * before : at].reshape(2, before), axis=1)
    after_db = np.median(levels_db[at : at + 2 * after].reshape(2, after), axis=1)
    slope_before = (before_db[1] - before_db[0]) / before
    slope_after = (after_db[1] - after_db[0]) / after
    # The slower slope, so that the knee of a coupled room's decay is no rise.
    slope = min(0, max(slope_before, slope_after))
    line_before_db = before_db + slope * before * np.array([1.5, 0.5])
    line_after_db = after_db - slope * after * np.array([0.5, 1.5])
    is_burst = after_db[0] - before_db.max() > BURST_DB
    rise_db = line_after_db.min() - line_before_db.max()
    # Sparse reflections, as outdoors, scatter the level so that it seems to rise by chance.
    scatter_db = np.diff(levels_db[at - 2 * before : at]).std()
    if rise_db < CHANCE_DEVIATIONS * scatter_db and not is_burst:
        return False
    if is_early:
        # Reverberation that builds up late follows sound that fell at quite another rate.
        is_same_decay = SAME_SLOPE * slope_after < slope_before < slope_after / SAME_SLOPE
        return bool(is_same_decay and rise_db > EARLY_RISE_DB)
    return bool(rise_db > RISE_DB or is_burst)


def fade_start(bands: Sequence[BandEnergy]) -> int:
    """Return the time step at which a fade-out begins, or the length if there is none.

    Any sum of decays and steady noise falls ever more slowly in dB. An end that falls ever faster
    was faded.
    """
    length = len(bands[0].energy)
    width = length // FADE_PARTS
    if width < 1:
        return length
    levels_db = _levels_db(bands, width)
    for last in range(len(levels_db) - 1, 2 * FADE_SPAN, -1):
        early_db, middle_db, late_db = levels_db[last - 2 * FADE_SPAN : last + 1 : FADE_SPAN]
        if (middle_db - late_db) - (early_db - middle_db) < FADE_BEND_DB:
            steep_parts = len(levels_db) - 1 - last
            if not steep_parts:
                break
            return max(2 * FADE_SPAN, len(levels_db) - round(FADE_LENGTH * steep_parts)) * width
    return length
