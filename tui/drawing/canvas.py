"""A grid of cells in numpy arrays: cheap to draw on, and cheap to compare with the last one."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len

from dsp.text.safety import printable
from tui.drawing.description import Plot
from tui.drawing.glyphs import SPELLED_OUT, translation
from tui.drawing.inks import Ink, Palette

Cells = NDArray[np.uint32]  # character, ink and background; by row and column
Span = tuple[str, int]  # text and its ink
SPACE = ord(" ")
COVERED = 0  # the second cell of a wide character


class Area(NamedTuple):
    """In cells, from the top left of the whole canvas."""

    x: int
    y: int
    width: int
    height: int


@dataclass(frozen=True)
class Pixels:
    """How a terminal takes pictures, and the size of its cells in pixels."""

    protocol: Literal["kitty", "sixel"]
    cell_width: int
    cell_height: int
    colours: int = 256  # sixel's registers


@dataclass(frozen=True)
class Look:
    palette: Palette = field(default_factory=Palette)
    glyphs: str = "braille"
    pixels: Pixels | None = None

    def translate(self, text: str) -> str:
        table = translation(self.glyphs)
        return text if table is None or text.isascii() else text.translate(table)


def codes(text: str) -> NDArray[np.uint32]:
    return np.frombuffer(text.encode("utf-32-le"), np.uint32)


def width_of(spans: Iterable[Span]) -> int:
    return sum(cell_len(text) for text, _ in spans)


def shorten(text: str, width: int) -> str:
    """From the middle, as both ends of a name tell."""
    text = printable(text)
    if cell_len(text) <= width:
        return text
    kept = max(0, width - 1)
    while kept and cell_len(text[: kept // 2] + text[kept // 2 - kept :]) >= width:
        kept -= 1
    return text[: kept // 2] + "…" + text[len(text) + kept // 2 - kept :]


def wrap(text: str, width: int) -> list[str]:
    text = printable(text)
    widest = max(1, width) * len(text) // max(1, cell_len(text))
    return textwrap.wrap(text, max(1, widest), break_on_hyphens=False)


class Canvas:
    """Drawing outside it is clipped. A part shares its cells and plots with the whole."""

    def __init__(
        self,
        cells: Cells,
        look: Look,
        origin: tuple[int, int] = (0, 0),
        plots: dict[Area, Plot] | None = None,
    ) -> None:
        self.cells, self.look = cells, look
        self.plots = {} if plots is None else plots  # all that were drawn on the whole canvas
        self.chars, self.ink, self.paper = cells
        self.height, self.width = self.chars.shape
        self.area = Area(*origin, self.width, self.height)

    @classmethod
    def blank(cls, width: int, height: int, look: Look) -> "Canvas":
        canvas = cls(np.zeros((3, height, width), np.uint32), look)
        canvas.clear()
        return canvas

    def clear(self) -> None:
        self.chars[:] = SPACE
        self.cells[1:] = Ink.PAPER

    def part(self, x: int, y: int, width: int | None = None, height: int | None = None) -> "Canvas":
        """Without a width or height it reaches to the edge."""
        right = self.width if width is None else max(0, x + width)
        bottom = self.height if height is None else max(0, y + height)
        x, y = max(0, x), max(0, y)
        origin = self.area.x + x, self.area.y + y
        return Canvas(self.cells[:, y:bottom, x:right], self.look, origin, self.plots)

    def text(self, x: int, y: int, text: str, ink: int = Ink.TEXT) -> int:
        """Returns the column after it. Control characters are shown, never obeyed."""
        text = printable(text)
        if not text.isascii() and cell_len(text) != len(text):
            text = "".join((c + chr(COVERED))[: cell_len(c)] for c in text)
        first, last = max(0, x), min(self.width, x + len(text))
        if 0 <= y < self.height and first < last:
            shown = text[first - x : last - x]
            if text[last - x : last - x + 1] == chr(COVERED):
                shown = shown[:-1] + " "
            if shown[0] == chr(COVERED):
                shown = " " + shown[1:]
            row = self.chars[y]  # half a wide character must not be left on either side
            if first and row[first] == COVERED:
                row[first - 1] = SPACE
            if last < self.width and row[last] == COVERED:
                row[last] = SPACE
            row[first:last] = codes(shown)
            self.ink[y, first:last] = ink
            self.paper[y, first:last] = Ink.PAPER
        return x + len(text)

    def spans(self, x: int, y: int, spans: Iterable[Span]) -> int:
        for text, ink in spans:
            x = self.text(x, y, text, ink)
        return x

    def right(self, end: int, y: int, spans: Sequence[Span]) -> int:
        """Ending before column `end`. Returns where it starts."""
        self.spans(start := end - width_of(spans), y, spans)
        return start

    def prose(self, text: str) -> str:
        """With its symbols spelled out where the terminal lacks them."""
        return text.translate(SPELLED_OUT) if self.look.glyphs == "ascii" else text

    def paragraph(self, y: int, text: str, ink: int = Ink.TEXT) -> int:
        """Returns the row after it."""
        lines = wrap(self.prose(text), self.width)
        for row, line in enumerate(lines, y):
            self.text(0, row, line, ink)
        return y + len(lines)

    def centred(self, text: str, ink: int = Ink.DIM) -> None:
        lines = wrap(text, self.width)
        for row, line in enumerate(lines, max(0, (self.height - len(lines)) // 2)):
            self.text((self.width - cell_len(line)) // 2, row, line, ink)

    def box(self, title: Sequence[Span], ink: int = Ink.BORDER) -> "Canvas":
        """Returns the inside."""
        if self.width >= 2 and self.height >= 2:
            self.chars[[0, -1]], self.chars[:, [0, -1]] = ord("─"), ord("│")
            self.chars[[0, 0, -1, -1], [0, -1, 0, -1]] = codes("╭╮╰╯")
            self.ink[[0, -1]] = self.ink[:, [0, -1]] = ink
            self.part(1, 0, self.width - 2).spans(1, 0, [(" ", ink), *title, (" ", ink)])
        return self.part(1, 1, self.width - 2, self.height - 2)

    def lines(self) -> list[str]:
        rows = (row.tobytes().decode("utf-32-le") for row in self.chars)
        return [self.look.translate(row.replace(chr(COVERED), "")) for row in rows]
