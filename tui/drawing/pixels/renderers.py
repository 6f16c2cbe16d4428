"""Image renderers: each keeps one plot's image on the terminal up to date."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from tui.drawing.canvas import Appearance, Canvas, CellRect, PixelFormat
from tui.drawing.description import HeatMap, Plot, ScrollingRows
from tui.drawing.palette import Colour
from tui.drawing.pixels import kitty
from tui.drawing.pixels.colours import CLEAR, Picture
from tui.drawing.pixels.raster import rasterise
from tui.drawing.pixels.row_buffer import RowBuffer
from tui.drawing.pixels.sixel import MAX_SIDE, sixel

GAP_ROWS = 3  # rows of pixels left blank ahead of the newest row

_ids = kitty.ImageIds()  # all screens draw on the one terminal


def _deleted(*image_ids: int) -> str:
    """Return the commands that delete these images. An id of 0 stands for none."""
    return "".join(_ids.delete(image_id) for image_id in image_ids if image_id)


def scrolling_heat_map(plot: Plot) -> tuple[HeatMap, ScrollingRows] | None:
    """Return a plot's heat map and its scrolling rows, or None if the plot does not scroll."""
    heat = plot.heat
    return (heat, heat.scrolling) if heat and heat.scrolling else None


def picture_under_text(canvas: Canvas, plot: Plot, pixels: PixelFormat) -> Picture:
    """Rasterise a plot over `canvas`, with transparent holes where the canvas has text."""
    across, down = pixels.cell_width, pixels.cell_height
    picture = rasterise(plot, canvas.width * across, canvas.height * down, down)
    rows, columns = np.nonzero(canvas.foreground != Colour.BACKGROUND)
    picture.reshape(canvas.height, down, canvas.width, across)[rows, :, columns] = CLEAR
    return picture


def sixel_tiles(
    picture: Picture, appearance: Appearance, pixels: PixelFormat
) -> Iterator[tuple[int, int, str]]:
    """Yield a picture as sixel tiles that xterm accepts, each after its column and row in cells."""
    across, down = (MAX_SIDE // size * size for size in (pixels.cell_width, pixels.cell_height))
    for y in range(0, picture.shape[0], down):
        for x in range(0, picture.shape[1], across):
            tile = sixel(picture[y : y + down, x : x + across], appearance.palette, pixels.colours)
            yield x // pixels.cell_width, y // pixels.cell_height, tile


class ImageRenderer(ABC):
    """Produces the escape sequences that show one plot in one rectangle of cells."""

    def __init__(self, area: CellRect, appearance: Appearance, pixels: PixelFormat) -> None:
        self._area, self._appearance, self._pixels = area, appearance, pixels
        self._width = area.width * pixels.cell_width
        self._height = area.height * pixels.cell_height

    @abstractmethod
    def update(self, canvas: Canvas, plot: Plot) -> str:
        """Return what to send to show the plot: nothing, if it would look the same."""

    def remove(self) -> str:
        """Return what to send to remove the image. Sixel goes when its cells are overwritten."""
        return ""

    def _cursor(self, column: int = 0, row: int = 0) -> str:
        return f"\x1b[{self._area.y + row + 1};{self._area.x + column + 1}H"

    def _sixel(self, picture: Picture, first_row: int = 0) -> str:
        tiles = sixel_tiles(picture, self._appearance, self._pixels)
        return "".join(self._cursor(x, first_row + y) + tile for x, y, tile in tiles)


class StaticImage(ImageRenderer):
    """An image that is sent whole whenever it changes."""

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
        sent = kitty.show_command(
            picture, self._appearance.palette, canvas.width, canvas.height, self._id
        )
        return self._cursor() + sent + _deleted(old_id)

    def remove(self) -> str:
        return _deleted(self._id)


class ScrollingImage(ImageRenderer):
    """The base of scrolling heat maps, of which only the changed rows are sent."""

    def __init__(self, area: CellRect, appearance: Appearance, pixels: PixelFormat) -> None:
        super().__init__(area, appearance, pixels)
        self._buffer = RowBuffer(self._width, self._height)

    def update(self, canvas: Canvas, plot: Plot) -> str:
        moving = scrolling_heat_map(plot)
        changed = self._buffer.update(*moving) if moving else []
        return self._send(changed) if changed else ""

    @abstractmethod
    def _send(self, changed: list[int]) -> str:
        """Return what to send for the rows with these numbers."""


class WipingSpectrogram(ScrollingImage):
    """A spectrogram in sixel, which cannot scroll: new rows overwrite the oldest, behind a line."""

    def _send(self, changed: list[int]) -> str:
        picture, down = self._buffer.ring.copy(), self._pixels.cell_height
        ahead = -(self._buffer.newest + 1 + np.arange(GAP_ROWS)) % self._height
        picture[ahead], picture[ahead[0]] = Colour.BACKGROUND, Colour.DIM
        rows = np.union1d(ahead, -np.array(changed) % self._height) // down
        return "".join(
            self._sixel(picture[row * down : (row + 1) * down], row)
            for row in np.unique(rows).tolist()
        )


class StripSpectrogram(ScrollingImage):
    """A spectrogram in kitty's protocol, which scrolls by placing stored images anew.

    Each row of cells shows a part of one image. With cells h pixels high, strip n holds the
    stream's rows from (n + 1) * h - 1 down to (n - 1) * h + 1. Strips thus overlap, and any h rows
    in succession lie within one of them. The top row of cells is still growing, so it is an image
    of its own, sent on every change.
    """

    def __init__(self, area: CellRect, appearance: Appearance, pixels: PixelFormat) -> None:
        super().__init__(area, appearance, pixels)
        self._strip_ids: dict[int, int] = {}
        self._top_id = 0
        self._placed_at: int | None = None

    def _send(self, changed: list[int]) -> str:
        newest, cell_height = self._buffer.newest, self._pixels.cell_height
        palette, columns = self._appearance.palette, self._area.width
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
                picture = self._buffer.rows((strip + 1) * cell_height - 1, 2 * cell_height - 1)
                images.append(kitty.store_command(picture, palette, image_id))
            if not is_kept or newest != self._placed_at:
                placement = kitty.place_command(
                    image_id, cell_height - 1 - rows_in, cell_height, columns
                )
                placements.append(self._cursor(0, cell_row) + placement)
        self._placed_at = newest

        old_top_id, self._top_id = self._top_id, _ids.take()
        top = self._buffer.rows(newest, cell_height)
        placements.append(
            self._cursor() + kitty.show_command(top, palette, columns, 1, self._top_id)
        )
        # No image comes between two moves: a terminal that painted meanwhile would show a gap.
        return "".join(images + placements) + _deleted(old_top_id, *old_ids.values())

    def remove(self) -> str:
        return _deleted(self._top_id, *self._strip_ids.values())
