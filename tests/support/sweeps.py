"""Sine sweeps, and systems with known responses to pass them through."""

import functools

import numpy as np
from scipy import signal

from dsp.responses.stimulus import Sweep, stimulus

RATE = 48000


@functools.cache
def fftop_sweep(rate=RATE, **changes):
    played = stimulus(Sweep(**changes), rate)
    played.flags.writeable = False
    return played


def scipy_sweep(seconds=3, low=20, high=20000, before=0.5, after=1.5):
    """Return scipy's logarithmic chirp, which has no fades and is not synchronised."""
    times = np.arange(round(seconds * RATE)) / RATE
    sweep = 0.1 * signal.chirp(times, low, seconds, high, "logarithmic", phi=-90)
    return np.pad(sweep, (round(before * RATE), round(after * RATE)))


def butter(order, hz, kind):
    return signal.butter(order, hz, kind, fs=RATE, output="sos")


def noisy(samples, db=-90, seed=1):
    return samples + np.random.default_rng(seed).normal(0, 10 ** (db / 20), len(samples))


def delayed(samples, by):
    n = 1 << (len(samples) + int(by)).bit_length()
    turned = np.fft.rfft(samples, n) * np.exp(-2j * np.pi * np.fft.rfftfreq(n) * by)
    return np.fft.irfft(turned)[: len(samples) + int(by)]


def drifted(samples, ppm):
    """Resample as if the recorder's clock ran `ppm` parts per million fast."""
    n = -(-len(samples) // 100_000) * 100_000
    return signal.resample(np.pad(samples, (0, n - len(samples))), n + round(n * ppm / 1e6))


def hall_impulse(seconds=1.0):
    """Return an impulse response: direct sound, then noise that decays 60 dB in `seconds`."""
    times = np.arange(round(1.5 * seconds * RATE)) / RATE
    impulse = np.random.default_rng(2).normal(0, 0.005, len(times)) * 10 ** (-3 * times / seconds)
    impulse[:240] = 0
    impulse[100] = 0.3
    return impulse


def column(result, name, low=0, high=np.inf):
    """Return one field of a response's points from `low` to `high` Hz, with NaN for None."""
    points = [point for point in result.points if low <= point.frequency_hz <= high]
    return np.array([getattr(point, name) for point in points], float)


def max_abs(errors):
    """Return the largest absolute error; NaN, which fails any comparison, if one is missing."""
    return np.abs(errors).max()


def has_warning(result, words):
    return any(words in warning for warning in result.warnings)
