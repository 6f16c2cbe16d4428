"""Resamples by any ratio with a Kaiser-windowed sinc, as to follow a drift between two clocks."""

import functools
import math

import numpy as np

from dsp.basics.arrays import Floats
from dsp.transforms.compiled import summing_kernel

HALF_TAPS = 48
KAISER_BETA = 12.5  # images 120 dB down
PHASES = 1024  # rows of the filter table; linear interpolation between them errs as little
FLAT_SHARE = 0.458  # of the lower sample rate: the flat part of the passband


@functools.lru_cache(maxsize=2)
def _polyphase_table(cutoff: float) -> Floats:
    """Return the filter as PHASES + 1 rows of taps.

    `cutoff` is a share of the Nyquist frequency.
    """
    half = math.ceil(HALF_TAPS / cutoff)
    offsets = np.arange(1 - half, half + 1) - np.arange(PHASES + 1)[:, None] / PHASES
    window = np.i0(KAISER_BETA * np.sqrt(1 - (offsets / half) ** 2)) / np.i0(KAISER_BETA)
    return np.asarray(cutoff * np.sinc(cutoff * offsets) * window)


@summing_kernel
def _interpolate(samples: Floats, step: float, table: Floats, out: Floats) -> None:
    """Fill `out` with the signal's values at every `step` input samples."""
    for index in range(len(out)):
        whole = int(index * step)
        phase = (index * step - whole) * PHASES
        row = int(phase)
        near, lower, upper = samples[whole:], table[row], table[row + 1]
        below = above = 0.0
        for tap in range(len(lower)):
            below += near[tap] * lower[tap]
            above += near[tap] * upper[tap]
        out[index] = below + (above - below) * (phase - row)


def resampled(samples: Floats, ratio: float, padding: int = 0) -> Floats:
    """Resample to `ratio` samples for each one, after adding `padding` zeros at both ends."""
    table = _polyphase_table(min(1.0, round(ratio, 2)))
    half = table.shape[1] // 2
    out = np.empty(int((len(samples) + 2 * padding - 1) * ratio) + 1)
    _interpolate(np.pad(samples, (padding + half - 1, padding + half + 1)), 1 / ratio, table, out)
    return out
