"""A quick test of whether two channels can have a delay, which spares most searches for one.

It asks what `find_lag` asks, of the same samples, but with lower thresholds and less precision.
The transforms are not padded, so the correlation is circular, which adds a little noise at long
lags. Its Hilbert envelope is computed only at every second lag, which takes one transform, not two.
It never gives a delay itself.
"""

import math

import numpy as np

from dsp.basics.arrays import Complexes, Floats, aligned_zeros
from dsp.basics.units import next_power_of_two
from dsp.measures import delay
from dsp.transforms.butterflies import complex_fft, real_fft
from dsp.transforms.compiled import kernel, summing_kernel
from dsp.transforms.reductions import max_abs, total
from dsp.transforms.welch_kernels import new_plan

# Each threshold lies between what chance or a lone tone reaches and what `find_lag` asks for.
MIN_PEAK_TO_RMS = 0.82 * delay.MIN_PEAK_TO_RMS
NARROW_MIN_PEAK_TO_MEDIAN = 0.88 * delay.NARROW_MIN_PEAK_TO_MEDIAN
MIN_BAND_BINS = 0.5 * delay.MIN_BAND_BINS


@kernel
def _centre_and_taper(samples: Floats, window: Floats, padded: Floats) -> bool:
    """Fill `padded` as `find_lag` does. Returns False for constant samples, which have no delay."""
    same = 1
    while same < len(samples) and samples[same] == samples[0]:
        same += 1
    if same == len(samples):
        return False
    mean, gain = total(samples) / len(samples), 1 / max_abs(samples)
    for i in range(len(samples)):
        padded[i] = (samples[i] - mean) * gain * window[i]
    padded[len(samples) :] = 0.0
    return True


@summing_kernel
def _cross_spectrum(x: Complexes, y: Complexes, magnitude: Floats) -> float:
    """Replace `y` with X·conj(Y), write its magnitude, and return how many bins it fills."""
    summed = squares = 0.0
    for k in range(len(magnitude)):
        real = x[k].real * y[k].real + x[k].imag * y[k].imag
        imag = x[k].imag * y[k].real - x[k].real * y[k].imag
        y[k] = complex(real, imag)
        square = real * real + imag * imag
        magnitude[k] = math.sqrt(square)
        summed += magnitude[k]
        squares += square
    return summed**2 / (squares + 1e-300)


@kernel
def _whiten(cross: Complexes, magnitude: Floats, floor: float, pairs: Floats) -> None:
    """Write cross / (magnitude + floor) into `pairs`, as real and imaginary parts in turn."""
    for k in range(len(magnitude)):
        weight = 1 / (magnitude[k] + floor)
        pairs[2 * k] = cross[k].real * weight
        pairs[2 * k + 1] = cross[k].imag * weight


@kernel
def _whiten_to_hartley(cross: Complexes, magnitude: Floats, floor: float, out: Floats) -> None:
    """Write the Hartley transform that has the bins cross / (magnitude + floor), as in `irfft`."""
    lower, upper = out[: len(magnitude)], out[len(magnitude) :]
    for k in range(len(lower)):
        lower[k] = (cross[k].real - cross[k].imag) / (magnitude[k] + floor)
    upper[0] = 0.0  # Nyquist
    for k in range(1, len(upper)):
        upper[len(upper) - k] = (cross[k].real + cross[k].imag) / (magnitude[k] + floor)


@summing_kernel
def _peak_to_rms(transformed: Complexes) -> float:
    """Return the correlation's crest factor. It is Re - Im at each lag, and Re + Im at minus it."""
    peak = squares = 0.0
    for value in transformed:
        peak = max(peak, abs(value.real) + abs(value.imag))
        squares += value.real**2 + value.imag**2
    return peak / math.sqrt(squares / len(transformed) + 1e-300)


@kernel
def _square_around_zero(analytic: Complexes, power: Floats) -> None:
    """Write |analytic|^2 into `power`, with lag 0 in the middle. Negative lags are at the end."""
    half = len(power) // 2
    early, late = analytic[len(analytic) - half :], power[half:]
    for i in range(half):
        power[i] = early[i].real ** 2 + early[i].imag ** 2
    for i in range(len(late)):
        late[i] = analytic[i].real ** 2 + analytic[i].imag ** 2


def _has_narrow_band_peak(power: Floats) -> bool:
    """Return whether the squared envelope has a peak far above its median, without sorting it."""
    far_below = power < max_abs(power) / NARROW_MIN_PEAK_TO_MEDIAN**2
    return bool(np.count_nonzero(far_below) >= len(power) // 2)


class DelayScreening:
    """Rules out a delay of up to `max_lag` samples, in `length` frames of two channels.

    It has its own work space, so only one thread may use it at a time.
    """

    def __init__(self, length: int, max_lag: int) -> None:
        size = next_power_of_two(length)
        self.length, self._max_lag = length, max_lag
        self._window = delay.edge_taper(length)
        self._padded, self._bins, self._work, self._twiddles = new_plan(size, size)
        self._cross = aligned_zeros(size + 2).view(np.complex128)
        self._magnitude = aligned_zeros(size // 2)
        self._power = aligned_zeros(2 * math.ceil(max_lag / 2) + 1)

    def may_have_delay(self, pair: Floats) -> bool:
        """Return False if `find_lag` is not worth calling on `pair`, 2 channels by `length`."""
        for row, bins in ((pair[1], self._cross), (pair[0], self._bins)):
            if not _centre_and_taper(row, self._window, self._padded):
                return False
            real_fft(self._padded, bins, self._work, self._twiddles)
        filled_bins = _cross_spectrum(self._bins, self._cross, self._magnitude)
        strongest = max_abs(self._magnitude)
        if self._has_wide_band_peak(delay.WIDE_FLOOR * strongest):
            return True
        if filled_bins * self.length / len(self._padded) < MIN_BAND_BINS:
            return False
        return any(
            _has_narrow_band_peak(self._squared_envelope(floor * strongest))
            for floor in delay.NARROW_FLOORS
        )

    def _has_wide_band_peak(self, floor: float) -> bool:
        """Return whether the whitened correlation has a peak far above its RMS."""
        _whiten_to_hartley(self._cross, self._magnitude, floor + 1e-300, self._padded)
        real_fft(self._padded, self._bins, self._work, self._twiddles)
        return _peak_to_rms(self._bins[: self._max_lag + 1]) > MIN_PEAK_TO_RMS

    def _squared_envelope(self, floor: float) -> Floats:
        """Return the whitened correlation's squared envelope at the even lags."""
        analytic = self._bins[:-1]
        _whiten(self._cross, self._magnitude, floor + 1e-300, self._padded)
        complex_fft(self._padded, analytic, self._work, self._twiddles)
        _square_around_zero(analytic, self._power)
        return self._power
