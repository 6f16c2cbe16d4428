"""Tests of whether the same steady tone or chord sounds on both sides of a disturbance."""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.findings.prediction_errors import (
    FIT_FRAMES,
    ORDER,
    deviation,
    fit,
    prediction_errors,
)
from dsp.transforms.compiled import summing_kernel

MIN_SIDE_FRAMES = 48  # enough to fit a predictor of order 12
MAX_ERROR_GROWTH = 3  # on the other side, over the side that the predictor was fitted to
DRIFT_ERROR = 0.002  # of the rms: allowed besides, for a tone whose frequency drifts
MAX_LEVEL_CHANGE = 0.04  # 0.35 dB
LEVEL_CHANGE_PER_SIZE = 0.15  # a step in level makes an error about as large as itself
MAX_LOCAL_CHANGE = 0.02  # between short sides, beyond what the level varies within them
FIT_NOISE = 3e-4  # of the rms; fitted to a cleaner tone, a predictor also follows the next note


@summing_kernel
def _tapered_level(samples: Floats) -> float:
    """Return the rms about the mean, under a taper that hides where the cycles are cut."""
    scale = 1 / len(samples)
    weights, total, power = 0.0, 0.0, 0.0
    for i in range(len(samples)):
        place = (i + 0.5) * scale
        parabola = place * (1 - place)
        weight = parabola * parabola * parabola
        weights += weight
        total += weight * samples[i]
        power += weight * samples[i] * samples[i]
    return float(np.sqrt(max(0.0, power / weights - (total / weights) ** 2)))


def has_same_level(samples: Floats, start: int, end: int, length: int, size: float) -> bool:
    """Return whether the level is too steady for a change in it to explain a disturbance.

    The disturbance lies from index `start` to `end`, and its peak error is `size`. Levels are
    measured over up to `length` samples before it, after it and across it.
    """
    before = _tapered_level(samples[max(0, start - length) : start])
    after = _tapered_level(samples[end : end + length])
    level = max(before, after)
    allowed = LEVEL_CHANGE_PER_SIZE * size
    if abs(before - after) >= min(allowed, MAX_LEVEL_CHANGE * level):
        return False
    across = _tapered_level(samples[max(0, start - length // 2) : end + length // 2])
    return level - across < allowed


def has_same_local_level(before: Floats, after: Floats) -> bool:
    """Return whether two short sides differ in level by no more than beats would explain."""
    variation = 0.0
    for side in (before, after):
        quarter = len(side) // 4
        levels = [_tapered_level(side[n * quarter : (n + 2) * quarter]) for n in range(3)]
        variation = max(variation, max(levels) - min(levels))
    level = _tapered_level(before)
    return abs(level - _tapered_level(after)) < MAX_LOCAL_CHANGE * level + 2 * variation


def _usual_error(samples: Floats, model: Floats) -> float:
    magnitudes = abs(prediction_errors(samples, model))
    rank = 3 * len(magnitudes) // 4
    return float(np.partition(magnitudes, rank)[rank])


def cross_prediction_error(before: Floats, after: Floats) -> float:
    """Return how well each side's predictor follows the other side, as error over rms.

    The result is infinite if one side has a partial that the other lacks.
    """
    length = min(len(before), len(after), FIT_FRAMES // 2)
    order = min(ORDER, length // 16 * 4)
    sides = (before[len(before) - length :], after[:length])
    rms = max(deviation(side) for side in sides)
    if rms == 0:
        return np.inf
    worst = 0.0
    for own, other in (sides, sides[::-1]):
        model = fit(own, FIT_NOISE * rms, order)
        error = _usual_error(other, model)
        if error > MAX_ERROR_GROWTH * _usual_error(own, model) + DRIFT_ERROR * rms:
            return np.inf
        worst = max(worst, error / rms)
    return worst


def quantisation_step(samples: Floats) -> float:
    """Return the step of samples that have 8, 12 or 16 bits, or 0 for finer ones."""
    for bits in (8, 12, 16):
        codes = samples * 2.0 ** (bits - 1)
        if np.array_equal(codes, np.rint(codes)):
            return 2.0 ** (1 - bits)
    return 0.0
