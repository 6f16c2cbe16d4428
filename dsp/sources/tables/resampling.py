"""Resampling samples that were taken at uneven times onto an even grid."""

import math

import numpy as np

from dsp.basics.arrays import Floats
from dsp.text.table import MAX_ROWS, check_size

FINE_PERCENTILE = 10  # of the steps: the grid is as fine as that, as far as it can be
EDGE_STEPS = 4  # of the grid, in a short pulse
MAX_POINTS_PER_ROW = 16
ALWAYS_ALLOWED_POINTS = 2**16  # however few rows the table has


def grid_rate_hz(times_s: Floats, channels: int, *, is_edges: bool) -> float:
    """Choose a rate, to two digits, that resolves the shorter time steps and fits in memory."""
    steps = np.diff(times_s)
    wanted_hz = (EDGE_STEPS if is_edges else 1) / np.percentile(steps[steps > 0], FINE_PERCENTILE)
    max_points = min(
        max(MAX_POINTS_PER_ROW * len(times_s), ALWAYS_ALLOWED_POINTS), MAX_ROWS / channels / 1.1
    )
    return float(f"{min(wanted_hz, max_points / (times_s[-1] - times_s[0])):.2g}")


def _rising(times_s: Floats) -> Floats:
    """Make times rise strictly, by spreading rows that share a stamp evenly up to the next one."""
    times_s = np.maximum.accumulate(times_s)
    firsts = np.flatnonzero(np.diff(times_s, prepend=-np.inf) > 0)
    return np.interp(np.arange(firsts[-1] + 1), firsts, times_s[firsts])


def resampled(
    name: str, times_s: Floats, samples: Floats, rate_hz: float, *, is_edges: bool
) -> Floats:
    """Resample `samples`, shaped (rows, channels) and taken at `times_s`, to `rate_hz`.

    Interpolates with a monotone cubic (PCHIP, Fritsch and Butland), which does not overshoot. With
    `is_edges` the rows are a logic analyser's level changes: each level is held until the next row,
    and averaged over each step of the grid. `name` is for messages.
    """
    times_s = _rising(times_s - times_s[0])
    samples = samples[: len(times_s)]
    count = math.floor(times_s[-1] * rate_hz + 1e-6) + 1
    check_size(f"{name} at {rate_hz:g} Hz", count, samples.shape[1])
    grid_s = np.arange(count + 1) / rate_hz
    if is_edges:
        ends_s = np.append(times_s, grid_s[-1])
        areas = np.cumsum(samples * np.diff(ends_s)[:, None], axis=0)
        integrals = [np.interp(grid_s, ends_s, np.append(0, area)) for area in areas.T]
        return np.diff(integrals, axis=1).T * rate_hz
    from scipy.interpolate import PchipInterpolator

    def channel(values: Floats) -> Floats:
        known = np.isfinite(values)
        if known.sum() < 2:
            return np.full(count, np.nan)
        cubic = PchipInterpolator(times_s[known], values[known])
        return np.asarray(cubic(grid_s[:-1].clip(times_s[known][0], times_s[known][-1])))

    return np.column_stack([channel(values) for values in samples.T])
