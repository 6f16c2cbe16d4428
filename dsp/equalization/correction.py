"""The gain that the filters should have at each frequency: what to cut, and what may be boosted."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Bools, Floats, power_db
from dsp.equalization.level import AUDIBLE_HZ, matched_level_db
from dsp.equalization.positions import Position, log_grid_hz
from dsp.responses.result import POINTS_PER_OCTAVE

RIPPLE_DB = 1.0  # a bump or dip that never gets this far from the target is left alone
NARROW_RIPPLE_DB = 2.0  # a response within this, and within RIPPLE_DB in third octaves, is flat
SKIRT_OCTAVES = 1.0  # how far past the range a cut may follow a resonance that it has caught

# A null is a cancellation, which more power does not fill. Widths are taken at half its depth.
NULL_SHOULDER_OCTAVES = 2 / 3  # its depth is measured from the highest level this near
NULL_MIN_DEPTH_DB = 2.0
NULL_MAX_OCTAVES = 0.4  # a Q of 3.6
DEEP_NULL_DB = 12.0  # a dip this deep is a null up to the width of its shoulders
NULL_WIDTH_MARGIN = 1.15  # its shoulders lie on its skirts, so it measures too narrow
NULL_BRIDGE_WIDTHS = 1.5  # on each side, within which the measured level is not used

ROLL_OFF_DB = 6.0  # an end of the response this far down is roll-off, whatever its slope
ROLL_OFF_DB_PER_OCTAVE = 0.75  # and so is what goes on rising from there at this slope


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
    needs_boost: Bools  # where a boost may be placed: under the target, and not in a null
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

    # Where nothing is known, the filters may go on as they do beside it.
    known = np.flatnonzero(np.isfinite(error_db))
    error_db = np.interp(np.arange(len(grid_hz)), known, error_db[known])
    cut_db = _without_ripple(np.maximum(error_db, 0), is_fitted)
    boost_db: Floats = np.zeros(len(grid_hz))
    ceiling_db: Floats = np.zeros(len(grid_hz))
    needs_boost = np.zeros(len(grid_hz), bool)
    if max_boost_db > 0:
        low_hz, high_hz = _passband_hz(measured, target_db, range_hz[0])
        is_passband = (grid_hz >= low_hz) & (grid_hz <= high_hz)
        ceiling_db = np.where(is_passband, max_boost_db, 0.0)
        bridged_db = _without_nulls(error_db)
        shortfall_db = np.maximum(-bridged_db, 0) * is_passband
        boost_db = np.minimum(_without_ripple(shortfall_db, is_fitted), ceiling_db)
        needs_boost = (boost_db > 0) & (bridged_db - error_db < shortfall_db)

    wanted_db = boost_db - cut_db
    # Outside the range, all of a correction is allowed for half of SKIRT_OCTAVES; then it fades.
    skirt_share = (2 - 2 * outside_octaves / SKIRT_OCTAVES).clip(0, 1)
    # No filter is spent on tidying the skirts of the others where nobody hears them.
    is_infrasound = grid_hz < min(range_hz[0], AUDIBLE_HZ[0])
    skirt_share[is_infrasound] = 1
    least_db = np.where(is_fitted, wanted_db, -cut_db * skirt_share)
    least_db[is_infrasound] = -np.inf
    most_db = np.where(is_fitted, wanted_db, boost_db * skirt_share)
    return Correction(grid_hz, least_db, most_db, is_fitted, ceiling_db, needs_boost, max_boost_db)


def _without_ripple(deviation_db: Floats, is_fitted: Bools) -> Floats:
    """Set to zero each run of positive values that stays under RIPPLE_DB, or all if it is flat."""
    third = POINTS_PER_OCTAVE // 3 + 1
    thirds_db = np.convolve(deviation_db, np.ones(third) / third, "same")
    if deviation_db[is_fitted].max() < NARROW_RIPPLE_DB and thirds_db[is_fitted].max() < RIPPLE_DB:
        return np.zeros(len(deviation_db))
    run = np.cumsum(deviation_db <= 0)
    run_top_db = np.zeros(run[-1] + 1)
    np.maximum.at(run_top_db, run, deviation_db)
    return np.where(run_top_db[run] >= RIPPLE_DB, deviation_db, 0)


def _without_nulls(error_db: Floats) -> Floats:
    """Return the error as it would be without its narrow nulls.

    The skirts of each, taken as those of a resonance, are added back, and a line joins its sides.
    """
    points = np.arange(len(error_db))
    result_db = error_db.copy()
    is_minimum = (error_db[1:-1] < error_db[:-2]) & (error_db[1:-1] <= error_db[2:])
    for bottom in np.flatnonzero(is_minimum) + 1:
        depth_db, width = _dip_size(error_db, int(bottom))
        max_octaves = NULL_SHOULDER_OCTAVES if depth_db >= DEEP_NULL_DB else NULL_MAX_OCTAVES
        if depth_db < NULL_MIN_DEPTH_DB or width > max_octaves * POINTS_PER_OCTAVE:
            continue
        half_widths = 2 * (points - bottom) / (NULL_WIDTH_MARGIN * width)
        depth = 10 ** (depth_db / 20)
        skirts_db = power_db((half_widths**2 + depth) / (half_widths**2 + 1 / depth))
        restored_db = error_db + skirts_db
        is_beside = np.abs(points - bottom) >= NULL_BRIDGE_WIDTHS * width
        result_db = np.maximum(
            result_db, np.interp(points, points[is_beside], restored_db[is_beside])
        )
    return result_db


def _dip_size(levels_db: Floats, bottom: int) -> tuple[float, int]:
    """Return the depth in dB of the dip at index `bottom`, and its points under half of that."""
    shoulder = round(NULL_SHOULDER_OCTAVES * POINTS_PER_OCTAVE)
    sides_db = levels_db[bottom::-1][: shoulder + 1], levels_db[bottom:][: shoulder + 1]
    depth_db = min(side.max() for side in sides_db) - levels_db[bottom]
    half_db = levels_db[bottom] + depth_db / 2
    return float(depth_db), sum(int(np.argmax(side >= half_db)) for side in sides_db) - 1


def _passband_hz(measured: Position, target_db: Floats, from_hz: float) -> tuple[float, float]:
    """Return where the speaker's low roll-off ends and its high one starts; 0 and inf for none.

    They are judged against the response's own level, since a high target makes no roll-off.
    """
    hz = measured.frequency_hz
    own_level_db = matched_level_db(measured, np.zeros(len(hz))).values
    relative_db = measured.at(hz, 2) - np.minimum(own_level_db, target_db)
    # Rumble under the audible range says nothing of the speaker.
    is_judged = np.isfinite(relative_db) & (hz >= min(from_hz, AUDIBLE_HZ[0]))
    hz, relative_db = hz[is_judged], relative_db[is_judged]
    low_points, high_points = _roll_off_points(relative_db), _roll_off_points(relative_db[::-1])
    low_hz = float(hz[low_points - 1]) if low_points else 0.0
    high_hz = float(hz[-high_points]) if high_points else np.inf
    return low_hz, high_hz


def _roll_off_points(relative_db: Floats) -> int:
    """Return how many points at the start of a smooth curve are roll-off. 0 dB is its passband."""
    # The next octave is searched, so that a ledge or a null on the way up does not end it.
    padded_db = np.pad(relative_db, (0, POINTS_PER_OCTAVE), mode="edge")
    next_octave_db = np.lib.stride_tricks.sliding_window_view(padded_db, POINTS_PER_OCTAVE + 1)
    is_rising = next_octave_db.max(axis=1) - relative_db > ROLL_OFF_DB_PER_OCTAVE
    has_arrived = (relative_db >= 0) | ((relative_db > -ROLL_OFF_DB) & ~is_rising)
    return int(np.argmax(has_arrived)) if has_arrived.any() else len(relative_db)
