"""The waveform view's oscilloscope trigger, which holds a steady tone still, and its envelope."""

import functools
import math

import numpy as np

from dsp.basics.arrays import Complexes, Floats
from dsp.peaks.finding import SpectralPeak
from dsp.peaks.phases import find_fundamental
from dsp.transforms.compiled import kernel, subroutine
from dsp.transforms.windows import window_samples

MIN_TONE_SHARE = 0.25  # of the power, in peaks, for the sound to count as periodic
SPIKE_RATIO = 1.25  # a sample so far above all in view moves the view to it
UPSAMPLE_BELOW_PERIOD = 16  # samples; a tone with a shorter period is drawn interpolated
UPSAMPLING = 8
SINC_HALF_TAPS = 12  # input samples on each side of an interpolated one


def steady_period(
    samples: Floats, peaks: list[SpectralPeak], step_hz: float, rate_hz: float
) -> float | None:
    """Return the fundamental's period in samples, or None if the sound is not mainly tones.

    `step_hz` is the spacing of the spectrum's unpadded bins.
    """
    fundamental = find_fundamental(peaks, step_hz)
    tone_power = sum(peak.amplitude**2 / 2 for peak in peaks)
    if fundamental is None or len(samples) < 16 or tone_power < MIN_TONE_SHARE * samples.var():
        return None
    period = rate_hz / fundamental.frequency_hz
    return period if 2 < period < len(samples) / 2 else None


@functools.lru_cache(maxsize=2)
def _demodulator(size: int, period: float) -> Complexes:
    """Return the Hann-windowed complex carrier that measures the phase at `period` samples."""
    carrier = np.exp(-2j * np.pi * (np.arange(size) - size / 2) / period)
    return np.asarray(window_samples("hann", size) * carrier, np.complex128)


def trigger(samples: Floats, period: float | None, span: float) -> float:
    """Return the fractional index in `samples` at which a view of `span` samples starts.

    That is a rising zero crossing of the fundamental, unless it would hide a spike. Without a
    `period` the view shows the newest samples.
    """
    latest = max(0.0, len(samples) - 1 - span)
    if period is None:
        return latest
    # Taken at the middle, where an error in the period does not move the phase.
    phasor = ((samples - samples.mean()) * _demodulator(len(samples), period)).sum()
    rising = len(samples) / 2 - (np.angle(phasor) / (2 * np.pi) + 0.25) * period
    start = rising + period * round((latest / 2 - rising) / period)
    if start < 0:
        start += period
    elif start > latest:
        start -= period
    start = float(np.clip(start, 0, latest))
    magnitude, top = abs(samples), int(abs(samples).argmax())
    if magnitude[top] > SPIKE_RATIO * magnitude[int(start) : math.ceil(start + span) + 1].max():
        return float(np.clip(top - span / 2, 0, latest))
    return start


def envelope(
    samples: Floats, start: float, span: float, columns: int, period: float | None
) -> tuple[Floats, Floats]:
    """Return the lowest and highest value in each of `columns`, over `span` samples from `start`.

    Each column includes the values at its borders, so that the drawn line has no gaps.
    """
    first = max(0, int(start) - SINC_HALF_TAPS)
    values, steps = samples[first : math.ceil(start + span) + 1 + SINC_HALF_TAPS], 1
    if period is not None and period < UPSAMPLE_BELOW_PERIOD:  # straight lines would make it wobble
        values, steps = _upsampled(values), UPSAMPLING
    lows, highs = np.empty(columns), np.empty(columns)
    values = np.array(values, np.float64)  # another type or layout would be compiled anew
    _extremes(values, float(start - first) * steps, float(span) * steps, lows, highs)
    return lows, highs


@subroutine
def _value_at(values: Floats, place: float) -> float:
    """Interpolate in a straight line. Beyond either end, the value is that end's."""
    last = len(values) - 1
    place = min(max(0.0, place), last)
    below = int(place)
    return float(values[below] + (values[min(below + 1, last)] - values[below]) * (place - below))


@kernel
def _extremes(values: Floats, start: float, span: float, lows: Floats, highs: Floats) -> None:
    """Write the lowest and highest of `values` in each of equal parts of a span."""
    columns = len(lows)
    for column in range(columns):
        left, right = start + span * column / columns, start + span * (column + 1) / columns
        at_left, at_right = _value_at(values, left), _value_at(values, right)
        low, high = min(at_left, at_right), max(at_left, at_right)
        for index in range(max(0, math.ceil(left)), min(len(values), math.ceil(right))):
            low, high = min(low, values[index]), max(high, values[index])
        lows[column], highs[column] = low, high


def _upsampled(values: Floats) -> Floats:
    """Interpolate by the factor UPSAMPLING, with a windowed sinc."""
    half = SINC_HALF_TAPS * UPSAMPLING
    taps = np.sinc(np.arange(-half, half + 1) / UPSAMPLING) * np.hanning(2 * half + 1)
    zero_stuffed = np.zeros(len(values) * UPSAMPLING)
    zero_stuffed[::UPSAMPLING] = values
    return np.convolve(zero_stuffed, taps)[half : half + len(zero_stuffed) - UPSAMPLING + 1]
