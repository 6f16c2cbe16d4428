"""An easel holds one plot's place on the terminal, and says what must be sent to update it."""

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

WIPE_ROWS = 3  # left blank ahead of a wipe

_ids = kitty.ImageIds()  # all screens draw on the one terminal


def _deleted(*image_ids: int) -> str:
    """The commands that delete these images. An id of 0 stands for none."""
    return "".join(_ids.delete(image_id) for image_id in image_ids if image_id)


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
    _id = 0

    def update(self, canvas: Canvas, plot: Plot) -> str:
        picture = picture_under_text(canvas, plot, self._pixels)
        if self._shown is not None and np.array_equal(picture, self._shown):
            return ""
        self._shown = picture
        if self._pixels.protocol == "sixel":
            return self._sixel(picture)
        # The old one goes only once the new one is up, or it would flicker.
        old_id, self._id = self._id, _ids.take()
        sent = kitty.shown(picture, self._look.palette, canvas.width, canvas.height, self._id)
        return self._cursor() + sent + _deleted(old_id)

    def remove(self) -> str:
        return _deleted(self._id)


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
    """A spectrogram in kitty's protocol, which scrolls by placing stored images anew.

    Each row of cells shows a part of one image. With cells h pixels high, strip n holds the
    stream's rows from (n + 1) * h - 1 down to (n - 1) * h + 1. Strips thus overlap, and any h rows
    in succession lie within one of them. The top row of cells is still growing, so it is an image
    of its own, sent on every change.
    """

    def __init__(self, area: Area, look: Look, pixels: Pixels) -> None:
        super().__init__(area, look, pixels)
        self._strip_ids: dict[int, int] = {}
        self._top_id = 0
        self._placed_at: int | None = None

    def _send(self, changed: list[int]) -> str:
        newest, cell_height = self._roll.newest, self._pixels.cell_height
        palette, columns = self._look.palette, self._area.width
        # A row lies in its own strip and, unless it is that one's lowest, in the next.
        outdated = {row // cell_height for row in changed}
        outdated |= {(row + cell_height - 1) // cell_height for row in changed}
        old_ids, self._strip_ids = self._strip_ids, {}
        images, placements = [], []
        # From the bottom up: xterm.js forgets an image that is covered before it has moved on.
        for cell_row in range(self._area.height - 1, 0, -1):
            strip, rows_in = divmod(newest - cell_row * cell_height, cell_height)
            is_kept = strip in old_ids and strip not in outdated
            image_id = old_ids.pop(strip) if is_kept else _ids.take()
            self._strip_ids[strip] = image_id
            if not is_kept:
                picture = self._roll.rows((strip + 1) * cell_height - 1, 2 * cell_height - 1)
                images.append(kitty.stored(picture, palette, image_id))
            if not is_kept or newest != self._placed_at:
                placement = kitty.placed(image_id, cell_height - 1 - rows_in, cell_height, columns)
                placements.append(self._cursor(0, cell_row) + placement)
        self._placed_at = newest

        old_top_id, self._top_id = self._top_id, _ids.take()
        top = self._roll.rows(newest, cell_height)
        placements.append(self._cursor() + kitty.shown(top, palette, columns, 1, self._top_id))
        # No image comes between two moves: a terminal that painted meanwhile would show a gap.
        return "".join(images + placements) + _deleted(old_top_id, *old_ids.values())

    def remove(self) -> str:
        return _deleted(self._top_id, *self._strip_ids.values())
