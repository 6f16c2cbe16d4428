"""Fast Fourier transforms of any length, with numpy's conventions.

Powers of two go to butterflies.py, lengths with only small prime factors to mixed_radix.py, and all
others through Bluestein's algorithm.
"""

import operator

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Complexes, Floats, complex_vector, real_vector
from dsp.basics.errors import InputError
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
from dsp.transforms.scaling import divisor, scaled
from dsp.transforms.twiddles import roots_of_unity

MIN_REAL_SIZE = 2 * MIN_POINTS
PLAN_CACHE_BYTES = 2**27  # room for the costliest length up to two million

_plans = PlanCache(PLAN_CACHE_BYTES)


class RealFFT:
    """A reusable plan for the FFT of `n` real samples, for loops that must not allocate.

    A plan has its own work space, so give each thread its own.

    Parameters
    ----------
    n : int
        The number of samples, a power of two.

    Examples
    --------
    >>> plan, out = RealFFT(4), np.empty(3, np.complex128)
    >>> plan([1, 1, 1, 1], out).real
    array([4., 0., 0.])
    """

    __slots__ = ("_short", "_twiddles", "_work", "n")

    def __init__(self, n: int) -> None:
        self.n = operator.index(n)
        if not is_power_of_two(self.n):
            raise InputError(f"RealFFT needs a power of two, not {n}", "rfft takes any length.")
        points = max(self.n // 2, MIN_POINTS)
        self._work, self._twiddles = work_buffers(points), twiddle_table(points)
        self._short = np.zeros(MIN_REAL_SIZE), np.zeros(MIN_POINTS + 1, np.complex128)
        padded, bins = self._short
        real_fft(padded, bins, work_buffers(MIN_POINTS), twiddle_table(MIN_POINTS))
        real_fft.disable_compile()  # type: ignore[attr-defined]  # other types must raise

    def __call__(self, samples: ArrayLike, out: Complexes) -> Complexes:
        """Transform `samples`, without scaling, as `rfft` does.

        Parameters
        ----------
        samples : array_like, shape (n,)
            Real samples. Contiguous float64 is used as it is; anything else is converted first.
        out : ndarray of complex128, shape (n

        2 + 1,)
            Receives bins 0 to n

        2.

        Returns
        -------
        ndarray
            `out`.
        """
        try:
            if real_fft(samples, out, self._work, self._twiddles):  # type: ignore[arg-type]
                return out
        except TypeError:
            pass
        return self._convert_and_run(samples, out)

    def _convert_and_run(self, samples: ArrayLike, out: Complexes) -> Complexes:
        """Take the slow path: validate and convert the arguments, and pad a short transform."""
        x = real_vector(samples)
        if len(x) != self.n:
            raise InputError(f"this plan takes {self.n} samples, not {len(x)}")
        bins = self.n // 2 + 1
        if not isinstance(out, np.ndarray) or out.dtype != np.complex128 or out.shape != (bins,):
            raise InputError(f"out must be a complex128 array of {bins} bins")
        if self.n < MIN_REAL_SIZE:
            padded, result = self._short
            padded[: self.n] = x
            out[:] = self(padded, result)[:: MIN_REAL_SIZE // self.n]
        else:
            out[:] = self(x, np.empty(bins, np.complex128))
        return out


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


def _any_length_fft(x: Complexes) -> Complexes:
    """Return the unscaled FFT by the method that suits the length. May overwrite `x`."""
    n = len(x)
    if is_power_of_two(n):
        return _power_of_two_fft(x)
    if mixed_radix.grid(n):
        return mixed_radix.transform(x, _plans.get(mixed_radix.plan, n))
    return _bluestein(x)


def fft(values: ArrayLike, *, norm: str = "backward") -> Complexes:
    """Compute the discrete Fourier transform, X[k] = sum of x[n] exp(-2 pi i k n / N).

    Parameters
    ----------
    values : array_like, shape (N,)
        Real or complex values, of any length from 1.
    norm : {"backward", "ortho", "forward"}
        Divide the result by 1, sqrt(N) or N, as numpy does.

    Returns
    -------
    ndarray of complex128, shape (N,)
        Bin k is at k / N times the sample rate. The upper half holds the negative frequencies.
    """
    return scaled(_any_length_fft, values, norm, inverse=False)


def ifft(values: ArrayLike, *, norm: str = "backward") -> Complexes:
    """Compute the inverse of `fft`, x[n] = sum of X[k] exp(2 pi i k n / N) / N.

    Parameters
    ----------
    values : array_like, shape (N,)
        Bins in the order that `fft` gives.
    norm : {"backward", "ortho", "forward"}
        Divide the sum by N, sqrt(N) or 1. Give the same as to `fft`.

    Returns
    -------
    ndarray of complex128, shape (N,)
        The values whose transform is `values`.
    """
    return scaled(_any_length_fft, values, norm, inverse=True)


def rfft(samples: ArrayLike, *, norm: str = "backward") -> Complexes:
    """Compute the discrete Fourier transform of real samples, from 0 Hz to Nyquist.

    Parameters
    ----------
    samples : array_like, shape (N,)
        Real samples, of any length from 1.
    norm : {"backward", "ortho", "forward"}
        Divide the result by 1, sqrt(N) or N, as numpy does.

    Returns
    -------
    ndarray of complex128, shape (N

    2 + 1,)
        Bin k is at k / N times the sample rate. The bins left out are the conjugates of these.
    """
    x = real_vector(samples)
    n = len(x)
    out = np.empty(n // 2 + 1, np.complex128)
    if is_power_of_two(n) and n >= MIN_REAL_SIZE:
        real_fft(x, out, work_buffers(n // 2), twiddle_table(n // 2))
    elif is_power_of_two(n):
        RealFFT(n)(x, out)
    elif n % 2 == 0:
        join_halves(_any_length_fft(x.view(np.complex128)), *_plans.get(joining_twiddles, n), out)
    else:
        out[:] = fft(x)[: len(out)]
    norm_divisor = divisor(n, norm)
    return out if norm_divisor == 1 else out / norm_divisor


def irfft(bins: ArrayLike, n: int | None = None, *, norm: str = "backward") -> Floats:
    """Compute the inverse of `rfft`: real samples from their bins.

    Parameters
    ----------
    bins : array_like, shape (M,)
        Bins from 0 Hz upward. They are cut, or padded with zeros, to n

    2 + 1.
    n : int, optional
        The number of samples. The default is 2 (M - 1), so an odd number must be given.
    norm : {"backward", "ortho", "forward"}
        Divide the sum by n, sqrt(n) or 1. Give the same as to `rfft`.

    Returns
    -------
    ndarray of float64, shape (n,)
        The samples.
    """
    half = complex_vector(bins)
    n = 2 * (len(half) - 1) if n is None else operator.index(n)
    if n < 1:
        raise InputError(f"irfft cannot make {n} samples", "Give n, or at least two bins.")
    missing = max(0, n // 2 + 1 - len(half))
    half = np.concatenate([half[: n // 2 + 1], np.zeros(missing, np.complex128)])
    half[0] = half[0].real
    if n % 2 == 0:
        half[-1] = half[-1].real
    # Re - Im of a real signal's spectrum is its Hartley transform, which is its own inverse.
    transformed = rfft(_hartley(half, n))
    return _hartley(transformed, n) / divisor(n, norm, inverse=True)


def _hartley(half: Complexes, n: int) -> Floats:
    """Return the Hartley transform of `n` real samples, given their bins 0 to n

    2.
    """
    mirrored = half[(n - 1) // 2 : 0 : -1]
    return np.concatenate([half.real - half.imag, mirrored.real + mirrored.imag])
