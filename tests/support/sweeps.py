"""Sweeps, and what systems with known answers make of them."""

import functools

import numpy as np
from scipy import signal

from dsp.responses.stimulus import Sweep, stimulus

RATE = 48000


@functools.cache
def ours(rate=RATE, **changes):
    played = stimulus(Sweep(**changes), rate)
    played.flags.writeable = False
    return played


def foreign(seconds=3, low=20, high=20000, before=0.5, after=1.5):
    """scipy's, with no fades and not synchronised."""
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
    """As a recorder has them whose clock is that much fast."""
    n = -(-len(samples) // 100_000) * 100_000
    return signal.resample(np.pad(samples, (0, n - len(samples))), n + round(n * ppm / 1e6))


def hall(seconds=1.0):
    """Direct sound, then noise that decays by 60 dB in `seconds`."""
    times = np.arange(round(1.5 * seconds * RATE)) / RATE
    impulse = np.random.default_rng(2).normal(0, 0.005, len(times)) * 10 ** (-3 * times / seconds)
    impulse[:240] = 0
    impulse[100] = 0.3
    return impulse


def column(result, name, low=0, high=np.inf):
    """NaN where a figure is None."""
    points = [point for point in result.points if low <= point.frequency_hz <= high]
    return np.array([getattr(point, name) for point in points], float)


def worst(errors):
    """NaN, which passes no comparison, if any figure is missing."""
    return np.abs(errors).max()


def says(result, words):
    return any(words in warning for warning in result.warnings)
