"""Plots of frequency responses read from FRD files, for the terminal and for image files."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dsp.basics.arrays import Bools, Floats, power_db
from dsp.basics.formatting import fixed
from dsp.basics.settings import Settings
from dsp.basics.units import wrap_deg
from dsp.equalization.positions import is_gap
from dsp.formats.frd import Curve
from dsp.spectra.smoothing import smoothed_points
from dsp.text.escaping import printable
from tui.console.spectrum_plots import OVERLAY_COLOURS, OVERLAY_GLYPHS
from tui.drawing.description import Plot, Polyline, Scale
from tui.drawing.ranges import extent, fit_range
from tui.drawing.tilt import tilt_gain_db, title_with_tilt

MIN_SPAN_DB = 20
RANGE_COLUMNS = 1000


def curve_plots(curves: Sequence[Curve], smooth: int | None) -> list[Plot]:
    """Describe a plot of the levels, and one of the phases if any curve has them.

    `smooth` is the B of 1/B-octave smoothing, or None.
    """
    low_hz = min(float(curve.frequency_hz[0]) for curve in curves)
    high_hz = max(float(curve.frequency_hz[-1]) for curve in curves)
    x = Scale(low_hz, high_hz, "Frequency", "Hz", is_log=True)
    levels = [functools.partial(levels_db, curve, x, smooth) for curve in curves]
    units = " or ".join(dict.fromkeys(curve.unit for curve in curves))
    ends_db = extent(level(RANGE_COLUMNS) for level in levels) or (0, 0)
    y = Scale(*fit_range(ends_db, 5, min_span=MIN_SPAN_DB), "Level", units)
    lines = [
        _line(index, level, _label(curve))
        for index, (curve, level) in enumerate(zip(curves, levels, strict=True))
    ]
    plots = [Plot("Response" + (f", 1/{smooth} octave smoothing" if smooth else ""), x, y, lines)]
    phases = [
        _line(index, functools.partial(_phases_deg, curve, curve.phase_deg, x), curve.name, 180)
        for index, curve in enumerate(curves)
        if curve.phase_deg is not None
    ]
    if phases:
        ticks = [(float(deg), str(deg)) for deg in (0, 180, -180, 90, -90)]
        angle = Scale(-180, 180, "Phase", "°", ticks=lambda max_ticks: ticks[:max_ticks])
        plots.append(Plot("Phase", x, angle, phases))
    return plots


def tilted_curve_plots(curves: Sequence[Curve], settings: Settings) -> list[Plot]:
    """Describe the plot of the curves' levels, tilted if so set, and that of their phases."""
    tilted = [
        replace(curve, level_db=curve.level_db + tilt_gain_db(settings.tilt, curve.frequency_hz))
        for curve in curves
    ]
    levels, *phases = curve_plots(tilted, settings.smooth)
    return [replace(levels, title=title_with_tilt(levels.title, settings.tilt)), *phases]


def curve_summary(curve: Curve) -> str:
    hz, top = curve.frequency_hz, int(curve.level_db.argmax())
    return printable(
        f"{curve.name}: {len(hz)} points from {hz[0]:.6g} to {hz[-1]:.6g} Hz, "
        f"the highest {fixed(curve.level_db[top])} {curve.unit} at {hz[top]:.6g} Hz"
    )


def _label(curve: Curve) -> str:
    saved = f", saved at 1/{curve.smooth} octave" if curve.smooth else ""
    return f"{curve.name}, {curve.unit}{saved}"


def _line(
    index: int, values: Callable[[int], Floats], label: str, jump: float = math.inf
) -> Polyline:
    """Return the line of curve number `index`, which breaks at a step larger than `jump`."""
    glyph = OVERLAY_GLYPHS[(index - 1) % len(OVERLAY_GLYPHS)] if index else ""
    return Polyline(
        values,
        OVERLAY_COLOURS[index % len(OVERLAY_COLOURS)],
        label=printable(label),
        jump=jump,
        glyph=glyph,
    )


def _is_known(curve: Curve, hz: Floats) -> Bools:
    """Return whether each frequency is within the curve's ends and outside its gaps."""
    # With one step before the curve, and one after it.
    is_unknown_step = np.r_[True, is_gap(curve.frequency_hz), True]
    return np.asarray(~is_unknown_step[np.searchsorted(curve.frequency_hz, hz)])


def _interpolated(curve: Curve, values: Floats, hz: Floats) -> Floats:
    """Interpolate the curve's `values` at `hz`, linearly in log frequency; NaN where unknown."""
    interpolated = np.interp(np.log(hz), np.log(curve.frequency_hz), values)
    return np.where(_is_known(curve, hz), interpolated, np.nan)


def levels_db(curve: Curve, x: Scale, smooth: int | None, columns: int) -> Floats:
    """Return the curve's level in dB for each column of the plot; shape (columns,).

    Smoothing averages power. Without it, a column with several points shows their highest.
    """
    hz = x.middles(columns)
    # Smoothing again what was saved as smooth would widen the window.
    if smooth and smooth < (curve.smooth or math.inf):
        return _smoothed_db(curve, hz, smooth)
    levels = _interpolated(curve, curve.level_db, hz)
    if smooth:
        return levels
    point_columns = (x.share(curve.frequency_hz) * columns).astype(int).clip(0, columns - 1)
    highest = np.full(columns, np.nan)
    np.fmax.at(highest, point_columns, curve.level_db)
    is_crowded = np.bincount(point_columns, minlength=columns) > 1
    return np.where(is_crowded | np.isnan(levels), highest, levels)


def _smoothed_db(curve: Curve, hz: Floats, fraction: int) -> Floats:
    """Return the level at `hz`, smoothed over 1/`fraction` octave but never across a gap."""
    levels = np.full(len(hz), np.nan)
    starts = np.flatnonzero(is_gap(curve.frequency_hz)) + 1
    powers = np.split(10 ** (curve.level_db / 10), starts)
    for points_hz, power in zip(np.split(curve.frequency_hz, starts), powers, strict=True):
        if (inside := (hz > points_hz[0]) & (hz <= points_hz[-1])).any():
            levels[inside] = power_db(smoothed_points(points_hz, power, hz[inside], fraction))
    return levels


def _phases_deg(curve: Curve, phase_deg: Floats, x: Scale, columns: int) -> Floats:
    """Return the phase in degrees for each column, interpolated while unwrapped."""
    return wrap_deg(_interpolated(curve, unwrapped_deg(phase_deg), x.middles(columns)))


def unwrapped_deg(phase_deg: Floats) -> Floats:
    """Unwrap a phase in degrees, passing over the points that have none (NaN)."""
    unwrapped, has_phase = phase_deg.copy(), np.isfinite(phase_deg)
    unwrapped[has_phase] = np.unwrap(phase_deg[has_phase], period=360)
    return unwrapped
