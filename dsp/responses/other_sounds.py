"""Finds sound that is not the sweep's, such as a voice, in a deconvolved sweep.

After its arrival, a band of a room's response only decays, unless an echo comes. An echo comes at
the same lag in every band. Another sound comes at one time in the recording, and so at another
lag in each band, since the sweep passed each band at another time.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.basics.arrays import Bools, Floats
from dsp.basics.units import next_power_of_two
from dsp.responses.noise import NoiseSpectrum, frame_spectra

FRAME_S = 0.08
MIN_BAND_BINS = 4  # the level of a narrower band fades and swells by chance
HELD_FRAMES = 4  # over which the largest level is taken, to bridge such fades
BUILD_UP_S = 0.3  # a large hall, or its bass, may swell for so long
ARRIVAL_FRAMES = 3  # before the peak, which may be a reflection's
MIN_RISE = 10  # times the level to which a band had already fallen
OVER_NOISE = 30  # times the steady noise
MIN_SHARE = 0.003  # of a band's energy: less moves its smoothed gain by about 0.01 dB
ECHO_RISE = 4  # times the level two frames before
ECHO_BANDS = 5  # neighbours that rise together
KNOWN_SHARE = 0.1  # of `MIN_SHARE`: enough once another sound is known to be there
NEAR_OCTAVES = 1.5  # so far from where it is seen, a sound may also lie hidden under the sweep


@dataclass(frozen=True)
class SpoiledBand:
    """A band that another sound fell into, from `lag_s` after the impulse's peak."""

    low_hz: float
    high_hz: float
    lag_s: float


def _band_edges(range_hz: tuple[float, float], bin_hz: float) -> list[int]:
    """Return the bins at the edges of third octaves, or of wider bands in the bass."""
    edges = [max(1, math.ceil(range_hz[0] / bin_hz))]
    last = int(range_hz[1] / bin_hz)
    while edges[-1] + MIN_BAND_BINS <= last:
        edges.append(min(last, max(edges[-1] + MIN_BAND_BINS, round(edges[-1] * 2 ** (1 / 3)))))
    return edges


def _echo_frames(level: Floats, floor: Floats) -> Bools:
    """Mark the frames in which many neighbouring bands rise at once, as an echo makes them.

    `level` and `floor` are powers, frames by bands. The result is frames by 1.
    """
    rises = np.zeros(level.shape, bool)
    rises[2:] = level[2:] > ECHO_RISE * np.maximum(level[:-2], floor[2:] / OVER_NOISE)
    count = min(ECHO_BANDS, level.shape[1])
    together = np.asarray(sliding_window_view(rises, count, axis=1).all(axis=2)).any(axis=1)
    # The other bands may hold the same echo, a frame sooner or later.
    return (np.convolve(together, np.ones(3))[1:-1] > 0)[:, None]


def _excess_power(level: Floats, floor: Floats, is_arrival: Bools) -> Floats:
    """Return the power that lies far above what each band had already decayed to, and 0 elsewhere.

    All arrays are frames by bands. Where `is_arrival` is set, a rise is expected and a new decay
    starts.
    """
    excess, ceiling = np.zeros(level.shape), np.full(level.shape[1], np.inf)
    for frame, current in enumerate(level):
        ceiling[is_arrival[frame]] = np.inf
        excess[frame] = np.where(current > np.maximum(MIN_RISE * ceiling, floor[frame]), current, 0)
        recent_max = level[max(frame + 1 - HELD_FRAMES, 0) : frame + 1].max(axis=0)
        ceiling = np.minimum(ceiling, recent_max)
    return excess


def spoiled_bands(
    samples: Floats,
    wire: Floats,
    peak: int,
    rate_hz: float,
    range_hz: tuple[float, float],
    noise: NoiseSpectrum,
    growth_s: float,
) -> list[SpoiledBand]:
    """Find the bands in which another sound would change the measured gain.

    `samples` is the impulse response, with its harmonics before `peak`. `wire` is the same for a
    perfect system (a plain wire). `growth_s` is the time in which the sweep's frequency grows by e.
    """
    n = max(16, next_power_of_two(FRAME_S * rate_hz))
    hop, bin_hz = n // 2, rate_hz / n
    edges = _band_edges(range_hz, bin_hz)
    if len(edges) < 2:
        return []

    def by_band(spectra: Floats) -> Floats:
        return np.add.reduceat(spectra[..., : edges[-1]], edges[:-1], axis=-1)

    def levels(wave: Floats) -> Floats:
        frames = sliding_window_view(np.pad(wave[peak % hop :], (hop, 0)), n)[::hop]
        return by_band(frame_spectra(frames, np.hanning(n)))

    # First pass: is there another sound at all? Arrays are frames by bands.
    level, wire_level = levels(samples), levels(wire)
    lags_s = (np.arange(len(level)) - peak // hop) * hop / rate_hz
    is_early = (lags_s > -ARRIVAL_FRAMES * hop / rate_hz) & (lags_s <= BUILD_UP_S)
    band_energy = np.maximum(level[is_early].sum(axis=0), 1e-300)
    # The edges of the sweep's range ring, by as much as the wire shows.
    ringing = wire_level / np.maximum(wire_level.sum(axis=0), 1e-300) * band_energy
    floor = OVER_NOISE * (by_band(noise.at(np.linspace(0, rate_hz / 2, hop + 1))) + ringing)
    is_harmonic = lags_s < -growth_s * math.log(2) + 2 * hop / rate_hz
    is_arrival = np.broadcast_to((is_early | is_harmonic)[:, None], level.shape)
    excess = _excess_power(level, floor, is_arrival | _echo_frames(level, floor))
    # Harmonics that alias come back at any lag, but are no stronger than those in their place.
    distortion = float(np.median(level[is_harmonic & ~is_early].sum(axis=0) / band_energy))
    min_excess = max(MIN_SHARE, distortion) * band_energy
    is_detected = (excess > excess.max(axis=0) / MIN_RISE) & (excess.sum(axis=0) > min_excess)
    if not is_detected.any():
        return []

    # Second pass: find all the bands that the sound reached, and from which lag.
    bands_hz = list(itertools.pairwise(edge * bin_hz for edge in edges))
    log_hz = np.log(bands_hz).mean(axis=1)
    times_s = lags_s[:, None] + growth_s * log_hz  # in the recording, but for a constant
    first_s = times_s[is_detected].min() - BUILD_UP_S
    last_s = times_s[is_detected].max() + BUILD_UP_S
    # While another sound is known to be there, no rise is excused as an echo.
    excess = _excess_power(level, floor, is_arrival)
    # And nothing should come just before the impulse, whether it rises or not.
    is_before = ~is_arrival & (lags_s < 0)[:, None] & (level > floor)
    excess = np.where(is_before, level, excess) * ((times_s > first_s) & (times_s < last_s))
    is_spoiled = excess.sum(axis=0) > KNOWN_SHARE * min_excess
    first_lag_s = np.full(len(bands_hz), np.inf)
    for band in np.flatnonzero(is_spoiled):
        detected_s = times_s[excess[:, band] > excess[:, band].max() / MIN_RISE, band]
        first_lag_s[band] = min(first_lag_s[band], lags_s[excess[:, band] > 0][0] - FRAME_S)
        # Nearby bands in which the sweep or its decay was loud enough just then to hide the sound.
        from_s, until_s = detected_s[0] - 2 * FRAME_S, detected_s[-1] + 2 * FRAME_S
        is_simultaneous = (times_s > from_s) & (times_s < until_s)
        is_hiding = is_simultaneous & (level > np.maximum(floor, KNOWN_SHARE * min_excess))
        is_hiding &= np.abs(log_hz - log_hz[band]) <= NEAR_OCTAVES * math.log(2)
        hidden_lag_s = np.where(is_hiding, lags_s[:, None], np.inf).min(axis=0)
        first_lag_s = np.minimum(first_lag_s, hidden_lag_s - FRAME_S)
    # A bin more on each side, since a frame blurs by that much.
    return [
        SpoiledBand(low_hz - 1.5 * bin_hz, high_hz + bin_hz, float(lag_s))
        for (low_hz, high_hz), lag_s in zip(bands_hz, first_lag_s, strict=True)
        if lag_s < np.inf
    ]
