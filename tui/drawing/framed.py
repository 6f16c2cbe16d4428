"""Drawing of a whole `Plot` on a canvas, with its title, axes and legend as text."""

import math
from dataclasses import replace

from rich.cells import cell_len

from tui.drawing import marks, plotting
from tui.drawing.axes import GUTTER, label_row
from tui.drawing.canvas import Canvas, Span, shorten
from tui.drawing.description import (
    Dots,
    Fill,
    Mark,
    Plot,
    Polyline,
    Scale,
    ShadedRange,
    VerticalLine,
)
from tui.drawing.palette import LEVEL_RAMP, LEVEL_STEPS, Colour
from tui.drawing.ticks import AxisTicks, choose_ticks

MIN_ROWS = 4  # of the area; the legend gives way before it has fewer
ROWS_PER_TICK, COLUMNS_PER_TICK = 2, 8  # the least that leaves a gap between labels
MAX_WIDENING = 1.3  # of a scale, for evenly spaced ticks; more would waste the plot's height
ONE_LINE_COLUMNS = 70  # of a legend; a longer one has a line for each entry
CELL_ASPECT = 2  # a cell's height over its width, where the terminal does not say
_SWATCHES = {"solid": "⠤⠤", "held": "──", "reference": "⠒⠒", "limit": "══", "loose": "⠂⠂"}


def rows_around(plot: Plot) -> int:
    """Return the number of rows that the title, the x axis and the legend take."""
    return 2 + len(_legend_lines(plot))


def _legend_lines(plot: Plot) -> list[list[tuple[Mark, str]]]:
    legend = plot.legend
    if legend and sum(cell_len(label) + 5 for _, label in legend) <= ONE_LINE_COLUMNS:
        return [legend]
    return [[entry] for entry in legend]


def draw_framed(canvas: Canvas, plot: Plot) -> None:
    """Draw a plot with its title, axes and legend, filling the canvas."""
    legend = _legend_lines(plot)[: max(0, canvas.height - 2 - MIN_ROWS)]
    rows = canvas.height - 2 - len(legend)
    if rows < 1:
        return
    y, y_ticks = _vertical_axis(plot, rows)
    # At least the usual gutter, so that plots above one another share their columns.
    gutter = max([GUTTER, *(1 + cell_len(label) for _, label in y_ticks.ticks)])
    columns = canvas.width - gutter
    if plot.is_square:
        cell = canvas.appearance.pixels
        aspect = cell.cell_height / cell.cell_width if cell else CELL_ASPECT
        columns = min(columns, round(rows * aspect))
    if columns < 1:
        return
    # A logarithmic scale's labels are short, and those that do not fit are left out.
    x_ticks = choose_ticks(plot.x, max(2, columns // (COLUMNS_PER_TICK - 3 * plot.x.is_log)))
    gridded = replace(plot, x=_with_grid(plot.x, x_ticks), y=_with_grid(y, y_ticks))
    plotting.draw(canvas.part(gutter, 1, columns, rows), gridded)
    _heading(canvas, plot, y_ticks.unit)
    for value, label in y_ticks.ticks[::-1]:  # the most important last, so that it stays
        row = 1 + max(0, y.row(value, rows))
        canvas.text(0, row, " " * (gutter - 1 - cell_len(label)) + label, Colour.DIM)
    ticks = [(gutter + plot.x.column(x, columns), text) for x, text in x_ticks.ticks]
    under = canvas.part(0, 1 + rows, gutter + columns + 2 * gutter + cell_len(x_ticks.unit))
    label_row(under, 0, ticks, x_ticks.unit)
    for row, entries in enumerate(legend, 2 + rows):
        x = gutter
        for mark, label in entries:
            x = canvas.spans(x, row, [_swatch(mark, canvas), (" ", Colour.TEXT)])
            x = 2 + canvas.text(x, row, shorten(label, canvas.width - x))


def _with_grid(scale: Scale, axis_ticks: AxisTicks) -> Scale:
    return replace(scale, grid=tuple(value for value, _ in axis_ticks.ticks))


def _vertical_axis(plot: Plot, rows: int) -> tuple[Scale, AxisTicks]:
    """Return the y scale and its ticks, widened a little if that centres each tick on a row."""
    y, axis_ticks = plot.y, choose_ticks(plot.y, max(1, rows // ROWS_PER_TICK))
    if plot.heat or plot.is_square or y.is_log or y.ticks or y.low > y.high:
        return y, axis_ticks
    values = [value for value, _ in axis_ticks.ticks]
    if len(values) < 2:
        return y, axis_ticks
    step, span = values[1] - values[0], y.high - y.low
    rows_per_step = math.floor((rows - 1) * step / span + 1e-9)
    if rows_per_step * MAX_WIDENING * span < rows * step:
        return y, axis_ticks
    row = step / rows_per_step
    high = values[-1] + (math.ceil((y.high - values[-1]) / row - 0.5) + 0.5) * row
    widened = replace(y, low=high - rows * row, high=high)
    return widened, choose_ticks(widened, math.ceil(rows / rows_per_step))


def _heading(canvas: Canvas, plot: Plot, unit: str) -> None:
    unit = f"{unit}  " if unit else ""
    start = canvas.text(0, 0, unit, Colour.DIM)
    room = canvas.width - start
    if heat := plot.heat:
        marks.heat_legend(canvas, canvas.width, 0, heat.low_db, heat.high_db, heat.unit)
        rest = canvas.lines()[0][start:]
        room = len(rest) - len(rest.lstrip()) - 1  # the blanks before the colour bar
    if room > 0:
        canvas.text(start, 0, shorten(plot.title, room), Colour.STRONG)


def _swatch(mark: Mark, canvas: Canvas) -> Span:
    """Return the two characters that stand for a mark in the legend."""
    match mark:
        case Polyline():
            has_glyph = mark.glyph and not (
                canvas.appearance.palette.has_many_colours or canvas.appearance.pixels
            )
            return mark.glyph * 2 if has_glyph else _SWATCHES[mark.style], mark.colour
        case Dots():
            return _SWATCHES["loose"], mark.colour
        case VerticalLine():
            return " ┊", Colour.DIM if mark.colour == Colour.CURSOR else mark.colour
        case ShadedRange():
            return "░░", Colour.GRID
        case Fill(colour=None):
            return "██", LEVEL_RAMP + LEVEL_STEPS // 2
    return "██", getattr(mark, "colour", Colour.TEXT)
