"""What the pages share: the samples they work on, and small plots."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.units import next_power_of_two
from dsp.measures.frame import Frame
from tui.drawing.canvas import Canvas, Span
from tui.drawing.inks import Ink
from tui.drawing.plots import Ruler, Series, plot

LEAST_SAMPLES = 16
CYCLES_SHOWN = 4  # at the least, of the strongest tone


class Excerpt:
    """The start of the frame: few enough samples that single cycles can be seen."""

    def __init__(self, frame: Frame, cursor_hz: float | None) -> None:
        self.frame, self.rate_hz = frame, frame.info.rate_hz
        self.whole = (frame.spectrum.samples if frame.spectrum else frame.recent)[frame.channel]
        components = frame.spectrum.components(frame.channel) if frame.spectrum else []
        self.peaks_hz = [component.frequency_hz for component in components]
        self.first_hz = cursor_hz or next(iter(self.peaks_hz), self.rate_hz / 48)
        self.count = next_power_of_two(CYCLES_SHOWN * self.rate_hz / self.first_hz)
        self.resize(0)

    def resize(self, doublings: int) -> None:
        most = 1 << max(LEAST_SAMPLES, len(self.whole)).bit_length() - 1
        self.count = min(most, max(LEAST_SAMPLES, int(self.count * 2.0**doublings)))

    @property
    def samples(self) -> Floats:
        return np.asarray(self.whole[: self.count])


class Page(ABC):
    name: ClassVar[str]
    hints: ClassVar[tuple[tuple[str, str], ...]]
    is_moving = False

    def __init__(self, excerpt: Excerpt) -> None:
        self.excerpt = excerpt

    @abstractmethod
    def press(self, key: str) -> None:
        """By Textual's name for the key."""

    @abstractmethod
    def paint(self, canvas: Canvas) -> None:
        pass

    def tick(self) -> None:  # noqa: B027
        """Time passes, while `is_moving`."""


def strip_chart(
    canvas: Canvas, title: Sequence[Span], traces: Sequence[tuple[Floats, int]], height: float
) -> None:
    """Samples against time under a line of title, between minus and plus `height`."""
    canvas.spans(0, 0, title)
    count = len(traces[0][0])
    series = [
        Series([0, count - 1], [0, 0], Ink.GRID),
        *(Series(np.arange(count), *trace) for trace in traces),
    ]
    plot(
        canvas.part(0, 1),
        series,
        Ruler(0, count - 1),
        Ruler(-height or -1, height or 1),
        framed=False,
    )


def plane_chart(canvas: Canvas, paths: Sequence[tuple[np.ndarray, int, str]], reach: float) -> None:
    """The complex plane about zero, square on screen. Each path is points, an ink and a marker."""
    rows = min(canvas.height, canvas.width // 2)
    square = canvas.part(
        (canvas.width - 2 * rows) // 2, (canvas.height - rows) // 2, 2 * rows, rows
    )
    ruler = Ruler(-reach or -1, reach or 1)
    series = [
        Series([ruler.low, ruler.high], [0, 0], Ink.GRID),
        Series([0, 0], [ruler.low, ruler.high], Ink.GRID),
    ]
    series += [
        Series(path.real, path.imag, ink, marker == "braille", marker)
        for path, ink, marker in paths
    ]
    plot(square, series, ruler, ruler, framed=False)
