"""Periodic cosine-sum windows: w[n] = sum of (-1)^k a_k cos(2 pi k n / N)."""

import functools

import numpy as np

from dsp.basics.arrays import Complexes, Floats

# The flat-tops are HFT95 and HFT144D of Heinzel, Ruediger and Schilling (2002).
COEFFICIENTS = {
    "rect": (1.0,),
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "blackman-harris": (0.35875, 0.48829, 0.14128, 0.01168),
    "flattop": (1, 1.9383379, 1.3045202, 0.4028270, 0.0350665),
    "hft144d": (1, 1.96760033, 1.57983607, 0.81123644, 0.22583558, 0.02773848, 0.00090360),
}


@functools.lru_cache(maxsize=8)
def window_samples(name: str, size: int) -> Floats:
    """Return the periodic window of `size` samples. The array is shared: do not change it."""
    angle = 2 * np.pi * np.arange(size) / size
    terms = [(-1) ** k * a * np.cos(k * angle) for k, a in enumerate(COEFFICIENTS[name])]
    return np.asarray(np.sum(terms, axis=0))


def main_lobe_bins(name: str) -> int:
    """Return the half-width of the window's main lobe in bins, from centre to first null."""
    return len(COEFFICIENTS[name])


def noise_bandwidth_bins(name: str) -> float:
    """Return the window's equivalent noise bandwidth (ENBW) in bins."""
    first, *others = COEFFICIENTS[name]
    return 1 + sum(a * a for a in others) / (2 * first * first)


@functools.cache
def _kernel_terms(name: str) -> tuple[Floats, Floats]:
    """Return the shifts in bins and the weights of the window's Dirichlet kernels."""
    a = np.array(COEFFICIENTS[name])
    shifts = np.arange(1 - len(a), len(a))
    weights = a[abs(shifts)] * (-1.0) ** shifts / np.where(shifts, 2 * a[0], a[0])
    return shifts.astype(np.float64), weights


def window_response(name: str, size: int, offset_bins: Floats) -> Complexes:
    """Return the window's complex frequency response at `offset_bins`, scaled to 1 at zero.

    This is what a bin reads of a unit phasor that lies `offset_bins` below it. Each cosine of the
    window adds a shifted copy of the Dirichlet kernel.
    """
    shifts, weights = _kernel_terms(name)
    x = (offset_bins[..., None] - shifts + size / 2) % size - size / 2
    dirichlet = np.sinc(x) / np.sinc(x / size) * np.exp(x * (-1j * np.pi * (size - 1) / size))
    return np.asarray((dirichlet * weights).sum(axis=-1))
