"""Resampling of a whole span's spectrogram to any number of rows and columns."""

import math
from collections.abc import Sequence

import numpy as np

from dsp.averaging.joins import blend_weights
from dsp.basics.arrays import Floats, power_db
from dsp.measures.spectrogram import SpectrogramRow
from tui.drawing.axes import FLOOR_DB, FrequencyAxis


def whole_db(
    rows: Sequence[SpectrogramRow],
    channel: int,
    axis: FrequencyAxis,
    span_s: tuple[float, float],
    columns: int,
    count: int,
) -> Floats:
    """Return the spectrogram of a span in dB, with shape (count, columns) and its end at the top.

    With multi-resolution, the pictures of the windows are cross-faded as their spectra are.
    """
    axis = axis.across(columns)
    ceilings_hz = sorted({row.below_hz for row in rows}, reverse=True)
    if len(ceilings_hz) < 2:
        return _one_window_db(rows, channel, axis, span_s, count)
    weights = blend_weights(ceilings_hz[1:], axis.hz_at(np.arange(columns) + 0.5))
    power = np.zeros((count, columns))
    for below_hz, weight in zip(ceilings_hz, weights, strict=True):
        if (is_served := weight > 0).any():
            own_rows = [row for row in rows if row.below_hz == below_hz]
            levels_db = _one_window_db(own_rows, channel, axis, span_s, count)
            power[:, is_served] += weight[is_served] * 10 ** (levels_db[:, is_served] / 10)
    return np.maximum(power_db(power), FLOOR_DB)


def _one_window_db(
    rows: Sequence[SpectrogramRow],
    channel: int,
    axis: FrequencyAxis,
    span_s: tuple[float, float],
    count: int,
) -> Floats:
    """Return `count` rows, each the highest of the analysed rows that it touches."""
    start_s, end_s = span_s
    step_s = (end_s - start_s) / count
    levels = np.full((count, axis.columns), FLOOR_DB)
    for row in rows:
        first = max(0, math.floor((end_s - row.stop_s) / step_s + 1e-6))
        under = levels[first : max(first + 1, math.ceil((end_s - row.start_s) / step_s - 1e-6))]
        np.fmax(under, axis.highest(row.level_db[channel].astype(float), row.bin_hz), out=under)
    return levels
