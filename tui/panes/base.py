"""The base class of the monitor's panes."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from dsp.basics.messages import Message
from dsp.measures.base import MeasureType
from dsp.measures.frame import Frame
from tui.drawing.canvas import Canvas, Span, width_of
from tui.drawing.palette import Colour
from tui.panes.scene import Scene


class Pane(ABC):
    """A bordered box on the monitor, with a key that opens it and a minimum size.

    A subclass draws its axes and numbers in `paint`, and what moves in `animate`.
    """

    key: ClassVar[str]
    name: ClassVar[str]
    min_size: ClassVar[tuple[int, int]]  # columns and rows, including the border
    stretch: ClassVar[tuple[float, float]] = (1, 1)  # its share of the columns and rows to spare
    is_wide: ClassVar[bool] = False  # it has a row to itself, and the frequency axis
    counts_while_hidden: ClassVar[bool] = False  # its measures run on while it has no room
    opens_with_measure: ClassVar[bool] = True  # --measure opens it, if it shows that measure

    border: Canvas
    inside: Canvas

    def measures(self, frame: Frame) -> set[MeasureType]:
        """Return the measures that must run while the pane is on screen."""
        return set()

    def scrolls(self, frame: Frame) -> bool:
        """Return whether the rows move down in time, so that the terminal can scroll them."""
        return False

    def draw(self, canvas: Canvas, scene: Scene, *, is_focused: bool) -> None:
        """Draw the whole pane. This is done a few times a second, so numbers can be read."""
        title = [(self.key, Colour.ACCENT), (f" {self.name}", Colour.STRONG)]
        if is_focused:
            title.append((" ●", Colour.ACCENT))
        self.border, self._title_width = canvas, width_of(title) + 4
        self.inside = canvas.part(1, 1, canvas.width - 2, canvas.height - 2)
        canvas.stamp(Canvas.box, tuple(title), Colour.ACCENT if is_focused else Colour.BORDER)
        self.paint(scene)
        self.animate(scene)

    @abstractmethod
    def paint(self, scene: Scene) -> None:
        """Draw the axes and the numbers."""

    def animate(self, scene: Scene) -> None:  # noqa: B027
        """Draw the traces. This is called for every frame."""

    def explain(self, reason: Message) -> None:
        """Show why there are no values: the cause, and under it the remedy."""
        inside, width = self.inside, max(1, self.inside.width - 2)
        lines = [(line, Colour.TEXT) for line in textwrap.wrap(reason.cause, width)]
        lines += [(line, Colour.DIM) for line in textwrap.wrap(reason.remedy, width)]
        for y, (line, colour) in enumerate(lines, max(0, (inside.height - len(lines)) // 2)):
            inside.text((inside.width - len(line)) // 2, y, line, colour)

    def caption(self, *parts: Sequence[Span]) -> None:
        """Write in the top border. The last parts are left out where they do not fit."""
        self._write_in_border(0, self.border.width - self._title_width - 4, parts)

    def legend(self, *parts: Sequence[Span]) -> None:
        """Write in the bottom border. The last parts are left out where they do not fit."""
        self._write_in_border(self.border.height - 1, self.border.width - 6, parts)

    def _write_in_border(self, y: int, room: int, parts: Sequence[Sequence[Span]]) -> None:
        spans: list[Span] = []
        for part in filter(None, parts):
            if width_of(spans) + width_of(part) + 1 > room:
                break
            spans += [(" ", Colour.TEXT), *part, (" ", Colour.TEXT)]
        self.border.right_aligned(self.border.width - 2, y, spans)


def labelled_value(label: str, value: str, width: int = 6, colour: int = Colour.TEXT) -> list[Span]:
    """Return spans for a dim label and its right-aligned value."""
    return [(f"{label} ", Colour.DIM), (value.rjust(width), colour)]
