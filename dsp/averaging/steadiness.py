"""A test of stationarity: whether Welch's average represents a whole span, its ends included."""

import functools

import numpy as np

from dsp.basics.arrays import Bools, Floats

MAX_TOTAL_ERROR_DB = 0.2  # the most that the average's power may differ from the span's
TOTAL_CHANCE_DB = 25  # over the root of the sample count: 4 sigma of white noise's power
MAX_EDGE_RATIO = 4  # the ends' power against the rest; further apart, the sound starts or stops
FEW_CYCLES = 3  # bins below this hold sound that a window cannot tell from an offset
MIN_GROUP_BINS, MAX_GROUPS = 8, 256  # bins are compared in groups, which evens out noise
CHANCE_RATIO = 6  # a group of noise at the ends stays below this times its average
# What cutting a tone off can leak into the next group, and, over the distance squared, further.
NEAR_LEAKAGE, FAR_LEAKAGE = 0.25, 0.05


@functools.lru_cache(maxsize=4)
def _cut_leakage(groups: int, group_bins: int) -> Floats:
    """Return the share of power that a cut leaks from each group of bins into each other one."""
    distance = abs(np.arange(groups) - np.arange(groups)[:, None])
    far = FAR_LEAKAGE * MIN_GROUP_BINS / group_bins / np.maximum(distance, 1) ** 2
    return np.select([distance == 0, distance == 1], [1.0, NEAR_LEAKAGE], far)


def _part_cycle_error(welch: Floats, edge_share: float) -> Floats:
    """Return, by channel, the share by which a last partial cycle can change a tone's power.

    With under two cycles in a window, the DC offsets of the ends are uncertain as well.
    """
    cycles = np.arange(welch.shape[1])
    error_by_bin = edge_share * np.where(cycles < FEW_CYCLES, 2.0, 1 / np.maximum(cycles, 1))
    return np.asarray(welch @ error_by_bin / np.maximum(welch.sum(axis=1), 1e-300))


def is_steady(
    welch: Floats, inner: Floats, edges: Floats, edge_share: float, samples: float
) -> Bools:
    """Return, by channel, whether the sound is steady enough for Welch's average.

    The arrays are mean power without DC offset, channels by bins. `welch` is Welch's average,
    `inner` the same from uniformly overlapping windows, and `edges` from the zero-padded edge
    windows, which make up `edge_share` of the span. `samples` is the number of independent samples
    in the average.
    """
    # Each end loses its DC offset, and with it most of a sound that is slower than the window.
    is_slow = (welch.argmax(axis=1) < FEW_CYCLES)[:, None]
    edges = np.where(is_slow, np.maximum(edges, welch), edges)
    total_db = max(MAX_TOTAL_ERROR_DB, TOTAL_CHANCE_DB / samples**0.5)
    total_ratio = np.maximum(10 ** (total_db / 10), 1 + _part_cycle_error(welch, edge_share))
    group_bins = max(MIN_GROUP_BINS, welch.shape[1] // MAX_GROUPS)
    group_starts = np.arange(0, max(1, welch.shape[1] - 1), group_bins)
    welch, inner, edges = (
        np.add.reduceat(power, group_starts, axis=1) for power in (welch, inner, edges)
    )
    whole = (1 - edge_share) * inner + edge_share * edges
    explained = CHANCE_RATIO * welch @ _cut_leakage(len(group_starts), group_bins)
    totals_agree = _within(whole.sum(axis=1), welch.sum(axis=1), total_ratio)
    edges_agree = _within(edges.sum(axis=1), welch.sum(axis=1), MAX_EDGE_RATIO)
    no_group_stands_out = (np.maximum(inner, edges) <= explained).all(axis=1)
    return np.asarray(totals_agree & edges_agree & no_group_stands_out)


def _within(one: Floats, other: Floats, ratio: Floats | float) -> Bools:
    return (one <= ratio * other) & (other <= ratio * one)
