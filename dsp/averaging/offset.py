"""A constant offset, which a window spreads over the lowest bins, and the spectrum without it."""

import functools

import numpy as np

from dsp.averaging.grid import Grid
from dsp.averaging.welch import Bins
from dsp.basics.arrays import Complexes, Floats
from dsp.transforms.windows import main_lobe_bins, window_response

ROUNDING = 1e-13  # of the offset's power: what subtracting it leaves of sums of doubles
FEWEST_CYCLES = 0.7  # in a window; a slower sinusoid cannot be told from an offset
CLEAN_FIT = 1e-3  # of the low bins' power left over, where they hold an offset and one sinusoid
COHERENT_SHARE = 1e-3  # of a bin's power left in its mean; with less, a tone has averaged out
SEARCH_POINTS, SEARCH_ROUNDS = 17, 5
MOST_GAIN = 3  # in misfit per squared step: more than a sinusoid between two steps leaves


@functools.lru_cache(maxsize=16)
def _offset_lobe(window: str, size: int) -> Floats:
    """What the unpadded bins read of an offset of 1. Beyond the main lobe they read nothing."""
    bins = np.arange(min(main_lobe_bins(window), size // 2 + 1), dtype=float)
    return np.asarray(window_response(window, size, bins).real)


def without_offset(grid: Grid, bins: Bins, offset: Floats) -> Floats:
    """The unpadded power that the windows would hold with `offset` taken from every sample.

    Per bin |X - m W|^2 = |X|^2 - 2 m W Re X + (m W)^2, which holds for means over windows too.
    """
    lobe = _offset_lobe(grid.window, grid.size)
    count, spread = len(lobe), offset[..., None] * lobe
    doubling = grid.mirror[:: grid.pad][:count] ** 2
    power = bins.power[..., :: grid.pad].copy()
    rest = power[..., :count] + doubling * spread * (spread - 2 * bins.low[..., :count].real)
    power[..., :count] = np.where(rest > ROUNDING * offset[..., None] ** 2, rest, 0)
    return power


def find_offset(grid: Grid, power: Floats, low: Complexes) -> float:
    """One channel's: bin 0, less what a sinusoid of only a few cycles leaks into it."""
    lobe, offset = main_lobe_bins(grid.window), float(low[0].real)
    if len(low) < lobe + 4:
        return offset
    rest = without_offset(grid, Bins(power, low), np.array(offset))[: len(low)]
    top = int(rest.argmax())
    has_averaged_out = 4 * abs(low[top]) ** 2 < COHERENT_SHARE * rest[top]
    if top > lobe + 1 or not rest[top] or has_averaged_out:
        return offset
    seen = low[: lobe + 4].copy()
    seen[:lobe] -= offset * _offset_lobe(grid.window, grid.size)
    correction, misfit = _fit_offset_and_sinusoid(grid, seen)
    return offset + correction if misfit < CLEAN_FIT else offset


def _fit_offset_and_sinusoid(grid: Grid, seen: Complexes) -> tuple[float, float]:
    """The offset, and the share of `seen` left unexplained, by least squares.

    The bins are linear in the offset and the two parts of the phasor; the frequency is searched.
    """
    bins, target = np.arange(len(seen), dtype=float), seen / abs(seen).max()
    of_offset = window_response(grid.window, grid.size, bins)
    lowest, highest = FEWEST_CYCLES, len(seen) - 2.0
    for _ in range(SEARCH_ROUNDS):
        trials, step = np.linspace(lowest, highest, SEARCH_POINTS, retstep=True)
        own = window_response(grid.window, grid.size, bins - trials[:, None])
        twin = window_response(grid.window, grid.size, bins + trials[:, None])
        columns = np.stack(np.broadcast_arrays(of_offset, own + twin, 1j * (own - twin)), axis=-1)
        adjoint = columns.conj().swapaxes(1, 2)
        normal = (adjoint @ columns).real + 1e-14 * np.eye(3)
        amounts = np.linalg.solve(normal, (adjoint @ target[:, None]).real)
        misfits = (abs((columns @ amounts)[..., 0] - target) ** 2).sum(axis=1)
        best = int(misfits.argmin())
        lowest, highest = max(FEWEST_CYCLES, trials[best] - step), trials[best] + step
        share = float(misfits[best] / (abs(target) ** 2).sum())
        if share > CLEAN_FIT + MOST_GAIN * step**2:  # rumble, which no finer search will fit
            break
    return float(amounts[best, 0, 0] * abs(seen).max()), share
