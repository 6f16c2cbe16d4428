"""Fractional-octave bands (IEC 61260-1), and the power between any two frequencies."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from dsp.averaging.grid import Grid
from dsp.basics.arrays import Floats, power_db
from dsp.spectra.spectrum import Spectrum

OCTAVE = 10**0.3
LOWEST_AUDIO_HZ = 19.5  # the 20 Hz band is centred on 19.95
LEAST_OCTAVES = 8


@dataclass(frozen=True, eq=False)
class Bands:
    """The first `unresolved` bands are narrower than the resolution, and have no level."""

    centre_hz: Floats
    edges_hz: Floats
    level_db: Floats  # NaN where unresolved
    unresolved: int
    below_db: float  # of everything under the first resolved band, so that all adds up


@functools.lru_cache(maxsize=16)
def band_frequencies(fraction: int, rate_hz: float) -> tuple[Floats, Floats]:
    """Centres and edges, from 20 Hz (lower at low rates) to the band that holds Nyquist."""

    def steps(hz: float) -> float:
        return fraction * math.log(hz / 1000, OCTAVE) - offset

    offset, nyquist_hz = 0.0 if fraction % 2 else 0.5, rate_hz / 2
    lowest_hz = max(min(LOWEST_AUDIO_HZ, nyquist_hz / 2**LEAST_OCTAVES), nyquist_hz / 2**17)
    x = np.arange(round(steps(lowest_hz)), math.ceil(steps(nyquist_hz) + 0.5)) + offset
    return 1000 * OCTAVE ** (x / fraction), 1000 * OCTAVE ** (
        np.append(x - 0.5, x[-1] + 0.5) / fraction
    )


def power_between(power: Floats, bin_hz: float, edges_hz: Floats) -> Floats:
    """Sums over the last axis between rising edges. A bin on an edge is shared by width."""
    bins = power.shape[-1]
    place = np.clip(edges_hz / bin_hz + 0.5, 0, bins)
    place = np.where(edges_hz <= 0, 0, np.where(edges_hz >= (bins - 1) * bin_hz, bins, place))
    whole = np.minimum(place.astype(np.int64), bins - 1)
    # Summed band by band: a running sum would drown quiet bands in the rounding of loud ones.
    sums = np.add.reduceat(power, whole, axis=-1)[..., :-1] * (whole[1:] > whole[:-1])
    return np.asarray(np.maximum(0, sums + np.diff(power[..., whole] * (place - whole), axis=-1)))


def bands_of(
    power: Floats, bin_hz: float, resolution_hz: float, centre_hz: Floats, edges_hz: Floats
) -> Bands:
    """`power` is per bin, scaled to add up to the signal's."""
    unresolved = int((np.diff(edges_hz) < resolution_hz).sum())
    levels = power_db(power_between(power, bin_hz, np.append(0, edges_hz[unresolved:])))
    level_db = np.concatenate([np.full(unresolved, np.nan), levels[1:]])
    return Bands(centre_hz, edges_hz, level_db, unresolved, float(levels[0]))


def _on_grid(grid: Grid, unpadded_power: Floats, dc_power: float, fraction: int) -> Bands:
    power = unpadded_power * grid.unpadded_band_gain
    power[0] += dc_power * grid.gain[0]  # all of it at 0 Hz, not spread by the window
    frequencies = band_frequencies(fraction, grid.info.rate_hz)
    return bands_of(power, grid.step_hz, grid.resolution_hz, *frequencies)


def octave_bands(spectrum: Spectrum, channel: int, fraction: int) -> Bands:
    power, dc_power = spectrum.even_power(channel)
    return _on_grid(spectrum.grid, power, dc_power, fraction)


def held_bands(grid: Grid, hold: Floats, fraction: int) -> Bands:
    """Of one channel's highest bins."""
    return _on_grid(grid, hold[:: grid.pad], 0, fraction)
