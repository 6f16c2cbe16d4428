"""Whether Welch's average speaks for a whole span: are the samples it slights like the rest?"""

import functools

import numpy as np

from dsp.basics.arrays import Bools, Floats

TOTAL_DB = 0.2  # the most that the average's power may differ from the span's
TOTAL_CHANCE_DB = 25  # over the root of the samples: four standard deviations of white noise's
ENDS_RATIO = 4  # the ends' power against the rest; further apart, the sound starts or stops
FEW_CYCLES = 3  # bins below this hold sound that a window cannot tell from an offset
LEAST_GROUP_BINS, MAX_GROUPS = 8, 256  # bins are compared in groups, which evens out noise
CHANCE_RATIO = 6  # that a group of noise at the ends does not reach
# What cutting a tone off can splatter into the next group, and, over the distance squared, further.
NEAR_SPLATTER, FAR_SPLATTER = 0.25, 0.05


@functools.lru_cache(maxsize=4)
def _splatter(groups: int, group_bins: int) -> Floats:
    distance = abs(np.arange(groups) - np.arange(groups)[:, None])
    far = FAR_SPLATTER * LEAST_GROUP_BINS / group_bins / np.maximum(distance, 1) ** 2
    return np.select([distance == 0, distance == 1], [1.0, NEAR_SPLATTER], far)


def _part_cycles(plain: Floats, end_share: float) -> Floats:
    """The share by which a span's power can differ from a steady tone's, for its last part cycle.

    With under two cycles in a window, the ends' own offsets are in doubt as well.
    """
    cycles = np.arange(plain.shape[1])
    doubt = end_share * np.where(cycles < FEW_CYCLES, 2.0, 1 / np.maximum(cycles, 1))
    return np.asarray(plain @ doubt / np.maximum(plain.sum(axis=1), 1e-300))


def is_steady(
    plain: Floats, inner: Floats, ends: Floats, end_share: float, samples: float
) -> Bools:
    """By channel, from mean power without offset, channels by bins.

    `plain` is Welch's average, `inner` the same from evenly overlapping windows, and `ends` from
    those that hang over the ends into zeros, which make up `end_share` of the span.
    `samples` is how many independent ones the average holds.
    """
    # Each end loses its own offset, and with it most of a sound that is slower than the window.
    is_slow = (plain.argmax(axis=1) < FEW_CYCLES)[:, None]
    ends = np.where(is_slow, np.maximum(ends, plain), ends)
    total_db = max(TOTAL_DB, TOTAL_CHANCE_DB / samples**0.5)
    total_ratio = np.maximum(10 ** (total_db / 10), 1 + _part_cycles(plain, end_share))
    group_bins = max(LEAST_GROUP_BINS, plain.shape[1] // MAX_GROUPS)
    firsts = np.arange(0, max(1, plain.shape[1] - 1), group_bins)
    plain, inner, ends = (np.add.reduceat(power, firsts, axis=1) for power in (plain, inner, ends))
    whole = (1 - end_share) * inner + end_share * ends
    explained = CHANCE_RATIO * plain @ _splatter(len(firsts), group_bins)
    return np.asarray(
        _within(whole.sum(axis=1), plain.sum(axis=1), total_ratio)
        & _within(ends.sum(axis=1), plain.sum(axis=1), ENDS_RATIO)
        & (np.maximum(inner, ends) <= explained).all(axis=1)
    )


def _within(one: Floats, other: Floats, ratio: Floats | float) -> Bools:
    return (one <= ratio * other) & (other <= ratio * one)
