"""A grid of character cells in numpy arrays: cheap to draw on, and to compare with the last."""

import functools
import textwrap
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len

from dsp.text.escaping import printable
from tui.drawing.description import Plot
from tui.drawing.glyphs import SPELLED_OUT, translation
from tui.drawing.palette import Colour, Palette

Cells = NDArray[np.uint32]  # (3, rows, columns): code point, foreground and background
Span = tuple[str, int]  # text and its colour
SPACE = ord(" ")
COVERED = 0  # the second cell of a wide character
_BACKGROUND = int(Colour.BACKGROUND)  # numpy converts a plain int much faster than an enum


class CellRect(NamedTuple):
    """A rectangle of cells, measured from the top left of the whole canvas."""

    x: int
    y: int
    width: int
    height: int


@dataclass(frozen=True)
class PixelFormat:
    """A terminal's graphics protocol, and the size of its cells in pixels."""

    protocol: Literal["kitty", "sixel"]
    cell_width: int
    cell_height: int
    colours: int = 256  # sixel's registers


@dataclass(frozen=True)
class Appearance:
    """The colours, characters and graphics with which a terminal is drawn on."""

    palette: Palette = field(default_factory=Palette)
    glyphs: str = "braille"
    pixels: PixelFormat | None = None

    def translate(self, text: str) -> str:
        """Replace the characters that the terminal lacks, keeping the text's width."""
        table = translation(self.glyphs)
        return text if table is None or text.isascii() else text.translate(table)


def code_points(text: str) -> NDArray[np.uint32]:
    """Return the text's Unicode code points."""
    return np.frombuffer(text.encode("utf-32-le"), np.uint32)


def width_of(spans: Iterable[Span]) -> int:
    return sum(cell_len(text) for text, _ in spans)


def shorten(text: str, width: int) -> str:
    """Shorten text to `width` cells by cutting out its middle, as both ends of a name matter."""
    text = printable(text)
    if cell_len(text) <= width:
        return text
    kept = max(0, width - 1)
    while kept and cell_len(text[: kept // 2] + text[kept // 2 - kept :]) >= width:
        kept -= 1
    return text[: kept // 2] + "…" + text[len(text) + kept // 2 - kept :]


def wrap(text: str, width: int) -> list[str]:
    """Break text into lines of about `width` cells, allowing for wide characters."""
    text = printable(text)
    widest = max(1, width) * len(text) // max(1, cell_len(text))
    return textwrap.wrap(text, max(1, widest), break_on_hyphens=False)


class Canvas:
    """A rectangle of cells to draw on. Whatever falls outside it is clipped.

    A canvas made by `part` shares its cells and its plots with the whole.
    """

    def __init__(
        self,
        cells: Cells,
        appearance: Appearance,
        origin: tuple[int, int] = (0, 0),
        plots: dict[CellRect, Plot] | None = None,
    ) -> None:
        self.cells, self.appearance = cells, appearance
        self.plots = {} if plots is None else plots  # all that were drawn on the whole canvas
        self.chars, self.foreground, self.background = cells[0], cells[1], cells[2]
        self.height, self.width = self.chars.shape
        self.area = CellRect(*origin, self.width, self.height)

    @classmethod
    def blank(cls, width: int, height: int, appearance: Appearance) -> "Canvas":
        canvas = cls(np.zeros((3, height, width), np.uint32), appearance)
        canvas.clear()
        return canvas

    def clear(self) -> None:
        self.chars[:] = SPACE
        self.cells[1:] = _BACKGROUND

    def part(self, x: int, y: int, width: int | None = None, height: int | None = None) -> "Canvas":
        """Return a view of a rectangle. Without a width or height it reaches to the edge."""
        right = self.width if width is None else max(0, x + width)
        bottom = self.height if height is None else max(0, y + height)
        x, y = max(0, x), max(0, y)
        origin = self.area.x + x, self.area.y + y
        return Canvas(self.cells[:, y:bottom, x:right], self.appearance, origin, self.plots)

    def stamp(self, draw: Callable[..., object], *arguments: Hashable) -> None:
        """Replace all cells with what `draw(blank_canvas, *arguments)` draws.

        The cells are kept for the next time, so `draw` must depend on its arguments alone.
        """
        self.cells[:] = _drawn_cells(self.width, self.height, self.appearance, draw, arguments)

    def text(self, x: int, y: int, text: str, colour: int = Colour.TEXT) -> int:
        """Write text, with control characters made visible, and return the column after it."""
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
            row[first:last] = code_points(shown)
            self.foreground[y, first:last] = int(colour)
            self.background[y, first:last] = _BACKGROUND
        return x + len(text)

    def spans(self, x: int, y: int, spans: Iterable[Span]) -> int:
        """Write pieces of coloured text in a row, and return the column after them."""
        for text, colour in spans:
            x = self.text(x, y, text, colour)
        return x

    def right_aligned(self, end: int, y: int, spans: Sequence[Span]) -> int:
        """Write spans that end just before column `end`, and return their first column."""
        start = end - width_of(spans)
        self.spans(start, y, spans)
        return start

    def spell_out(self, text: str) -> str:
        """Return text with its symbols spelled out, if the terminal has only ASCII."""
        return text.translate(SPELLED_OUT) if self.appearance.glyphs == "ascii" else text

    def paragraph(self, y: int, text: str, colour: int = Colour.TEXT) -> int:
        """Write wrapped text from row `y` down, and return the row after it."""
        lines = wrap(self.spell_out(text), self.width)
        for row, line in enumerate(lines, y):
            self.text(0, row, line, colour)
        return y + len(lines)

    def centred(self, text: str, colour: int = Colour.DIM) -> None:
        lines = wrap(text, self.width)
        for row, line in enumerate(lines, max(0, (self.height - len(lines)) // 2)):
            self.text((self.width - cell_len(line)) // 2, row, line, colour)

    def box(self, title: Sequence[Span], colour: int = Colour.BORDER) -> "Canvas":
        """Draw a border with a title, and return the canvas inside it."""
        if self.width >= 2 and self.height >= 2:
            self.chars[[0, -1]], self.chars[:, [0, -1]] = ord("─"), ord("│")
            self.chars[[0, 0, -1, -1], [0, -1, 0, -1]] = code_points("╭╮╰╯")
            self.foreground[[0, -1]] = self.foreground[:, [0, -1]] = colour
            self.part(1, 0, self.width - 2).spans(1, 0, [(" ", colour), *title, (" ", colour)])
        return self.part(1, 1, self.width - 2, self.height - 2)

    def lines(self) -> list[str]:
        """Return the rows as plain text."""
        rows = (row.tobytes().decode("utf-32-le") for row in self.chars)
        return [self.appearance.translate(row.replace(chr(COVERED), "")) for row in rows]


@functools.lru_cache(maxsize=48)  # a few for each pane
def _drawn_cells(
    width: int,
    height: int,
    appearance: Appearance,
    draw: Callable[..., object],
    arguments: tuple[Hashable, ...],
) -> Cells:
    canvas = Canvas.blank(width, height, appearance)
    draw(canvas, *arguments)
    return canvas.cells
