"""Spectra as one level a column, by bins or by bands."""

import functools

import numpy as np

from dsp.averaging.grid import Grid
from dsp.basics.arrays import Floats, Ints, power_db
from dsp.measures.frame import Frame
from dsp.spectra.bands import Bands, band_frequencies, held_bands, octave_bands
from dsp.spectra.reference import Trace
from dsp.spectra.spectrum import Spectrum
from tui.drawing.axes import FLOOR_DB, FrequencyAxis


@functools.lru_cache(maxsize=4)
def band_of_column(axis: FrequencyAxis, fraction: int, rate_hz: float) -> tuple[Ints, Ints]:
    """Each column's band (-1 in the gaps between wide bars), and the column of each band."""
    centres_hz, edges_hz = band_frequencies(fraction, rate_hz)
    own = np.floor(axis.place(np.minimum(centres_hz, rate_hz / 2))).astype(np.int64)
    band = np.searchsorted(edges_hz, axis.hz_at(np.arange(axis.columns) + 0.5)) - 1
    is_last = np.append(band[1:] != band[:-1], False)
    is_wide = np.diff(axis.place(edges_hz))[band.clip(0, len(own) - 1)] >= 2.95
    band[(band >= len(own)) | (is_last & is_wide)] = -1
    return band, own


def band_columns(frame: Frame, axis: FrequencyAxis, bands: Bands) -> Floats:
    band, own = band_of_column(axis, frame.settings.bands or 1, frame.info.rate_hz)
    level_db = np.maximum(bands.level_db, FLOOR_DB)
    columns = np.where(band >= 0, level_db[band], np.nan)
    inside = (own >= 0) & (own < axis.columns)
    np.fmax.at(columns, own[inside], level_db[inside])  # several narrow bands may share a column
    return columns


def _bin_columns(axis: FrequencyAxis, grid: Grid, power: Floats) -> Floats:
    return axis.highest(power_db(power * grid.shown_gain), grid.bin_hz)


def columns_db(frame: Frame, axis: FrequencyAxis, spectrum: Spectrum) -> Floats:
    """Of the channel shown."""
    if fraction := frame.settings.bands:
        return band_columns(frame, axis, octave_bands(spectrum, frame.channel, fraction))
    return _bin_columns(axis, spectrum.grid, spectrum.power[frame.channel])


def hold_columns_db(frame: Frame, axis: FrequencyAxis, grid: Grid, hold: Floats) -> Floats:
    if fraction := frame.settings.bands:
        return band_columns(frame, axis, held_bands(grid, hold[frame.channel], fraction))
    return _bin_columns(axis, grid, hold[frame.channel])


def reference_db(frame: Frame, axis: FrequencyAxis, trace: Trace) -> Floats:
    if fraction := frame.settings.bands:
        columns = band_columns(frame, axis, trace.bands_as(frame.grid, fraction))
    else:
        columns = axis.highest(
            trace.levels_as(frame.grid.weighting, frame.grid.density), trace.bin_hz
        )
    top_hz = trace.bin_hz * (len(trace.level_db) - 1)
    return np.where(axis.hz_at(np.arange(axis.columns)) <= top_hz, columns, np.nan)
