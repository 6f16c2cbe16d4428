"""A response or house curve laid over the live spectrum, at the level that matches it."""

import functools

import numpy as np

from dsp.basics.arrays import Floats, power_db
from dsp.filters.weighting import weighting_db
from dsp.measures.frame import Frame
from dsp.spectra.bands import band_frequencies
from dsp.spectra.target_curve import TargetCurve
from dsp.spectra.uneven_bins import uneven_bins_of
from tui.drawing.axes import FLOOR_DB, FrequencyAxis
from tui.drawing.description import Profile
from tui.panes import spectrum_bars

MATCH_POINTS = 256  # evenly spaced in octaves, whatever the terminal's width and the zoom
MATCH_SMOOTHING = 3
# A column shows its highest bin, which in noise lies several dB above the mean that a target is.
DIFFERENCE_SMOOTHING = 24


@functools.lru_cache(maxsize=8)
def _shape_db(
    target: TargetCurve, axis: FrequencyAxis, smooth: int | None, bands: int | None, rate_hz: float
) -> tuple[Floats, Floats]:
    """Return the frequency that each column stands for, and the target's level there."""
    if bands:
        band = spectrum_bars.band_of_column(axis, bands, rate_hz)[0]
        hz = band_frequencies(bands, rate_hz)[0][band]
        return hz, np.where(band >= 0, target.at(hz, bands), np.nan)
    hz = axis.hz_at(np.arange(axis.columns) + 0.5)
    return hz, target.at(hz, smooth)


def _as_shown_db(
    frame: Frame, axis: FrequencyAxis, target: TargetCurve, smooth: int | None
) -> Floats:
    """Return the target's level in each column, weighted as the live spectrum is."""
    hz, level_db = _shape_db(target, axis, smooth, frame.settings.bands, frame.info.rate_hz)
    uneven = uneven_bins_of(frame.spectrum.axis) if frame.spectrum else None
    if uneven and not (frame.settings.bands or frame.grid.density):
        level_db = level_db + power_db(uneven.noise_share(hz))  # longer windows hold less noise
    return level_db + weighting_db(frame.grid.weighting, hz)


def matching_offset_db(frame: Frame, target: TargetCurve) -> float | None:
    """Return the live level less the target's, or None without sound to match.

    It is the interquartile mean, which a tone or a notch does not pull, and which does not jump
    from band to band as a median would.
    """
    range_hz = target.match_range_hz(frame.info.rate_hz / 2)
    if frame.spectrum is None or range_hz is None:
        return None
    axis = FrequencyAxis(*range_hz, True, MATCH_POINTS)
    live = spectrum_bars.curve(frame, axis, frame.spectrum, frame.channel, MATCH_SMOOTHING)
    live_db = live(MATCH_POINTS)
    above_db = live_db - _as_shown_db(frame, axis, target, MATCH_SMOOTHING)
    above_db = above_db[np.isfinite(above_db) & (live_db > FLOOR_DB)]
    if not len(above_db):
        return None
    quarter = len(above_db) // 4
    return float(np.sort(above_db)[quarter : len(above_db) - quarter].mean())


def target_curve(
    frame: Frame, axis: FrequencyAxis, target: TargetCurve, smooth: int | None, offset_db: float
) -> Profile:
    """Return the profile of the target, raised by `offset_db`."""
    return lambda columns: _as_shown_db(frame, axis.across(columns), target, smooth) + offset_db
