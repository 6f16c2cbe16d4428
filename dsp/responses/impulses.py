"""Finds an impulse response's peak and polarity, and makes the windows that cut it."""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.responses.long_fft import zero_padded_slice
from dsp.responses.resampling import resampled

SINC_REACH = 256  # samples on each side that the sinc interpolation uses
NEAR_PEAK = 0.6  # of the largest sample; a peak midway between two leaves 0.64 in each
MAX_CANDIDATES = 8
POLARITY_S = 0.05  # searched before the peak for the first swing
OVERSAMPLING = 8
MIN_POLARITY_OCTAVES = 3  # a narrower band rings, and its first swing is lost
MIN_FIRST_SWING = 0.45  # of the peak, for a half-wave to count as the first swing
MAX_PRE_RINGING = 0.7  # of that swing: the most that the band's upper edge rings just before it
MAX_EARLIER_SWING = 0.12  # of the peak: a larger, earlier half-wave may be the true first swing


def _interpolated_peak(impulse: Floats, at: int) -> tuple[float, float]:
    """Return the height and position of the peak near sample `at`, by sinc interpolation."""
    near, offsets = (
        zero_padded_slice(impulse, at - SINC_REACH, 2 * SINC_REACH + 1),
        np.arange(-SINC_REACH, SINC_REACH + 1),
    )
    position = height = 0.0
    for step in (1 / 4, 1 / 32, 1 / 256, 1 / 2048):
        positions = position + step * np.arange(-4, 5)
        distances = offsets - positions[:, None]
        taper = np.cos(np.pi / 2 * distances / (SINC_REACH + 2)) ** 4
        heights = np.abs((np.sinc(distances) * taper) @ near)
        position, height = float(positions[heights.argmax()]), float(heights.max())
    return height, at + position


def peak_position(impulse: Floats) -> float:
    """Return the position of the largest magnitude, in samples, interpolated between them."""
    magnitudes = np.abs(np.pad(impulse, 1))
    inner = magnitudes[1:-1]
    candidates = np.flatnonzero((inner >= magnitudes[:-2]) & (inner >= magnitudes[2:]))
    candidates = candidates[inner[candidates] >= NEAR_PEAK * inner.max()]
    candidates = candidates[np.argsort(-inner[candidates])][:MAX_CANDIDATES]
    return max(_interpolated_peak(impulse, int(at)) for at in candidates)[1]


def is_inverted(
    impulse: Floats, peak: int, rate_hz: float, range_hz: tuple[float, float]
) -> bool | None:
    """Return whether the impulse's first large half-wave (swing) is negative, or None if unclear.

    The first swing decides, because after a filter the largest one may have either sign. `peak` is
    a sample index, and `range_hz` is the band that was measured.
    """
    if range_hz[1] < range_hz[0] * 2**MIN_POLARITY_OCTAVES:
        return None
    before = round(POLARITY_S * rate_hz)
    wave = resampled(zero_padded_slice(impulse, peak - before, before + SINC_REACH), OVERSAMPLING)
    wave /= np.abs(wave).max()
    # Split the wave into half-waves at its zero crossings.
    starts = np.append(0, np.flatnonzero(np.diff(wave > 0)) + 1)
    heights = np.maximum.reduceat(np.abs(wave), starts)
    widths_s = np.diff(np.append(starts, len(wave))) / OVERSAMPLING / rate_hz
    first = int((heights >= MIN_FIRST_SWING).argmax())
    is_ringing = widths_s[:first] < 0.75 / range_hz[1]
    limits = np.where(is_ringing, MAX_PRE_RINGING * heights[first], MAX_EARLIER_SWING)
    is_preceded = (heights[:first] > limits).any()
    # A peak that stands alone needs no first swing: filters of linear phase ring on both sides.
    is_alone = heights[first] == 1 and heights[first + 1 : first + 2].sum() < MIN_FIRST_SWING
    if is_preceded and not is_alone:
        return None
    return bool(wave[starts[first]] <= 0)


def window(before: int, after: int, rise: int, fall: int) -> Floats:
    """Return a Tukey window of `before + after` samples.

    It is flat, apart from a raised cosine over the first `rise` and the last `fall` samples.
    """
    shape = np.ones(before + after)
    shape[:rise] = np.sin(np.pi / 2 * (np.arange(rise) + 0.5) / max(rise, 1)) ** 2
    shape[len(shape) - fall :] *= np.cos(np.pi / 2 * (np.arange(fall) + 0.5) / max(fall, 1)) ** 2
    return shape
