"""The regularised inverse filter of a sweep, and the recorded spectra that it is applied to."""

import math

import numpy as np
from numpy.typing import NDArray

from dsp.basics.arrays import Complexes, Floats
from dsp.basics.errors import InputError
from dsp.responses import noise, timing
from dsp.responses.long_fft import advance, long_irfft, long_rfft, power, zero_padded_slice
from dsp.responses.noise import NoiseSpectrum
from dsp.responses.recognition import PlayedSweep

ROLL_OFF = 0.045  # of the frequency: so far above the range the inverse has halved
START_POWER = 0.1  # of the sweep's full power: the inverse filter begins where this is reached
EDGE_WIDTH = 1.0  # times the sweep's `blur_hz`; a wider edge would lift the noise below the range
BELOW_REGULARISATION = 1e-5  # of the sweep's power, below its range
MIN_REGULARISATION = 1e-8  # of the sweep's power, at every frequency
OFFSET_BLOCKS = 128  # whose windowed mean is the DC offset
CHUNK_BINS = 1 << 16


def _low_edge_weights(bins: Complexes, played: PlayedSweep, scale: float) -> Floats:
    """Return weights for the lowest bins: a Gaussian step up where the sweep begins.

    Any sharper edge rings for so long that it passes for a second harmonic. `scale` is the sweep's
    |X|^2 times the frequency.
    """
    bin_hz = played.rate_hz / 2 / (len(bins) - 1)
    hz = np.arange(int(played.low_hz / bin_hz) + 2) * bin_hz
    is_in = power(bins[: len(hz)]) * hz > START_POWER * scale
    edge_hz = hz[is_in.argmax()] if is_in.any() else played.low_hz
    width_hz = EDGE_WIDTH * played.blur_hz(edge_hz)
    hz = np.arange(min(int((edge_hz + 5 * width_hz) / bin_hz), len(bins))) * bin_hz
    erfc = np.vectorize(math.erfc)
    return np.asarray((erfc((edge_hz - hz) / width_hz) + erfc((edge_hz + hz) / width_hz)) / 2)


def inverse_filter(played: PlayedSweep, n: int) -> tuple[NDArray[np.complex64], Floats]:
    """Return the sweep's inverse filter as n/2 + 1 bins, and the impulse response of a plain wire.

    The filter is Kirkeby's X* / (|X|^2 + e), with e large outside the sweep's range. The wire's
    response, of `n` samples, is the sweep itself through that filter.
    """
    bins = long_rfft(played.sweep, n)
    inverse = np.empty(len(bins), np.complex64)
    scale = (played.amplitude * played.rate_hz) ** 2 * played.growth_s / 4  # |X|^2 times f
    edge = _low_edge_weights(bins, played, scale)
    for start in range(0, len(bins), CHUNK_BINS):
        chunk = bins[start : start + CHUNK_BINS]
        hz = np.maximum(np.arange(start, start + len(chunk)), 1) * (played.rate_hz / n)
        roll_off = (np.maximum(hz / played.high_hz - 1, 0) / ROLL_OFF) ** 2
        low_edge = 1 - zero_padded_slice(1 - edge[start:], 0, len(chunk))
        regularisation = roll_off**2 + BELOW_REGULARISATION * (1 - low_edge) + MIN_REGULARISATION
        energy = power(chunk)
        weight = low_edge / (energy + scale / hz * regularisation)
        inverse[start : start + CHUNK_BINS] = chunk.conj() * weight
        chunk[:] = energy * weight
    return inverse, long_irfft(bins)


def segment_spectrum(recording: Floats, first: int, count: int, n: int) -> Complexes:
    """Return the `n`-point spectrum of `count` samples from `first`, without their DC offset.

    `first` may lie before the start of the recording.
    """
    part = recording[max(first, 0) : first + count]
    # A plain mean would count the sweep's own first swing as an offset.
    blocks = part[: len(part) // OFFSET_BLOCKS * OFFSET_BLOCKS].reshape(OFFSET_BLOCKS, -1)
    offset = np.average(blocks.mean(axis=1), weights=np.hanning(OFFSET_BLOCKS) ** 2)
    bins = long_rfft(part, n, float(offset))
    if first < 0:
        advance(bins, first)
    return bins


def mean_spectrum(
    recording: Floats, firsts: list[int], count: int, played: PlayedSweep, n: int
) -> Complexes:
    """Return the mean spectrum of the repeats that start at `firsts`.

    Each is first aligned to the first, since two clocks put no whole number of samples between
    them.
    """
    bins = segment_spectrum(recording, firsts[0], count, n)
    for first in firsts[1:]:
        one, other = (zero_padded_slice(recording, at, count) for at in (firsts[0], first))
        lag = timing.lag(one, other, played)
        if lag is None:
            raise InputError(
                "the repeats are not alike", "Keep the room still and quiet, and measure again."
            )
        repeat_bins = segment_spectrum(recording, first, count, n)
        advance(repeat_bins, lag.value)
        bins += repeat_bins
    bins /= len(firsts)
    return bins


def deconvolved_noise(
    parts: list[Floats], inverse: NDArray[np.complex64], played: PlayedSweep
) -> NoiseSpectrum:
    """Estimate the noise left once the recorded sweeps `parts` are averaged and deconvolved."""
    densities = [noise.noise_under_sweep(part, played.rate_hz) for part in parts]
    hz = np.union1d(densities[0].hz, np.geomspace(played.low_hz / 2, played.rate_hz / 2, 1000))
    variance = np.mean([density.at(hz) for density in densities], axis=0) / len(parts)
    bins = np.round(hz / played.rate_hz * 2 * (len(inverse) - 1)).astype(np.int64)
    return NoiseSpectrum(hz, variance * np.abs(inverse[bins]).astype(np.float64) ** 2)
