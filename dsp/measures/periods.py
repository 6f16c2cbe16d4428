"""One frame's period: the shortest lag at which the sound repeats about as well as at any.

The autocorrelation is divided by the window's own (Boersma 1993), and interpolated by padding
its spectrum.
"""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, aligned_copy, aligned_zeros
from dsp.basics.units import next_power_of_two
from dsp.transforms.butterflies import real_fft
from dsp.transforms.compiled import kernel, summing_kernel
from dsp.transforms.fourier import MIN_REAL_SIZE, irfft, rfft
from dsp.transforms.hops import Plan, new_plan, square_bins
from dsp.transforms.sums import dot, largest_size, taper
from dsp.transforms.windows import window_samples

LEAST_PERIODS = 3  # in a frame
UPSAMPLING = 4  # `_correlate` is written for this
MOST_UNLIKE = 0.15  # one less the correlation a period on, for the sound to have a pitch
# Noise lowers every top alike, and hum 20 dB down lowers some by 0.02. Half a period of a weak
# fundamental is lower still, so it is not taken for the period.
AS_GOOD_FACTOR, AS_GOOD_MARGIN = 1.6, 0.03
LEAST_SWING = 1e-9  # of the largest sample; less is the rounding of a constant


@dataclass(frozen=True)
class Period:
    samples: float
    unlike: float  # one less the correlation a period on


def _autocorrelation(samples: Floats) -> Floats:
    size = next_power_of_two(2 * len(samples))
    power = abs(rfft(np.pad(samples, (0, size - len(samples))))) ** 2
    return irfft(power, UPSAMPLING * size)[: UPSAMPLING * len(samples) // LEAST_PERIODS]


@summing_kernel
def _centre(samples: Floats, window: Floats, window_sum: float, out: Floats) -> bool:
    """Without offset, windowed, and scaled to 1. False for a constant."""
    own = out[: len(samples)]
    taper(samples, dot(samples, window) / window_sum, window, own)
    size = largest_size(own)
    if not size > LEAST_SWING * largest_size(samples):
        return False
    for i in range(len(own)):
        own[i] /= size
    return True


@kernel
def _fold(power: Floats, even: Floats, odd: Floats, out: Floats) -> None:
    """The samples whose transform is sum(2 power even cos) - i sum(2 power odd sin)."""
    half = len(power) - 1
    for k in range(half):
        out[k] = power[k] * (even[k] + odd[k])
    upper, last = out[half:], np.uint64(half)
    for k in range(half):
        mirror = last - np.uint64(k)
        upper[k] = power[mirror] * (even[mirror] - odd[mirror])
    out[half] = 2 * power[half] * even[half]


@kernel
def _correlate(plan: Plan, turns: Floats, power: Floats, folded: Floats, lags: Floats) -> None:
    """`_autocorrelation` of the plan's samples, by two transforms of a quarter of the length.

    The power is even, so a transform's real and imaginary parts can each carry a sum of their
    own: in the first, the two halves of lags m + 1/4 and m - 1/4; in the second, lag m and the
    step from m - 1/2 to m + 1/2.
    """
    padded, bins, work, twiddles = plan
    real_fft(padded, bins, work, twiddles)
    square_bins(bins, power)
    _fold(power, turns[1], turns[2], folded)
    real_fft(folded, bins, work, twiddles)
    for m in range(len(lags) // 4):
        lags[4 * m + 1] = bins[m].real + bins[m].imag
        lags[4 * m + 3] = bins[m + 1].real - bins[m + 1].imag
    _fold(power, turns[0], turns[4], folded)
    real_fft(folded, bins, work, twiddles)
    between = 2 * dot(power, turns[3]) - power[0]
    for m in range(len(lags) // 4):
        between += 2 * bins[m].imag
        lags[4 * m], lags[4 * m + 2] = bins[m].real, between


@kernel
def _pick(r: Floats, of_window: Floats, found: Floats, longest: float) -> tuple[float, float]:
    """The period, or 0, and how unlike the sound is there. Lags over `longest` do not refine it."""
    at_zero = r[0]
    for i in range(len(r)):
        r[i] /= at_zero * of_window[i]
    start = 1
    while start < len(r) and not r[start] < 0:
        start += 1
    lags, unlike, count, least = found[0], found[1], 0, np.inf
    rest = r[start - 1 :]
    for i in range(len(rest) - 2):
        before, at, after = rest[i], rest[i + 1], rest[i + 2]
        if (at > before) & (at >= after):
            shift = (after - before) / (2 * (2 * at - before - after))
            lags[count] = (start + i + shift) / UPSAMPLING
            unlike[count] = max(0.0, 1 - (at + (after - before) * shift / 4))
            least = min(least, unlike[count])
            count += 1
    if least > MOST_UNLIKE:
        return 0.0, least
    first = 0
    while unlike[first] > AS_GOOD_FACTOR * least + AS_GOOD_MARGIN:
        first += 1
    # The same error in the lag of several periods is that much smaller in one.
    period, near = lags[first], first
    for multiple in (2, 4, 8, 16, 32):
        wanted = multiple * period
        while near + 1 < count and abs(lags[near + 1] - wanted) < abs(lags[near] - wanted):
            near += 1
        if abs(lags[near] / period - multiple) > 0.1 or lags[near] > longest:
            break
        period = lags[near] / multiple
    return period, unlike[first]


class PeriodFinder:
    """For frames of one length. It has its own work space: give each thread its own."""

    def __init__(self, length: int) -> None:
        self._window = aligned_copy(window_samples("hann", length))
        self._window_sum = float(self._window.sum())
        of_window = _autocorrelation(self._window)
        self._of_window = of_window / of_window[0]
        self._size = size = next_power_of_two(2 * length)
        self._plan = new_plan(size)
        angle = 2 * np.pi * np.arange(size // 2 + 1) / (UPSAMPLING * size)
        quarter, half = np.exp(1j * angle), np.exp(2j * angle)
        self._turns = np.array([angle * 0 + 1, quarter.real, quarter.imag, half.real, half.imag])
        self._power, self._folded = aligned_zeros(len(angle)), aligned_zeros(size)
        self._lags = aligned_zeros(len(of_window) + UPSAMPLING)
        self._found = np.zeros((2, len(of_window)))

    def __call__(self, samples: Floats) -> Period | None:
        centred, lags = self._plan[0], self._lags[: len(self._of_window)]
        if not _centre(samples, self._window, self._window_sum, centred):
            return None
        if self._size < MIN_REAL_SIZE:
            lags[:] = _autocorrelation(centred[: len(samples)])
        else:
            _correlate(self._plan, self._turns, self._power, self._folded, self._lags)
        period, unlike = _pick(lags, self._of_window, self._found, len(samples) / 8)
        return Period(period, unlike) if period else None
