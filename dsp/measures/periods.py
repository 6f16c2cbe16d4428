"""The period of one frame of sound, by normalised autocorrelation (Boersma 1993).

The autocorrelation is divided by that of the window, and interpolated by zero-padding its spectrum.
The period is the shortest lag at which the sound repeats about as well as at any. Aperiodicity is 1
minus the normalised autocorrelation at a lag: 0 for an exact repeat.
"""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, aligned_copy, aligned_zeros
from dsp.basics.units import next_power_of_two
from dsp.transforms.any_length import MIN_REAL_SIZE
from dsp.transforms.butterflies import real_fft
from dsp.transforms.compiled import kernel, summing_kernel
from dsp.transforms.fourier import irfft, rfft
from dsp.transforms.reductions import dot, max_abs, taper
from dsp.transforms.welch_kernels import Plan, new_plan, square_bins
from dsp.transforms.windows import window_samples

MIN_PERIODS = 3  # that a frame must hold
UPSAMPLING = 4  # lags per sample; `_fast_autocorrelation` works only for 4
MAX_APERIODICITY = 0.15  # above this the sound has no pitch
# A peak is as good as the best if its aperiodicity is within FACTOR * best + MARGIN. Noise lowers
# every peak alike, and hum 20 dB down lowers some by 0.02. The peak at half the period of a weak
# fundamental is lower still, so it is not taken for the period.
AS_GOOD_FACTOR, AS_GOOD_MARGIN = 1.6, 0.03
MIN_RELATIVE_AMPLITUDE = 1e-9  # of the largest sample; less is the rounding error of a constant


@dataclass(frozen=True)
class Period:
    """A period in samples, and how far the sound is from repeating at that lag."""

    samples: float
    aperiodicity: float


def _autocorrelation(samples: Floats) -> Floats:
    """Return the autocorrelation up to a third of the length, at UPSAMPLING lags per sample."""
    size = next_power_of_two(2 * len(samples))
    power = abs(rfft(np.pad(samples, (0, size - len(samples))))) ** 2
    return irfft(power, UPSAMPLING * size)[: UPSAMPLING * len(samples) // MIN_PERIODS]


@summing_kernel
def _window_and_normalise(samples: Floats, window: Floats, window_sum: float, out: Floats) -> bool:
    """Remove the DC offset, apply the window, and scale the peak to 1, into `out`.

    Returns False if the samples are constant.
    """
    windowed = out[: len(samples)]
    taper(samples, dot(samples, window) / window_sum, window, windowed)
    peak = max_abs(windowed)
    if not peak > MIN_RELATIVE_AMPLITUDE * max_abs(samples):
        return False
    for i in range(len(windowed)):
        windowed[i] /= peak
    return True


@kernel
def _fold(power: Floats, even: Floats, odd: Floats, out: Floats) -> None:
    """Fill `out` so that its FFT is sum(2 power even cos) - i sum(2 power odd sin)."""
    half = len(power) - 1
    for k in range(half):
        out[k] = power[k] * (even[k] + odd[k])
    upper, last = out[half:], np.uint64(half)
    for k in range(half):
        mirror = last - np.uint64(k)
        upper[k] = power[mirror] * (even[mirror] - odd[mirror])
    out[half] = 2 * power[half] * even[half]


@kernel
def _fast_autocorrelation(
    plan: Plan, shifts: Floats, power: Floats, folded: Floats, lags: Floats
) -> None:
    """Compute `_autocorrelation` of the plan's samples into `lags`, without the long inverse FFT.

    Two transforms of a quarter of its length do the same work. The power spectrum is even, so a
    transform's real and imaginary parts can each carry a separate sum. In the first they carry the
    two halves of lags m + 1/4 and m - 1/4; in the second, lag m and the step from m - 1/2 to m +
    1/2. The rows of `shifts` are 1, then the cosine and sine of each bin's phase shift for a
    quarter of a sample, then for half a sample.
    """
    padded, bins, work, twiddles = plan
    real_fft(padded, bins, work, twiddles)
    square_bins(bins, power)
    _fold(power, shifts[1], shifts[2], folded)
    real_fft(folded, bins, work, twiddles)
    for m in range(len(lags) // 4):
        lags[4 * m + 1] = bins[m].real + bins[m].imag
        lags[4 * m + 3] = bins[m + 1].real - bins[m + 1].imag
    _fold(power, shifts[0], shifts[4], folded)
    real_fft(folded, bins, work, twiddles)
    at_half_lag = 2 * dot(power, shifts[3]) - power[0]
    for m in range(len(lags) // 4):
        at_half_lag += 2 * bins[m].imag
        lags[4 * m], lags[4 * m + 2] = bins[m].real, at_half_lag


@kernel
def _pick_period(
    r: Floats, window_r: Floats, work: Floats, max_refining_lag: float
) -> tuple[float, float]:
    """Return the period in samples (0 if there is none) and its aperiodicity.

    `r` is the autocorrelation, and is normalised in place by `window_r`, the window's. `work` is 2
    by len(r). Multiples of the period up to `max_refining_lag` samples refine it.
    """
    at_zero = r[0]
    for i in range(len(r)):
        r[i] /= at_zero * window_r[i]
    start = 1  # peaks are sought after the first zero crossing
    while start < len(r) and not r[start] < 0:
        start += 1
    lags, aperiodicity = work[0], work[1]  # of each peak, by parabolic interpolation
    count, best = 0, np.inf
    rest = r[start - 1 :]
    for i in range(len(rest) - 2):
        before, at, after = rest[i], rest[i + 1], rest[i + 2]
        if (at > before) & (at >= after):
            shift = (after - before) / (2 * (2 * at - before - after))
            lags[count] = (start + i + shift) / UPSAMPLING
            aperiodicity[count] = max(0.0, 1 - (at + (after - before) * shift / 4))
            best = min(best, aperiodicity[count])
            count += 1
    if best > MAX_APERIODICITY:
        return 0.0, best
    first = 0
    while aperiodicity[first] > AS_GOOD_FACTOR * best + AS_GOOD_MARGIN:
        first += 1
    # The same error in the lag of several periods is that much smaller in one.
    period, nearest = lags[first], first
    for multiple in (2, 4, 8, 16, 32):
        wanted = multiple * period
        while nearest + 1 < count and abs(lags[nearest + 1] - wanted) < abs(lags[nearest] - wanted):
            nearest += 1
        if abs(lags[nearest] / period - multiple) > 0.1 or lags[nearest] > max_refining_lag:
            break
        period = lags[nearest] / multiple
    return period, aperiodicity[first]


class PeriodFinder:
    """Finds the period of frames of one length; a call returns None for a frame without one.

    An instance holds work arrays, so threads must not share it.
    """

    def __init__(self, length: int) -> None:
        self._window = aligned_copy(window_samples("hann", length))
        self._window_sum = float(self._window.sum())
        window_r = _autocorrelation(self._window)
        self._window_r = window_r / window_r[0]
        self._size = size = next_power_of_two(2 * length)
        self._plan = new_plan(size)
        angle = 2 * np.pi * np.arange(size // 2 + 1) / (UPSAMPLING * size)
        quarter, half = np.exp(1j * angle), np.exp(2j * angle)
        self._shifts = np.array([angle * 0 + 1, quarter.real, quarter.imag, half.real, half.imag])
        self._power, self._folded = aligned_zeros(len(angle)), aligned_zeros(size)
        self._lags = aligned_zeros(len(window_r) + UPSAMPLING)
        self._work = np.zeros((2, len(window_r)))

    def __call__(self, samples: Floats) -> Period | None:
        centred, lags = self._plan[0], self._lags[: len(self._window_r)]
        if not _window_and_normalise(samples, self._window, self._window_sum, centred):
            return None
        if self._size < MIN_REAL_SIZE:
            lags[:] = _autocorrelation(centred[: len(samples)])
        else:
            _fast_autocorrelation(self._plan, self._shifts, self._power, self._folded, self._lags)
        period, aperiodicity = _pick_period(lags, self._window_r, self._work, len(samples) / 8)
        return Period(period, aperiodicity) if period else None
