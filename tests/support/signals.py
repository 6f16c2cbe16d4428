"""Signals from formulas, with none of the code under test."""

import numpy as np
import soundfile

RATE = 48000


def cosine(hz, db=0.0, seconds=1.0, deg=0.0, rate=RATE):
    time_s = np.arange(round(seconds * rate)) / rate
    return 10 ** (db / 20) * np.cos(2 * np.pi * hz * time_s + np.radians(deg))


def noise(db=-20.0, seconds=1.0, seed=1, rate=RATE):
    """Return white noise whose RMS level is `db`, where a full-scale sine is 0 dB."""
    return (
        np.random.default_rng(seed).standard_normal(round(seconds * rate))
        * 10 ** (db / 20)
        / 2**0.5
    )


def silence(seconds, rate=RATE):
    return np.zeros(round(seconds * rate))


def rms_db(samples):
    return 10 * np.log10(2 * np.mean(np.square(samples), axis=0))


def degrees_apart(a, b):
    return abs((a - b + 180) % 360 - 180)


def wav(name, samples, rate=RATE, subtype="DOUBLE"):
    soundfile.write(name, samples, rate, subtype)
    return name


def total_db(levels_db):
    return 10 * np.log10(sum(10 ** (level / 10) for level in levels_db if level is not None))


def placed(sound, at, length):
    """Pad a sound with silence to `length` samples; `at` runs from 0 (start) to 1 (end)."""
    first = round(at * (length - len(sound)))
    return np.pad(sound, (first, length - first - len(sound)))


def struck(hz, decay_s, seconds, db=-6.0):
    """Return a sine that decays exponentially with the time constant `decay_s`."""
    return cosine(hz, db, seconds, -90) * np.exp(-np.arange(round(seconds * RATE)) / RATE / decay_s)


def coloured_noise(exponent, length, seed):
    """Return noise of RMS 0.05 with power as frequency ** `exponent`: -1 is pink, -2 brown."""
    bins = np.fft.rfft(np.random.default_rng(seed).standard_normal(length))
    x = np.fft.irfft(bins * np.maximum(np.arange(len(bins)), 1) ** (exponent / 2), length)
    return 0.05 * x / x.std()
