"""The cursor and the zoom on the frequency axis."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, power_db
from dsp.measures.frame import Frame
from dsp.peaks.finding import SpectralPeak
from dsp.spectra.bands import band_frequencies, octave_bands
from dsp.spectra.spectrum import Spectrum
from tui.drawing.axes import FrequencyAxis
from tui.panes.scene import DisplayOptions, usual_range_hz

MIN_BINS_IN_VIEW = 8


@dataclass(frozen=True)
class CursorReading:
    """The values under the cursor.

    On a peak they are the fitted sinusoid's, and otherwise the bin's or band's. `bar_hz` and
    `bar_db` are always those of the bar that is drawn.
    """

    kind: str  # peak, broad, bin or band
    hz: float
    level_db: float
    phase_deg: float | None
    bar_hz: float
    bar_db: float


def _stops_hz(frame: Frame) -> np.ndarray:
    """Return the frequencies that the cursor can rest on: band centres or bins."""
    if frame.settings.bands:
        return np.minimum(
            band_frequencies(frame.settings.bands, frame.info.rate_hz)[0], frame.info.rate_hz / 2
        )
    return frame.spectrum.axis.frequency_hz if frame.spectrum else frame.grid.frequency_hz


def bin_hz_at(frame: Frame, hz: float) -> float:
    """Return the spacing of the bins at `hz`, which multi-resolution makes finer in the bass."""
    return (frame.spectrum.axis.grid_at(hz) if frame.spectrum else frame.grid).bin_hz


def _nearest_bin_hz(frame: Frame, hz: float) -> float:
    bin_hz = bin_hz_at(frame, hz)
    return round(hz / bin_hz) * bin_hz


def _peak_at(
    spectrum: Spectrum, channel: int, levels_db: Floats, index: int
) -> SpectralPeak | None:
    """Return the peak whose top is at point `index` of the spectrum's axis, if there is one."""
    hz = float(spectrum.axis.frequency_hz[index])
    grid, peaks = spectrum.axis.grid_at(hz), spectrum.peaks(channel)
    if not spectrum.longer:
        reach_hz = grid.bin_hz / 2
        return next(
            (p for p in peaks if abs(p.frequency_hz - hz) <= reach_hz or p.bin * grid.pad == index),
            None,
        )
    # Where two windows are blended, the highest bin may be the second nearest to the tone.
    is_top = levels_db[index] >= levels_db[max(0, index - 1) : index + 2].max()
    reach_hz = grid.step_hz if is_top else grid.bin_hz / 2
    return next((peak for peak in peaks if abs(peak.frequency_hz - hz) <= reach_hz), None)


def _highest_under(frame: Frame, axis: FrequencyAxis, level_db: np.ndarray, hz: float) -> int:
    """Return the index of the bin or band that sets the height of the bar at `hz`."""
    stops = _stops_hz(frame)
    columns, nearest = np.floor(axis.place(stops)), int(abs(stops - hz).argmin())
    under = np.flatnonzero(columns == axis.column(hz))
    if not len(under):
        return nearest
    return int(under[np.nan_to_num(level_db[under], nan=-np.inf).argmax()])


def read(frame: Frame, spectrum: Spectrum, axis: FrequencyAxis, hz: float) -> CursorReading:
    """Return the reading of the bar at `hz`."""
    channel, grid = frame.channel, spectrum.grid
    if fraction := frame.settings.bands:
        bands = octave_bands(spectrum, channel, fraction)
        index = _highest_under(frame, axis, bands.level_db, hz)
        hz, level_db = float(bands.centre_hz[index]), float(bands.level_db[index])
        return CursorReading("band", hz, level_db, None, min(hz, frame.info.rate_hz / 2), level_db)
    levels = power_db(spectrum.blended_power(channel))
    index = _highest_under(frame, axis, levels, hz)
    window = spectrum.window_at(float(spectrum.axis.frequency_hz[index]))
    own_bin = int(spectrum.axis.bins[index])
    hz, level_db = own_bin * window.grid.bin_hz, float(levels[index])
    if not grid.density and (peak := _peak_at(spectrum, channel, levels, index)):
        kind = "peak" if peak.width_hz is None else "broad"
        peak_deg = spectrum.peak_phase_deg(channel, spectrum.peaks(channel).index(peak))
        return CursorReading(kind, peak.frequency_hz, peak.level_db, peak_deg, hz, level_db)
    has_phase = (
        window is spectrum  # a longer window's bins have the phases of an earlier time
        and grid.size >= 4
        and spectrum.tones(channel).stands_out(np.array([own_bin // grid.pad]))[0]
    )
    phase_deg = float(spectrum.phase_deg(channel)[own_bin]) if has_phase else None
    return CursorReading("bin", hz, level_db, phase_deg, hz, level_db)


def peaks_hz(frame: Frame) -> list[float]:
    """Return the frequency of the bin that holds each peak, strongest first."""
    peaks = frame.spectrum.peaks(frame.channel) if frame.spectrum else []
    return [_nearest_bin_hz(frame, peak.frequency_hz) for peak in peaks]


def focus_hz(display: DisplayOptions, frame: Frame, axis: FrequencyAxis) -> float:
    """Return the cursor's frequency, or else that of the strongest peak in view, or the middle."""
    if display.cursor_hz is not None:
        return display.cursor_hz
    in_view = (hz for hz in peaks_hz(frame) if axis.low_hz <= hz <= axis.high_hz)
    return next(in_view, float(axis.hz_at(axis.columns / 2)))


def move(display: DisplayOptions, frame: Frame, axis: FrequencyAxis, columns: int) -> None:
    """Move the cursor to the next bin or band `columns` away. The first move only shows it."""
    hz = focus_hz(display, frame, axis)
    if display.cursor_hz is not None:
        stops = _stops_hz(frame)
        stops = stops[stops > 0] if axis.is_log else stops
        beyond = stops[(np.floor(axis.place(stops)) - axis.column(hz)) / columns >= 1]
        if len(beyond):
            hz = float(beyond[0] if columns > 0 else beyond[-1])
        elif len(stops):  # stop at the end of the spectrum
            hz = float(stops[-1] if columns > 0 else stops[0])
    place(display, frame, axis, hz)


def place(display: DisplayOptions, frame: Frame, axis: FrequencyAxis, hz: float) -> None:
    """Put the cursor at `hz`, and move the view if that lies outside it."""
    display.cursor_hz = hz
    column = axis.column(hz)
    if not 0 <= column < axis.columns:
        # Bring the cursor an eighth of the width inside the edge that it crossed.
        by = column - (axis.columns // 8 if column < 0 else axis.columns * 7 // 8)
        if display.zoom_hz:
            _set_view(display, frame, axis, by, by + axis.columns)
        else:
            _set_view(display, frame, axis, min(0, by), axis.columns)


def next_peak(display: DisplayOptions, frame: Frame, axis: FrequencyAxis) -> bool:
    """Move the cursor to the next weaker peak, wrapping round. Return False if there is none."""
    peaks = peaks_hz(frame)
    if not peaks:
        return False
    following = 0
    for index, hz in enumerate(peaks):
        reach_hz = 1.5 * bin_hz_at(frame, hz)
        if display.cursor_hz is not None and abs(hz - display.cursor_hz) < reach_hz:
            following = (index + 1) % len(peaks)
            break
    place(display, frame, axis, peaks[following])
    return True


def zoom(display: DisplayOptions, frame: Frame, axis: FrequencyAxis, factor: float) -> None:
    """Zoom in by `factor` about the cursor or the strongest peak, or out to the usual range."""
    centre = float(axis.place(focus_hz(display, frame, axis)))
    half = axis.columns / factor / 2
    low_hz, high_hz = axis.hz_at([centre - half, centre + half])
    usual = FrequencyAxis(
        *usual_range_hz(frame.info.rate_hz, is_log=axis.is_log), axis.is_log, axis.columns
    )
    if factor < 1 and np.ptp(usual.place([low_hz, high_hz])) > 0.99 * axis.columns:
        display.zoom_hz = None
    elif factor < 1 or high_hz - low_hz >= MIN_BINS_IN_VIEW * bin_hz_at(frame, float(low_hz)):
        _set_view(display, frame, axis, centre - half, centre + half)


def _set_view(
    display: DisplayOptions, frame: Frame, axis: FrequencyAxis, left: float, right: float
) -> None:
    """Show the range between two columns of the present axis, slid back inside the spectrum."""
    low_hz, high_hz = usual_range_hz(frame.info.rate_hz, is_log=axis.is_log)
    first, last = axis.place([min(low_hz, bin_hz_at(frame, 0)), high_hz])
    slide = max(0, first - left) - max(0, right - last)
    shown = axis.hz_at([max(first, left + slide), min(last, right + slide)])
    display.zoom_hz = (
        max(0.0, float(shown[0])),
        high_hz if right + slide >= last else float(shown[1]),
    )
