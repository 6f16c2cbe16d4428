"""Estimating a DC offset, and removing its leakage from the lowest bins of a spectrum."""

import functools

import numpy as np

from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.welch import BinPower
from dsp.basics.arrays import Complexes, Floats
from dsp.transforms.windows import main_lobe_bins, window_response

ROUNDING_ERROR = 1e-13  # of the offset's power: what subtracting it leaves of sums of doubles
MIN_CYCLES = 0.7  # in a window; a slower sinusoid cannot be told from an offset
MAX_MISFIT = 1e-3  # of the low bins' power left over, where they hold an offset and one sinusoid
COHERENT_SHARE = 1e-3  # of a bin's power left in its mean; with less, a tone has averaged out
SEARCH_POINTS, SEARCH_ROUNDS = 17, 5
MAX_REFINEMENT = 3  # the most misfit, per squared step, that a finer search could remove


@functools.lru_cache(maxsize=16)
def _offset_lobe(window: str, size: int) -> Floats:
    """Return what a DC offset of 1 puts in the unpadded bins of the window's main lobe."""
    bins = np.arange(min(main_lobe_bins(window), size // 2 + 1), dtype=float)
    return np.asarray(window_response(window, size, bins).real)


def without_offset(grid: FrequencyGrid, bins: BinPower, offset: Floats) -> Floats:
    """Return the unpadded power that `bins` would hold with `offset` taken from every sample.

    For an offset m and the window's response W, each bin is
    |X - m W|^2 = |X|^2 - 2 m W Re X + (m W)^2, which holds for means over windows too.
    """
    lobe = _offset_lobe(grid.window, grid.size)
    count, spread = len(lobe), offset[..., None] * lobe
    doubling = grid.one_sided[:: grid.pad][:count] ** 2
    power = bins.power[..., :: grid.pad].copy()
    remainder = power[..., :count] + doubling * spread * (spread - 2 * bins.low[..., :count].real)
    power[..., :count] = np.where(remainder > ROUNDING_ERROR * offset[..., None] ** 2, remainder, 0)
    return power


def find_offset(grid: FrequencyGrid, power: Floats, low: Complexes) -> float:
    """Estimate one channel's DC offset, in the unit of the samples, from its `BinPower` arrays.

    The estimate is bin 0, less what a sinusoid of only a few cycles a window leaks into that bin.
    """
    lobe, offset = main_lobe_bins(grid.window), float(low[0].real)
    if len(low) < lobe + 4:
        return offset
    remainder = without_offset(grid, BinPower(power, low), np.array(offset))[: len(low)]
    top = int(remainder.argmax())
    has_averaged_out = 4 * abs(low[top]) ** 2 < COHERENT_SHARE * remainder[top]
    if top > lobe + 1 or not remainder[top] or has_averaged_out:
        return offset
    low_bins = low[: lobe + 4].copy()
    low_bins[:lobe] -= offset * _offset_lobe(grid.window, grid.size)
    correction, misfit = _fit_offset_and_sinusoid(grid, low_bins)
    return offset + correction if misfit < MAX_MISFIT else offset


@functools.lru_cache(maxsize=32)  # every search begins with the same trials, and most end there
def _trial_models(
    window: str, size: int, count: int, lowest: float, highest: float
) -> tuple[Floats, float, Complexes, Complexes, Floats]:
    """Return trial frequencies from `lowest` to `highest` in bins, their step, and their models.

    Each trial has a design matrix for the first `count` bins, its adjoint, and its normal matrix.
    """
    bins = np.arange(count, dtype=float)
    trials, step = np.linspace(lowest, highest, SEARCH_POINTS, retstep=True)
    offset_response = window_response(window, size, bins)
    positive = window_response(window, size, bins - trials[:, None])
    negative = window_response(window, size, bins + trials[:, None])
    columns = np.stack(
        np.broadcast_arrays(offset_response, positive + negative, 1j * (positive - negative)),
        axis=-1,
    )
    adjoint = columns.conj().swapaxes(1, 2)
    normal = (adjoint @ columns).real + 1e-14 * np.eye(3)
    return trials, float(step), columns, adjoint, normal


def _fit_offset_and_sinusoid(grid: FrequencyGrid, low_bins: Complexes) -> tuple[float, float]:
    """Fit an offset and one sinusoid to the lowest complex bins, by least squares.

    Returns the offset, and the share of the bins' power that is left unexplained. The bins are
    linear in the offset and the two parts of the phasor; the frequency is found by a grid search.
    """
    target = low_bins / abs(low_bins).max()
    lowest, highest = MIN_CYCLES, len(low_bins) - 2.0
    for _ in range(SEARCH_ROUNDS):
        trials, step, columns, adjoint, normal = _trial_models(
            grid.window, grid.size, len(low_bins), lowest, highest
        )
        coefficients = np.linalg.solve(normal, (adjoint @ target[:, None]).real)
        misfits = (abs((columns @ coefficients)[..., 0] - target) ** 2).sum(axis=1)
        best = int(misfits.argmin())
        lowest, highest = max(MIN_CYCLES, trials[best] - step), trials[best] + step
        misfit_share = float(misfits[best] / (abs(target) ** 2).sum())
        if misfit_share > MAX_MISFIT + MAX_REFINEMENT * step**2:
            break  # rumble, which no finer search will fit
    return float(coefficients[best, 0, 0] * abs(low_bins).max()), misfit_share
