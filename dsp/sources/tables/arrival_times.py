"""Handling timestamps that say when rows reached the computer, not when they were sampled.

A serial or wireless sensor sends its samples in packets, so their stamps come in bursts. Times are
in seconds here, and `rate_hz` is the rate that the heading or the user states.
"""

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.sources.tables.spacing import NEAR_ROWS, Spacing, are_sampled_unevenly

CLOCK_ERROR = 0.01  # by which a device's clock and a computer's may differ
MIN_BURST_SHARE = 0.3  # of the rows, under half a sample after the last; packets of two give 0.5
MAX_PACKET_SHARE = 0.4  # of the rows; more are a stretch that was truly sampled faster
PACE_RATIO = 2.0  # rows that come so much faster or slower than stated are of another rate
PACE_PARTS = 8  # of the file, over each of which the pace is taken, as some may hold a pause
PAUSE_RATIO = 3.0  # of a pause to the usual wait for a packet
MIN_PAUSE_S = 0.25  # a busy computer is late by less
PACKETS_AROUND = 8  # on each side of a pause, to see whether rows stay late after it


def usual_pace_hz(times_s: Floats) -> float:
    """Return the median number of rows a second, which a few pauses do not change."""
    rows = max(1, len(times_s) // PACE_PARTS)
    span_s = float(np.median(times_s[rows:] - times_s[:-rows]))
    return rows / span_s if span_s > 0 else np.inf


def _is_coarse_clock(steps_s: Floats, rate_hz: float) -> bool:
    """Return whether stamps repeat only because they are whole seconds; those do give the rate."""
    tick_s = steps_s[steps_s > 0].min()
    return bool(tick_s >= 1 and tick_s * rate_hz > 1)


def come_in_packets(times_s: Floats, samples: Floats, spacing: Spacing, rate_hz: float) -> bool:
    """Return whether many rows arrive faster than samples can, yet all keep near the rate."""
    steps_s = np.diff(times_s)
    is_in_burst = steps_s * rate_hz < 0.5
    if spacing.kind in ("rounded", "edges") or is_in_burst.mean() < MIN_BURST_SHARE:
        return False
    packet_rows = np.diff(np.flatnonzero(~is_in_burst), prepend=-1, append=len(steps_s))
    if packet_rows.max() > MAX_PACKET_SHARE * len(times_s):
        return False
    if spacing.kind != "uneven" and _is_coarse_clock(steps_s, rate_hz):
        return False
    paces_hz = (usual_pace_hz(times_s), 1 / steps_s.mean())
    keeps_pace = any(1 / PACE_RATIO < pace / rate_hz < PACE_RATIO for pace in paces_hz)
    return keeps_pace and not are_sampled_unevenly(times_s, samples)


def fit_stated_rate(spacing: Spacing, scale_s: float, rows: int, rate_hz: float) -> bool:
    """Return whether rounded or jittered stamps fit the stated rate, within their own error."""
    if spacing.kind not in ("rounded", "jittered"):
        return False
    error = 2 * spacing.off_steps / rows
    if spacing.kind == "jittered":
        error = max(error, CLOCK_ERROR)
    return abs(spacing.step * scale_s * rate_hz - 1) <= error


def packet_sample_indices(times_s: Floats, counts: Floats | None, rate_hz: float) -> Ints | None:
    """Return each row's sample index if a counter or a pause shows lost samples, or else None.

    `counts` are a counter column's values. Rows that were only held up catch up again, so a pause
    counts as a loss only if the rows stay late after it.
    """
    steps = np.ones(len(times_s) - 1) if counts is None else np.diff(counts).clip(1, 2**40)
    late_s = times_s - np.append(0, np.cumsum(steps)) / rate_hz
    waits_s = np.diff(times_s)
    long_waits_s = waits_s[waits_s * rate_hz > 1]
    usual_wait_s = float(np.median(long_waits_s)) if len(long_waits_s) else 0.0
    pause_s = max(PAUSE_RATIO * usual_wait_s, MIN_PAUSE_S)
    around = max(NEAR_ROWS, round(PACKETS_AROUND * usual_wait_s * rate_hz))
    resumed = 0
    for row in (1 + np.flatnonzero(waits_s > pause_s)).tolist():
        backlog = round(2 * waits_s[row - 1] * rate_hz)
        before_s = late_s[max(resumed, row - around) : row].min()
        shift_s = late_s[row : row + around + backlog].min() - before_s
        if shift_s > pause_s:
            steps[row - 1] += min(2**40, round(shift_s * rate_hz))
            resumed = row
    return np.append(0, np.cumsum(steps)).astype(np.int64) if (steps > 1).any() else None
