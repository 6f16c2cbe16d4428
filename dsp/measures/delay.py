"""Time delay estimation between two channels, by generalised cross-correlation (GCC-PHAT).

The method is Knapp and Carter's (1976). Wide-band sound gives a sharp peak at the delay. For a
narrow band, the top of the correlation's envelope is used, and checked by coherence.
"""

import functools
from dataclasses import dataclass

import numpy as np

from dsp.averaging.welch import padded_bins
from dsp.basics.arrays import Complexes, Floats
from dsp.basics.units import next_power_of_two
from dsp.transforms.fourier import irfft, rfft
from dsp.transforms.reductions import max_abs
from dsp.transforms.windows import window_samples

MIN_FRAMES = 64
# Whitening floors are shares of the strongest bin. Bins below the floor are not whitened.
WIDE_FLOOR = 1e-6  # keeps out a lone tone's leakage, which has no delay
NARROW_FLOORS = (1e-2, 1e-1)  # keep out the noise around a narrow band
MIN_PEAK_TO_RMS = 9  # of the whitened correlation; chance reaches about 5
MAX_SECOND_PEAK = 0.97  # of the highest peak; a second one so high means that the sound repeats
MAX_SHARP_WIDTH = 32  # samples; a wider peak is a narrow band's, whose envelope gives the delay
TOLERANCES_PER_WIDTH = 4  # a peak that moves by a quarter of its width is still the same peak
NARROW_MIN_PEAK_TO_MEDIAN = 5  # of the envelope; chance reaches about 3.7
NARROW_MAX_SECOND_PEAK = 0.8  # of the envelope's highest peak
MIN_BAND_BINS = 8  # of the unpadded transform; a tone fills two or three
COHERENCE_WINDOWS = 16
MIN_COHERENCE = 0.7  # over so many windows, chance reaches this in one bin of 1e7
MIN_COHERENT_BINS = 4


@dataclass(frozen=True)
class Lag:
    """The delay of channel 2 after channel 1, in whole samples."""

    samples: int
    tolerance: int  # samples; another estimate within this distance is the same delay

    @property
    def is_sharp(self) -> bool:
        return self.tolerance <= MAX_SHARP_WIDTH // TOLERANCES_PER_WIDTH


@functools.lru_cache(maxsize=2)
def edge_taper(length: int) -> Floats:
    """Return a Tukey window that fades in and out over a sixteenth of its length."""
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1])
    return np.asarray(np.sin(np.pi / 2 * np.minimum(1, from_edge / (length / 16))) ** 2)


def _cross_spectrum(pair: Floats, size: int) -> Complexes:
    """Return Y·conj(X) of the two rows of `pair`, normalised, tapered and padded to `size`."""
    length, padded, spectra = pair.shape[1], np.zeros(size), []
    for row in pair:
        centred = np.subtract(row, row.mean(), out=padded[:length])
        centred /= max_abs(centred)
        centred *= edge_taper(length)
        spectra.append(rfft(padded))
    x, y = spectra
    y *= np.conjugate(x, out=x)
    return y


def _whitened(cross: Complexes, floor: float) -> Complexes:
    """Apply the phase transform (PHAT): keep only the phase of bins above `floor`."""
    magnitude = abs(cross)
    magnitude += floor * magnitude.max() + 1e-300
    return np.asarray(cross * np.reciprocal(magnitude, out=magnitude))


def _correlation(cross: Complexes, max_lag: int) -> Floats:
    """Return the cross-correlation at the lags from -max_lag to max_lag."""
    return np.roll(irfft(cross), max_lag)[: 2 * max_lag + 1]


def _envelope(cross: Complexes, max_lag: int) -> Floats:
    """Return the Hilbert envelope of the cross-correlation, from -max_lag to max_lag."""
    return np.asarray(np.hypot(_correlation(cross, max_lag), _correlation(-1j * cross, max_lag)))


def _half_height_range(envelope: Floats, top: int) -> slice:
    """Return the range around index `top` in which the envelope is above half its value there."""
    low = np.flatnonzero(envelope < envelope[top] / 2)
    after = int(np.searchsorted(low, top))
    return slice(low[after - 1] + 1 if after else 0, low[after] if after < len(low) else None)


def _wide_band_lag(cross: Complexes, max_lag: int) -> Lag | None:
    """Return the lag of the whitened correlation's peak, if that is distinct and single."""
    whitened = _whitened(cross, WIDE_FLOOR)
    strength = abs(_correlation(whitened, max_lag))
    best, inner = int(strength.argmax()), strength[1:-1]
    local_maxima = inner[(inner > strength[:-2]) & (inner >= strength[2:])]
    if (local_maxima > MAX_SECOND_PEAK * strength[best]).sum() > 1:
        return None
    if strength[best] <= MIN_PEAK_TO_RMS * np.sqrt((strength**2).mean()):
        return None
    envelope = np.hypot(strength, _correlation(-1j * whitened, max_lag))
    width = len(envelope[_half_height_range(envelope, best)])
    return Lag(best - max_lag, max(1, width // TOLERANCES_PER_WIDTH))


def _narrow_band_lag(cross: Complexes, max_lag: int, floor: float) -> Lag | None:
    """Return the lag of the envelope's peak, which is the band's group delay, if distinct."""
    envelope = _envelope(_whitened(cross, floor), max_lag)
    best = int(envelope.argmax())
    peak_range, height = _half_height_range(envelope, best), float(envelope[best])
    if height <= NARROW_MIN_PEAK_TO_MEDIAN * np.median(envelope) or best in (0, 2 * max_lag):
        return None
    width = len(envelope[peak_range])
    envelope[peak_range] = 0
    if envelope.max() > NARROW_MAX_SECOND_PEAK * height:
        return None
    return Lag(best - max_lag, max(1, width // TOLERANCES_PER_WIDTH))


def _is_coherent(pair: Floats, lag: int) -> bool:
    """Return whether the channels, `lag` apart, keep a steady phase difference in several bins."""
    size = (pair.shape[1] - abs(lag)) // COHERENCE_WINDOWS
    if size < MIN_FRAMES:
        return False
    spectra = []
    for row, first in zip(pair, (max(0, -lag), max(0, lag)), strict=True):
        parts = row[first : first + COHERENCE_WINDOWS * size].reshape(COHERENCE_WINDOWS, size)
        tapered = (parts - parts.mean(axis=1, keepdims=True)) * window_samples("hann", size)
        spectra.append(padded_bins(tapered, next_power_of_two(size)))
    # By phase alone, or one loud moment in both would be coherent at every frequency.
    cross = spectra[1] * spectra[0].conj()
    agreement = abs((cross / (abs(cross) + 1e-300)).mean(axis=0)) ** 2
    return bool((agreement > MIN_COHERENCE).sum() >= MIN_COHERENT_BINS)


def _is_a_band(cross: Complexes, length: int) -> bool:
    """Return whether the sound fills a band, unlike a tone, which fits at every period."""
    magnitude = abs(cross)
    effective_bins = magnitude.sum() ** 2 / ((magnitude**2).sum() + 1e-300)
    return bool(effective_bins * length / (2 * len(cross)) >= MIN_BAND_BINS)


def find_lag(pair: Floats, max_lag: int) -> Lag | None:
    """Estimate the delay of channel 2 after channel 1, or return None if none is distinct.

    `pair` is 2 channels by time. Lags up to `max_lag` samples either way are searched.
    """
    length = pair.shape[1]
    max_lag = min(max_lag, 3 * length // 4)
    if length < MIN_FRAMES or not (np.ptp(pair, axis=1) > 0).all():
        return None
    cross = _cross_spectrum(pair, next_power_of_two(length + max_lag))
    wide = _wide_band_lag(cross, max_lag)
    if (wide and wide.is_sharp) or not _is_a_band(cross, length):
        return wide
    for floor in NARROW_FLOORS:
        lag = _narrow_band_lag(cross, max_lag, floor)
        if lag and _is_coherent(pair, lag.samples):
            return lag
    return wide
