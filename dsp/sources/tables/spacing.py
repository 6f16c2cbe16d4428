"""Classifying how a table's rows are spaced in time, and fitting their time step.

Times are in any one unit here, and rise except for jitter. Samples are shaped (rows, channels).
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dsp.basics.arrays import Floats, Ints

EVEN_STEPS = 0.05  # times within so many steps of a straight line count as even
GAP_RATIO = 1.5  # of a step to the longest usual one
MAX_GAPS_SHARE = 0.02  # of the rows; with more, no window would fit between them
NEAR_ROWS = 48  # on each side of a long step, to see whether time stays shifted after it
FOLLOWING_RATIO = 0.7  # of the samples' roughness against the times, over that against row numbers
WANDER_SHARE = 0.02  # of the span: a clock that strays further has no one rate
MAX_STEP_UNCERTAINTY = 1e-4  # relative; a rate is never rounded by more
INSPECTED_ROWS = 200_000

SpacingKind = Literal["even", "rounded", "jittered", "uneven", "edges"]


@dataclass(frozen=True, eq=False)
class Spacing:
    """The time step of a table's rows, and how well their timestamps keep to it.

    "even" stamps lie on a grid. "rounded" and "jittered" ones stray from it, though the samples
    were taken evenly. "uneven" samples were really taken at uneven times. "edges" are a logic
    analyser's rows, one for each change of level.
    """

    kind: SpacingKind
    step: float
    places: Ints | None = None  # each row's index on the even grid, if samples are missing
    off_steps: float = 0.0  # the furthest that a time lies from that grid
    step_uncertainty: float = 0.0  # relative uncertainty of the step


def _rounding_step(times: Floats) -> float:
    """Return the last decimal place that the times were written with; 0 if they fill a float."""
    largest = float(abs(times).max())
    for decimals in range(math.floor(12 - math.log10(largest)) + 1):
        scaled = times[:: max(1, len(times) // 5000)] * 10.0**decimals
        if abs(scaled - np.rint(scaled)).max() < 1e-3 and largest * 10.0**decimals >= 1:
            return 10.0**-decimals
    return 0.0


def _fit_line(times: Floats, places: Floats | Ints) -> tuple[float, Floats]:
    """Fit times to sample indices by least squares. Return the step and each time's residual."""
    centred, later = places - places.mean(), times - times.mean()
    step = float(centred @ later / (centred @ centred))
    return step, later - step * centred


def _step_between(times: Floats, breaks: Ints) -> float:
    """Fit one least-squares step to all the stretches that end at the rows in `breaks`."""
    starts = np.append(0, breaks + 1)
    counts = np.diff(np.append(starts, len(times)))
    rows = np.arange(len(times), dtype=float)
    centred = rows - np.repeat(np.add.reduceat(rows, starts) / counts, counts)
    return float(centred @ (times - times[0]) / max(centred @ centred, 1e-300))


def _indices_across_gaps(times: Floats) -> Ints | None:
    """Return each row's sample index if rows are missing, or else None.

    Rows are missing where a step is far longer than usual and time stays shifted after it.
    """
    steps = np.diff(times)
    rising = steps[steps > 0]
    breaks = np.flatnonzero(steps > GAP_RATIO * np.percentile(rising, 90, method="lower"))
    if not 0 < len(breaks) <= max(3, MAX_GAPS_SHARE * len(times)):
        return None
    if (step := _step_between(times, breaks)) <= 0:
        return None
    deviation = times - step * np.arange(len(times))
    added = np.zeros(len(times), np.int64)
    edges = [0, *(breaks + 1), len(times)]
    for before, at, after in zip(edges, edges[1:], edges[2:], strict=False):
        earlier = deviation[max(before, at - NEAR_ROWS) : at]
        later = deviation[at : min(after, at + NEAR_ROWS)]
        # A stamp can come late but not early, so the earliest on each side tell the most.
        if np.percentile(later, 25) - np.median(earlier) > step / 2:
            added[at] = min(2**40, round((np.median(later) - np.median(earlier)) / step))
    return np.arange(len(times)) + np.cumsum(added) if added.any() else None


def are_sampled_unevenly(times: Floats, samples: Floats) -> bool:
    """Return whether the samples were really taken at these uneven times.

    If so, each lies nearer the line through its neighbours when plotted against time than against
    row number. If only the stamps are uneven, it does not.
    """
    times = times[:INSPECTED_ROWS]
    samples = np.nan_to_num(samples[:INSPECTED_ROWS], posinf=0, neginf=0)
    across = times[2:] - times[:-2]
    share = np.divide(times[1:-1] - times[:-2], across, np.full(len(across), 0.5), where=across > 0)
    rise, since = samples[2:] - samples[:-2], samples[1:-1] - samples[:-2]
    by_time = abs(since - rise * share[:, None]).sum(axis=0)
    by_row = abs(since - rise / 2).sum(axis=0)
    return bool((by_time < FOLLOWING_RATIO * by_row).any())


def _are_edges(samples: Floats) -> bool:
    """Return whether the samples are a logic analyser's, with a row only when a level changes."""
    head = samples[:INSPECTED_ROWS]
    has_two_levels = all(len(np.unique(channel)) <= 2 for channel in head.T)
    return has_two_levels and bool(np.mean(np.diff(head[:-1], axis=0).any(axis=1)) > 0.9)


def find_spacing(times: Floats, samples: Floats) -> Spacing:
    """Classify the spacing of at least two timestamps, and estimate their step."""
    rows = np.arange(len(times), dtype=float)
    span = float(times[-1] - times[0])
    step = span / (len(times) - 1)
    deviation = float(abs(times - times[0] - step * rows).max())
    uncertainty = min(2 * deviation / span, MAX_STEP_UNCERTAINTY)
    if deviation <= EVEN_STEPS * step:
        return Spacing("even", step, step_uncertainty=uncertainty)
    if len(times) > 3 and _are_edges(samples):
        return Spacing("edges", step)
    # Coarse rounding makes odd steps all along; a missing row makes one.
    odd_steps = int((abs(np.diff(times) - step) > step / 2).sum())
    if deviation <= 1.01 * _rounding_step(times) and odd_steps not in (1, 2):
        fitted_step = _fit_line(times, rows)[0] if odd_steps else step
        return Spacing("rounded", fitted_step, None, deviation / step, uncertainty)
    places = _indices_across_gaps(times)
    step, residual = _fit_line(times, rows if places is None else places)
    deviation = float(abs(residual).max())
    if step <= 0:
        return Spacing("uneven", span / (len(times) - 1))
    uncertainty = min(2 * deviation / span, MAX_STEP_UNCERTAINTY)
    is_rounded_with_gaps = places is not None and deviation <= min(step / 2, _rounding_step(times))
    if deviation <= EVEN_STEPS * step or is_rounded_with_gaps:
        return Spacing("even", step, places, step_uncertainty=uncertainty)
    longest_usual = np.percentile(np.diff(times), 99, method="lower")
    wanders = deviation > max(WANDER_SHARE * step * len(times), 2 * longest_usual)
    if wanders or are_sampled_unevenly(times, samples):
        return Spacing("uneven", step)
    return Spacing("jittered", step, places, deviation / step, uncertainty)
