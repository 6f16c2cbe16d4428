"""Automatic ranges: round limits for an axis, fitted to the data that it must show."""

import math
from collections.abc import Iterable

import numpy as np

from dsp.basics.arrays import Floats

FLOOR_PERCENTILE = 2  # a few deep notches must not squeeze the rest of a curve
MARGIN_DB = 2  # so that no curve touches the frame
MAX_SPAN_DB = 140


def extent(
    curves: Iterable[Floats], percentiles: tuple[float, float] = (FLOOR_PERCENTILE, 100)
) -> tuple[float, float] | None:
    """Return the lowest and highest of the curves' percentiles, or None if no value is finite."""
    finite = [curve[np.isfinite(curve)] for curve in curves]
    ends = [np.percentile(values, percentiles) for values in finite if values.size]
    return (float(np.min(ends)), float(np.max(ends))) if ends else None


def fit_range(
    ends: tuple[float, float],
    step: float,
    *,
    below: float = MARGIN_DB,
    above: float = MARGIN_DB,
    min_span: float = 0,
    max_span: float = MAX_SPAN_DB,
) -> tuple[float, float]:
    """Return the bottom and top of an axis for data that lie between the two `ends`.

    The margins `below` and `above` are added, and both ends are rounded outward to multiples of
    `step`. Only the bottom moves to keep the span within its limits. The defaults suit decibels.
    """
    low, high = ends
    top = step * math.ceil((high + above) / step)
    bottom = step * math.floor((low - below) / step)
    return max(top - max_span, min(top - min_span, bottom)), top
