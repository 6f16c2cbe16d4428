"""The fast transforms, for any length, with numpy's conventions."""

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
from dsp.transforms.halves import join_halves, joining_twiddles
from dsp.transforms.plans import PlanCache
from dsp.transforms.scaling import divisor, scaled
from dsp.transforms.twiddles import roots

MIN_REAL_SIZE = 2 * MIN_POINTS
KEPT_PLANS_BYTES = 2**27  # room for the costliest length up to two million

_plans = PlanCache(KEPT_PLANS_BYTES)


class RealFFT:
    """A planned transform of `n` real samples, `n` a power of two.

    `plan(samples, out)` writes bins 0 to n/2 into `out` (complex128) and returns it. For
    contiguous float64 samples it allocates nothing; other samples are converted first.
    A plan has its own work space: give each thread its own.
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
        try:
            if real_fft(samples, out, self._work, self._twiddles):  # type: ignore[arg-type]
                return out
        except TypeError:
            pass
        return self._convert_and_run(samples, out)

    def _convert_and_run(self, samples: ArrayLike, out: Complexes) -> Complexes:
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


def _power_of_two(x: Complexes) -> Complexes:
    n = len(x)
    if n < MIN_POINTS:
        # Too short to fill the lanes. Zeros after it only add bins between the true ones.
        return _power_of_two(np.pad(x, (0, MIN_POINTS - n)))[:: MIN_POINTS // n].copy()
    out = np.empty(n, np.complex128)
    complex_fft(x.view(np.float64), out, work_buffers(n), twiddle_table(n))
    return out


def _chirp(n: int) -> tuple[Complexes, Complexes]:
    chirp = roots(np.arange(n, dtype=np.int64) ** 2, 2 * n)
    wrapped = np.zeros(next_power_of_two(2 * n - 1), np.complex128)
    wrapped[:n] = chirp.conj()
    wrapped[1 - n :] = chirp[:0:-1].conj()
    return chirp, _power_of_two(wrapped) / len(wrapped)


def _bluestein(x: Complexes) -> Complexes:
    """2kn = k^2 + n^2 - (k - n)^2 turns the transform into a convolution."""
    n = len(x)
    chirp, response = _plans.get(_chirp, n)
    padded = np.zeros(len(response), np.complex128)
    np.multiply(x, chirp, out=padded[:n])
    product = _power_of_two(padded)
    product *= response
    return _power_of_two(np.conjugate(product, out=product))[:n].conj() * chirp


def _any_length(x: Complexes) -> Complexes:
    """It may overwrite `x`."""
    n = len(x)
    if is_power_of_two(n):
        return _power_of_two(x)
    if mixed_radix.grid(n):
        return mixed_radix.transform(x, _plans.get(mixed_radix.plan, n))
    return _bluestein(x)


def fft(values: ArrayLike, *, norm: str = "backward") -> Complexes:
    """X[k] = sum of x[n] exp(-2 pi i k n / N), for any N."""
    return scaled(_any_length, values, norm, inverse=False)


def ifft(values: ArrayLike, *, norm: str = "backward") -> Complexes:
    """x[n] = sum of X[k] exp(2 pi i k n / N), over N."""
    return scaled(_any_length, values, norm, inverse=True)


def rfft(samples: ArrayLike, *, norm: str = "backward") -> Complexes:
    """Bins 0 to N // 2 of real samples; the others are their mirror images."""
    x = real_vector(samples)
    n = len(x)
    out = np.empty(n // 2 + 1, np.complex128)
    if is_power_of_two(n) and n >= MIN_REAL_SIZE:
        real_fft(x, out, work_buffers(n // 2), twiddle_table(n // 2))
    elif is_power_of_two(n):
        RealFFT(n)(x, out)
    elif n % 2 == 0:
        join_halves(_any_length(x.view(np.complex128)), *_plans.get(joining_twiddles, n), out)
    else:
        out[:] = fft(x)[: len(out)]
    by = divisor(n, norm)
    return out if by == 1 else out / by


def irfft(bins: ArrayLike, n: int | None = None, *, norm: str = "backward") -> Floats:
    """The `n` real samples with these bins. Give `n` when it is odd."""
    half = complex_vector(bins)
    n = 2 * (len(half) - 1) if n is None else operator.index(n)
    if n < 1:
        raise InputError(f"irfft cannot make {n} samples", "Give n, or at least two bins.")
    half = np.pad(half[: n // 2 + 1], (0, max(0, n // 2 + 1 - len(half))))
    half[0] = half[0].real
    if n % 2 == 0:
        half[-1] = half[-1].real
    # Re - Im of a real signal's spectrum is its Hartley transform, which is its own inverse.
    again = rfft(_hartley(half, n))
    return _hartley(again, n) / divisor(n, norm, inverse=True)


def _hartley(half: Complexes, n: int) -> Floats:
    mirrored = half[(n - 1) // 2 : 0 : -1]
    return np.concatenate([half.real - half.imag, mirrored.real + mirrored.imag])
