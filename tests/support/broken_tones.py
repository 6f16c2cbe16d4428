"""A test tone with faults at known times."""

import numpy as np

from tests.support.signals import RATE, cosine, noise


def broken_tone(seconds, glitches_s=(), dropouts_s=(), rate=RATE):
    """Return 997 Hz with one wrong sample at each glitch, and 10 ms of zeros at each dropout."""
    samples = cosine(997, -12, seconds, rate=rate) + noise(-90, seconds, rate=rate)
    samples[np.round(np.multiply(glitches_s, rate)).astype(int)] += 0.2
    for time_s in dropouts_s:
        samples[round(time_s * rate) : round((time_s + 0.01) * rate)] = 0
    return samples
