"""The FFTs of many rows whose length is a power of two, each in one compiled loop.

A row is reordered and scaled while it is still in the cache, which saves whole passes over the
array. Every result is multiplied by `scale`.
"""

import numpy as np

from dsp.basics.arrays import Complexes, Floats, aligned_zeros
from dsp.transforms.butterflies import complex_fft, real_fft, twiddle_table, work_buffers
from dsp.transforms.compiled import inlined, kernel


@inlined
def _multiply(values: Floats, scale: float) -> None:
    if scale != 1:
        for i in range(len(values)):
            values[i] *= scale


@kernel
def _complex_rows(
    pairs: Floats, out: Complexes, is_inverse: bool, scale: float, work: Floats, twiddles: Floats
) -> None:
    for row in range(len(out)):
        bins = out[row]
        complex_fft(pairs[row], bins, work, twiddles)
        if is_inverse:  # the inverse transform is the forward one, reversed about index 0
            for k in range(1, len(bins) // 2):
                mirror = np.uint64(len(bins) - k)
                bins[k], bins[mirror] = bins[mirror], bins[k]
        _multiply(bins.view(np.float64), scale)


@kernel
def _real_rows(
    rows: Floats, out: Complexes, scale: float, copy: Floats, work: Floats, twiddles: Floats
) -> None:
    for row in range(len(out)):
        samples = rows[row]
        for i in range(len(copy)):  # a straight read is prefetched, and the FFT's scattered one not
            copy[i] = samples[i]
        real_fft(copy, out[row], work, twiddles)
        _multiply(out[row].view(np.float64), scale)


@inlined
def _write_hartley(bins: Complexes, scale: float, out: Floats) -> None:
    """Write the Hartley transform of real samples whose bins, 0 to Nyquist, are given."""
    nyquist = len(bins) - 1
    out[0], out[nyquist] = bins[0].real * scale, bins[nyquist].real * scale
    between, lower, upper = bins[1:nyquist], out[1:nyquist], out[nyquist + 1 :]
    for k in range(len(lower)):
        lower[k] = (between[k].real - between[k].imag) * scale
    for k in range(len(upper)):
        mirror = between[np.uint64(len(upper) - 1 - k)]
        upper[k] = (mirror.real + mirror.imag) * scale


@kernel
def _inverse_real_rows(
    rows: Complexes,
    out: Floats,
    scale: float,
    copy: Floats,
    bins: Complexes,
    work: Floats,
    twiddles: Floats,
) -> None:
    for row in range(len(out)):
        _write_hartley(rows[row], 1.0, copy)
        real_fft(copy, bins, work, twiddles)
        _write_hartley(bins, scale, out[row])


def complex_rows(rows: Complexes, scale: float, *, is_inverse: bool) -> Complexes:
    """Return the FFT of each row, or its inverse. Both arrays have shape (rows, N)."""
    out, n = np.empty_like(rows), rows.shape[1]
    _complex_rows(rows.view(np.float64), out, is_inverse, scale, work_buffers(n), twiddle_table(n))
    return out


def real_rows(rows: Floats, scale: float) -> Complexes:
    """Return the bins, of shape (rows, N / 2 + 1), of real samples of shape (rows, N)."""
    points = rows.shape[1] // 2
    out = np.empty((len(rows), points + 1), np.complex128)
    copy = aligned_zeros(2 * points)
    _real_rows(rows, out, scale, copy, work_buffers(points), twiddle_table(points))
    return out


def inverse_real_rows(rows: Complexes, scale: float) -> Floats:
    """Return the real samples, of shape (rows, N), of bins of shape (rows, N / 2 + 1)."""
    points = rows.shape[1] - 1
    out = np.empty((len(rows), 2 * points))
    bins = aligned_zeros(2 * points + 2).view(np.complex128)
    copy = aligned_zeros(2 * points)
    _inverse_real_rows(rows, out, scale, copy, bins, work_buffers(points), twiddle_table(points))
    return out
