"""The bridge to plotext, for plots that are drawn now and then."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tui.drawing.canvas import Canvas, Span
from tui.drawing.inks import Ink

_FIRST_CODE = 16  # an ink passes through plotext as this colour number plus its own
_PIECES = re.compile(r"\x1b\[(?:38;5;(\d+))?[\d;]*m|([^\x1b]+)")


@dataclass(frozen=True)
class Series:
    x: ArrayLike
    y: ArrayLike
    ink: int
    joined: bool = True
    marker: str = "braille"


@dataclass(frozen=True)
class Ruler:
    low: float
    high: float
    ticks: Mapping[float, str] | None = None


def _thinned(x: np.ndarray, y: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest point of each stretch: plotext is slow on thousands."""
    if len(x) <= most:
        return x, y
    stride = -(-2 * len(x) // most)
    stretches = np.pad(y, (0, -len(y) % stride), "edge").reshape(-1, stride)
    extremes = np.column_stack([stretches.argmin(axis=1), stretches.argmax(axis=1)])
    kept = np.union1d(
        (extremes + stride * np.arange(len(stretches))[:, None]).clip(0, len(x) - 1),
        [0, len(x) - 1],
    )
    return x[kept], y[kept]


def plot(
    canvas: Canvas, series: Sequence[Series], x: Ruler, y: Ruler, *, framed: bool = True
) -> None:
    """Later series lie over earlier ones. The limits are at the middles of the outer cells."""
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
    def share(values: ArrayLike, ruler: Ruler) -> np.ndarray:
        return np.asarray((np.asarray(values, float) - ruler.low) / ((ruler.high - ruler.low) or 1))

    for one in series:
        xs, ys = share(one.x, x), share(one.y, y)
        known = ~np.isnan(xs + ys)
        xs, ys = _thinned(xs[known].clip(0, 1), ys[known].clip(0, 1), 8 * canvas.width)
        if len(xs):
            marker = plotext.marker(one.marker, plotext.pixel(_FIRST_CODE + int(one.ink)))
            figure.draw(figure.signal(xs.tolist(), ys.tolist(), marker=marker).lines(one.joined))
    for name, ruler in (("x", x), ("y", y)):
        figure.ruler(name).lim(0, 1)
        if ticks := ruler.ticks:
            figure.ruler(name).ticks(share(list(ticks), ruler).tolist(), list(ticks.values()))
        else:
            figure.ruler(name).frequency(0)
    for row, line in enumerate(figure.build().string().splitlines()):
        canvas.spans(0, row, _spans(line))


def _spans(line: str) -> list[Span]:
    spans: list[Span] = []
    ink = None
    for code, text in _PIECES.findall(line):
        if not text:
            ink = int(code) - _FIRST_CODE if code and int(code) >= _FIRST_CODE else None
        elif ink is not None:
            spans.append((text, ink))
        else:
            pieces = re.findall(r"([─-╿]+)|([^─-╿]+)", text)
            spans += [(frame or label, Ink.BORDER if frame else Ink.DIM) for frame, label in pieces]
    return spans
