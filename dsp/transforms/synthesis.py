"""Resynthesis of a signal from only its largest Fourier or Haar coefficients."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Complexes, Floats, Ints
from dsp.basics.units import level_db
from dsp.transforms.fourier import irfft, rfft
from dsp.transforms.haar import haar, ihaar


@dataclass(frozen=True, eq=False)
class Synthesis:
    """A signal, and its approximation by the largest coefficients of a transform."""

    original: Floats
    rebuilt: Floats
    parts: Complexes | Floats  # all of them: phasors of the sinusoids by bin, or Haar coefficients
    kept: Ints  # indices into `parts`, the largest first

    @property
    def error_db(self) -> float | None:
        """The error's energy relative to the original's, in dB; None if either is zero."""
        energy = float((self.original**2).sum())
        if not energy:
            return None
        error_energy = float(((self.original - self.rebuilt) ** 2).sum())
        return level_db(error_energy / energy)


def _largest(values: np.ndarray, energy: Floats, count: int) -> tuple[Ints, np.ndarray]:
    """Return the indices of the `count` values with most energy, and `values` with the rest 0."""
    kept, sparse = np.argsort(-energy, kind="stable")[:count], np.zeros_like(values)
    sparse[kept] = values[kept]
    return kept, sparse


def from_sinusoids(samples: Floats, count: int) -> Synthesis:
    """Approximate one channel by its `count` strongest DFT sinusoids."""
    n, bins = len(samples), rfft(samples)
    one_sided_factors = np.where(2 * np.arange(len(bins)) % n, 2, 1)
    kept, sparse = _largest(bins, one_sided_factors * abs(bins) ** 2, count)
    return Synthesis(samples, irfft(sparse, n), bins * one_sided_factors / n, kept)


def from_wavelets(samples: Floats, count: int) -> Synthesis:
    """Approximate one channel, of a power-of-two length, by its `count` largest Haar wavelets."""
    coefficients = haar(samples)
    kept, sparse = _largest(coefficients, coefficients**2, count)
    return Synthesis(samples, ihaar(sparse), coefficients, kept)
