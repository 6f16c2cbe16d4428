"""An impulse response's peak, its polarity, and windows on it."""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.responses.long_fft import padded
from dsp.responses.resampling import resampled

REACH = 256  # samples on each side that place a peak between two
NEAR_PEAK = 0.6  # a peak between two samples leaves 0.64 in each
MAX_CANDIDATES = 8
POLARITY_S = 0.05
OVERSAMPLING = 8
MIN_POLARITY_OCTAVES = 3  # a narrower band rings, and its first swing is lost
CLEAR_SWING = 0.45  # of the peak
RINGING = 0.7  # of that swing: the most that the band's upper edge puts just before it
NO_SWING = 0.12  # of the peak: more before it may be the true first swing


def _top_near(impulse: Floats, at: int) -> tuple[float, float]:
    near, offsets = padded(impulse, at - REACH, 2 * REACH + 1), np.arange(-REACH, REACH + 1)
    place = height = 0.0
    for step in (1 / 4, 1 / 32, 1 / 256, 1 / 2048):
        places = place + step * np.arange(-4, 5)
        apart = offsets - places[:, None]
        heights = np.abs((np.sinc(apart) * np.cos(np.pi / 2 * apart / (REACH + 2)) ** 4) @ near)
        place, height = float(places[heights.argmax()]), float(heights.max())
    return height, at + place


def peak_of(impulse: Floats) -> float:
    """Where the wave that the samples stand for is largest."""
    size = np.abs(np.pad(impulse, 1))
    inner = size[1:-1]
    tops = np.flatnonzero((inner >= size[:-2]) & (inner >= size[2:]))
    tops = tops[inner[tops] >= NEAR_PEAK * inner.max()]
    tops = tops[np.argsort(-inner[tops])][:MAX_CANDIDATES]
    return max(_top_near(impulse, int(at)) for at in tops)[1]


def is_inverted(
    impulse: Floats, peak: int, rate_hz: float, range_hz: tuple[float, float]
) -> bool | None:
    """By the first swing: after a filter the largest one may have either sign."""
    if range_hz[1] < range_hz[0] * 2**MIN_POLARITY_OCTAVES:
        return None
    before = round(POLARITY_S * rate_hz)
    wave = resampled(padded(impulse, peak - before, before + REACH), OVERSAMPLING)
    wave /= np.abs(wave).max()
    starts = np.append(0, np.flatnonzero(np.diff(wave > 0)) + 1)
    heights = np.maximum.reduceat(np.abs(wave), starts)
    widths_s = np.diff(np.append(starts, len(wave))) / OVERSAMPLING / rate_hz
    first = int((heights >= CLEAR_SWING).argmax())
    is_ringing = widths_s[:first] < 0.75 / range_hz[1]
    is_preceded = (heights[:first] > np.where(is_ringing, RINGING * heights[first], NO_SWING)).any()
    # A peak that stands alone needs no first swing: filters of linear phase ring on both sides.
    is_alone = heights[first] == 1 and heights[first + 1 : first + 2].sum() < CLEAR_SWING
    if is_preceded and not is_alone:
        return None
    return bool(wave[starts[first]] <= 0)


def window(before: int, after: int, rise: int, fall: int) -> Floats:
    """Flat, with raised cosines inside its ends."""
    shape = np.ones(before + after)
    shape[:rise] = np.sin(np.pi / 2 * (np.arange(rise) + 0.5) / max(rise, 1)) ** 2
    shape[len(shape) - fall :] *= np.cos(np.pi / 2 * (np.arange(fall) + 0.5) / max(fall, 1)) ** 2
    return shape
