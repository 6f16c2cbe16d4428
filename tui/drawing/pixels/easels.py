"""An easel holds one plot's place on the terminal, and says what must be sent to update it."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from tui.drawing.canvas import Area, Canvas, Look, Pixels
from tui.drawing.description import Flow, Heat, Plot
from tui.drawing.inks import Ink
from tui.drawing.pixels import kitty
from tui.drawing.pixels.colours import CLEAR, Picture
from tui.drawing.pixels.raster import picture_of
from tui.drawing.pixels.roll import Roll
from tui.drawing.pixels.sixel import MAX_SIDE, sixel

STRIP_ROWS = 16  # the newest strip is sent on every frame, and all are moved
WIPE_ROWS = 3  # left blank ahead of a wipe

_numbers = (1 + count % (2**32 - 1) for count in itertools.count())  # kitty's have 32 bits


def flowing(plot: Plot) -> tuple[Heat, Flow] | None:
    heat = plot.heat
    return (heat, heat.flow) if heat and heat.flow else None


def picture_under_text(canvas: Canvas, plot: Plot, pixels: Pixels) -> Picture:
    """`canvas` is the plot's area."""
    across, down = pixels.cell_width, pixels.cell_height
    picture = picture_of(plot, canvas.width * across, canvas.height * down, down)
    rows, columns = np.nonzero(canvas.ink != Ink.PAPER)
    picture.reshape(canvas.height, down, canvas.width, across)[rows, :, columns] = CLEAR
    return picture


def sixel_tiles(picture: Picture, look: Look, pixels: Pixels) -> Iterator[tuple[int, int, str]]:
    """Each with its column and row in cells."""
    across, down = (MAX_SIDE // size * size for size in (pixels.cell_width, pixels.cell_height))
    for y in range(0, picture.shape[0], down):
        for x in range(0, picture.shape[1], across):
            tile = sixel(picture[y : y + down, x : x + across], look.palette, pixels.colours)
            yield x // pixels.cell_width, y // pixels.cell_height, tile


class Easel(ABC):
    def __init__(self, area: Area, look: Look, pixels: Pixels) -> None:
        self._area, self._look, self._pixels = area, look, pixels
        self._width = area.width * pixels.cell_width
        self._height = area.height * pixels.cell_height

    @abstractmethod
    def update(self, canvas: Canvas, plot: Plot) -> str:
        """Nothing, if it would look the same."""

    def remove(self) -> str:
        """Sixel goes when its cells are written again."""
        return ""

    def _cursor(self, column: int = 0, row: int = 0) -> str:
        return f"\x1b[{self._area.y + row + 1};{self._area.x + column + 1}H"

    def _sixel(self, picture: Picture, first_row: int = 0) -> str:
        tiles = sixel_tiles(picture, self._look, self._pixels)
        return "".join(self._cursor(x, first_row + y) + tile for x, y, tile in tiles)


class Still(Easel):
    """Sent whole whenever it changes."""

    _shown: Picture | None = None
    _number = 0

    def update(self, canvas: Canvas, plot: Plot) -> str:
        picture = picture_under_text(canvas, plot, self._pixels)
        if self._shown is not None and np.array_equal(picture, self._shown):
            return ""
        self._shown = picture
        if self._pixels.protocol == "sixel":
            return self._sixel(picture)
        # The old one goes only once the new one is up, or it would flicker.
        removal, self._number = self.remove(), next(_numbers)
        sent = kitty.shown(picture, self._look.palette, canvas.width, canvas.height, self._number)
        return self._cursor() + sent + removal

    def remove(self) -> str:
        return kitty.deleted(self._number) if self._number else ""


class Moving(Easel):
    """Of a plot that flows."""

    def __init__(self, area: Area, look: Look, pixels: Pixels) -> None:
        super().__init__(area, look, pixels)
        self._roll = Roll(self._width, self._height)

    def update(self, canvas: Canvas, plot: Plot) -> str:
        moving = flowing(plot)
        changed = self._roll.update(*moving) if moving else []
        return self._send(changed) if changed else ""

    @abstractmethod
    def _send(self, changed: list[int]) -> str: ...


class Wipe(Moving):
    """Sixel cannot be moved, so the new rows overwrite the oldest, behind a line."""

    def _send(self, changed: list[int]) -> str:
        picture, down = self._roll.ring.copy(), self._pixels.cell_height
        ahead = -(self._roll.newest + 1 + np.arange(WIPE_ROWS)) % self._height
        picture[ahead], picture[ahead[0]] = Ink.PAPER, Ink.DIM
        rows = np.union1d(ahead, -np.array(changed) % self._height) // down
        return "".join(
            self._sixel(picture[row * down : (row + 1) * down], row)
            for row in np.unique(rows).tolist()
        )


class Strips(Moving):
    """kitty keeps the strips that it has, and moves them down."""

    def __init__(self, area: Area, look: Look, pixels: Pixels) -> None:
        super().__init__(area, look, pixels)
        self._numbers: dict[int, int] = {}  # of the picture that holds each strip
        self._placed_at: int | None = None

    def _send(self, changed: list[int]) -> str:
        newest, old, out = self._roll.newest, self._numbers, []
        renewed = {row // STRIP_ROWS for row in changed}
        self._numbers = {}
        for strip in range((newest + 1 - self._height) // STRIP_ROWS, newest // STRIP_ROWS + 1):
            top = (strip + 1) * STRIP_ROWS - 1
            if strip in renewed:
                self._numbers[strip] = next(_numbers)
                picture = self._roll.rows(top, STRIP_ROWS)
                out.append(kitty.stored(picture, self._look.palette, self._numbers[strip]))
            else:
                self._numbers[strip] = old.pop(strip)
            if strip in renewed or newest != self._placed_at:
                out.append(self._place(self._numbers[strip], newest - top))
        self._placed_at = newest
        return "".join([*out, *map(kitty.deleted, old.values())])

    def _place(self, number: int, y: int) -> str:
        """Cut to the plot at both ends."""
        first, stop = max(0, y), min(self._height, y + STRIP_ROWS)
        row, down = divmod(first, self._pixels.cell_height)
        return self._cursor(0, row) + kitty.placed(number, first - y, stop - first, down)

    def remove(self) -> str:
        return "".join(map(kitty.deleted, self._numbers.values()))
