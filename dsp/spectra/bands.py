"""Fractional-octave bands (IEC 61260-1), and the power between any two frequencies."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.joins import blend_weights, joins_hz
from dsp.basics.arrays import Floats, power_db
from dsp.spectra.spectrum import Spectrum

OCTAVE = 10**0.3  # the base-ten octave ratio of IEC 61260-1
LOWEST_AUDIO_HZ = 19.5  # the 20 Hz band is centred on 19.95
MIN_OCTAVES = 8  # below Nyquist: at low sample rates the bands start under 20 Hz


@dataclass(frozen=True, eq=False)
class OctaveBandLevels:
    """The levels in n fractional-octave bands, which have n + 1 edges.

    The first `unresolved` bands are narrower than the spectrum's resolution, and have no level.
    """

    centre_hz: Floats
    edges_hz: Floats
    level_db: Floats  # NaN where unresolved
    unresolved: int
    below_db: float  # of everything under the first resolved band, so that all adds up


@functools.lru_cache(maxsize=16)
def band_frequencies(fraction: int, rate_hz: float) -> tuple[Floats, Floats]:
    """Return the centres and the edges, in Hz, of the bands of 1/`fraction` octave.

    They run from 20 Hz (lower at low sample rates) to the band that holds Nyquist.
    """

    def band_number(hz: float) -> float:
        return fraction * math.log(hz / 1000, OCTAVE) - offset

    offset = 0.0 if fraction % 2 else 0.5  # with an even fraction, 1 kHz is an edge
    nyquist_hz = rate_hz / 2
    lowest_hz = max(min(LOWEST_AUDIO_HZ, nyquist_hz / 2**MIN_OCTAVES), nyquist_hz / 2**17)
    numbers = (
        np.arange(round(band_number(lowest_hz)), math.ceil(band_number(nyquist_hz) + 0.5)) + offset
    )
    edge_numbers = np.append(numbers - 0.5, numbers[-1] + 0.5)
    return 1000 * OCTAVE ** (numbers / fraction), 1000 * OCTAVE ** (edge_numbers / fraction)


def power_between(power: Floats, bin_hz: float, edges_hz: Floats) -> Floats:
    """Sum `power` over its last axis, the bins, between each two of the rising `edges_hz`.

    A bin that an edge cuts is shared in proportion to width.
    """
    bins = power.shape[-1]
    position = np.clip(edges_hz / bin_hz + 0.5, 0, bins)
    position = np.where(edges_hz <= 0, 0, np.where(edges_hz >= (bins - 1) * bin_hz, bins, position))
    whole = np.minimum(position.astype(np.int64), bins - 1)
    # Summed band by band: a running sum would drown quiet bands in the rounding of loud ones.
    sums = np.add.reduceat(power, whole, axis=-1)[..., :-1] * (whole[1:] > whole[:-1])
    below_edges = power[..., whole] * (position - whole)  # the part of each cut bin
    return np.asarray(np.maximum(0, sums + np.diff(below_edges, axis=-1)))


def bands_of(
    power: Floats, bin_hz: float, resolution_hz: float, centre_hz: Floats, edges_hz: Floats
) -> OctaveBandLevels:
    """Return band levels from the power in each bin, scaled to add up to the signal's power."""
    unresolved = int((np.diff(edges_hz) < resolution_hz).sum())
    levels = power_db(power_between(power, bin_hz, np.append(0, edges_hz[unresolved:])))
    level_db = np.concatenate([np.full(unresolved, np.nan), levels[1:]])
    return OctaveBandLevels(centre_hz, edges_hz, level_db, unresolved, float(levels[0]))


def _bands_on_grid(
    grid: FrequencyGrid, unpadded_power: Floats, dc_power: float, fraction: int
) -> OctaveBandLevels:
    power = unpadded_power * grid.unpadded_band_gain
    power[0] += dc_power * grid.gain[0]  # all of it at 0 Hz, not spread by the window
    frequencies = band_frequencies(fraction, grid.info.rate_hz)
    return bands_of(power, grid.step_hz, grid.resolution_hz, *frequencies)


def _bands_of_windows(
    grids: Sequence[FrequencyGrid], powers: Sequence[Floats], dc_power: float, fraction: int
) -> OctaveBandLevels:
    """Return band levels from the unpadded powers of one or several windows, shortest first.

    Windows are cross-faded bin by bin. A cut at a band's edge would count a tone beside it twice or
    not at all, as each window spreads it differently.
    """
    if len(grids) == 1:
        return _bands_on_grid(grids[0], powers[0], dc_power, fraction)
    centre_hz, edges_hz = band_frequencies(fraction, grids[0].info.rate_hz)
    unresolved = int((np.diff(edges_hz) < grids[-1].resolution_hz).sum())
    summed_edges_hz = np.append(0, edges_hz[unresolved:])
    total = np.zeros(len(summed_edges_hz) - 1)
    total[0] = dc_power * grids[-1].gain[0]
    for grid, power, gain in zip(grids, powers, _faded_gains(tuple(grids), fraction), strict=True):
        total += power_between(power[: len(gain)] * gain, grid.step_hz, summed_edges_hz)
    levels = power_db(total)
    level_db = np.concatenate([np.full(unresolved, np.nan), levels[1:]])
    return OctaveBandLevels(centre_hz, edges_hz, level_db, unresolved, float(levels[0]))


@functools.lru_cache(maxsize=8)
def _faded_gains(grids: tuple[FrequencyGrid, ...], fraction: int) -> list[Floats]:
    """Return each window's `unpadded_band_gain` times its share, cut off once that is zero.

    For narrow bands the joins move up, so that no window adds to a band that it cannot resolve.
    """
    relative_width = OCTAVE ** (0.5 / fraction) - OCTAVE ** (-0.5 / fraction)
    usual_hz = joins_hz([grid.size for grid in grids], grids[0].info.rate_hz)
    joins = [
        max(join_hz, 2 * grid.resolution_hz / relative_width)
        for join_hz, grid in zip(usual_hz, grids, strict=False)
    ]
    gains = []
    for index, grid in enumerate(grids):
        hz = grid.frequency_hz[:: grid.pad]
        if index:
            hz = hz[: int(joins[index - 1] / grid.step_hz) + 2]
        gains.append(grid.unpadded_band_gain[: len(hz)] * blend_weights(joins, hz)[index])
    return gains


def octave_bands(spectrum: Spectrum, channel: int, fraction: int) -> OctaveBandLevels:
    """Return one channel's levels in 1/`fraction` octave bands, weighted and calibrated."""
    powers, dc_powers = zip(*(w.uniform_power(channel) for w in spectrum.windows), strict=True)
    return _bands_of_windows([w.grid for w in spectrum.windows], powers, dc_powers[-1], fraction)


def held_bands(spectrum: Spectrum, channel: int, fraction: int) -> OctaveBandLevels:
    """Return the band levels of one channel's max hold, from all of the spectrum's windows."""
    holds = [window.highest_power[channel, :: window.pad] for window in spectrum.windows]
    return _bands_of_windows([window.grid for window in spectrum.windows], holds, 0, fraction)
