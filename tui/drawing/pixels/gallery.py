"""All the pictures on a screen, kept in step with its canvas."""

import time

from tui.drawing.canvas import Area, Canvas, Look, Pixels
from tui.drawing.description import Plot
from tui.drawing.pixels import kitty
from tui.drawing.pixels.easels import (
    Easel,
    Still,
    Strips,
    Wipe,
    flowing,
    picture_under_text,
    sixel_tiles,
)

WIPE_EVERY_S = 0.125  # the least that sixel can send is a row of cells, some 40 kB of noise


def _kind(plot: Plot, pixels: Pixels) -> type[Easel]:
    return Still if not flowing(plot) else Strips if pixels.protocol == "kitty" else Wipe


class Gallery:
    def __init__(self) -> None:
        self.is_behind = False  # a change was held back, and must be asked for again
        self._easels: dict[Area, Easel] = {}
        self._sent: dict[Area, Plot] = {}
        self._wipe_due = 0.0

    def vacated(self, canvas: Canvas) -> list[Area]:
        """Where a picture is, and none or another kind belongs."""
        pixels = canvas.look.pixels
        return [
            area
            for area, easel in self._easels.items()
            if not (pixels and area in canvas.plots)
            or type(easel) is not _kind(canvas.plots[area], pixels)
        ]

    def remove(self, areas: list[Area] | None = None) -> str:
        """All of them, if none are named."""
        areas = list(self._easels) if areas is None else areas
        for area in areas:
            self._sent.pop(area, None)
        return "".join(self._easels.pop(area).remove() for area in areas)

    def changes(self, canvas: Canvas) -> str:
        out, self.is_behind = [], False
        if not (pixels := canvas.look.pixels):
            return ""
        for area, plot in canvas.plots.items():
            if self._sent.get(area) is plot:
                continue
            if (easel := self._easels.get(area)) is None:
                easel = self._easels[area] = _kind(plot, pixels)(area, canvas.look, pixels)
            elif isinstance(easel, Wipe):
                if (now := time.monotonic()) < self._wipe_due:
                    self.is_behind = True
                    continue
                self._wipe_due = now + WIPE_EVERY_S
            self._sent[area] = plot
            out.append(easel.update(canvas.part(*area), plot))
        return "".join(out)


def printed_pictures(canvas: Canvas, look: Look, pixels: Pixels) -> str:
    """For a canvas that was just printed, with the cursor on the line below it."""
    out = []
    for area, plot in canvas.plots.items():
        picture = picture_under_text(canvas.part(*area), plot, pixels)
        if pixels.protocol == "kitty":
            tiles = [(0, 0, kitty.shown(picture, look.palette, area.width, area.height))]
        else:
            tiles = list(sixel_tiles(picture, look, pixels))
        out += [
            f"\x1b7\x1b[{canvas.height - area.y - y}A\x1b[{area.x + x + 1}G{tile}\x1b8"
            for x, y, tile in tiles
        ]
    return "".join(out)
