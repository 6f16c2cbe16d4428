"""The unscaled FFT of one row of any length, by the method that suits the length.

Powers of two go to butterflies.py, lengths with only small prime factors to mixed_radix.py, and all
others through Bluestein's algorithm.
"""

import numpy as np

from dsp.basics.arrays import Complexes, Floats
from dsp.basics.units import is_power_of_two, next_power_of_two
from dsp.transforms import mixed_radix
from dsp.transforms.butterflies import (
    MIN_POINTS,
    complex_fft,
    real_fft,
    twiddle_table,
    work_buffers,
)
from dsp.transforms.even_real_fft import join_halves, joining_twiddles
from dsp.transforms.plans import PlanCache
from dsp.transforms.twiddles import roots_of_unity

MIN_REAL_SIZE = 2 * MIN_POINTS
PLAN_CACHE_BYTES = 2**27  # room for the costliest length up to two million

_plans = PlanCache(PLAN_CACHE_BYTES)


def _power_of_two_fft(x: Complexes) -> Complexes:
    n = len(x)
    if n < MIN_POINTS:
        # Too short for the SIMD kernel. Zero-padding only adds bins between the true ones.
        return _power_of_two_fft(np.pad(x, (0, MIN_POINTS - n)))[:: MIN_POINTS // n].copy()
    out = np.empty(n, np.complex128)
    complex_fft(x.view(np.float64), out, work_buffers(n), twiddle_table(n))
    return out


def _bluestein_plan(n: int) -> tuple[Complexes, Complexes]:
    """Return Bluestein's chirp for length `n`, and the spectrum of its convolution kernel."""
    chirp = roots_of_unity(np.arange(n, dtype=np.int64) ** 2, 2 * n)
    wrapped = np.zeros(next_power_of_two(2 * n - 1), np.complex128)
    wrapped[:n] = chirp.conj()
    wrapped[1 - n :] = chirp[:0:-1].conj()
    return chirp, _power_of_two_fft(wrapped) / len(wrapped)


def _bluestein(x: Complexes) -> Complexes:
    """Compute an FFT of any length by Bluestein's algorithm (the chirp z-transform).

    The identity 2kn = k^2 + n^2 - (k - n)^2 turns the transform into a convolution.
    """
    n = len(x)
    chirp, response = _plans.get(_bluestein_plan, n)
    padded = np.zeros(len(response), np.complex128)
    np.multiply(x, chirp, out=padded[:n])
    product = _power_of_two_fft(padded)
    product *= response
    return _power_of_two_fft(np.conjugate(product, out=product))[:n].conj() * chirp


def any_length_fft(x: Complexes) -> Complexes:
    """Return the unscaled FFT of one row. May overwrite `x`."""
    n = len(x)
    if is_power_of_two(n):
        return _power_of_two_fft(x)
    if mixed_radix.grid(n):
        return mixed_radix.transform(x, _plans.get(mixed_radix.plan, n))
    return _bluestein(x)


def any_length_real_fft(x: Floats) -> Complexes:
    """Return the unscaled bins, from 0 Hz to Nyquist, of one real row. May overwrite `x`."""
    n = len(x)
    if is_power_of_two(n) and n < MIN_REAL_SIZE:
        padded = np.pad(x, (0, MIN_REAL_SIZE - n))
        return any_length_real_fft(padded)[:: MIN_REAL_SIZE // n].copy()
    out = np.empty(n // 2 + 1, np.complex128)
    if is_power_of_two(n):
        real_fft(x, out, work_buffers(n // 2), twiddle_table(n // 2))
    elif n % 2 == 0:
        join_halves(any_length_fft(x.view(np.complex128)), *_plans.get(joining_twiddles, n), out)
    else:
        out[:] = any_length_fft(x.astype(np.complex128))[: len(out)]
    return out
