"""Real FFTs of millions of samples, in little more memory than their results take.

A long transform is one Cooley-Tukey step (decimation in time) over interleaved parts of `PART_SIZE`
samples. The module also has small helpers for spectra.
"""

from collections.abc import Iterator

import numpy as np

from dsp.basics.arrays import Complexes, Floats, Ints
from dsp.transforms.fourier import irfft, rfft

MAX_WHOLE = 1 << 21  # longer transforms are split, as their tables would outweigh their samples
PART_SIZE = 1 << 19
CHUNK_BINS = 1 << 13  # worked on at a time, to keep temporary arrays small


def zero_padded_slice(samples: Floats, start: int, count: int) -> Floats:
    """Return a copy of `count` samples from `start`, with zeros outside the array."""
    part = np.zeros(count)
    inside = samples[max(start, 0) : max(start + count, 0)]
    part[max(-start, 0) :][: len(inside)] = inside
    return part


def _chunks(n: int) -> Iterator[tuple[slice, Ints, Complexes]]:
    """Yield runs of columns of the parts' spectra, with their output bins and twiddle factors."""
    rows = np.arange(n // PART_SIZE)[:, None]
    first = np.exp(-2j * np.pi / n * rows * np.arange(CHUNK_BINS))
    for start in range(0, PART_SIZE // 2 + 1, CHUNK_BINS):
        columns = np.arange(start, min(start + CHUNK_BINS, PART_SIZE // 2 + 1))
        twiddles = first[:, : len(columns)] * np.exp(-2j * np.pi / n * rows * start)
        yield slice(start, start + CHUNK_BINS), columns + PART_SIZE * rows, twiddles


def _dft_matrix(n: int) -> Complexes:
    return np.asarray(np.exp(-2j * np.pi / n * np.outer(np.arange(n), np.arange(n))))


def long_rfft(samples: Floats, n: int, offset: float = 0) -> Complexes:
    """Return the n/2 + 1 bins of `samples` minus `offset`, zero-padded to `n`, a power of two."""

    def whole(part: Floats, size: int) -> Complexes:
        buffer = np.zeros(size)
        np.subtract(part, offset, out=buffer[: len(part)])
        return rfft(buffer)

    if n <= MAX_WHOLE:
        return whole(samples, n)
    part_count = n // PART_SIZE
    parts = np.empty((part_count, PART_SIZE // 2 + 1), np.complex128)
    for index in range(part_count):
        parts[index] = whole(samples[index::part_count], PART_SIZE)
    bins, matrix = np.empty(n // 2 + 1, np.complex128), _dft_matrix(part_count)
    for columns, indices, twiddles in _chunks(n):
        values = matrix @ (parts[:, columns] * twiddles)
        bins[indices[: part_count // 2]] = values[: part_count // 2]
        bins[n - indices[part_count // 2 :]] = values[part_count // 2 :].conj()
    return bins


def long_irfft(bins: Complexes) -> Floats:
    """Return the real samples whose spectrum is `bins`. It may overwrite `bins`."""
    n = 2 * (len(bins) - 1)
    if n <= MAX_WHOLE:
        return irfft(bins)
    part_count = n // PART_SIZE
    parts = np.empty((part_count, PART_SIZE // 2 + 1), np.complex128)
    matrix = _dft_matrix(part_count).conj() / part_count
    for columns, indices, twiddles in _chunks(n):
        values = np.vstack(
            [bins[indices[: part_count // 2]], bins[n - indices[part_count // 2 :]].conj()]
        )
        parts[:, columns] = (matrix @ values) * twiddles.conj()
    samples = bins.view(np.float64)[:n]
    for index in range(part_count):
        samples[index::part_count] = irfft(parts[index])
    return samples


def power(bins: Complexes) -> Floats:
    """Return the squared magnitude of each bin."""
    return bins.real**2 + bins.imag**2


def advance(bins: Complexes, samples: float) -> None:
    """Shift a signal earlier by `samples`, which may be fractional, in place on its spectrum."""
    phase_per_bin = 1j * np.pi * samples / (len(bins) - 1)
    first_chunk = np.exp(phase_per_bin * np.arange(min(CHUNK_BINS, len(bins))))
    for start in range(0, len(bins), CHUNK_BINS):
        chunk = bins[start : start + CHUNK_BINS]
        chunk *= first_chunk[: len(chunk)] * np.exp(phase_per_bin * start)


def at_frequencies(rows: Floats, cycles_per_sample: Floats) -> Complexes:
    """Return each row's discrete-time Fourier transform (DTFT) at arbitrary frequencies.

    `rows` is signals by samples, and the result is signals by frequencies. The samples are summed
    in blocks of about the square root of their number, which needs few exponentials.
    """
    width = int(np.sqrt(rows.shape[1])) + 1
    blocks = np.pad(rows, ((0, 0), (0, -rows.shape[1] % width))).reshape(len(rows), -1, width)
    phase_per_sample = -2j * np.pi * cycles_per_sample

    def powers(step: int, count: int) -> Complexes:
        factors = np.tile(np.exp(phase_per_sample * step), (count, 1))
        factors[0] = 1
        return np.asarray(np.cumprod(factors, axis=0), dtype=np.complex128)

    block_sums = (blocks @ powers(1, width).view(np.float64)).view(np.complex128)
    return np.asarray((block_sums * powers(width, blocks.shape[1])).sum(axis=1))
