"""The layout of an image file, in whole pixels so that a heat map is never resampled."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D

from dsp.text.escaping import printable
from tui.drawing.canvas import shorten
from tui.drawing.description import Annotation, Mark, Plot, Scale
from tui.drawing.figure_marks import DPI, PX, SHADES, FigureColours, MarkPainter, line_style, paste
from tui.drawing.fonts import families_for
from tui.drawing.palette import Colour
from tui.drawing.ticks import AxisTicks, choose_ticks

# All in pixels.
WIDTH, MARGIN, LEFT = 1600, 36, 128
BAR_GAP, BAR_WIDTH, BAR_ROOM = 18, 20, 104
AREA_HEIGHTS = (720, 420, 320, 260)  # of one plot, of each of two, of three, and of more
TYPE, TITLE_TYPE, CAPTION_TYPE = 17, 22, 16
TITLE_ROW, TEXT_ROW, UNDER_AREA = 38, 26, 84
SWATCH, SWATCH_GAP, ENTRY_GAP = 28, 8, 26
X_TICK_ROOM, Y_TICK_ROOM = 90, 36
# Undated, so that the same plot gives the same file. Harder packing is slower, for little.
_SAVING: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 4}},
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}

Entry = tuple[Mark, str, float]  # of a legend: its mark, its label and its width


def render(format_: str, plots: Sequence[Plot], caption: Sequence[str], theme: str) -> bytes:
    """Return an image file of the plots above their caption. `format_` is png, svg or pdf."""
    colours, file = FigureColours(theme), io.BytesIO()
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_style(colours, families_for(_all_text(plots, caption))))
        figure = _Page(plots, caption, colours).figure
        figure.savefig(file, format=format_, **_SAVING[format_])
    return file.getvalue()


def _all_text(plots: Sequence[Plot], caption: Sequence[str]) -> str:
    texts = list(caption)
    for plot in plots:
        texts += [plot.title, plot.x.name, plot.x.unit, plot.y.name, plot.y.unit]
        texts += [label for _, label in plot.legend]
        texts += [mark.text for mark in plot.marks if isinstance(mark, Annotation)]
        texts += [plot.heat.unit] if plot.heat else []
    return "".join(texts)


def _style(colours: FigureColours, families: list[str]) -> Any:
    style = {
        "font.family": [*families, "sans-serif"],  # the last is for the viewer of an SVG
        "font.size": TYPE * PX,
        "text.parse_math": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "fftop",
        "pdf.fonttype": 42,
        "image.composite_image": False,
        "path.simplify": False,
        "figure.facecolor": colours[Colour.BACKGROUND],
        "axes.facecolor": "none",
        "axes.edgecolor": colours[Colour.BORDER],
        "axes.labelcolor": colours[Colour.TEXT],
        "axes.labelpad": 10 * PX,
        "axes.linewidth": PX,
    }
    for tick in ("xtick", "ytick"):
        style |= {
            f"{tick}.color": colours[Colour.BORDER],
            f"{tick}.labelcolor": colours[Colour.DIM],
            f"{tick}.major.width": PX,
            f"{tick}.major.size": 6 * PX,
        }
    return style


def _axis_label(scale: Scale, axis_ticks: AxisTicks) -> str:
    has_both = scale.name and axis_ticks.unit
    return printable(
        f"{scale.name} ({axis_ticks.unit})" if has_both else scale.name or axis_ticks.unit
    )


class _Page:
    """A matplotlib figure of stacked plots. Positions are in pixels from the top left."""

    def __init__(
        self, plots: Sequence[Plot], caption: Sequence[str], colours: FigureColours
    ) -> None:
        self._colours = colours
        self._text_measurer: Any = RendererAgg(1, 1, DPI)  # type: ignore[no-untyped-call]
        # All plots are equally wide, so that their frequencies line up.
        self._columns = WIDTH - LEFT - MARGIN - BAR_ROOM * any(plot.heat for plot in plots)
        self._rows = AREA_HEIGHTS[min(len(plots), len(AREA_HEIGHTS)) - 1]
        legends = [self._legend_rows(plot) for plot in plots]
        lines = [line for text in caption for line in self._wrapped(printable(text))]
        self._height = (
            2 * MARGIN
            + len(plots) * (TITLE_ROW + self._rows + UNDER_AREA)
            + TEXT_ROW * (sum(len(legend) - 1 for legend in legends) + len(lines))
        )
        # The renderer cuts a size down to whole pixels, so a rounding error must fall upwards.
        self.figure = Figure(((WIDTH + 1e-6) / DPI, (self._height + 1e-6) / DPI), DPI)
        top = MARGIN
        for plot, legend in zip(plots, legends, strict=True):
            self._heading(plot, legend, top)
            top += TITLE_ROW + TEXT_ROW * (len(legend) - 1)
            self._plot(plot, top)
            top += self._rows + UNDER_AREA
        for number, line in enumerate(lines):
            self._text(LEFT, top + TEXT_ROW * (number + 1), line, Colour.DIM, CAPTION_TYPE)
        self._text(
            WIDTH - MARGIN, self._height - 12, "fftop", Colour.BORDER, weight="bold", ha="right"
        )

    def _width(self, text: str, size: int = TYPE, weight: str = "normal") -> float:
        font = FontProperties(size=size * PX, weight=weight)
        return float(self._text_measurer.get_text_width_height_descent(text, font, ismath=False)[0])

    def _fitted(self, text: str, room: float, size: int = TYPE, weight: str = "normal") -> str:
        """Shorten text until it is at most `room` pixels wide."""
        shown = printable(text)
        while (width := self._width(shown, size, weight)) > room:
            shown = shorten(text, int(len(shown) * room / width))
        return shown

    def _wrapped(self, text: str) -> list[str]:
        lines = []
        while text:
            fits = len(text)
            while (width := self._width(text[:fits], CAPTION_TYPE)) > WIDTH - LEFT - MARGIN:
                fits = int(fits * (WIDTH - LEFT - MARGIN) / width)
            if fits < len(text):  # between phrases if it can be, else between words
                ends = (text.rfind(space, fits // 2, fits) for space in ("  ", " "))
                fits = next((end for end in ends if end > 0), fits)
            lines.append(text[:fits].rstrip(" ·"))
            text = text[fits:].lstrip(" ·")
        return lines

    def _title(self, plot: Plot) -> str:
        return self._fitted(plot.title, self._columns, TITLE_TYPE, "bold")

    def _legend_rows(self, plot: Plot) -> list[list[Entry]]:
        """Break a legend into rows. The first is beside the title, and holds all or none."""
        entries = []
        for mark, label in plot.legend:
            shown = self._fitted(label, self._columns - SWATCH - SWATCH_GAP)
            entries.append((mark, shown, SWATCH + SWATCH_GAP + self._width(shown) + ENTRY_GAP))
        room = self._columns - self._width(self._title(plot), TITLE_TYPE, "bold")
        if sum(width for *_, width in entries) <= room:
            return [entries]
        rows: list[list[Entry]] = [[]]
        room = 0
        for entry in entries:
            if entry[2] > room:
                rows.append([])
                room = self._columns + ENTRY_GAP
            rows[-1].append(entry)
            room -= entry[2]
        return rows

    def _text(
        self, x: float, y: float, text: str, colour: int, size: int = TYPE, **more: Any
    ) -> None:
        """Write text with its baseline at `y`."""
        color = self._colours[colour]
        self.figure.text(x / WIDTH, 1 - y / self._height, text, color=color, size=size * PX, **more)

    def _heading(self, plot: Plot, legend: list[list[Entry]], top: int) -> None:
        baseline = top + TITLE_TYPE
        self._text(LEFT, baseline, self._title(plot), Colour.STRONG, TITLE_TYPE, weight="bold")
        for number, row in enumerate(legend):
            spare = self._columns + ENTRY_GAP - sum(width for *_, width in row)
            x, y = LEFT + (0 if number else spare), baseline + TEXT_ROW * number
            for mark, label, width in row:
                xs = np.linspace(x, x + SWATCH, 4) / WIDTH
                ys = np.full(len(xs), 1 - (y - TYPE / 3) / self._height)
                self.figure.add_artist(Line2D(xs, ys, **line_style(mark, self._colours)))
                self._text(x + SWATCH + SWATCH_GAP, y, label, Colour.TEXT)
                x += width

    def _axes(self, left: int, top: int, columns: int) -> Axes:
        bottom = 1 - (top + self._rows) / self._height
        axes = self.figure.add_axes(
            (left / WIDTH, bottom, columns / WIDTH, self._rows / self._height)
        )
        axes.set(xlim=(0, 1), ylim=(0, 1), autoscale_on=False)
        for spine in axes.spines.values():  # or it would hide the outermost pixels
            spine.set_position(("outward", PX))
        return axes

    def _plot(self, plot: Plot, top: int) -> None:
        columns = self._rows if plot.is_square else self._columns
        left = LEFT + (self._columns - columns) // 2
        axes, heat = self._axes(left, top, columns), plot.heat
        for axis, scale, max_ticks, draw_grid in (
            (axes.xaxis, plot.x, max(4, columns // X_TICK_ROOM), axes.vlines),
            (axes.yaxis, plot.y, self._rows // Y_TICK_ROOM, axes.hlines),
        ):
            axis_ticks = _label(axis, scale, max_ticks)
            for values, opacity in (
                ([v for v, _ in axis_ticks.ticks], 1),
                (axis_ticks.minor, 0.4),
            ):
                style: dict[str, Any] = {"linewidth": PX, "alpha": opacity, "zorder": 0}
                draw_grid(scale.share(values), 0, 1, color=self._colours[Colour.GRID], **style)
        area = MarkPainter(axes, plot, columns, self._rows, self._colours)
        for layer, mark in enumerate(plot.marks, 1):
            area.draw(mark, layer)
        if heat:
            bar = self._axes(left + columns + BAR_GAP, top, BAR_WIDTH)
            paste(bar, self._colours.heat(np.linspace(1, 0, SHADES)[:, None]))
            bar.set_xticks([])
            bar.yaxis.tick_right()
            bar.yaxis.set_label_position("right")
            levels = Scale(heat.low_db, heat.high_db, "Level", heat.unit)
            _label(bar.yaxis, levels, self._rows // Y_TICK_ROOM)


def _label(axis: Any, scale: Scale, max_ticks: int) -> AxisTicks:
    """Put ticks and a name on a matplotlib axis, and return the ticks."""
    axis_ticks = choose_ticks(scale, max_ticks)
    places = scale.share([value for value, _ in axis_ticks.ticks]).clip(0, 1)
    axis.set_ticks(places, [printable(label) for _, label in axis_ticks.ticks])
    axis.set_label_text(_axis_label(scale, axis_ticks))
    return axis_ticks
