"""Real transforms of millions of samples, in little more memory than their results take."""

from collections.abc import Iterator

import numpy as np

from dsp.basics.arrays import Complexes, Floats, Ints
from dsp.transforms.fourier import irfft, rfft

MAX_WHOLE = 1 << 21  # longer ones are made of shorter: their tables would outweigh their samples
PART = 1 << 19
CHUNK = 1 << 13


def padded(samples: Floats, start: int, count: int) -> Floats:
    """A copy of `count` samples from `start`, with zeros wherever there are none."""
    part = np.zeros(count)
    inside = samples[max(start, 0) : max(start + count, 0)]
    part[max(-start, 0) :][: len(inside)] = inside
    return part


def _chunks(n: int) -> Iterator[tuple[slice, Ints, Complexes]]:
    """Columns of the parts' spectra, the bins that they make, and their twiddles."""
    rows = np.arange(n // PART)[:, None]
    first = np.exp(-2j * np.pi / n * rows * np.arange(CHUNK))
    for start in range(0, PART // 2 + 1, CHUNK):
        columns = np.arange(start, min(start + CHUNK, PART // 2 + 1))
        twiddles = first[:, : len(columns)] * np.exp(-2j * np.pi / n * rows * start)
        yield slice(start, start + CHUNK), columns + PART * rows, twiddles


def _dft_matrix(n: int) -> Complexes:
    return np.asarray(np.exp(-2j * np.pi / n * np.outer(np.arange(n), np.arange(n))))


def forward(samples: Floats, n: int, offset: float = 0) -> Complexes:
    """The bins of `samples` less `offset`, with zeros up to `n`, a power of two."""

    def whole(part: Floats, size: int) -> Complexes:
        buffer = np.zeros(size)
        np.subtract(part, offset, out=buffer[: len(part)])
        return rfft(buffer)

    if n <= MAX_WHOLE:
        return whole(samples, n)
    count = n // PART
    parts = np.empty((count, PART // 2 + 1), np.complex128)
    for index in range(count):
        parts[index] = whole(samples[index::count], PART)
    bins, matrix = np.empty(n // 2 + 1, np.complex128), _dft_matrix(count)
    for columns, at, twiddles in _chunks(n):
        values = matrix @ (parts[:, columns] * twiddles)
        bins[at[: count // 2]] = values[: count // 2]
        bins[n - at[count // 2 :]] = values[count // 2 :].conj()
    return bins


def backward(bins: Complexes) -> Floats:
    """The inverse of `forward`. It may overwrite `bins`."""
    n = 2 * (len(bins) - 1)
    if n <= MAX_WHOLE:
        return irfft(bins)
    count = n // PART
    parts = np.empty((count, PART // 2 + 1), np.complex128)
    matrix = _dft_matrix(count).conj() / count
    for columns, at, twiddles in _chunks(n):
        values = np.vstack([bins[at[: count // 2]], bins[n - at[count // 2 :]].conj()])
        parts[:, columns] = (matrix @ values) * twiddles.conj()
    samples = bins.view(np.float64)[:n]
    for index in range(count):
        samples[index::count] = irfft(parts[index])
    return samples


def power(bins: Complexes) -> Floats:
    return bins.real**2 + bins.imag**2


def advance(bins: Complexes, samples: float) -> None:
    """Moves the signal earlier, in place."""
    turn = 1j * np.pi * samples / (len(bins) - 1)
    first = np.exp(turn * np.arange(min(CHUNK, len(bins))))
    for start in range(0, len(bins), CHUNK):
        chunk = bins[start : start + CHUNK]
        chunk *= first[: len(chunk)] * np.exp(turn * start)


def at_frequencies(rows: Floats, cycles_per_sample: Floats) -> Complexes:
    """Each row's Fourier transform at just these frequencies, which lie between any bins."""
    width = int(np.sqrt(rows.shape[1])) + 1
    blocks = np.pad(rows, ((0, 0), (0, -rows.shape[1] % width))).reshape(len(rows), -1, width)
    turns = -2j * np.pi * cycles_per_sample

    def powers(step: int, count: int) -> Complexes:
        factors = np.tile(np.exp(turns * step), (count, 1))
        factors[0] = 1
        return np.asarray(np.cumprod(factors, axis=0), dtype=np.complex128)

    within = (blocks @ powers(1, width).view(np.float64)).view(np.complex128)
    return np.asarray((within * powers(width, blocks.shape[1])).sum(axis=1))
