"""Drawing of a plot's marks on matplotlib axes, which always run from 0 to 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Polygon
from numpy.typing import NDArray

from dsp.basics.arrays import Floats
from dsp.text.escaping import printable
from tui.drawing.description import (
    Annotation,
    Dots,
    Envelope,
    Fill,
    HeatMap,
    Mark,
    Plot,
    Polyline,
    ShadedRange,
    VerticalLine,
)
from tui.drawing.palette import HEAT_RAMP, HEAT_STEPS, LEVEL_RAMP, LEVEL_STEPS, Colour, Palette

DPI = 144
PX = 72 / DPI  # in points, which matplotlib counts widths and type in
SHADES = 256  # of a ramp: no steps show
BEYOND = 0.05  # of the height: what lies further outside is drawn there, out of sight
MAX_VECTOR_DOTS = 5000  # more would make an SVG of megabytes
_OPACITY = {"solid": 0.8, "faint": 0.25, "stale": 0.4}
_LINE_STYLES: dict[str, dict[str, Any]] = {
    "solid": {"linewidth": 1.8 * PX},
    "held": {"linewidth": 1.2 * PX},
    "reference": {"linewidth": 1.6 * PX, "linestyle": (0, (5, 2))},
    "limit": {"linewidth": 3.5 * PX, "solid_capstyle": "butt"},
    "loose": {"linestyle": "none", "marker": "o", "markersize": 2 * PX, "markeredgewidth": 0},
}


class FigureColours:
    """A theme's colours and colour ramps in the forms that matplotlib takes."""

    def __init__(self, theme: str) -> None:
        # A file cannot know the terminal's own colours.
        self._styles = Palette("light" if theme == "light" else "dark").styles

    def __getitem__(self, colour: int) -> str:
        color = self._styles[colour].color
        assert color  # every colour has one at this depth
        return color.get_truecolor().hex

    def heat(self, shares: Floats) -> NDArray[np.uint8]:
        return self._ramp(HEAT_RAMP, HEAT_STEPS, shares)

    def level(self, shares: Floats) -> NDArray[np.uint8]:
        return self._ramp(LEVEL_RAMP, LEVEL_STEPS, shares)

    def _ramp(self, first: int, steps: int, shares: Floats) -> NDArray[np.uint8]:
        parts = np.array([to_rgb(self[first + step]) for step in range(steps)]).T
        places = np.linspace(0, steps - 1, SHADES)
        shades = np.array([np.interp(places, range(steps), part) for part in parts]).T
        table = np.rint(255 * shades).astype(np.uint8)
        return np.asarray(table[np.rint(shares.clip(0, 1) * (SHADES - 1)).astype(np.uint8)])


def line_style(mark: Mark, colours: FigureColours) -> dict[str, Any]:
    """Return matplotlib's line style for a mark, or for its sample in the legend."""
    match mark:
        case Polyline():
            return {"color": colours[mark.colour], **_LINE_STYLES[mark.style]}
        case Dots():
            return {"color": colours[mark.colour], **_LINE_STYLES["loose"], "markersize": 3 * PX}
        case VerticalLine():
            colour = (
                Colour.DIM if mark.colour == Colour.CURSOR else mark.colour
            )  # the cursor's is a background
            return {"color": colours[colour], "linewidth": 1.4 * PX, "linestyle": (0, (3, 3))}
        case Fill():
            colour = LEVEL_RAMP + LEVEL_STEPS // 2 if mark.colour is None else mark.colour
            opacity = _OPACITY[mark.texture]
        case Envelope():
            colour, opacity = mark.colour, 1.0
        case _:
            colour, opacity = Colour.BORDER, _OPACITY["stale"]
    return {
        "color": colours[colour],
        "alpha": opacity,
        "linewidth": 12 * PX,
        "solid_capstyle": "butt",
    }


def paste(axes: Axes, pixels: NDArray[np.uint8], **style: Any) -> Any:
    """Stretch an image, top row first, over all of `axes` without interpolation."""
    return axes.imshow(pixels, extent=(0, 1, 0, 1), aspect="auto", interpolation="nearest", **style)


@dataclass(frozen=True)
class MarkPainter:
    """Draws the marks of one plot on axes that are `columns` by `rows` pixels."""

    axes: Axes
    plot: Plot
    columns: int
    rows: int
    colours: FigureColours

    def draw(self, mark: Mark, layer: int) -> None:
        axes, x, stroke = self.axes, self.plot.x, line_style(mark, self.colours)
        match mark:
            case Fill():
                self._fill(mark, layer)
            case Polyline():
                values = mark.values(self.columns)
                with np.errstate(invalid="ignore"):
                    breaks = np.flatnonzero(abs(np.diff(values)) > mark.jump) + 1
                points = np.insert([self._middles, self._heights(values)], breaks, np.nan, axis=1)
                axes.plot(*points, zorder=layer, **stroke)
            case Envelope():
                lows, highs = map(self._heights, mark.bounds(self.columns))
                # Its edge keeps it in sight where both bounds are one.
                style = {"color": stroke["color"], "linewidth": 1.4 * PX, "joinstyle": "round"}
                axes.fill_between(self._middles, lows, highs, zorder=layer, **style)
            case Dots():
                stroke["rasterized"] = len(mark.x) > MAX_VECTOR_DOTS
                axes.plot(x.share(mark.x), self._heights(mark.y), zorder=layer, **stroke)
            case HeatMap():
                shares = mark.shares(mark.levels_db(self.columns, self.rows))
                paste(axes, self.colours.heat(shares), zorder=layer)
            case VerticalLine():
                axes.plot(x.share([mark.x, mark.x]), [0, 1], zorder=layer, **stroke)
            case ShadedRange():
                first, last = x.share([mark.first_x, mark.last_x])
                style = {"color": stroke["color"], "alpha": stroke["alpha"], "linewidth": 0}
                axes.axvspan(first, last, zorder=layer, **style)
            case Annotation():
                self._note(mark, layer)

    @property
    def _middles(self) -> Floats:
        return (np.arange(self.columns) + 0.5) / self.columns

    def _heights(self, values: Floats) -> Floats:
        return self.plot.y.share(values).clip(-BEYOND, 1 + BEYOND)

    def _fill(self, fill: Fill, layer: int) -> None:
        heights = self._heights(fill.values(self.columns))
        edges = np.repeat(np.arange(self.columns + 1) / self.columns, 2)
        tops = np.pad(np.repeat(np.fmax(heights, 0), 2), 1)
        outline = Polygon(np.column_stack([edges, tops]), linewidth=0, zorder=layer, snap=False)
        self.axes.add_artist(outline)
        if fill.colour is not None:
            outline.set(facecolor=self.colours[fill.colour], alpha=_OPACITY[fill.texture])
            return
        outline.set(facecolor="none")
        ramp = self.colours.level(np.linspace(1, 0, SHADES)[:, None])
        paste(self.axes, ramp, zorder=layer, alpha=_OPACITY[fill.texture]).set_clip_path(outline)
        if fill.texture == "solid":  # a peak one pixel wide would be lost in the dark of the ramp
            color = self.colours[Colour.TRACE]
            self.axes.plot(self._middles, heights, color=color, linewidth=1.3 * PX, zorder=layer)

    def _note(self, note: Annotation, layer: int) -> None:
        text, margin = printable(note.text), 14 / self.rows  # half a line of type
        half_width = min(0.5, (5 * len(text) + 6) / self.columns)
        self.axes.text(
            float(self.plot.x.share(note.x).clip(half_width, 1 - half_width)),
            float(self.plot.y.share(note.y).clip(margin, 1 - margin)),
            text,
            color=self.colours[note.colour],
            horizontalalignment="center",
            verticalalignment="center",
            zorder=layer,
            bbox={
                "boxstyle": "round,pad=0.2",
                "color": self.colours[Colour.BACKGROUND],
                "alpha": 0.8,
            },
        )
