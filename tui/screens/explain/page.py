"""What the explain screen's pages share: their samples, their base class and two small charts."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.units import next_power_of_two
from dsp.measures.frame import Frame
from tui.drawing.canvas import Canvas, Span
from tui.drawing.description import Scale
from tui.drawing.palette import Colour
from tui.drawing.plotext_plots import Series, plot

MIN_SAMPLES = 16
DEFAULT_PERIOD = 48  # in samples, of the frequency to begin with if there is no cursor or peak
CYCLES_SHOWN = 4  # at the least, of the strongest tone


class Excerpt:
    """The first `count` samples of the frame: few enough that single cycles can be seen.

    `frame_samples` are all of the shown channel's. `initial_hz` is the cursor's frequency, or else
    the strongest peak's.
    """

    def __init__(self, frame: Frame, cursor_hz: float | None) -> None:
        self.frame, self.rate_hz = frame, frame.info.rate_hz
        self.frame_samples = (frame.spectrum.samples if frame.spectrum else frame.recent)[
            frame.channel
        ]
        components = frame.spectrum.components(frame.channel) if frame.spectrum else []
        self.peaks_hz = [component.frequency_hz for component in components]
        self.initial_hz = cursor_hz or next(iter(self.peaks_hz), self.rate_hz / DEFAULT_PERIOD)
        self.count = next_power_of_two(CYCLES_SHOWN * self.rate_hz / self.initial_hz)
        self.resize(0)

    def resize(self, doublings: int) -> None:
        """Double `count` so many times, or halve it if negative, within the frame's length."""
        available = max(MIN_SAMPLES, len(self.frame_samples))
        max_count = 1 << (available.bit_length() - 1)  # rounded down to a power of two
        self.count = min(max_count, max(MIN_SAMPLES, int(self.count * 2.0**doublings)))

    @property
    def samples(self) -> Floats:
        return np.asarray(self.frame_samples[: self.count])


class Page(ABC):
    """One page of the explain screen. `hints` are its keys, for the footer."""

    name: ClassVar[str]
    hints: ClassVar[tuple[tuple[str, str], ...]]
    is_moving = False

    def __init__(self, excerpt: Excerpt) -> None:
        self.excerpt = excerpt

    @abstractmethod
    def press(self, key: str) -> None:
        """Handle a key, given by Textual's name for it."""

    @abstractmethod
    def paint(self, canvas: Canvas) -> None:
        pass

    def tick(self) -> None:  # noqa: B027
        """Advance the page's animation by one step. Called only while `is_moving`."""


def draw_introduction(canvas: Canvas, text: str, formula: str) -> int:
    """Draw a page's opening paragraph and formula, and return the first free row."""
    y = canvas.paragraph(0, text)
    return canvas.paragraph(y, formula, Colour.ACCENT)


def strip_chart(
    canvas: Canvas, title: Sequence[Span], traces: Sequence[tuple[Floats, int]], height: float
) -> None:
    """Plot each (samples, colour) against time, from -`height` to `height`, under a title line."""
    canvas.spans(0, 0, title)
    count = len(traces[0][0])
    series = [
        Series([0, count - 1], [0, 0], Colour.GRID),
        *(Series(np.arange(count), *trace) for trace in traces),
    ]
    plot(
        canvas.part(0, 1),
        series,
        Scale(0, count - 1),
        Scale(-height or -1, height or 1),
        framed=False,
    )


def plane_chart(canvas: Canvas, paths: Sequence[tuple[np.ndarray, int, str]], reach: float) -> None:
    """Plot paths in a square of the complex plane that extends `reach` each way from zero.

    Each path is its complex points, a colour and a marker; "braille" joins the points with a line.
    """
    rows = min(canvas.height, canvas.width // 2)
    square = canvas.part(
        (canvas.width - 2 * rows) // 2, (canvas.height - rows) // 2, 2 * rows, rows
    )
    scale = Scale(-reach or -1, reach or 1)
    series = [
        Series([scale.low, scale.high], [0, 0], Colour.GRID),
        Series([0, 0], [scale.low, scale.high], Colour.GRID),
    ]
    series += [
        Series(path.real, path.imag, colour, marker == "braille", marker)
        for path, colour, marker in paths
    ]
    plot(square, series, scale, scale, framed=False)
