"""The discrete Fourier transform (DFT) straight from its definition: one sum per frequency."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Complexes, Floats, real_vector
from dsp.basics.errors import ArgumentTypeError, InputError
from dsp.basics.units import wrap_deg
from dsp.transforms.compiled import kernel
from dsp.transforms.rows import along_axis, row_by_row
from dsp.transforms.scaling import scaled
from dsp.transforms.twiddles import roots_of_unity

MAX_DFT_POINTS = 131072
TERMS_PER_STEP = 2**23  # some 10 ms: how often a long DFT reports and can be interrupted


@kernel
def sum_bins(x: Complexes, twiddles: Complexes, out: Complexes, first_bin: int) -> None:
    """Fill `out` with the DFT bins of `x` from `first_bin` on. `twiddles` has all n roots."""
    n = len(x)
    for offset in range(len(out)):
        k = first_bin + offset
        total, twiddle_index = 0j, 0
        for sample in x:
            total += sample * twiddles[twiddle_index]
            twiddle_index += k  # k times the sample's index, modulo n
            if twiddle_index >= n:
                twiddle_index -= n
        out[offset] = total


@functools.lru_cache(maxsize=2)
def dft_twiddles(n: int) -> Complexes:
    """Return all n-th roots of unity, exp(-2 pi i k / n)."""
    return roots_of_unity(np.arange(n), n)


def direct_dft(x: Complexes, progress: Callable[[float], None] | None = None) -> Complexes:
    """Return the unscaled DFT. `progress` gets the fraction done, and may raise to cancel."""
    n = len(x)
    if n > MAX_DFT_POINTS:
        raise InputError(
            f"the direct DFT takes at most {MAX_DFT_POINTS} points, not {n}",
            "Use the FFT, which gives the same result.",
        )
    out = np.empty(n, np.complex128)
    step = max(1, TERMS_PER_STEP // n)
    for first in range(0, n, step):
        sum_bins(x, dft_twiddles(n), out[first : first + step], first)
        if progress:
            progress(min(1.0, (first + step) / n))
    return out


def _dft_rows(rows: Complexes) -> Complexes:
    return row_by_row(direct_dft, rows, rows.shape[1])


def dft(
    values: ArrayLike, *, norm: str | None = "backward", n: int | None = None, axis: int = -1
) -> Complexes:
    """Compute the discrete Fourier transform from its definition, in N^2 steps.

    Parameters
    ----------
    values : array_like
        Real or complex values; at most 131072 along `axis`.
    norm : {"backward", "ortho", "forward"}
        Divide the result by 1, sqrt(N) or N, as numpy does.
    n : int, optional
        The length of the transform. The input is cut to it, or padded with zeros at its end.
    axis : int
        The axis to transform, by default the last. For frames by channels, give 0.

    Returns
    -------
    ndarray of complex128
        The same bins as `fft` gives, in the unit of the values.

    Examples
    --------
    >>> import dsp
    >>> abs(dsp.dft([1, 0, -1, 0])).round(9)
    array([0., 2., 0., 2.])
    """
    transform = functools.partial(scaled, _dft_rows, norm=norm, inverse=False)
    return along_axis(transform, values, n, axis, is_real=False)


def idft(
    values: ArrayLike, *, norm: str | None = "backward", n: int | None = None, axis: int = -1
) -> Complexes:
    """Compute the inverse discrete Fourier transform from its definition, in N^2 steps.

    Parameters
    ----------
    values : array_like
        Bins in the order that `dft` gives; at most 131072 along `axis`.
    norm : {"backward", "ortho", "forward"}
        Divide the result by N, sqrt(N) or 1, as numpy does.
    n : int, optional
        The length of the transform. The input is cut to it, or padded with zeros at its end.
    axis : int
        The axis to transform, by default the last. For frames by channels, give 0.

    Returns
    -------
    ndarray of complex128
        The same values as `ifft` gives, in the unit of the bins.

    Examples
    --------
    >>> import dsp
    >>> dsp.idft([4, 0, 0, 0]).real
    array([1., 1., 1., 1.])
    """
    transform = functools.partial(scaled, _dft_rows, norm=norm, inverse=True)
    return along_axis(transform, values, n, axis, is_real=False)


def probe_terms(samples: Floats, hz: float, rate: float, window: Floats | None = None) -> Complexes:
    """Return each sample times exp(-2 pi i hz t), scaled so that the sum is the tone's phasor."""
    weights = np.ones(len(samples)) if window is None else window
    is_dc_or_nyquist = (2 * hz / rate) % 1 == 0  # these have no negative-frequency image
    cycles = np.arange(len(samples)) * (hz / rate) % 1
    terms = samples * weights * np.exp(-2j * np.pi * cycles)
    return np.asarray(terms * ((1 if is_dc_or_nyquist else 2) / weights.sum()))


def polar(value: complex) -> tuple[float, float]:
    """Return the magnitude of `value`, and its angle in degrees in (-180, 180]."""
    return abs(value), wrap_deg(math.degrees(math.atan2(value.imag, value.real)))


def probe(samples: ArrayLike, hz: float, rate: float) -> tuple[float, float]:
    """Measure amplitude and phase at one frequency, which need not lie on a bin.

    This is one term of the DFT, with no window. It is exact for a whole number of cycles.

    Parameters
    ----------
    samples : array_like, shape (N,)
        Real samples of one channel.
    hz : float
        The frequency to measure, in Hz.
    rate : float
        The sample rate, in Hz.

    Returns
    -------
    amplitude : float
        Peak amplitude, in the unit of the samples.
    phase_deg : float
        Phase of the cosine at the first sample, in degrees in (-180, 180].

    Examples
    --------
    >>> import numpy as np
    >>> import dsp
    >>> t = np.arange(1000) / 1000
    >>> amplitude, phase_deg = dsp.probe(0.5 * np.cos(2 * np.pi * 5 * t + np.pi / 4), 5, 1000)
    >>> round(amplitude, 6), round(phase_deg, 6)
    (0.5, 45.0)
    """
    for name, value in (("hz", hz), ("rate", rate)):
        if not hasattr(value, "__float__"):
            raise ArgumentTypeError(f"{name} must be a number of Hz, not {value!r}")
    if not (0 < rate < math.inf and math.isfinite(hz)):
        raise InputError(f"cannot probe {hz} Hz at a rate of {rate} Hz", "Give a rate above 0.")
    return polar(complex(probe_terms(real_vector(samples), hz, rate).sum()))
