"""The logarithmic frequency grid of a response, and the averaging of FFT bins into its cells."""

import math

import numpy as np

from dsp.averaging.calibration import MicResponse
from dsp.basics.arrays import Floats
from dsp.responses.curve_types import CELLS_PER_POINT
from dsp.responses.result import POINTS_PER_OCTAVE

AUDIO_HZ = 20, 20000  # always listed, as far as the rate allows
REFERENCE_HZ = 1000
MIN_BINS = 4  # in a cell, for their mean to stand for it


def frequency_grid(
    range_hz: tuple[float, float], rate_hz: float, is_swept: bool
) -> tuple[Floats, Floats]:
    """Return the frequencies, in Hz, of the report's points and of the cells around them.

    The grid covers the audio band, or the sweep's range where that is wider.
    """
    low_hz, high_hz = range_hz if is_swept else (min(AUDIO_HZ[0], rate_hz / 200), AUDIO_HZ[1])
    # The range of fftop's default sweep is recognised a point or two too wide. Ignore that.
    low_hz = low_hz if low_hz < 0.9 * AUDIO_HZ[0] else AUDIO_HZ[0]
    high_hz = high_hz if high_hz > 1.05 * AUDIO_HZ[1] else AUDIO_HZ[1]
    first, last = (
        POINTS_PER_OCTAVE * math.log2(hz / REFERENCE_HZ)
        for hz in (low_hz, min(high_hz, 0.495 * rate_hz))
    )
    points = np.arange(math.ceil(first), math.floor(last) + 1)
    cells = points[:, None] + (np.arange(CELLS_PER_POINT) - CELLS_PER_POINT // 2) / CELLS_PER_POINT
    return (
        REFERENCE_HZ * 2 ** (points / POINTS_PER_OCTAVE),
        REFERENCE_HZ * 2 ** (cells.ravel() / POINTS_PER_OCTAVE),
    )


def mean_by_cell(values: Floats, cell_hz: Floats, rate_hz: float) -> Floats:
    """Average `values`, one for each FFT bin from 0 Hz to Nyquist, over each cell.

    A cell that holds too few bins is interpolated at its centre instead.
    """
    centre_bins = cell_hz / (rate_hz / 2) * (len(values) - 1)
    half_cell = 2 ** (0.5 / POINTS_PER_OCTAVE / CELLS_PER_POINT)
    edges = np.minimum(
        np.ceil(np.append(centre_bins / half_cell, centre_bins[-1] * half_cell)), len(values) - 1
    )
    counts = np.diff(edges)
    means = np.add.reduceat(values, edges.astype(np.int64))[:-1] / np.maximum(counts, 1)
    below = np.minimum(centre_bins.astype(np.int64), len(values) - 2)
    share = np.minimum(centre_bins - below, 1)
    return np.where(
        counts >= MIN_BINS, means, values[below] * (1 - share) + values[below + 1] * share
    )


def mic_power(mic: MicResponse | None, hz: Floats) -> Floats:
    """Return the microphone's power gain at `hz`, or ones if there is no calibration."""
    return 10 ** (mic.at(hz) / 10) if mic else np.ones(len(hz))
