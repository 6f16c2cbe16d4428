"""Draw what a PixelTerminal shows, as a still picture or as an animated GIF."""

import time
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tests.support.pixel_terminal import CELL_HEIGHT as HEIGHT
from tests.support.pixel_terminal import CELL_WIDTH as WIDTH

# Half of what a GIF allows, which keeps the file small and still draws the colour ramps smoothly.
GIF_COLOURS = 127


@dataclass
class ScreenCopy:
    """A terminal's rows of cells, the RGBA plots over them, and when they were copied."""

    cells: list
    plots: np.ndarray
    time_s: float


def copy_screen(terminal):
    """Copy the screen, which is quick enough to do for every frame. Drawing it is not."""
    screen = terminal.screen
    cells = [[screen.buffer[y][x] for x in range(screen.columns)] for y in range(screen.lines)]
    return ScreenCopy(cells, terminal.pictures(), time.monotonic())


def draw_cell(pen, left, top, cell, fonts):
    """Blocks and braille are drawn to fill the cell, as terminals draw them."""
    foreground, background = (
        f"#{colour}" for colour in (cell.fg, cell.bg)[:: -1 if cell.reverse else 1]
    )
    code, right, bottom = ord(cell.data or " "), left + WIDTH - 1, top + HEIGHT - 1
    pen.rectangle((left, top, right, bottom), background)
    if code == 0x2580:
        pen.rectangle((left, top, right, top + HEIGHT // 2 - 1), foreground)
    elif 0x2580 < code <= 0x2588:
        pen.rectangle(
            (left, bottom + 1 - round(HEIGHT * (code - 0x2580) / 8), right, bottom), foreground
        )
    elif 0x2800 <= code <= 0x28FF:
        for bit, (column, row) in enumerate(zip("00011101", "01201233", strict=True)):
            if code >> bit & 1:
                x, y = left + 1 + 4 * int(column), top + 1 + round(4.5 * int(row))
                pen.rectangle((x, y, x + 2, y + 2), foreground)
    elif code != ord(" "):
        pen.text((left, top), cell.data, foreground, fonts[cell.bold])


def draw_screen(screen):
    fonts = [ImageFont.truetype(f"DejaVuSansMono{face}.ttf", 15) for face in ("", "-Bold")]
    plots = Image.fromarray(screen.plots)
    image = Image.new("RGB", plots.size)
    pen = ImageDraw.Draw(image)
    for y, row in enumerate(screen.cells):
        for x, cell in enumerate(row):
            draw_cell(pen, x * WIDTH, y * HEIGHT, cell, fonts)
    image.paste(plots, mask=plots)
    return image


def save_png(screen, path):
    image = draw_screen(screen).quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    image.save(path, optimize=True)


def save_gif(screens, path):
    """Save a loop at the speed of the recording. The last screen only marks where it ends."""
    images = [draw_screen(screen) for screen in screens[:-1]]
    durations_ms = [round(1000 * s, -1) for s in np.diff([screen.time_s for screen in screens])]
    # With one palette for all frames, a pixel that has not changed need not be stored again.
    samples = Image.fromarray(np.vstack([*images[::8], images[-1]]))
    palette = samples.quantize(GIF_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    first.save(path, save_all=True, append_images=rest, duration=durations_ms, loop=0)
