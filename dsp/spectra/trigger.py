"""Which stretch of the newest samples the waveform shows, so that a steady tone stands still."""

import functools
import math

import numpy as np

from dsp.basics.arrays import Complexes, Floats
from dsp.peaks.phases import Component
from dsp.transforms.windows import window_samples

LEAST_SHARE = 0.25  # of the power, in components, for the sound to count as periodic
SPIKE = 1.25  # over the highest sample in view
FINE_BELOW_SAMPLES, FINE_STEPS, FINE_HALF_TAPS = 16, 8, 12


def steady_period(samples: Floats, components: list[Component], rate_hz: float) -> float | None:
    """In samples: the fundamental's, where tones make up much of the sound."""
    first = next((c for c in components if c.harmonic == 1), None)
    tones = sum(c.amplitude**2 / 2 for c in components)
    if first is None or len(samples) < 16 or tones < LEAST_SHARE * samples.var():
        return None
    period = rate_hz / first.frequency_hz
    return period if 2 < period < len(samples) / 2 else None


@functools.lru_cache(maxsize=2)
def _detector(size: int, period: float) -> Complexes:
    turning = np.exp(-2j * np.pi * (np.arange(size) - size / 2) / period)
    return np.asarray(window_samples("hann", size) * turning, np.complex128)


def trigger(samples: Floats, period: float | None, span: float) -> float:
    """Where the view starts: at a rising zero of the fundamental, unless that hides a spike."""
    latest = max(0.0, len(samples) - 1 - span)
    if period is None:
        return latest
    # Taken at the middle, where an error in the period does not move the phase.
    phasor = ((samples - samples.mean()) * _detector(len(samples), period)).sum()
    rising = len(samples) / 2 - (np.angle(phasor) / (2 * np.pi) + 0.25) * period
    start = rising + period * round((latest / 2 - rising) / period)
    start = float(np.clip(start + period * (start < 0) - period * (start > latest), 0, latest))
    size, top = abs(samples), int(abs(samples).argmax())
    if size[top] > SPIKE * size[int(start) : math.ceil(start + span) + 1].max():
        return float(np.clip(top - span / 2, 0, latest))
    return start


def envelope(
    samples: Floats, start: float, span: float, columns: int, period: float | None
) -> tuple[Floats, Floats]:
    """The lowest and highest value in each column, each column reaching to its neighbours."""
    first = max(0, int(start) - FINE_HALF_TAPS)
    values, steps = samples[first : math.ceil(start + span) + 1 + FINE_HALF_TAPS], 1
    if period is not None and period < FINE_BELOW_SAMPLES:  # straight lines would make it wobble
        values, steps = _between_samples(values), FINE_STEPS
    edges = (start - first + span * np.arange(columns + 1) / columns) * steps
    at_edges = np.interp(edges, np.arange(len(values)), values)
    lows, highs = np.minimum(at_edges[:-1], at_edges[1:]), np.maximum(at_edges[:-1], at_edges[1:])
    inner = np.ceil(edges).astype(np.int64).clip(0, len(values))
    if (held := inner[1:] > inner[:-1]).any():
        values, starts = values[: inner[-1]], inner[:-1][held]
        lows[held] = np.minimum(lows[held], np.minimum.reduceat(values, starts))
        highs[held] = np.maximum(highs[held], np.maximum.reduceat(values, starts))
    return lows, highs


def _between_samples(values: Floats) -> Floats:
    half = FINE_HALF_TAPS * FINE_STEPS
    taps = np.sinc(np.arange(-half, half + 1) / FINE_STEPS) * np.hanning(2 * half + 1)
    spaced = np.zeros(len(values) * FINE_STEPS)
    spaced[::FINE_STEPS] = values
    return np.convolve(spaced, taps)[half : half + len(spaced) - FINE_STEPS + 1]
