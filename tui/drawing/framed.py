"""Any described plot on a canvas, with its title, axes and legend in text."""

import math
from dataclasses import replace

from rich.cells import cell_len

from tui.drawing import marks, plotting
from tui.drawing.axes import GUTTER, label_row
from tui.drawing.canvas import Canvas, Span, shorten
from tui.drawing.description import Dots, Fill, Line, Mark, Plot, Post, Scale, Shade
from tui.drawing.inks import LEVEL, LEVEL_STEPS, Ink
from tui.drawing.ticks import Ruling, ruling_of

LEAST_ROWS = 4  # of the area; the legend gives way before it has fewer
ROWS_A_TICK, COLUMNS_A_TICK = 2, 8  # the least that leaves a gap between labels
MOST_WIDENING = 1.3  # of a scale, for evenly spaced ticks; more would waste the plot's height
ONE_LINE_COLUMNS = 70  # of a legend; a longer one has a line for each entry
CELL_ASPECT = 2  # a cell's height over its width, where the terminal does not say
_SWATCHES = {"solid": "⠤⠤", "held": "──", "reference": "⠒⠒", "limit": "══", "loose": "⠂⠂"}


def rows_around(plot: Plot) -> int:
    """What the frame adds to the area's height: the title, the lower axis and the legend."""
    return 2 + len(_legend_lines(plot))


def _legend_lines(plot: Plot) -> list[list[tuple[Mark, str]]]:
    legend = plot.legend
    if legend and sum(cell_len(label) + 5 for _, label in legend) <= ONE_LINE_COLUMNS:
        return [legend]
    return [[entry] for entry in legend]


def framed(canvas: Canvas, plot: Plot) -> None:
    legend = _legend_lines(plot)[: max(0, canvas.height - 2 - LEAST_ROWS)]
    if (rows := canvas.height - 2 - len(legend)) < 1:
        return
    y, upright = _upright(plot, rows)
    # At least the usual gutter, so that plots above one another share their columns.
    gutter = max([GUTTER, *(1 + cell_len(label) for _, label in upright.ticks)])
    columns = canvas.width - gutter
    if plot.is_square:
        cell = canvas.look.pixels
        aspect = cell.cell_height / cell.cell_width if cell else CELL_ASPECT
        columns = min(columns, round(rows * aspect))
    if columns < 1:
        return
    # A logarithmic scale's labels are short, and those that do not fit are left out.
    across = ruling_of(plot.x, max(2, columns // (COLUMNS_A_TICK - 3 * plot.x.is_log)))
    ruled = replace(plot, x=_ruled(plot.x, across), y=_ruled(y, upright))
    plotting.draw(canvas.part(gutter, 1, columns, rows), ruled)
    _heading(canvas, plot, upright.unit)
    for value, label in upright.ticks[::-1]:  # the most important last, so that it stays
        row = 1 + max(0, plotting.row_of(y, value, rows))
        canvas.text(0, row, " " * (gutter - 1 - cell_len(label)) + label, Ink.DIM)
    ticks = [(gutter + plotting.column_of(plot.x, x, columns), text) for x, text in across.ticks]
    under = canvas.part(0, 1 + rows, gutter + columns + 2 * gutter + cell_len(across.unit))
    label_row(under, 0, ticks, across.unit)
    for row, entries in enumerate(legend, 2 + rows):
        x = gutter
        for mark, label in entries:
            x = canvas.spans(x, row, [_swatch(mark, canvas), (" ", Ink.TEXT)])
            x = 2 + canvas.text(x, row, shorten(label, canvas.width - x))


def _ruled(scale: Scale, ruling: Ruling) -> Scale:
    return replace(scale, grid=tuple(value for value, _ in ruling.ticks))


def _upright(plot: Plot, rows: int) -> tuple[Scale, Ruling]:
    """A label names the middle of its row. Where it may be, the scale is widened to make it so."""
    y, ruling = plot.y, ruling_of(plot.y, max(1, rows // ROWS_A_TICK))
    if plot.heat or plot.is_square or y.is_log or y.ticks or y.low > y.high:
        return y, ruling
    if len(values := [value for value, _ in ruling.ticks]) < 2:
        return y, ruling
    step, span = values[1] - values[0], y.high - y.low
    rows_a_step = math.floor((rows - 1) * step / span + 1e-9)
    if rows_a_step * MOST_WIDENING * span < rows * step:
        return y, ruling
    row = step / rows_a_step
    high = values[-1] + (math.ceil((y.high - values[-1]) / row - 0.5) + 0.5) * row
    widened = replace(y, low=high - rows * row, high=high)
    return widened, ruling_of(widened, math.ceil(rows / rows_a_step))


def _heading(canvas: Canvas, plot: Plot, unit: str) -> None:
    unit = f"{unit}  " if unit else ""
    start = canvas.text(0, 0, unit, Ink.DIM)
    room = canvas.width - start
    if heat := plot.heat:
        marks.heat_legend(canvas, canvas.width, 0, heat.low_db, heat.high_db, heat.unit)
        room = len(rest := canvas.lines()[0][start:]) - len(rest.lstrip()) - 1
    if room > 0:
        canvas.text(start, 0, shorten(plot.title, room), Ink.STRONG)


def _swatch(mark: Mark, canvas: Canvas) -> Span:
    match mark:
        case Line():
            has_glyph = mark.glyph and not (canvas.look.palette.is_rich or canvas.look.pixels)
            return mark.glyph * 2 if has_glyph else _SWATCHES[mark.style], mark.ink
        case Dots():
            return _SWATCHES["loose"], mark.ink
        case Post():
            return " ┊", Ink.DIM if mark.ink == Ink.CURSOR else mark.ink
        case Shade():
            return "░░", Ink.GRID
        case Fill(ink=None):
            return "██", LEVEL + LEVEL_STEPS // 2
    return "██", getattr(mark, "ink", Ink.TEXT)
