"""How a table's rows lie in time: evenly, with gaps, stamped carelessly, or truly unevenly.

Times are in any one unit here, and rise but for jitter.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dsp.basics.arrays import Floats, Ints

EVEN_STEPS = 0.05  # off a straight line; less is not worth a word
GAP_RATIO = 1.5  # of a step to the longest usual one
MOST_GAPS_SHARE = 0.02  # of the rows; with more, no window would fit between them
NEAR_ROWS = 48  # on each side of a long step, to see whether time stays shifted after it
FOLLOWING_RATIO = 0.7  # of the samples' roughness against the times, over that against row numbers
WANDER_SHARE = 0.02  # of the span: a clock that strays further has no one rate
JUDGED_ROWS = 200_000

Kind = Literal["even", "rounded", "jittered", "uneven", "edges"]


@dataclass(frozen=True, eq=False)
class Spacing:
    kind: Kind
    step: float
    places: Ints | None = None  # of the rows on the even grid, if some are missing
    off_steps: float = 0.0  # the furthest that a time lies from that grid
    doubt: float = 0.0  # of the step, as a share


def _rounding_step(times: Floats) -> float:
    """The last decimal place that the times were written with; 0 if they fill a float."""
    largest = float(abs(times).max())
    for decimals in range(math.floor(12 - math.log10(largest)) + 1):
        scaled = times[:: max(1, len(times) // 5000)] * 10.0**decimals
        if abs(scaled - np.rint(scaled)).max() < 1e-3 and largest * 10.0**decimals >= 1:
            return 10.0**-decimals
    return 0.0


def _line(times: Floats, places: Floats | Ints) -> tuple[float, Floats]:
    """The least-squares step, and how far each time is off that line."""
    centred, later = places - places.mean(), times - times.mean()
    step = float(centred @ later / (centred @ centred))
    return step, later - step * centred


def _step_between(times: Floats, breaks: Ints) -> float:
    """The least-squares step within the stretches that end at these rows."""
    starts = np.append(0, breaks + 1)
    counts = np.diff(np.append(starts, len(times)))
    rows = np.arange(len(times), dtype=float)
    centred = rows - np.repeat(np.add.reduceat(rows, starts) / counts, counts)
    return float(centred @ (times - times[0]) / max(centred @ centred, 1e-300))


def _places(times: Floats) -> Ints | None:
    """Where a few steps are far longer than usual and time stays shifted, rows are missing."""
    steps = np.diff(times)
    rising = steps[steps > 0]
    breaks = np.flatnonzero(steps > GAP_RATIO * np.percentile(rising, 90, method="lower"))
    if not 0 < len(breaks) <= max(3, MOST_GAPS_SHARE * len(times)):
        return None
    if (step := _step_between(times, breaks)) <= 0:
        return None
    off, added = times - step * np.arange(len(times)), np.zeros(len(times), np.int64)
    edges = [0, *(breaks + 1), len(times)]
    for before, at, after in zip(edges, edges[1:], edges[2:], strict=False):
        earlier, later = off[max(before, at - NEAR_ROWS) : at], off[at : min(after, at + NEAR_ROWS)]
        # A stamp can come late but not early, so the earliest on each side tell the most.
        if np.percentile(later, 25) - np.median(earlier) > step / 2:
            added[at] = min(2**40, round((np.median(later) - np.median(earlier)) / step))
    return np.arange(len(times)) + np.cumsum(added) if added.any() else None


def follow_their_times(times: Floats, samples: Floats) -> bool:
    """Whether samples lie nearer the line through their neighbours by time than by row number.

    They do if they were really taken at those times, and not if only the stamps are uneven.
    """
    times, samples = times[:JUDGED_ROWS], np.nan_to_num(samples[:JUDGED_ROWS], posinf=0, neginf=0)
    across = times[2:] - times[:-2]
    share = np.divide(times[1:-1] - times[:-2], across, np.full(len(across), 0.5), where=across > 0)
    rise, since = samples[2:] - samples[:-2], samples[1:-1] - samples[:-2]
    by_time = abs(since - rise * share[:, None]).sum(axis=0)
    by_row = abs(since - rise / 2).sum(axis=0)
    return bool((by_time < FOLLOWING_RATIO * by_row).any())


def _are_edges(samples: Floats) -> bool:
    """A logic analyser writes a row only when a line changes."""
    head = samples[:JUDGED_ROWS]
    has_two_levels = all(len(np.unique(channel)) <= 2 for channel in head.T)
    return has_two_levels and bool(np.mean(np.diff(head[:-1], axis=0).any(axis=1)) > 0.9)


def find_spacing(times: Floats, samples: Floats) -> Spacing:
    rows = np.arange(len(times), dtype=float)
    span = float(times[-1] - times[0])
    step = span / (len(times) - 1)
    off = float(abs(times - times[0] - step * rows).max())
    if off <= EVEN_STEPS * step:
        return Spacing("even", step, doubt=min(2 * off / span, 1e-4))
    if len(times) > 3 and _are_edges(samples):
        return Spacing("edges", step)
    # Coarse rounding makes odd steps all along; a missing row makes one.
    odd = int((abs(np.diff(times) - step) > step / 2).sum())
    if off <= 1.01 * _rounding_step(times) and odd not in (1, 2):
        doubt = min(2 * off / span, 1e-4)
        return Spacing("rounded", _line(times, rows)[0] if odd else step, None, off / step, doubt)
    places = _places(times)
    step, residual = _line(times, rows if places is None else places)
    off = float(abs(residual).max())
    if step <= 0:
        return Spacing("uneven", span / (len(times) - 1))
    doubt = min(2 * off / span, 1e-4)
    if off <= EVEN_STEPS * step or (
        places is not None and off <= min(step / 2, _rounding_step(times))
    ):
        return Spacing("even", step, places, doubt=doubt)
    longest_usual = np.percentile(np.diff(times), 99, method="lower")
    wanders = off > max(WANDER_SHARE * step * len(times), 2 * longest_usual)
    if wanders or follow_their_times(times, samples):
        return Spacing("uneven", step)
    return Spacing("jittered", step, places, off / step, doubt)
