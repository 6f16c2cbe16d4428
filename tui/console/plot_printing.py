"""Printing a plot to stdout, in characters or in pixels as the terminal allows."""

import shutil
import sys
from collections.abc import Callable
from dataclasses import replace

from dsp.basics.settings import Settings
from tui.drawing.canvas import Canvas
from tui.drawing.description import Plot
from tui.drawing.encoder import printable_text
from tui.drawing.framed import draw_framed, rows_around
from tui.drawing.pixels.image_manager import printed_pictures
from tui.terminal.capabilities import detect_appearance
from tui.terminal.graphics import pixels_to_print

MIN_COLUMNS, MAX_COLUMNS = 40, 200
ROWS = 20
MIN_ROWS = 12  # a plot shrinks as far as this to fit a short terminal


def print_picture(settings: Settings, rows: int, draw: Callable[[Canvas], object]) -> None:
    """Print what `draw` puts on a canvas of `rows` rows and the terminal's width."""
    look = detect_appearance(settings)
    if "utf" not in (sys.stdout.encoding or "").lower():
        look = replace(look, glyphs="ascii")
    if not sys.stdout.isatty():
        look = replace(look, palette=replace(look.palette, depth="none"))
    columns, lines = shutil.get_terminal_size()
    # A picture is laid on lines already printed, which must not have scrolled away or wrapped.
    if sys.stdout.isatty() and rows < lines and columns > MIN_COLUMNS:
        look = replace(look, pixels=pixels_to_print(settings, look))
    canvas = Canvas.blank(min(MAX_COLUMNS, max(MIN_COLUMNS, columns - 1)), rows, look)
    draw(canvas)
    print(printable_text(canvas, coloured=look.palette.depth != "none"))
    if look.pixels:
        print(printed_pictures(canvas, look, look.pixels), end="", flush=True)


def print_plot(settings: Settings, plot: Plot, *, is_minor: bool = False) -> None:
    """Print a plot with its title, axes and legend. A minor plot gets fewer rows."""
    rows, frame_rows = MIN_ROWS if is_minor else ROWS, rows_around(plot)
    if sys.stdout.isatty():
        rows = max(MIN_ROWS, min(rows, shutil.get_terminal_size().lines - 1 - frame_rows))
    print_picture(settings, rows + frame_rows, lambda canvas: draw_framed(canvas, plot))
