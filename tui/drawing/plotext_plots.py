"""Character plots drawn with plotext, for screens that are redrawn only now and then."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tui.drawing.canvas import Canvas, Span
from tui.drawing.description import Scale
from tui.drawing.palette import Colour

_FIRST_CODE = 16  # a colour passes through plotext as this colour number plus its own
_PIECES = re.compile(r"\x1b\[(?:38;5;(\d+))?[\d;]*m|([^\x1b]+)")


@dataclass(frozen=True)
class Series:
    """A set of points in one colour, joined by lines or not."""

    x: ArrayLike
    y: ArrayLike
    colour: int
    joined: bool = True
    marker: str = "braille"


def _thinned(x: np.ndarray, y: np.ndarray, max_points: int) -> tuple[np.ndarray, np.ndarray]:
    """Keep only the lowest and highest point of each stretch: plotext is slow on thousands."""
    if len(x) <= max_points:
        return x, y
    stride = -(-2 * len(x) // max_points)
    stretches = np.pad(y, (0, -len(y) % stride), "edge").reshape(-1, stride)
    extremes = np.column_stack([stretches.argmin(axis=1), stretches.argmax(axis=1)])
    kept = np.union1d(
        (extremes + stride * np.arange(len(stretches))[:, None]).clip(0, len(x) - 1),
        [0, len(x) - 1],
    )
    return x[kept], y[kept]


def plot(
    canvas: Canvas, series: Sequence[Series], x: Scale, y: Scale, *, framed: bool = True
) -> None:
    """Draw the series on a canvas, later ones over earlier ones.

    The scales' limits lie at the middles of the outer cells. Only a scale with `ticks` is labelled.
    """
    try:
        import plotext
    except ImportError:  # as on Windows on ARM, where it has no wheel
        canvas.centred("No plot: plotext was installed without a C++ compiler.")
        return
    if canvas.width < 4 + 8 * framed or canvas.height < 1 + 4 * framed:
        return
    figure = plotext.figure
    figure.clear()
    plotext.terminal.limit(False, False)
    figure.plot_size(canvas.width, canvas.height)
    figure.theme("simple")
    figure.axes(framed)

    # plotext gets shares of each axis, as it cannot tell nanoseconds apart or hold gigahertz.
    x, y = (replace(s, high=s.low + 1) if s.high == s.low else s for s in (x, y))
    for points in series:
        xs, ys = x.share(points.x), y.share(points.y)
        known = ~np.isnan(xs + ys)
        xs, ys = _thinned(xs[known].clip(0, 1), ys[known].clip(0, 1), 8 * canvas.width)
        if len(xs):
            marker = plotext.marker(points.marker, plotext.pixel(_FIRST_CODE + int(points.colour)))
            figure.draw(figure.signal(xs.tolist(), ys.tolist(), marker=marker).lines(points.joined))
    for name, scale, cells in (("x", x, canvas.width), ("y", y, canvas.height)):
        figure.ruler(name).lim(0, 1)
        ticks = dict(scale.ticks(cells)) if scale.ticks else {}
        if ticks:
            figure.ruler(name).ticks(scale.share(list(ticks)).tolist(), list(ticks.values()))
        else:
            figure.ruler(name).frequency(0)
    for row, line in enumerate(figure.build().string().splitlines()):
        canvas.spans(0, row, _spans(line))


def _spans(line: str) -> list[Span]:
    """Convert a line of plotext's coloured output to spans."""
    spans: list[Span] = []
    colour = None
    for code, text in _PIECES.findall(line):
        if not text:
            colour = int(code) - _FIRST_CODE if code and int(code) >= _FIRST_CODE else None
        elif colour is not None:
            spans.append((text, colour))
        else:
            pieces = re.findall(r"([─-╿]+)|([^─-╿]+)", text)
            spans += [
                (frame or label, Colour.BORDER if frame else Colour.DIM) for frame, label in pieces
            ]
    return spans
