"""The spectrum and spectrogram plots of `analyze` and `show`, for the terminal and image files."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.formatting import fixed, hertz
from dsp.measures.frame import Frame
from dsp.measures.spectrogram import SpectrogramRow
from dsp.measures.whole_spectrogram import ImageSpectrogram
from dsp.spectra.reference import ReferenceTrace
from tui.drawing.axes import FLOOR_DB, FrequencyAxis
from tui.drawing.captions import source_name
from tui.drawing.description import (
    Annotation,
    Fill,
    HeatMap,
    Mark,
    Plot,
    Polyline,
    Scale,
    VerticalLine,
)
from tui.drawing.palette import Colour
from tui.drawing.ranges import extent, fit_range
from tui.drawing.tilt import tilt_gain_db, title_with_tilt
from tui.panes.scene import usual_range_hz
from tui.panes.whole_spectrogram_rows import whole_db

Marker = tuple[float, float | None]  # its frequency in Hz and its level in dB

MIN_SPAN_DB = 40
HEAT_SPAN_DB = 120  # down to the noise of 16 bits, so that a lossy file's cut-off shows
OVERLAY_COLOURS = (
    Colour.TRACE,
    Colour.SECOND,
    Colour.REFERENCE,
    Colour.ACCENT,
    Colour.WARN,
    Colour.GOOD,
    Colour.BAD,
    Colour.HOLD,
)
OVERLAY_GLYPHS = "ox+*#@%="


def spectra_plot(
    traces: Sequence[ReferenceTrace],
    smooth: int | None,
    markers: Sequence[Sequence[Marker]] = (),
    *,
    tilt: float = 0,
) -> Plot:
    """Describe a plot of spectra: filled if there is one, and as lines if there are several.

    `smooth` is the B of 1/B-octave smoothing, or None. `markers` has a list for each trace.
    `tilt` is in dB an octave.
    """
    rate_hz = max(2 * float(trace.frequency_hz[-1]) for trace in traces) or 1
    low_hz, high_hz = usual_range_hz(rate_hz, is_log=True)
    marked_hz = [hz for trace_markers in markers for hz, _ in trace_markers if 0 < hz <= high_hz]
    x = Scale(min([low_hz, *marked_hz]), high_hz, "Frequency", "Hz", is_log=True)
    units = " or ".join(dict.fromkeys(trace.unit for trace in traces))
    ends_db = extent(_tilted_bins_db(trace, tilt, x.low) for trace in traces) or (-10, -10)
    y = Scale(*fit_range(ends_db, 10, min_span=MIN_SPAN_DB), "Level", units)

    def curve(trace: ReferenceTrace, columns: int) -> Floats:
        axis = FrequencyAxis(x.low, x.high, True, columns)
        levels_db = axis.levels(trace.level_db, trace.spacing, smooth)
        return levels_db + tilt_gain_db(tilt, x.middles(columns))

    marks: list[Mark] = []
    for index, trace in enumerate(traces):
        values = functools.partial(curve, trace)
        label = f"{trace.name}, channel {trace.channel}, {trace.unit}"
        if len(traces) == 1:
            marks.append(Fill(values, label=label))
        else:
            glyph = OVERLAY_GLYPHS[(index - 1) % len(OVERLAY_GLYPHS)] if index else ""
            marks.append(
                Polyline(
                    values, OVERLAY_COLOURS[index % len(OVERLAY_COLOURS)], label=label, glyph=glyph
                )
            )
    for index, (trace, trace_markers) in enumerate(zip(traces, markers, strict=False)):
        colour = OVERLAY_COLOURS[index % len(OVERLAY_COLOURS)] if len(traces) > 1 else Colour.WARN
        for number, (hz, _) in enumerate(trace_markers):
            label = _marker_label(trace_markers, number, trace.unit, rate_hz)
            marks += [
                VerticalLine(hz, colour, label),
                Annotation(hz, y.high, str(number + 1), colour),
            ]
    title = "Multi-resolution spectrum" if all(trace.uneven for trace in traces) else "Spectrum"
    title += f", 1/{smooth} octave smoothing" if smooth else ""
    return Plot(title_with_tilt(title, tilt), x, y, marks)


def _tilted_bins_db(trace: ReferenceTrace, tilt: float, low_hz: float) -> Floats:
    """Return each bin's level with the tilt, which goes no further down than `low_hz`."""
    return trace.level_db + tilt_gain_db(tilt, np.maximum(trace.frequency_hz, low_hz))


def _marker_label(markers: Sequence[Marker], index: int, unit: str, rate_hz: float) -> str:
    """Return a marker's frequency and level, and its difference from the first marker."""
    (first_hz, first_db), (hz, level_db) = markers[0], markers[index]
    label = f"{index + 1}: {hertz(hz, rate_hz)}, {fixed(level_db)} {unit}"
    if not index:
        return label
    change_db = None if level_db is None or first_db is None else level_db - first_db
    return f"{label} ({hertz(hz - first_hz, rate_hz, '+')}, {fixed(change_db, 2, '+')} dB)"


def spectrogram_plot(frame: Frame) -> Plot | None:
    """Describe the spectrogram, with frequency upward; None if no window was analysed.

    The axis is linear, but logarithmic with multi-resolution, whose bass it would else hide.
    """
    if not (rows := frame.reading(ImageSpectrogram)):
        return None
    rate_hz, first = frame.info.rate_hz, frame.position - frame.frames - frame.lost_frames
    x = Scale(first / rate_hz, frame.position / rate_hz, "Time", "s")
    y = Scale(0, rate_hz / 2, "Frequency", "Hz")
    highest_db = max(float(row.level_db.max()) for row in rows)
    peak_db = highest_db if math.isfinite(highest_db) else 0
    range_db = fit_range((peak_db, peak_db), 10, above=0, min_span=HEAT_SPAN_DB)
    levels_db = functools.partial(_highest_under_pixels, rows, x, y)
    if frame.settings.multi_resolution:
        y = Scale(*usual_range_hz(rate_hz, is_log=True), "Frequency", "Hz", is_log=True)
        levels_db = functools.partial(_highest_on_log_axis, rows, x, y)
    heat = HeatMap(levels_db, *range_db, frame.grid.bin_unit(frame.channel))
    return Plot(f"Spectrogram of {source_name(frame.info)}", x, y, [heat])


def _highest_on_log_axis(
    rows: Sequence[SpectrogramRow], x: Scale, y: Scale, columns: int, lines: int
) -> Floats:
    """Do as `_highest_under_pixels`, for a logarithmic `y` and rows of several windows."""
    axis = FrequencyAxis(y.low, y.high, True, lines)
    return whole_db(rows, 0, axis, (x.low, x.high), lines, columns)[::-1, ::-1].T


def _highest_under_pixels(
    rows: Sequence[SpectrogramRow], x: Scale, y: Scale, columns: int, lines: int
) -> Floats:
    """Return the highest level in dB within each pixel; shape (lines, columns), top first."""
    picture = np.full((columns, lines), FLOOR_DB)
    places = x.share([(row.start_s, row.stop_s) for row in rows]) * columns
    firsts = np.floor(places[:, 0] + 1e-6).clip(0, columns - 1).astype(int)
    stops = np.maximum(np.ceil(places[:, 1] - 1e-6).astype(int), firsts + 1)
    for row, first, stop in zip(rows, firsts.tolist(), stops.tolist(), strict=True):
        bins = _first_bins(y.high / row.bin_hz, row.level_db.shape[1], lines)
        covered = picture[first:stop]
        np.maximum(covered, np.maximum.reduceat(row.level_db[0], bins), out=covered)
    return picture.T[::-1]


@functools.lru_cache(maxsize=4)
def _first_bins(top_bin: float, bins: int, lines: int) -> np.ndarray:
    """Return the first FFT bin whose centre lies in each line of pixels, from the bottom.

    Where lines are finer than bins, it is the nearest bin.
    """
    edges = np.arange(lines) * top_bin / lines
    firsts = np.ceil(edges - 1e-9) if top_bin >= lines else np.rint(edges + top_bin / lines / 2)
    return np.asarray(firsts.clip(0, bins - 1).astype(np.intp))
