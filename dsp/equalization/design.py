"""From measured positions and a target to filters: average, set the level, fit and predict."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.equalization.correction import wanted_correction
from dsp.equalization.filters import FilterSet
from dsp.equalization.fitting import fit_peaks, rounded_filters
from dsp.equalization.level import matched_level_db, target_shape_db
from dsp.equalization.objective import Objective
from dsp.equalization.positions import SMOOTH, Position, power_average
from dsp.equalization.result import Equalization
from dsp.responses.result import POINTS_PER_OCTAVE
from dsp.spectra.target_curve import TargetCurve

MIN_POINTS = POINTS_PER_OCTAVE - 1  # an octave, wherever its ends fall between the points
END_TOLERANCE = 2 ** (1 / 24)  # a curve that ends this near the range's end covers it
# A peak is heard more than a dip, so where only cuts are made, too deep a cut counts less.
CUTS_ONLY_UNDERSHOOT_WEIGHT = 0.65
MAX_CUT_BELOW_DB = 0.9  # RMS; past this the fit gives up some excess to cut less
STRICTER_WEIGHTS = (1.2, 1.45, 1.75, 2.1, 2.6, 3.5, 5.0)  # times the first weight, in turn
LEVEL_SPREAD_DB = 10.0  # seats differ by less; a changed volume or microphone by more
MAX_TARGET_DISTANCE_DB = 10.0  # further from every point, the target is probably a mistake


def design_filters(
    positions: Sequence[Position],
    target: TargetCurve | None,
    *,
    level_db: float | None,
    range_hz: tuple[float, float],
    max_filters: int,
    max_boost_db: float,
) -> Equalization:
    """Fit peak filters to the positions' average. `dsp.equalize` describes the arguments."""
    measured = power_average(positions)
    hz = measured.frequency_hz
    range_hz, messages = _covered_range(measured, len(positions), range_hz)
    shape_db = target_shape_db(target, hz)
    if level_db is None:
        matched = matched_level_db(measured, shape_db)
        level_db = round(matched.values, 2) + 0.0
        messages += matched.messages
    on_grid = [replace(p, frequency_hz=hz, level_db=p.at(hz), smooth=SMOOTH) for p in positions]
    unfiltered = Equalization(
        sources=[position.name for position in positions],
        messages=messages + _level_spread_warnings(on_grid),
        level_db=level_db,
        preamp_db=0.0,
        filters=(),
        unit=measured.unit,
        range_hz=range_hz,
        frequency_hz=hz,
        measured_db=measured.level_db,
        target_db=level_db + shape_db,
        predicted_db=measured.level_db,
        positions=on_grid,
    )

    correction = wanted_correction(measured, unfiltered.target_db, range_hz, max_boost_db)
    weight = 1.0 if max_boost_db else CUTS_ONLY_UNDERSHOOT_WEIGHT
    peaks = fit_peaks(Objective(correction, weight), max_filters)
    result = _with_filters(unfiltered, rounded_filters(peaks, correction))
    for factor in STRICTER_WEIGHTS:
        if result.cut_below_db <= MAX_CUT_BELOW_DB:
            break
        peaks = Objective(correction, factor * weight).refined(peaks)
        result = _with_filters(unfiltered, rounded_filters(peaks, correction))
    return replace(result, messages=result.messages + _target_level_warnings(result))


def _with_filters(unfiltered: Equalization, filter_set: FilterSet) -> Equalization:
    gain_db = FilterSet(filter_set.filters).gain_db(unfiltered.frequency_hz)
    return replace(
        unfiltered,
        filters=filter_set.filters,
        preamp_db=filter_set.preamp_db,
        predicted_db=unfiltered.measured_db + gain_db,
    )


def _covered_range(
    measured: Position, count: int, range_hz: tuple[float, float]
) -> tuple[tuple[float, float], list[Message]]:
    """Return the part of the range that was measured, with notes of what was not."""
    from_hz, to_hz = range_hz
    hz = measured.frequency_hz
    known_hz = hz[(hz >= from_hz) & (hz <= to_hz) & np.isfinite(measured.level_db)]
    subject = f"{measured.name} covers" if count == 1 else "the positions have in common"
    asked = f"{from_hz:g} to {to_hz:g} Hz"
    if len(known_hz) < MIN_POINTS:
        whole = f" (in all, {hz[0]:.0f} to {hz[-1]:.0f} Hz)" if len(hz) else ""
        raise InputError(
            f"{subject} under an octave of the range {asked}{whole}",
            "Measure over a wider range, or fit another one.",
        )
    low_hz = float(known_hz[0]) if known_hz[0] > from_hz * END_TOLERANCE else from_hz
    high_hz = float(known_hz[-1]) if known_hz[-1] < to_hz / END_TOLERANCE else to_hz
    messages = []
    if (low_hz, high_hz) != range_hz:
        cause = f"{subject} only {low_hz:.0f} to {high_hz:.0f} Hz of {asked}, so that is fitted"
        messages.append(Message.note("eq-partial-range", cause))
    grid_steps = np.rint(np.diff(np.log2(known_hz)) * POINTS_PER_OCTAVE)
    gaps = np.flatnonzero(grid_steps > 1)
    if len(gaps):
        spans = ", ".join(f"{known_hz[gap]:.0f} to {known_hz[gap + 1]:.0f} Hz" for gap in gaps)
        cause = f"the response is not known from {spans}, so that is not fitted"
        messages.append(Message.note("eq-gap", cause))
    return (low_hz, high_hz), messages


def _level_spread_warnings(positions: Sequence[Position]) -> list[Message]:
    """Warn if one position is so much louder than another that the other hardly counts."""
    levels_db = np.array([np.nanmedian(position.level_db) for position in positions])
    if np.ptp(levels_db) <= LEVEL_SPREAD_DB:
        return []
    loud = positions[int(levels_db.argmax())].name
    quiet = positions[int(levels_db.argmin())].name
    cause = f"{quiet} is {np.ptp(levels_db):.0f} dB under {loud}, and hardly counts in the average"
    return [Message.warning("eq-position-levels", cause, "measure all at the same volume")]


def _target_level_warnings(result: Equalization) -> list[Message]:
    """Warn if the target is far from the whole response, as a level in the wrong unit is."""
    error_db = (result.measured_db - result.target_db)[result.is_fitted]
    if error_db.min() > MAX_TARGET_DISTANCE_DB:
        where = f"{error_db.min():.0f} dB or more above"
    elif error_db.max() < -MAX_TARGET_DISTANCE_DB:
        where = f"{-error_db.max():.0f} dB or more below"
    else:
        return []
    cause = f"over the whole range the response is {where} the target"
    return [Message.warning("eq-target-level", cause, "check the target's level and the range")]
