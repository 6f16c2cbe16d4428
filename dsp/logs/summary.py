"""Summarising a whole log: its equivalent level (Leq), maxima, limit events and gaps."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.logs.reading import Log

TICK_S = 0.002  # clock times are rounded to milliseconds


@dataclass(frozen=True)
class LogSummary:
    """The summary of one channel of a log. Times are on the log's clock, in seconds."""

    leq_db: float  # -inf in digital silence, NaN if there was no sound
    leq_range_db: tuple[float, float]  # over all lengths of the rows whose length is not known
    sound_s: float
    maxima: dict[str, tuple[float, int]]  # by column: the level, and the first row that has it
    events: Floats | None  # rows of start and stop; None without limits
    gaps: Floats  # rows of start and stop
    gap_s: float
    unmeasured_rows: int  # that lost frames for a time that is not known


def powers(levels_db: Floats) -> Floats:
    """Convert levels in dB to powers. NaN, which is silence or a gap, becomes 0."""
    return np.nan_to_num(10 ** (levels_db / 10))


def summarize_log(log: Log) -> LogSummary:
    """Summarise a log.

    The Leq is the mean power of its rows, weighted by their seconds of sound.
    """
    power, sound_s = powers(log.levels_db["rms_db"]), log.sound_s
    is_unmeasured = np.isnan(log.lost_s)
    holes_s = _holes_s(log)
    return LogSummary(
        _mean_db(power, sound_s),
        _range_db(power, sound_s, log.is_last | is_unmeasured),
        float(sound_s.sum()),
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
    """Return a weighted mean of powers in dB: -inf for silence, NaN if the weights are all 0."""
    total = weights.sum()
    if not total:
        return math.nan
    mean = (power * weights).sum() / total
    return 10 * math.log10(mean) if mean else -math.inf


def _range_db(power: Floats, sound_s: Floats, is_unsure: np.ndarray) -> tuple[float, float]:
    """Return the lowest and highest Leq that is possible, given rows of uncertain length.

    The mean is lowest with only the quietest such rows in it, and highest with only the loudest.
    """
    sure_s = np.where(is_unsure, 0, sound_s)
    order = np.flatnonzero(is_unsure)[np.argsort(power[is_unsure])]
    means = []
    for rows in (order, order[::-1]):
        energy = (power * sure_s).sum() + np.r_[0, np.cumsum(power[rows] * sound_s[rows])]
        seconds = sure_s.sum() + np.r_[0, np.cumsum(sound_s[rows])]
        means.append(energy[seconds > 0] / seconds[seconds > 0])
    possible = np.concatenate(means)
    if not possible.size:
        return math.nan, math.nan
    with np.errstate(divide="ignore"):
        return float(10 * np.log10(possible.min())), float(10 * np.log10(possible.max()))


def _holes_s(log: Log) -> Floats:
    """Return, for each row, the seconds before it that no row covers."""
    holes_s = log.start_s[1:] - np.maximum.accumulate(log.stop_s)[:-1]
    return np.asarray(np.r_[0, np.where(holes_s > TICK_S, holes_s, 0)])


def _events(log: Log, holes_s: Floats) -> Floats | None:
    """Return the start and stop of each stretch of rows that broke a limit; None without limits."""
    if np.isnan(log.broken).all():
        return None
    is_broken = log.broken == 1
    goes_on = np.r_[False, is_broken[:-1]] & is_broken & (holes_s == 0)
    is_end = is_broken & ~np.r_[goes_on[1:], False]
    return np.column_stack([log.start_s[is_broken & ~goes_on], log.stop_s[is_end]])


def _gaps(log: Log, holes_s: Floats) -> Floats:
    """Return the start and stop of each stretch without sound, from missing rows or lost frames.

    A row does not say when it lost frames. They are put at its start if a gap precedes it, and
    otherwise at its end.
    """
    has_loss, lost_s = log.lost_s != 0, np.nan_to_num(log.lost_s)
    lost_s *= (log.stop_s - log.start_s) / log.length_s  # by the clock
    follows_gap = np.r_[False, has_loss[:-1]] | (holes_s > 0)
    first_s = np.where(follows_gap, log.start_s, log.stop_s - lost_s)
    losses = np.column_stack([first_s[has_loss], (first_s + lost_s)[has_loss]])
    holes = np.column_stack([(log.start_s - holes_s)[holes_s > 0], log.start_s[holes_s > 0]])
    parts = np.vstack([losses, holes])
    if not len(parts):
        return parts
    parts = parts[np.argsort(parts[:, 0])]
    is_new = np.r_[True, parts[1:, 0] > np.maximum.accumulate(parts[:-1, 1]) + TICK_S]
    firsts = np.flatnonzero(is_new)
    return np.column_stack([parts[firsts, 0], np.maximum.reduceat(parts[:, 1], firsts)])
