"""Fast Fourier transforms of any length and along any axis, with numpy's conventions."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Complexes, Floats, real_vector
from dsp.basics.errors import InputError
from dsp.basics.units import is_power_of_two
from dsp.transforms import batched_fft
from dsp.transforms.any_length import MIN_REAL_SIZE, any_length_fft, any_length_real_fft
from dsp.transforms.butterflies import MIN_POINTS, real_fft, twiddle_table, work_buffers
from dsp.transforms.rows import along_axis, row_by_row, whole_number, with_axis_last
from dsp.transforms.scaling import divisor, scaled
from dsp.transforms.twiddles import roots_of_unity


class RealFFT:
    """A reusable plan for the FFT of `n` real samples, for loops that must not allocate.

    A plan has its own work space, so give each thread its own.

    Parameters
    ----------
    n : int
        The number of samples, a power of two.

    Returns
    -------
    RealFFT
        The plan. `plan(samples, out)` writes the unscaled bins from 0 Hz to Nyquist into `out`,
        in the unit of the samples, and returns `out`.

    Examples
    --------
    >>> import numpy as np
    >>> import dsp
    >>> plan, out = dsp.RealFFT(4), np.empty(3, np.complex128)
    >>> plan([1, 1, 1, 1], out).real
    array([4., 0., 0.])
    """

    __slots__ = ("_short", "_twiddles", "_work", "n")

    def __init__(self, n: int) -> None:
        self.n = whole_number(n, "n")
        if not is_power_of_two(self.n):
            raise InputError(f"n must be a power of two, not {n}", "rfft takes any length.")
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


def _is_batched(count: int, n: int) -> bool:
    """Return whether `count` rows of length `n` go through one compiled loop.

    A single row does not, so that the commands need not compile those loops.
    """
    return count > 1 and n >= MIN_REAL_SIZE and is_power_of_two(n)


def _unscaled_rows(rows: Floats | Complexes) -> Complexes:
    """Return each row's unscaled transform; of real rows, only the bins up to Nyquist."""
    count, n = rows.shape
    is_real = rows.dtype.kind == "f"
    bins = n // 2 + 1 if is_real else n
    if n < MIN_REAL_SIZE and count > n:  # so short that a call for each row would take longer
        return np.asarray(rows @ roots_of_unity(np.outer(np.arange(n), np.arange(bins)), n))
    return row_by_row(any_length_real_fft if is_real else any_length_fft, rows, bins)


def _fft_rows(rows: Complexes, norm: str | None, *, inverse: bool) -> Complexes:
    if _is_batched(*rows.shape):
        scale = 1 / divisor(rows.shape[1], norm, inverse=inverse)
        return batched_fft.complex_rows(rows, scale, is_inverse=inverse)
    return scaled(_unscaled_rows, rows, norm, inverse=inverse)


def _rfft_rows(rows: Floats, norm: str | None) -> Complexes:
    norm_divisor = divisor(rows.shape[1], norm)
    if _is_batched(*rows.shape):
        return batched_fft.real_rows(rows, 1 / norm_divisor)
    bins = _unscaled_rows(rows)
    return bins if norm_divisor == 1 else bins / norm_divisor


def _irfft_rows(rows: Complexes, n: int, norm: str | None) -> Floats:
    """Return `n` real samples for each row of bins, by way of the Hartley transform.

    Re - Im of a real signal's spectrum is its Hartley transform, which is its own inverse.
    """
    norm_divisor = divisor(n, norm, inverse=True)
    if _is_batched(len(rows), n):
        return batched_fft.inverse_real_rows(rows, 1 / norm_divisor)
    return _hartley(_unscaled_rows(_hartley(rows, n)), n) / norm_divisor


def _hartley(rows: Complexes, n: int) -> Floats:
    """Return the Hartley transforms of rows of `n` real samples, given their bins to Nyquist."""
    mirrored = rows[:, (n - 1) // 2 : 0 : -1]
    hartley = np.hstack([rows.real - rows.imag, mirrored.real + mirrored.imag])
    # A real signal has no imaginary part at 0 Hz or Nyquist, so any that is given is ignored.
    hartley[:, 0] = rows[:, 0].real
    if n % 2 == 0:
        hartley[:, n // 2] = rows[:, -1].real
    return hartley


def fft(
    values: ArrayLike, *, norm: str | None = "backward", n: int | None = None, axis: int = -1
) -> Complexes:
    """Compute the discrete Fourier transform, X[k] = sum of x[n] exp(-2 pi i k n / N).

    Parameters
    ----------
    values : array_like
        Real or complex values, of any shape and length.
    norm : {"backward", "ortho", "forward"}
        Divide the result by 1, sqrt(N) or N, as numpy does.
    n : int, optional
        The length of the transform. The input is cut to it, or padded with zeros at its end.
    axis : int
        The axis to transform, by default the last. For frames by channels, give 0.

    Returns
    -------
    ndarray of complex128
        N bins along `axis`, in the unit of the values. Bin k is at k / N times the sample rate.
        The upper half holds the negative frequencies.

    Examples
    --------
    >>> import dsp
    >>> abs(dsp.fft([[1, 1, 1, 1], [1, 0, -1, 0]])).round(9)
    array([[4., 0., 0., 0.],
           [0., 2., 0., 2.]])
    """
    return along_axis(partial(_fft_rows, norm=norm, inverse=False), values, n, axis, is_real=False)


def ifft(
    values: ArrayLike, *, norm: str | None = "backward", n: int | None = None, axis: int = -1
) -> Complexes:
    """Compute the inverse of `fft`, x[n] = sum of X[k] exp(2 pi i k n / N) / N.

    Parameters
    ----------
    values : array_like
        Bins in the order that `fft` gives.
    norm : {"backward", "ortho", "forward"}
        Divide the sum by N, sqrt(N) or 1. Give the same as to `fft`.
    n : int, optional
        The length of the transform. The input is cut to it, or padded with zeros at its end.
    axis : int
        The axis to transform, by default the last. For frames by channels, give 0.

    Returns
    -------
    ndarray of complex128
        The values whose transform is `values`, in the same unit.

    Examples
    --------
    >>> import dsp
    >>> dsp.ifft(dsp.fft([1, 2, 3])).real.round(9)
    array([1., 2., 3.])
    """
    return along_axis(partial(_fft_rows, norm=norm, inverse=True), values, n, axis, is_real=False)


def rfft(
    samples: ArrayLike, *, norm: str | None = "backward", n: int | None = None, axis: int = -1
) -> Complexes:
    """Compute the discrete Fourier transform of real samples, from 0 Hz to Nyquist.

    Parameters
    ----------
    samples : array_like
        Real samples, of any shape and length.
    norm : {"backward", "ortho", "forward"}
        Divide the result by 1, sqrt(N) or N, as numpy does.
    n : int, optional
        The length of the transform. The input is cut to it, or padded with zeros at its end.
    axis : int
        The axis to transform, by default the last. For frames by channels, give 0.

    Returns
    -------
    ndarray of complex128
        N // 2 + 1 bins along `axis`, in the unit of the samples. Bin k is at k / N times the
        sample rate. The bins left out are the conjugates of these.

    Examples
    --------
    >>> import numpy as np
    >>> import dsp
    >>> stereo = np.ones((1000, 2))
    >>> bins = dsp.rfft(stereo, n=2048, axis=0)
    >>> bins.shape
    (1025, 2)
    >>> bins[0].real
    array([1000., 1000.])
    """
    return along_axis(partial(_rfft_rows, norm=norm), samples, n, axis, is_real=True)


def irfft(
    bins: ArrayLike, n: int | None = None, *, norm: str | None = "backward", axis: int = -1
) -> Floats:
    """Compute the inverse of `rfft`: real samples from their bins.

    Parameters
    ----------
    bins : array_like
        M bins from 0 Hz upward. They are cut, or padded with zeros, to n // 2 + 1.
    n : int, optional
        The number of samples. The default is 2 (M - 1), so an odd number must be given.
    norm : {"backward", "ortho", "forward"}
        Divide the sum by n, sqrt(n) or 1. Give the same as to `rfft`.
    axis : int
        The axis to transform, by default the last.

    Returns
    -------
    ndarray of float64
        `n` samples along `axis`, in the unit of the bins.

    Examples
    --------
    >>> import dsp
    >>> dsp.irfft(dsp.rfft([1, 2, 3]), n=3).round(9)
    array([1., 2., 3.])
    """
    if n is None:
        n = 2 * (with_axis_last(bins, axis, is_real=False).shape[-1] - 1)
    n = whole_number(n, "n")
    if n < 1:
        raise InputError(f"irfft cannot make {n} samples", "Give n, or at least two bins.")
    return along_axis(partial(_irfft_rows, n=n, norm=norm), bins, n // 2 + 1, axis, is_real=False)
