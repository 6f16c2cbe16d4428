"""The gain that the filters should have at each frequency: what to cut, and what may be boosted."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Bools, Floats
from dsp.equalization.level import AUDIBLE_HZ, matched_level_db
from dsp.equalization.positions import Position, log_grid_hz
from dsp.responses.result import POINTS_PER_OCTAVE

RIPPLE_DB = 1.0  # a bump or dip that never gets this far from the target is left alone
SKIRT_OCTAVES = 1.0  # how far past the range a cut may follow a resonance that it has caught

# A null is a cancellation, which more power does not fill. Widths are taken at half its depth.
NULL_SHOULDER_OCTAVES = 2 / 3  # its depth is measured from the highest level this near
NULL_MIN_DEPTH_DB = 2.0
NULL_MAX_OCTAVES = 0.4  # a Q of 3.6
DEEP_NULL_DB = 12.0  # a dip this deep is a null up to the width of its shoulders
NULL_SKIRT_WIDTHS = 2.5  # on each side; a resonant dip has a twentieth of its depth left there

ROLL_OFF_DB = 6.0  # an end of the response this far down is roll-off, whatever its slope
ROLL_OFF_DB_PER_OCTAVE = 1.5  # and so is what goes on rising from there at this slope


@dataclass(frozen=True, eq=False)
class Correction:
    """Bounds on the summed gain of the filters, in dB, at each of `frequency_hz`.

    Within the range `least_db` and `most_db` are the same, and are the gain wanted.
    """

    frequency_hz: Floats
    least_db: Floats
    most_db: Floats
    is_fitted: Bools  # in the range, and measured
    ceiling_db: Floats  # the most boost that is safe: none in the roll-off
    max_boost_db: float


def wanted_correction(
    measured: Position, target_db: Floats, range_hz: tuple[float, float], max_boost_db: float
) -> Correction:
    """Return the correction that brings `measured`, which lies on `log_grid_hz`, to the target."""
    grid_hz = log_grid_hz()
    start = int(np.searchsorted(grid_hz, measured.frequency_hz[0]))
    span = slice(start, start + len(target_db))
    error_db = np.full(len(grid_hz), np.nan)
    error_db[span] = measured.level_db - target_db
    outside_octaves = np.log2(np.maximum(range_hz[0] / grid_hz, grid_hz / range_hz[1])).clip(0)
    is_fitted = np.isfinite(error_db) & (outside_octaves == 0)

    cut_db = _without_ripple(np.fmax(error_db, 0))
    boost_db, ceiling_db = np.zeros(len(grid_hz)), np.zeros(len(grid_hz))
    if max_boost_db > 0:
        ceiling_db[span] = max_boost_db * _is_passband(measured, target_db, range_hz[0])
        shortfall_db = np.fmax(-_with_nulls_bridged(error_db), 0) * (ceiling_db > 0)
        boost_db = np.minimum(_without_ripple(shortfall_db), ceiling_db)

    wanted_db = boost_db - cut_db
    skirt_share = (2 - 2 * outside_octaves / SKIRT_OCTAVES).clip(0, 1)
    least_db = np.where(is_fitted, wanted_db, -cut_db * skirt_share)
    most_db = np.where(is_fitted, wanted_db, boost_db * skirt_share)
    return Correction(grid_hz, least_db, most_db, is_fitted, ceiling_db, max_boost_db)


def _without_ripple(deviation_db: Floats) -> Floats:
    """Set to zero each run of positive values that stays under RIPPLE_DB."""
    run = np.cumsum(deviation_db <= 0)
    run_top_db = np.zeros(run[-1] + 1)
    np.maximum.at(run_top_db, run, deviation_db)
    return np.where(run_top_db[run] >= RIPPLE_DB, deviation_db, 0)


def _with_nulls_bridged(error_db: Floats) -> Floats:
    """Return the error with a straight line across each narrow null and its skirts."""
    known = np.flatnonzero(np.isfinite(error_db))
    levels_db = error_db[known]
    bridged_db = levels_db.copy()
    is_minimum = (levels_db[1:-1] < levels_db[:-2]) & (levels_db[1:-1] <= levels_db[2:])
    for bottom in np.flatnonzero(is_minimum) + 1:
        reach = round(NULL_SKIRT_WIDTHS * _null_width_points(levels_db, int(bottom)))
        if reach:
            first, last = max(bottom - reach, 0), min(bottom + reach, len(known) - 1)
            line_db = np.linspace(levels_db[first], levels_db[last], last - first + 1)
            bridged_db[first : last + 1] = np.maximum(bridged_db[first : last + 1], line_db)
    result_db = error_db.copy()
    result_db[known] = bridged_db
    return result_db


def _null_width_points(levels_db: Floats, bottom: int) -> int:
    """Return the width at half depth of the dip at index `bottom`, or 0 if it is not a null."""
    shoulder = round(NULL_SHOULDER_OCTAVES * POINTS_PER_OCTAVE)
    sides_db = levels_db[bottom::-1][: shoulder + 1], levels_db[bottom:][: shoulder + 1]
    depth_db = min(side.max() for side in sides_db) - levels_db[bottom]
    if depth_db < NULL_MIN_DEPTH_DB:
        return 0
    half_db = levels_db[bottom] + depth_db / 2
    width = sum(int(np.argmax(side >= half_db)) for side in sides_db) - 1
    max_octaves = NULL_SHOULDER_OCTAVES if depth_db >= DEEP_NULL_DB else NULL_MAX_OCTAVES
    return width if width <= max_octaves * POINTS_PER_OCTAVE else 0


def _is_passband(measured: Position, target_db: Floats, from_hz: float) -> Bools:
    """Return whether each point lies between the speaker's roll-offs.

    They are judged against the response's own level, since a high target makes no roll-off.
    """
    hz = measured.frequency_hz
    own_level_db = matched_level_db(measured, np.zeros(len(hz))).values
    relative_db = measured.at(hz, 2) - np.minimum(own_level_db, target_db)
    # Rumble under the audible range says nothing of the speaker.
    judged = np.flatnonzero(np.isfinite(relative_db) & (hz >= min(from_hz, AUDIBLE_HZ[0])))
    first = _roll_off_points(relative_db[judged])
    stop = len(judged) - _roll_off_points(relative_db[judged][::-1])
    is_passband = np.zeros(len(hz), bool)
    is_passband[judged[first:stop]] = True
    return is_passband


def _roll_off_points(relative_db: Floats) -> int:
    """Return how many points at the start of a smooth curve are roll-off. 0 dB is its passband."""
    # The next octave is searched, so that a ledge or a null on the way up does not end it.
    padded_db = np.pad(relative_db, (0, POINTS_PER_OCTAVE), mode="edge")
    next_octave_db = np.lib.stride_tricks.sliding_window_view(padded_db, POINTS_PER_OCTAVE + 1)
    is_rising = next_octave_db.max(axis=1) - relative_db > ROLL_OFF_DB_PER_OCTAVE
    has_arrived = (relative_db >= 0) | ((relative_db > -ROLL_OFF_DB) & ~is_rising)
    return int(np.argmax(has_arrived)) if has_arrived.any() else len(relative_db)
