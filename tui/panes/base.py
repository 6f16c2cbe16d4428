"""What every pane has: a key, a border with figures in it, and wishes for its size."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from dsp.basics.messages import Message
from dsp.measures.base import MeasureType
from dsp.measures.frame import Frame
from tui.drawing.canvas import Canvas, Span, width_of
from tui.drawing.inks import Ink
from tui.panes.scene import Scene


class Pane(ABC):
    key: ClassVar[str]
    name: ClassVar[str]
    least: ClassVar[tuple[int, int]]  # columns and rows, with the border
    stretch: ClassVar[tuple[float, float]] = (1, 1)  # its share of the columns and rows to spare
    is_wide: ClassVar[bool] = False  # it has a row to itself, and the frequency axis

    border: Canvas
    inside: Canvas

    def measures(self, frame: Frame) -> set[MeasureType]:
        """Those that must run while it is on screen."""
        return set()

    def scrolls(self, frame: Frame) -> bool:
        """Whether its rows move down as time goes by, which the terminal can do for it."""
        return False

    def draw(self, canvas: Canvas, scene: Scene, *, is_focused: bool) -> None:
        """All of it, a few times a second, so that figures can be read."""
        title = [(self.key, Ink.ACCENT), (f" {self.name}", Ink.STRONG)]
        if is_focused:
            title.append((" ●", Ink.ACCENT))
        self.border, self._title_width = canvas, width_of(title) + 4
        self.inside = canvas.box(title, Ink.ACCENT if is_focused else Ink.BORDER)
        self.paint(scene)
        self.animate(scene)

    @abstractmethod
    def paint(self, scene: Scene) -> None:
        """Axes and figures."""

    def animate(self, scene: Scene) -> None:  # noqa: B027
        """The traces, on every frame."""

    def explain(self, reason: Message) -> None:
        """In place of figures: the cause, and under it the remedy."""
        inside, width = self.inside, max(1, self.inside.width - 2)
        lines = [(line, Ink.TEXT) for line in textwrap.wrap(reason.cause, width)]
        lines += [(line, Ink.DIM) for line in textwrap.wrap(reason.remedy, width)]
        for y, (line, ink) in enumerate(lines, max(0, (inside.height - len(lines)) // 2)):
            inside.text((inside.width - len(line)) // 2, y, line, ink)

    def caption(self, *parts: Sequence[Span]) -> None:
        """Figures in the top border; the last parts are left out where they do not fit."""
        self._in_border(0, self.border.width - self._title_width - 4, parts)

    def legend(self, *parts: Sequence[Span]) -> None:
        self._in_border(self.border.height - 1, self.border.width - 6, parts)

    def _in_border(self, y: int, room: int, parts: Sequence[Sequence[Span]]) -> None:
        spans: list[Span] = []
        for part in filter(None, parts):
            if width_of(spans) + width_of(part) + 1 > room:
                break
            spans += [(" ", Ink.TEXT), *part, (" ", Ink.TEXT)]
        self.border.right(self.border.width - 2, y, spans)


def figure(label: str, value: str, width: int = 6, ink: int = Ink.TEXT) -> list[Span]:
    return [(f"{label} ", Ink.DIM), (value.rjust(width), ink)]
