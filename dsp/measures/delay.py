"""By how many samples one channel follows another, from their cross-correlation."""

import functools
from dataclasses import dataclass

import numpy as np

from dsp.averaging.welch import padded_bins
from dsp.basics.arrays import Complexes, Floats
from dsp.basics.units import next_power_of_two
from dsp.transforms.fourier import irfft, rfft
from dsp.transforms.sums import largest_size
from dsp.transforms.windows import window_samples

LEAST_FRAMES = 64
DISTINCT = 9  # the whitened correlation's peak over its RMS; chance reaches about 5
RIVAL = 0.97  # of that peak; a second one so high means that the sound repeats
WIDE_FLOOR = 1e-6  # of the strongest bin: a lone tone's leakage is not whitened, and has no delay
SHARP_SAMPLES = 32  # a wider peak is a narrow band's, and the middle of its envelope counts
HILL_PARTS = 4  # within one such part of its width, a peak has not moved
NARROW_FLOORS = (1e-2, 1e-1)  # for a narrow band, whose noisy surroundings must not be whitened
NARROW_DISTINCT = 5  # the envelope's peak over its median; chance reaches about 3.7
NARROW_RIVAL = 0.8  # of that peak, in another hill of the envelope
LEAST_BAND_BINS = 8  # of the unpadded transform; a tone fills two or three
CHECK_WINDOWS, COHERENT, LEAST_COHERENT_BINS = 16, 0.7, 4  # chance gives 0.7 in one bin of 1e7


@dataclass(frozen=True)
class Lag:
    samples: int
    doubt: int  # another answer so near is the same one

    @property
    def is_sharp(self) -> bool:
        return self.doubt <= SHARP_SAMPLES // HILL_PARTS


@functools.lru_cache(maxsize=2)
def _edge_taper(length: int) -> Floats:
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1])
    return np.asarray(np.sin(np.pi / 2 * np.minimum(1, from_edge / (length / 16))) ** 2)


def _cross_spectrum(pair: Floats, size: int) -> Complexes:
    length, padded, spectra = pair.shape[1], np.zeros(size), []
    for row in pair:
        centred = np.subtract(row, row.mean(), out=padded[:length])
        centred /= largest_size(centred)
        centred *= _edge_taper(length)
        spectra.append(rfft(padded))
    x, y = spectra
    y *= np.conjugate(x, out=x)
    return y


def _whitened(cross: Complexes, floor: float) -> Complexes:
    """Only the phase is kept of bins above `floor` (the phase transform; Knapp and Carter 1976)."""
    size = abs(cross)
    size += floor * size.max() + 1e-300
    return np.asarray(cross * np.reciprocal(size, out=size))


def _correlation(cross: Complexes, max_lag: int) -> Floats:
    """From -max_lag to max_lag."""
    return np.roll(irfft(cross), max_lag)[: 2 * max_lag + 1]


def _envelope(cross: Complexes, max_lag: int) -> Floats:
    return np.asarray(np.hypot(_correlation(cross, max_lag), _correlation(-1j * cross, max_lag)))


def _hill(envelope: Floats, top: int) -> slice:
    """The lags around `top` that are above half of it."""
    low = np.flatnonzero(envelope < envelope[top] / 2)
    after = int(np.searchsorted(low, top))
    return slice(low[after - 1] + 1 if after else 0, low[after] if after < len(low) else None)


def _wide_band_lag(cross: Complexes, max_lag: int) -> Lag | None:
    whitened = _whitened(cross, WIDE_FLOOR)
    strength = abs(_correlation(whitened, max_lag))
    best, inner = int(strength.argmax()), strength[1:-1]
    tops = inner[(inner > strength[:-2]) & (inner >= strength[2:])]
    if (tops > RIVAL * strength[best]).sum() > 1:
        return None
    if strength[best] <= DISTINCT * np.sqrt((strength**2).mean()):
        return None
    envelope = np.hypot(strength, _correlation(-1j * whitened, max_lag))
    return Lag(best - max_lag, max(1, len(envelope[_hill(envelope, best)]) // HILL_PARTS))


def _narrow_band_lag(cross: Complexes, max_lag: int, floor: float) -> Lag | None:
    """The top of the correlation's envelope, which is the band's group delay."""
    envelope = _envelope(_whitened(cross, floor), max_lag)
    best = int(envelope.argmax())
    hill, height = _hill(envelope, best), float(envelope[best])
    if height <= NARROW_DISTINCT * np.median(envelope) or best in (0, 2 * max_lag):
        return None
    width = len(envelope[hill])
    envelope[hill] = 0
    return (
        None
        if envelope.max() > NARROW_RIVAL * height
        else Lag(best - max_lag, max(1, width // HILL_PARTS))
    )


def _is_coherent(pair: Floats, lag: int) -> bool:
    """Whether, `lag` apart, the channels keep step at several frequencies and all along."""
    size = (pair.shape[1] - abs(lag)) // CHECK_WINDOWS
    if size < LEAST_FRAMES:
        return False
    spectra = []
    for row, first in zip(pair, (max(0, -lag), max(0, lag)), strict=True):
        parts = row[first : first + CHECK_WINDOWS * size].reshape(CHECK_WINDOWS, size)
        tapered = (parts - parts.mean(axis=1, keepdims=True)) * window_samples("hann", size)
        spectra.append(padded_bins(tapered, next_power_of_two(size)))
    # By phase alone, or one loud moment in both would be coherent at every frequency.
    cross = spectra[1] * spectra[0].conj()
    agreement = abs((cross / (abs(cross) + 1e-300)).mean(axis=0)) ** 2
    return bool((agreement > COHERENT).sum() >= LEAST_COHERENT_BINS)


def _is_a_band(cross: Complexes, length: int) -> bool:
    """And not a tone, which fits every period equally well."""
    size = abs(cross)
    bins = size.sum() ** 2 / ((size**2).sum() + 1e-300)
    return bool(bins * length / (2 * len(cross)) >= LEAST_BAND_BINS)


def find_lag(pair: Floats, max_lag: int) -> Lag | None:
    """Of channel 2 after channel 1; None without a distinct answer."""
    length = pair.shape[1]
    max_lag = min(max_lag, 3 * length // 4)
    if length < LEAST_FRAMES or not (np.ptp(pair, axis=1) > 0).all():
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
