"""Estimates a recording's background noise, and how long a response stays above it."""

import itertools
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.units import next_power_of_two
from dsp.responses.long_fft import power
from dsp.transforms.fourier import RealFFT

FRAME_S = 0.2  # resolves hum; a sweep passes a frequency within a few frames
MIN_FRAMES, MAX_FRAMES = 16, 64
KAISER_BETA = 14  # the sweep leaks 105 dB down
LOWER_QUARTILE = 0.2877  # of the power of noise in one bin, over its mean: -ln(3/4)
OUTLIER = 5  # times the mean: a larger power is taken for signal
KEPT_MEAN = 0.966  # the mean of noise without those outliers, over its true mean
SMOOTH_SHARE = 0.06  # of the frequency on each side: a sixth of an octave in all
DECAY_FRAME_S = 0.08
IN_NOISE = 3  # times the noise: a band's decay has ended
ABOVE_NOISE = 30  # times the noise: certainly signal, such as a late echo
MIN_FLOOR = 1e-12  # of a band's peak; nothing below it changes a figure
NEGLIGIBLE = 1e-3  # of a band's peak: less changes the gain by hundredths of a decibel


@dataclass(frozen=True, eq=False)
class NoiseSpectrum:
    """The spectrum of a noise: at each frequency, the variance of white noise as strong as it."""

    hz: Floats
    variance: Floats

    def at(self, hz: Floats) -> Floats:
        """Return the variance at the frequencies `hz`, by linear interpolation."""
        return np.asarray(np.interp(hz, self.hz, self.variance))


def frame_spectra(frames: Floats, window: Floats) -> Floats:
    """Return the periodogram of each row of `frames`, in which white noise reads its variance."""
    n = len(window)
    plan, bins = RealFFT(n), np.empty(n // 2 + 1, np.complex128)
    return np.array([power(plan(frame * window, bins)) for frame in frames]) / (window @ window)


def _smoothed(variance: Floats, rate_hz: float) -> NoiseSpectrum:
    """Smooth a variance by bin over a sixth of an octave, but keep the height of any tone."""
    index = np.arange(len(variance))
    reach = np.maximum(2, (SMOOTH_SHARE * index).astype(np.int64))
    low, high = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(index))
    sum_above = np.append(np.cumsum(variance[::-1])[::-1], 0)  # from the top, where it is small
    mean = np.maximum(sum_above[low] - sum_above[high], 0) / (high - low)
    hz = index * rate_hz / 2 / index[-1]
    return NoiseSpectrum(hz, np.where(variance > IN_NOISE * mean, variance, mean))


def noise_under_sweep(samples: Floats, rate_hz: float) -> NoiseSpectrum:
    """Estimate the noise in a recording that holds a sweep.

    Each frequency is measured in the frames in which neither the sweep nor its decay is there. The
    lower quartile over the frames gives a first estimate, and the frames near that are averaged.
    """
    n = max(16, next_power_of_two(min(FRAME_S * rate_hz, len(samples) / MIN_FRAMES)))
    hop = max(min(n, (len(samples) - n) // (2 * MIN_FRAMES)), len(samples) // MAX_FRAMES, 1)
    frames = np.lib.stride_tricks.sliding_window_view(samples, n)[::hop]
    has_signal = np.ptp(frames[:, ::7], axis=1) > 0  # digital silence says nothing of the noise
    if has_signal.sum() >= MIN_FRAMES / 2:
        frames = frames[has_signal]
    spectra = frame_spectra(frames, np.kaiser(n, KAISER_BETA))
    rough = np.sort(spectra, axis=0)[len(spectra) // 4] / LOWER_QUARTILE
    is_noise = spectra <= OUTLIER * rough
    return _smoothed((spectra * is_noise).sum(axis=0) / is_noise.sum(axis=0) / KEPT_MEAN, rate_hz)


def noise_of_quiet(samples: Floats, rate_hz: float) -> NoiseSpectrum:
    """Estimate the noise of samples that hold nothing else, by Welch's method."""
    n = max(16, next_power_of_two(min(FRAME_S * rate_hz, len(samples) / 4)))
    frames = np.lib.stride_tricks.sliding_window_view(samples - samples.mean(), n)[:: n // 4]
    return _smoothed(frame_spectra(frames, np.kaiser(n, KAISER_BETA)).mean(axis=0), rate_hz)


def ringing_s(
    decay: Floats, rate_hz: float, noise: NoiseSpectrum, range_hz: tuple[float, float]
) -> tuple[float, float]:
    """Measure how long an impulse response rings, in nine bands across `range_hz`.

    `decay` starts at the peak. Returns two times in seconds: until the last band is lost in the
    noise, and until the median band has given nearly all its energy.
    """
    n = max(16, next_power_of_two(DECAY_FRAME_S * rate_hz))
    hop_s = n / 2 / rate_hz
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(decay, (n // 2, n)), n)[:: n // 2]
    spectra, hz = frame_spectra(frames, np.hanning(n)), np.arange(n // 2 + 1) * rate_hz / n
    low, high = np.searchsorted(hz, range_hz)
    edges = np.unique(np.geomspace(max(low, 1), max(high, low + 2), 10).round().astype(np.int64))
    frames_to_noise, frames_to_negligible = [1], []
    for start, stop in itertools.pairwise(edges):
        level = spectra[:, start:stop].sum(axis=1)
        floor = max(noise.at(hz[start:stop]).sum(), MIN_FLOOR * level.max())
        if level.max() <= ABOVE_NOISE * floor:
            continue
        peak = int(level.argmax())
        ended = peak + int(np.append(level[peak:] < IN_NOISE * floor, True).argmax())
        last_echo = int(np.flatnonzero(level > ABOVE_NOISE * floor)[-1])
        frames_to_noise.append(max(ended, last_echo + 1))
        significant = max(ABOVE_NOISE * floor, NEGLIGIBLE * level.max())
        frames_to_negligible.append(np.flatnonzero(level > significant)[-1])
    return max(frames_to_noise) * hop_s, float(np.median(frames_to_negligible or [0])) * hop_s
