"""The noise under a recording, and how long a response stands out of it."""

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
QUARTILE = 0.2877  # of noise's power in a bin, over its mean
OUTLIER = 5  # times the mean; what is left has a mean of
KEPT_MEAN = 0.966
SMOOTH_SHARE = 0.06  # of the frequency on each side: a sixth of an octave in all
DECAY_FRAME_S = 0.08
IN_NOISE = 3  # times the noise: a band's decay has ended
ECHO = 30  # times the noise: something has come back
DEPTH = 1e-12  # of a band's peak; nothing below it changes a figure
NEARLY_ALL = 1e-3  # of it: the rest changes the gain by hundredths of a decibel


@dataclass(frozen=True, eq=False)
class Density:
    """By frequency, the variance of white noise that is as strong there."""

    hz: Floats
    variance: Floats

    def at(self, hz: Floats) -> Floats:
        return np.asarray(np.interp(hz, self.hz, self.variance))


def frame_spectra(frames: Floats, window: Floats) -> Floats:
    """Power by frame and bin, scaled so that white noise reads its variance."""
    n = len(window)
    plan, bins = RealFFT(n), np.empty(n // 2 + 1, np.complex128)
    return np.array([power(plan(frame * window, bins)) for frame in frames]) / (window @ window)


def _steadied(variance: Floats, rate_hz: float) -> Density:
    """Averages neighbours, but keeps the height of a tone."""
    index = np.arange(len(variance))
    reach = np.maximum(2, (SMOOTH_SHARE * index).astype(np.int64))
    low, high = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(index))
    above = np.append(np.cumsum(variance[::-1])[::-1], 0)  # from the top, where it is small
    mean = np.maximum(above[low] - above[high], 0) / (high - low)
    hz = index * rate_hz / 2 / index[-1]
    return Density(hz, np.where(variance > IN_NOISE * mean, variance, mean))


def under_sweep(samples: Floats, rate_hz: float) -> Density:
    """At each frequency, from the times at which neither the sweep nor its decay is there."""
    n = max(16, next_power_of_two(min(FRAME_S * rate_hz, len(samples) / MIN_FRAMES)))
    hop = max(min(n, (len(samples) - n) // (2 * MIN_FRAMES)), len(samples) // MAX_FRAMES, 1)
    frames = np.lib.stride_tricks.sliding_window_view(samples, n)[::hop]
    is_live = np.ptp(frames[:, ::7], axis=1) > 0  # digital silence says nothing of the noise
    if is_live.sum() >= MIN_FRAMES / 2:
        frames = frames[is_live]
    spectra = frame_spectra(frames, np.kaiser(n, KAISER_BETA))
    rough = np.sort(spectra, axis=0)[len(spectra) // 4] / QUARTILE
    is_noise = spectra <= OUTLIER * rough
    return _steadied((spectra * is_noise).sum(axis=0) / is_noise.sum(axis=0) / KEPT_MEAN, rate_hz)


def of_quiet(samples: Floats, rate_hz: float) -> Density:
    n = max(16, next_power_of_two(min(FRAME_S * rate_hz, len(samples) / 4)))
    frames = np.lib.stride_tricks.sliding_window_view(samples - samples.mean(), n)[:: n // 4]
    return _steadied(frame_spectra(frames, np.kaiser(n, KAISER_BETA)).mean(axis=0), rate_hz)


def ringing_s(
    decay: Floats, rate_hz: float, noise: Density, range_hz: tuple[float, float]
) -> tuple[float, float]:
    """How long any octave stands out of the noise, and how long most take to give nearly all."""
    n = max(16, next_power_of_two(DECAY_FRAME_S * rate_hz))
    hop_s = n / 2 / rate_hz
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(decay, (n // 2, n)), n)[:: n // 2]
    spectra, hz = frame_spectra(frames, np.hanning(n)), np.arange(n // 2 + 1) * rate_hz / n
    low, high = np.searchsorted(hz, range_hz)
    edges = np.unique(np.geomspace(max(low, 1), max(high, low + 2), 10).round().astype(np.int64))
    whole, most = [1], []
    for start, stop in itertools.pairwise(edges):
        level = spectra[:, start:stop].sum(axis=1)
        floor = max(noise.at(hz[start:stop]).sum(), DEPTH * level.max())
        if level.max() <= ECHO * floor:
            continue
        peak = int(level.argmax())
        ended = peak + int(np.append(level[peak:] < IN_NOISE * floor, True).argmax())
        whole.append(max(ended, int(np.flatnonzero(level > ECHO * floor)[-1]) + 1))
        most.append(np.flatnonzero(level > max(ECHO * floor, NEARLY_ALL * level.max()))[-1])
    return max(whole) * hop_s, float(np.median(most or [0])) * hop_s
