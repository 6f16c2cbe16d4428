"""Reduction of spectra to one level per column, by bins or by bands, at any width."""

import functools

import numpy as np

from dsp.basics.arrays import Floats, Ints, power_db
from dsp.measures.frame import Frame
from dsp.spectra.bands import OctaveBandLevels, band_frequencies, held_bands, octave_bands
from dsp.spectra.reference import ReferenceTrace
from dsp.spectra.spectrum import Spectrum
from dsp.spectra.uneven_bins import BinSpacing, uneven_bins_of
from tui.drawing.axes import FLOOR_DB, FrequencyAxis
from tui.drawing.description import Profile
from tui.drawing.tilt import tilt_gain_db


@functools.lru_cache(maxsize=4)
def band_of_column(axis: FrequencyAxis, fraction: int, rate_hz: float) -> tuple[Ints, Ints]:
    """Return each column's band (-1 in the gaps between wide bars), and each band's column."""
    centres_hz, edges_hz = band_frequencies(fraction, rate_hz)
    centre_columns = np.floor(axis.place(np.minimum(centres_hz, rate_hz / 2))).astype(np.int64)
    band = np.searchsorted(edges_hz, axis.hz_at(np.arange(axis.columns) + 0.5)) - 1
    is_last = np.append(band[1:] != band[:-1], False)
    is_wide = np.diff(axis.place(edges_hz))[band.clip(0, len(centre_columns) - 1)] >= 2.95
    band[(band >= len(centre_columns)) | (is_last & is_wide)] = -1
    return band, centre_columns


def band_columns(frame: Frame, axis: FrequencyAxis, bands: OctaveBandLevels) -> Floats:
    """Return the level in dB of each column's band, or NaN between bars."""
    band, centre_columns = band_of_column(axis, frame.settings.bands or 1, frame.info.rate_hz)
    level_db = np.maximum(bands.level_db, FLOOR_DB)
    columns = np.where(band >= 0, level_db[band], np.nan)
    inside = (centre_columns >= 0) & (centre_columns < axis.columns)
    np.fmax.at(
        columns, centre_columns[inside], level_db[inside]
    )  # several narrow bands may share a column
    return columns


def curve(
    frame: Frame, axis: FrequencyAxis, spectrum: Spectrum, channel: int, smooth: int | None
) -> Profile:
    """Return the profile of one channel's spectrum, in bands if the settings ask for them."""
    if fraction := frame.settings.bands:
        return _of_bands(frame, axis, octave_bands(spectrum, channel, fraction))
    if not spectrum.longer:  # the usual case, in every frame: nothing needs blending
        power = spectrum.power[channel] * spectrum.grid.shown_gain
        return _of_power(axis, power, spectrum.grid.bin_hz, smooth)
    return _of_bins(axis, spectrum, spectrum.blended_power(channel), smooth)


def hold_curve(
    frame: Frame, axis: FrequencyAxis, spectrum: Spectrum, smooth: int | None
) -> Profile | None:
    """Return the profile of the max hold, or None if there is none."""
    if spectrum.hold is not None and (fraction := frame.settings.bands):
        return _of_bands(frame, axis, held_bands(spectrum, frame.channel, fraction))
    held = spectrum.blended_hold(frame.channel)
    return None if held is None else _of_bins(axis, spectrum, held, smooth)


def reference_curve(
    frame: Frame, axis: FrequencyAxis, trace: ReferenceTrace, smooth: int | None
) -> Profile:
    """Return the profile of a saved trace, converted to the live weighting and scaling."""
    top_hz = trace.frequency_hz[-1]

    @functools.cache
    def columns_db(columns: int) -> Floats:
        across = axis.across(columns)
        if fraction := frame.settings.bands:
            levels = band_columns(frame, across, trace.bands_as(frame.grid, fraction))
        else:
            level_db = trace.levels_as(frame.grid.weighting, frame.grid.density)
            levels = across.levels(level_db, trace.spacing, smooth)
        return np.where(across.hz_at(np.arange(columns)) <= top_hz, levels, np.nan)

    return columns_db


def difference(live: Profile, reference: Profile) -> Profile:
    """Return the profile of live minus reference in dB, with NaN where either is silent."""

    def columns_db(columns: int) -> Floats:
        now_db, then_db = live(columns), reference(columns)
        return np.where(np.minimum(now_db, then_db) > FLOOR_DB, now_db - then_db, np.nan)

    return columns_db


def tilted(profile: Profile, frame: Frame, axis: FrequencyAxis, tilt: float) -> Profile:
    """Return a profile with `tilt` dB an octave added. A band's bar keeps its flat top."""
    if not tilt:
        return profile

    def columns_db(columns: int) -> Floats:
        hz = axis.across(columns).hz_at(np.arange(columns) + 0.5)
        if fraction := frame.settings.bands:
            centres_hz, edges_hz = band_frequencies(fraction, frame.info.rate_hz)
            hz = centres_hz[(np.searchsorted(edges_hz, hz) - 1).clip(0, len(centres_hz) - 1)]
        return profile(columns) + tilt_gain_db(tilt, hz)

    return columns_db


def between(axis: FrequencyAxis, low_hz: float, high_hz: float, level_db: float) -> Profile:
    """Return a profile of constant level in every column that the frequency range touches."""

    def columns_db(columns: int) -> Floats:
        first, last = (axis.across(columns).column(hz) for hz in (low_hz, high_hz))
        at = np.arange(columns)
        return np.where((first <= at) & (at <= last), level_db, np.nan)

    return columns_db


def _of_bands(frame: Frame, axis: FrequencyAxis, bands: OctaveBandLevels) -> Profile:
    return lambda columns: band_columns(frame, axis.across(columns), bands)


def _of_bins(axis: FrequencyAxis, spectrum: Spectrum, power: Floats, smooth: int | None) -> Profile:
    return _of_power(axis, power, uneven_bins_of(spectrum.axis) or spectrum.grid.bin_hz, smooth)


def _of_power(
    axis: FrequencyAxis, power: Floats, spacing: BinSpacing, smooth: int | None
) -> Profile:
    if smooth:
        level_db = power_db(power)
        return lambda columns: axis.across(columns).levels(level_db, spacing, smooth)
    return lambda columns: axis.across(columns).highest_of_power(power, spacing)
