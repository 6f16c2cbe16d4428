"""The figures of a whole log."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.logs.reading import Log

TICK_S = 0.002  # clock times are rounded to milliseconds


@dataclass(frozen=True)
class Whole:
    leq_db: float  # -inf in digital silence, NaN if nothing was heard
    leq_range_db: tuple[float, float]  # over all lengths of the rows whose length is not known
    heard_s: float
    maxima: dict[str, tuple[float, int]]  # by column: the level, and the first row that has it
    events: Floats | None  # rows of start and stop; None without limits
    gaps: Floats  # rows of start and stop
    gap_s: float
    unmeasured_rows: int  # that lost frames for a time that is not known


def powers(levels_db: Floats) -> Floats:
    return np.nan_to_num(10 ** (levels_db / 10))


def whole_of(log: Log) -> Whole:
    power, heard_s = powers(log.levels_db["rms_db"]), log.heard_s
    is_unmeasured = np.isnan(log.lost_s)
    holes_s = _holes_s(log)
    return Whole(
        _mean_db(power, heard_s),
        _range_db(power, heard_s, log.is_last | is_unmeasured),
        float(heard_s.sum()),
        {
            name: (float(np.nanmax(levels_db)), int(np.nanargmax(levels_db)))
            for name, levels_db in log.levels_db.items()
            if np.isfinite(levels_db).any()
        },
        _events(log, holes_s),
        _gaps(log, holes_s),
        float(holes_s.sum() + np.nansum(log.lost_s)),
        int(is_unmeasured.sum()),
    )


def _mean_db(power: Floats, weights: Floats) -> float:
    if not (total := weights.sum()):
        return math.nan
    return 10 * math.log10(mean) if (mean := (power * weights).sum() / total) else -math.inf


def _range_db(power: Floats, heard_s: Floats, is_unsure: np.ndarray) -> tuple[float, float]:
    """The mean is least with only the quietest unsure rows in it, and most with the loudest."""
    sure_s = np.where(is_unsure, 0, heard_s)
    order = np.flatnonzero(is_unsure)[np.argsort(power[is_unsure])]
    means = []
    for rows in (order, order[::-1]):
        energy = (power * sure_s).sum() + np.r_[0, np.cumsum(power[rows] * heard_s[rows])]
        seconds = sure_s.sum() + np.r_[0, np.cumsum(heard_s[rows])]
        means.append(energy[seconds > 0] / seconds[seconds > 0])
    if not (every := np.concatenate(means)).size:
        return math.nan, math.nan
    with np.errstate(divide="ignore"):
        return float(10 * np.log10(every.min())), float(10 * np.log10(every.max()))


def _holes_s(log: Log) -> Floats:
    """Before each row: the time that no row covers."""
    holes_s = log.start_s[1:] - np.maximum.accumulate(log.stop_s)[:-1]
    return np.asarray(np.r_[0, np.where(holes_s > TICK_S, holes_s, 0)])


def _events(log: Log, holes_s: Floats) -> Floats | None:
    if np.isnan(log.broken).all():
        return None
    is_broken = log.broken == 1
    goes_on = np.r_[False, is_broken[:-1]] & is_broken & (holes_s == 0)
    is_end = is_broken & ~np.r_[goes_on[1:], False]
    return np.column_stack([log.start_s[is_broken & ~goes_on], log.stop_s[is_end]])


def _gaps(log: Log, holes_s: Floats) -> Floats:
    """A row does not say when it lost its frames: at its start if a gap precedes, else its end."""
    has_loss, lost_s = log.lost_s != 0, np.nan_to_num(log.lost_s)
    lost_s *= (log.stop_s - log.start_s) / log.length_s  # by the clock
    follows_gap = np.r_[False, has_loss[:-1]] | (holes_s > 0)
    first_s = np.where(follows_gap, log.start_s, log.stop_s - lost_s)
    losses = np.column_stack([first_s[has_loss], (first_s + lost_s)[has_loss]])
    holes = np.column_stack([(log.start_s - holes_s)[holes_s > 0], log.start_s[holes_s > 0]])
    if not len(parts := np.vstack([losses, holes])):
        return parts
    parts = parts[np.argsort(parts[:, 0])]
    is_new = np.r_[True, parts[1:, 0] > np.maximum.accumulate(parts[:-1, 1]) + TICK_S]
    firsts = np.flatnonzero(is_new)
    return np.column_stack([parts[firsts, 0], np.maximum.reduceat(parts[:, 1], firsts)])
