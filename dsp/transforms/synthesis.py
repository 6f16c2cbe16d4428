"""Samples rebuilt from their largest parts."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Complexes, Floats, Ints
from dsp.basics.units import level_db
from dsp.transforms.fourier import irfft, rfft
from dsp.transforms.haar import haar, ihaar


@dataclass(frozen=True, eq=False)
class Synthesis:
    original: Floats
    rebuilt: Floats
    parts: Complexes | Floats  # all of them: phasors of the sinusoids by bin, or Haar coefficients
    kept: Ints  # the largest first

    @property
    def error_db(self) -> float | None:
        """The error's energy against the original's; None if either is nothing."""
        energy = float((self.original**2).sum())
        return (
            level_db(float(((self.original - self.rebuilt) ** 2).sum()) / energy)
            if energy
            else None
        )


def _largest(values: np.ndarray, energy: Floats, count: int) -> tuple[Ints, np.ndarray]:
    kept, only = np.argsort(-energy, kind="stable")[:count], np.zeros_like(values)
    only[kept] = values[kept]
    return kept, only


def from_sinusoids(samples: Floats, count: int) -> Synthesis:
    n, bins = len(samples), rfft(samples)
    twins = np.where(2 * np.arange(len(bins)) % n, 2, 1)
    kept, only = _largest(bins, twins * abs(bins) ** 2, count)
    return Synthesis(samples, irfft(only, n), bins * twins / n, kept)


def from_wavelets(samples: Floats, count: int) -> Synthesis:
    coefficients = haar(samples)
    kept, only = _largest(coefficients, coefficients**2, count)
    return Synthesis(samples, ihaar(only), coefficients, kept)
