"""Samples taken at uneven times, put on an even grid."""

import math

import numpy as np

from dsp.basics.arrays import Floats
from dsp.text.table import MAX_ROWS, check_size

FINE_PERCENTILE = 10  # of the steps: the grid is as fine as that, as far as it can be
EDGE_STEPS = 4  # of the grid, in a short pulse
MOST_GROWTH, LEAST_ALLOWANCE = 16, 2**16  # points to each row; points that any table may have


def grid_rate_hz(times_s: Floats, channels: int, *, is_edges: bool) -> float:
    """To two digits."""
    steps = np.diff(times_s)
    wanted = (EDGE_STEPS if is_edges else 1) / np.percentile(steps[steps > 0], FINE_PERCENTILE)
    points = min(max(MOST_GROWTH * len(times_s), LEAST_ALLOWANCE), MAX_ROWS / channels / 1.1)
    return float(f"{min(wanted, points / (times_s[-1] - times_s[0])):.2g}")


def _rising(times_s: Floats) -> Floats:
    """Rows that share a stamp are spread evenly up to the next one."""
    times_s = np.maximum.accumulate(times_s)
    firsts = np.flatnonzero(np.diff(times_s, prepend=-np.inf) > 0)
    return np.interp(np.arange(firsts[-1] + 1), firsts, times_s[firsts])


def resampled(
    name: str, times_s: Floats, samples: Floats, rate_hz: float, *, is_edges: bool
) -> Floats:
    """By a cubic that does not overshoot (Fritsch and Butland); of edges, each step's mean."""
    times_s = _rising(times_s - times_s[0])
    samples = samples[: len(times_s)]
    count = math.floor(times_s[-1] * rate_hz + 1e-6) + 1
    check_size(f"{name} at {rate_hz:g} Hz", count, samples.shape[1])
    grid_s = np.arange(count + 1) / rate_hz
    if is_edges:
        ends_s = np.append(times_s, grid_s[-1])
        areas = np.cumsum(samples * np.diff(ends_s)[:, None], axis=0)
        swept = [np.interp(grid_s, ends_s, np.append(0, area)) for area in areas.T]
        return np.diff(swept, axis=1).T * rate_hz
    from scipy.interpolate import PchipInterpolator

    def channel(values: Floats) -> Floats:
        known = np.isfinite(values)
        if known.sum() < 2:
            return np.full(count, np.nan)
        cubic = PchipInterpolator(times_s[known], values[known])
        return np.asarray(cubic(grid_s[:-1].clip(times_s[known][0], times_s[known][-1])))

    return np.column_stack([channel(values) for values in samples.T])
