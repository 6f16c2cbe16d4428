"""The plots and text of a room correction, for the screen, `fftop eq` and image files alike."""

import math
from collections.abc import Sequence

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.formatting import fixed, table
from dsp.equalization.filters import FilterSet
from dsp.equalization.result import Equalization
from tui.drawing.canvas import Canvas
from tui.drawing.description import Mark, Plot, Polyline, Profile, Scale, VerticalLine
from tui.drawing.framed import MIN_ROWS, draw_framed, rows_around
from tui.drawing.palette import Colour
from tui.drawing.ranges import extent, fit_range

MARGIN_SHARE = 0.12  # of the fitted range's octaves, on each side: the filters' skirts lie there
MIN_LEVEL_SPAN_DB, MIN_GAIN_SPAN_DB = 10, 4
MAX_BELOW_TARGET_DB = 15  # a roll-off or a null must not squeeze the peaks, which are the subject
RANGE_COLUMNS = 1000
FILTER_ROWS_SHARE = 1 / 3


def frequency_scale(result: Equalization) -> Scale:
    """Return an axis of the fitted range, and a little more where that was measured."""
    low_hz, high_hz = result.range_hz
    margin = (high_hz / low_hz) ** MARGIN_SHARE
    first_hz = min(low_hz, max(low_hz / margin, float(result.frequency_hz[0])))
    last_hz = max(high_hz, min(high_hz * margin, float(result.frequency_hz[-1])))
    return Scale(first_hz, last_hz, "Frequency", "Hz", is_log=True)


def _profile(x: Scale, hz: Floats, level_db: Floats) -> Profile:
    """Return a profile that interpolates between the points, and is NaN beyond them."""

    def levels_db(columns: int) -> Floats:
        places = np.log(x.middles(columns))
        return np.asarray(np.interp(places, np.log(hz), level_db, left=np.nan, right=np.nan))

    return levels_db


def _range_ends(result: Equalization, x: Scale) -> list[Mark]:
    """Return a line at each end of the fitted range, unless the plot ends there too."""
    return [
        VerticalLine(hz, Colour.DIM, "fitted range")
        for hz in result.range_hz
        if 0.01 < x.share(hz) < 0.99
    ]


def _level_scale(result: Equalization, x: Scale) -> Scale:
    target_db, *others_db = (
        _profile(x, result.frequency_hz, level_db)(RANGE_COLUMNS)
        for level_db in (result.target_db, result.measured_db, result.predicted_db)
    )
    low_db, high_db = extent([target_db, *others_db], (0, 100)) or (0, 0)
    low_db = max(low_db, float(np.nanmin(target_db)) - MAX_BELOW_TARGET_DB)
    limits_db = fit_range((low_db, high_db), 1, below=1, above=1, min_span=MIN_LEVEL_SPAN_DB)
    return Scale(*limits_db, "Level", result.unit)


def levels_plot(result: Equalization) -> Plot:
    """Plot the measured level, the target, and the level predicted with the filters."""
    x = frequency_scale(result)
    y = _level_scale(result, x)

    def in_view(level_db: Floats) -> Profile:
        """Leave out what is below the plot, which characters would draw as a level line."""
        profile = _profile(x, result.frequency_hz, level_db)
        return lambda columns: np.where(profile(columns) < y.low, np.nan, profile(columns))

    lines = [
        Polyline(in_view(result.target_db), Colour.REFERENCE, "held", "target"),
        Polyline(in_view(result.measured_db), Colour.SECOND, label="measured", glyph="o"),
        Polyline(in_view(result.predicted_db), Colour.TRACE, label="predicted"),
    ]
    title = "Response" if len(result.sources) < 2 else f"Average of {len(result.sources)} positions"
    if result.preamp_db:
        title += ", predicted without the preamp"
    return Plot(title, x, y, [*_range_ends(result, x), *lines])


def filters_plot(result: Equalization) -> Plot:
    """Plot the gain of all the filters together, without the preamp."""
    x, filter_set = frequency_scale(result), FilterSet(result.filters)

    def gain_db(columns: int) -> Floats:
        return filter_set.gain_db(x.middles(columns))

    drawn_db = gain_db(RANGE_COLUMNS)
    ends_db = min(0, float(drawn_db.min())), max(0, float(drawn_db.max()))
    limits_db = fit_range(ends_db, 1, below=0.5, above=0.5, min_span=MIN_GAIN_SPAN_DB)
    return Plot("Filters", x, Scale(*limits_db, "Gain", "dB"), [Polyline(gain_db, Colour.ACCENT)])


def eq_plots(result: Equalization) -> list[Plot]:
    """Return the plot of the levels, and that of the filters if there are any."""
    return [levels_plot(result), *([filters_plot(result)] if result.filters else [])]


def draw_eq_plots(canvas: Canvas, plots: Sequence[Plot]) -> None:
    """Draw the result of `eq_plots`, with the filters under the levels if there is room."""
    levels, *filters = plots
    filter_rows = round(canvas.height * FILTER_ROWS_SHARE)
    if not filters or filter_rows < MIN_ROWS + rows_around(filters[0]):
        draw_framed(canvas, levels)
        return
    level_rows = canvas.height - filter_rows
    draw_framed(canvas.part(0, 0, canvas.width, level_rows), levels)
    draw_framed(canvas.part(0, level_rows, canvas.width, filter_rows), filters[0])


def bandwidth_octaves(q: float) -> float:
    """Return the octaves between the points where an analogue peak has half of its gain in dB."""
    return 2 * math.asinh(1 / (2 * q)) / math.log(2)


def filter_table(result: Equalization) -> list[str]:
    """Return the lines of a table to type into an equaliser, or [] if there is no filter."""
    if not result.filters:
        return []
    heading = ["Filter", "Type", "Frequency Hz", "Gain dB", "Q", "Bandwidth oct"]
    rows = [
        [
            str(number),
            one.type,
            fixed(one.frequency_hz, 1),
            fixed(one.gain_db, 1, "+"),
            fixed(one.q, 2),
            fixed(bandwidth_octaves(one.q), 3),
        ]
        for number, one in enumerate(result.filters, 1)
    ]
    return table([heading, *rows])


def preamp_text(result: Equalization) -> str:
    reason = ", so that the boosts cannot clip" if result.preamp_db else ""
    return f"Preamp {fixed(result.preamp_db, 1)} dB{reason}"


def target_text(result: Equalization) -> str:
    """Say what range was fitted, and to what level."""
    low_hz, high_hz = (f"{round(hz, 1):g}" for hz in result.range_hz)
    level = f"{fixed(result.level_db, 1)} {result.unit}"
    return f"fitted from {low_hz} to {high_hz} Hz, to a target of {level} at 1 kHz"


def outcome_lines(result: Equalization) -> list[str]:
    """Say in a sentence what the fit achieves, as lines that fit in 80 columns."""
    before_db, after_db = result.excess_before_db, result.excess_after_db
    if not result.filters:
        return [f"No filters: what stands above the target is {fixed(before_db, 1)} dB RMS."]
    return [
        f"What stands above the target goes from {fixed(before_db, 1)} to {fixed(after_db, 1)}"
        " dB RMS,",
        f"and {fixed(result.cut_below_db, 1)} dB RMS is cut below it.",
    ]
