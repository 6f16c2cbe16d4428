"""Choosing peak filters for a correction: add the most useful one, refine all, and repeat."""

import math
from dataclasses import replace

import numpy as np

from dsp.basics.arrays import Floats
from dsp.equalization.correction import Correction
from dsp.equalization.filters import EqFilter, FilterSet
from dsp.equalization.objective import (
    GAIN,
    MIN_Q,
    Objective,
    peak_gains_db,
    unwarped_hz,
    warped,
)

MIN_GAIN_DB = 0.5
MIN_BENEFIT = MIN_GAIN_DB**2 / 3  # a filter must do as much as mend 0.5 dB over a third octave
START_QS = (MIN_Q, 1.5, 3.0, 6.0, 12.0)
START_PLACES = 8  # the largest errors, at each of which a new filter is tried
STARTS_REFINED = 3
TRIAL_STEPS = 8  # of refinement, enough to tell which start is best
MAX_EXCHANGES = 3
PEAK_SEARCH_HZ = (1.0, 23_999.0, 8000)  # 550 points to the octave find any peak within 0.001 dB


def fit_peaks(objective: Objective, max_filters: int) -> Floats:
    """Return at most `max_filters` peak filters, in the form that `objective` takes."""
    peaks = np.zeros((0, 3))
    while len(peaks) < max_filters:
        more = _with_one_more(objective, peaks)
        if objective.cost(peaks) - objective.cost(more) < MIN_BENEFIT:
            return _pruned(objective, peaks)
        peaks = more
    # An early choice may have been overtaken by later ones: try another filter in its place.
    for _ in range(MAX_EXCHANGES):
        exchanged = _with_one_fewer(objective, _with_one_more(objective, peaks))
        if objective.cost(peaks) - objective.cost(exchanged) < MIN_BENEFIT / 10:
            break
        peaks = exchanged
    return _pruned(objective, peaks)


def _with_one_more(objective: Objective, peaks: Floats) -> Floats:
    """Return the filters with the best new one added, or as they are if no error is left."""
    error_db = np.where(objective.is_fitted, objective.error_db(peaks), 0)
    size_db = np.where(objective.needs_boost, np.abs(error_db), error_db)
    padded_db = np.pad(size_db, 1)
    is_top = (size_db > padded_db[:-2]) & (size_db >= padded_db[2:]) & (size_db >= MIN_GAIN_DB)
    tops = np.flatnonzero(is_top)
    starts = []
    for top in tops[np.argsort(-size_db[tops], kind="stable")][:START_PLACES]:
        shapes = [_start(objective, error_db, int(top), q) for q in START_QS]
        starts.append(min((np.vstack([peaks, shape]) for shape in shapes), key=objective.cost))
    if not starts:
        return peaks
    promising = sorted(starts, key=objective.cost)[:STARTS_REFINED]
    trials = [objective.refined(start, TRIAL_STEPS) for start in promising]
    return objective.refined(min(trials, key=objective.cost))


def _start(objective: Objective, error_db: Floats, top: int, q: float) -> Floats:
    """Return a filter at point `top`, with about the gain that suits its Q; shape (1, 3)."""
    sign = -np.sign(error_db[top])
    peak = np.array([[objective.axis[top], sign, math.log(q)]])
    peak = peak.clip(*objective.bounds(peak))
    shape_db = peak_gains_db(peak, objective.axis)[0]
    scale = -(shape_db @ error_db) / (shape_db @ shape_db)
    peak[0, GAIN] *= max(scale, MIN_GAIN_DB)
    return np.asarray(peak.clip(*objective.bounds(peak)))


def _with_one_fewer(objective: Objective, peaks: Floats) -> Floats:
    """Return the filters without the one that the others replace best."""
    if len(peaks) == 1:
        return peaks[:0]
    others = [np.delete(peaks, index, axis=0) for index in range(len(peaks))]
    promising = sorted(others, key=objective.cost)[:STARTS_REFINED]
    trials = [objective.refined(start, TRIAL_STEPS) for start in promising]
    return objective.refined(min(trials, key=objective.cost))


def _pruned(objective: Objective, peaks: Floats) -> Floats:
    """Return the filters without those that do too little."""
    while len(peaks):
        fewer = _with_one_fewer(objective, peaks)
        if objective.cost(fewer) - objective.cost(peaks) >= MIN_BENEFIT:
            break
        peaks = fewer
    return peaks


def rounded_filters(peaks: Floats, correction: Correction) -> FilterSet:
    """Return the filters as a person would type them, from low to high, with their preamp.

    Their summed gain is nowhere over the correction's limit, and with the preamp nowhere over 0.
    """
    low_hz, high_hz = correction.frequency_hz[correction.is_fitted][[0, -1]]
    filters = []
    for centre, gain_db, log_q in sorted(peaks.tolist()):
        hz = _rounded_hz(float(unwarped_hz(centre)), low_hz, high_hz)
        filters.append(EqFilter("peak", hz, round(gain_db, 1), round(math.exp(log_q), 2)))
    while True:
        filters = [one for one in filters if abs(one.gain_db) >= MIN_GAIN_DB]
        top_db, strongest = _highest_gain(filters)
        if top_db <= correction.max_boost_db + 1e-9:
            break
        boost = filters[strongest]
        filters[strongest] = replace(boost, gain_db=round(boost.gain_db - 0.1, 1))
    headroom_tenths = max(math.ceil(10 * top_db - 1e-6), 0)
    return FilterSet(tuple(filters), -headroom_tenths / 10)


def _rounded_hz(hz: float, low_hz: float, high_hz: float) -> float:
    """Round to 0.1 Hz, or from 200 Hz up to 1 Hz, staying between the limits."""
    steps_per_hz = 10 if hz < 200 else 1
    lowest, highest = math.ceil(low_hz * steps_per_hz), math.floor(high_hz * steps_per_hz)
    return min(max(round(hz * steps_per_hz), lowest), highest) / steps_per_hz


def _highest_gain(filters: list[EqFilter]) -> tuple[float, int]:
    """Return the maximum of the summed gain in dB, and which filter adds most to it."""
    if not any(one.gain_db > 0 for one in filters):
        return 0.0, 0
    centres_hz = np.array([one.frequency_hz for one in filters])
    gains_db, qs = [one.gain_db for one in filters], [one.q for one in filters]
    peaks = np.column_stack([warped(centres_hz), gains_db, np.log(qs)])
    each_db = peak_gains_db(peaks, warped(np.append(np.geomspace(*PEAK_SEARCH_HZ), centres_hz)))
    at_top_db = each_db[:, each_db.sum(axis=0).argmax()]
    return float(at_top_db.sum()), int(at_top_db.argmax())
