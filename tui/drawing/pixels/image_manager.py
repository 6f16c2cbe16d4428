"""The management of all the pixel images on a screen."""

import time

from tui.drawing.canvas import Appearance, Canvas, CellRect, PixelFormat
from tui.drawing.description import Plot
from tui.drawing.pixels import kitty
from tui.drawing.pixels.renderers import (
    ImageRenderer,
    StaticImage,
    StripSpectrogram,
    WipingSpectrogram,
    picture_under_text,
    scrolling_heat_map,
    sixel_tiles,
)

WIPE_EVERY_S = 0.125  # the least that sixel can send is a row of cells, some 40 kB of noise


def _renderer_type(plot: Plot, pixels: PixelFormat) -> type[ImageRenderer]:
    if not scrolling_heat_map(plot):
        return StaticImage
    return StripSpectrogram if pixels.protocol == "kitty" else WipingSpectrogram


class ImageManager:
    """Keeps the terminal's images in step with the plots on a canvas."""

    def __init__(self) -> None:
        self.is_behind = False  # a change was held back, and must be asked for again
        self._renderers: dict[CellRect, ImageRenderer] = {}
        self._sent: dict[CellRect, Plot] = {}
        self._wipe_due = 0.0

    def vacated(self, canvas: Canvas) -> list[CellRect]:
        """Return the areas that hold an image but now need none, or one of another kind."""
        pixels = canvas.appearance.pixels
        return [
            area
            for area, renderer in self._renderers.items()
            if not (pixels and area in canvas.plots)
            or type(renderer) is not _renderer_type(canvas.plots[area], pixels)
        ]

    def remove(self, areas: list[CellRect] | None = None) -> str:
        """Return what to send to remove the images in `areas`, or all of them."""
        areas = list(self._renderers) if areas is None else areas
        for area in areas:
            self._sent.pop(area, None)
        return "".join(self._renderers.pop(area).remove() for area in areas)

    def changes(self, canvas: Canvas) -> str:
        """Return what to send to update the images of the plots that changed."""
        out, self.is_behind = [], False
        if not (pixels := canvas.appearance.pixels):
            return ""
        for area, plot in canvas.plots.items():
            if self._sent.get(area) is plot:
                continue
            if (renderer := self._renderers.get(area)) is None:
                renderer = self._renderers[area] = _renderer_type(plot, pixels)(
                    area, canvas.appearance, pixels
                )
            elif isinstance(renderer, WipingSpectrogram):
                if (now := time.monotonic()) < self._wipe_due:
                    self.is_behind = True
                    continue
                self._wipe_due = now + WIPE_EVERY_S
            self._sent[area] = plot
            out.append(renderer.update(canvas.part(*area), plot))
        return "".join(out)


def printed_pictures(canvas: Canvas, appearance: Appearance, pixels: PixelFormat) -> str:
    """Return the images for a canvas that was just printed, with the cursor on the line below."""
    out = []
    for area, plot in canvas.plots.items():
        picture = picture_under_text(canvas.part(*area), plot, pixels)
        if pixels.protocol == "kitty":
            tiles = [
                (0, 0, kitty.show_command(picture, appearance.palette, area.width, area.height))
            ]
        else:
            tiles = list(sixel_tiles(picture, appearance, pixels))
        out += [
            f"\x1b7\x1b[{canvas.height - area.y - y}A\x1b[{area.x + x + 1}G{tile}\x1b8"
            for x, y, tile in tiles
        ]
    return "".join(out)
