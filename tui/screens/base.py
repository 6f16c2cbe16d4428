"""The base class of the screens, each of which is one canvas.

Textual paints the whole canvas when it must (a resize, a change of screen). In between, only the
cells that changed are written to the terminal, bypassing Textual.
"""

import asyncio
import contextlib
import contextvars
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from rich.segment import Segment
from rich.style import Style
from textual.app import ComposeResult
from textual.geometry import Region
from textual.screen import Screen
from textual.strip import Strip
from textual.widget import Widget

from tui.drawing.canvas import COVERED, Appearance, Canvas, Span, width_of
from tui.drawing.encoder import Encoder
from tui.drawing.palette import COLOUR_COUNT, Colour
from tui.drawing.pixels.image_manager import WIPE_EVERY_S, ImageManager
from tui.terminal.graphics import GraphicsMode
from tui.terminal.writer import TerminalWriter

RETRY_S = 0.03  # while the terminal is not taking bytes
# Synchronised output, so that half a frame is never seen. Terminals that lack the mode ignore it.
HOLD_SCREEN, RELEASE_SCREEN = "\x1b[?2026h", "\x1b[?2026l"


@dataclass
class TerminalOutput:
    """The terminal that the screens draw on: its look, its connection and its graphics support."""

    look: Appearance  # replaced when the terminal answers or the user switches
    link: TerminalWriter | None = None  # None without a real terminal
    graphics: GraphicsMode | None = None


def _strip(canvas: Canvas, y: int) -> Strip:
    """Return row `y` of the canvas as a Textual strip, one segment for each run of one style."""
    styles = canvas.appearance.palette.styles
    style_codes = (canvas.foreground[y] + COLOUR_COUNT * canvas.background[y]).astype(int)
    text = canvas.chars[y].tobytes().decode("utf-32-le")
    starts = np.flatnonzero(np.diff(style_codes, prepend=-1))
    segments = []
    for start, stop in zip(starts, [*starts[1:], canvas.width], strict=True):
        background, foreground = divmod(int(style_codes[start]), COLOUR_COUNT)
        style = styles[foreground] + Style(bgcolor=styles[background].color)
        segments.append(Segment(text[start:stop].replace(chr(COVERED), ""), style))
    return Strip(segments, canvas.width)


class _Surface(Widget):
    """The one widget of a CanvasScreen, through which Textual paints the canvas."""

    ALLOW_SELECT = False

    def __init__(self, owner: "CanvasScreen") -> None:
        super().__init__()
        self._owner = owner

    def render_lines(self, crop: Region) -> list[Strip]:
        canvas = self._owner.canvas_for_textual()
        return [
            _strip(canvas, y).crop_extend(crop.x, crop.right, None)
            if y < canvas.height
            else Strip.blank(crop.width)
            for y in crop.line_range
        ]


class CanvasScreen(Screen[None]):
    """A screen that draws on a canvas. A subclass implements `paint`, and calls `redraw`."""

    def __init__(self, output: TerminalOutput) -> None:
        super().__init__()
        self.output = output
        self.canvas = Canvas.blank(0, 0, output.look)
        self.scrolling_rows = range(0)  # rows whose content moves down
        self.is_over_budget = False
        self._encoder, self._surface = Encoder(), _Surface(self)
        self._images = ImageManager()
        self._is_waiting = self._is_catching_up = self._was_painted_over = False

    def compose(self) -> ComposeResult:
        yield self._surface

    def paint(self, canvas: Canvas) -> None:
        """Draw the whole screen on a blank canvas."""
        raise NotImplementedError

    def update_canvas(self) -> None:
        """Bring the canvas up to date. A subclass may override this to repaint only a part."""
        self.canvas.clear()
        self.canvas.plots.clear()
        self.paint(self.canvas)

    def canvas_for_textual(self) -> Canvas:
        """Return the canvas for a full paint by Textual, made anew if the size has changed.

        Textual's paint covers any images, so they are then drawn again.
        """
        if (self.canvas.width, self.canvas.height) != self.app.size:
            self.canvas = Canvas.blank(*self.app.size, self.output.look)
            self.paint(self.canvas)
            self._encoder.assume(self.canvas)
        if self.output.look.pixels and not self._was_painted_over:
            self._was_painted_over = True
            self.call_later(self.redraw)
        return self.canvas

    def redraw(self) -> None:
        """Update the terminal now, or as soon as it and the bandwidth budget allow."""
        if self._is_waiting or not self.is_attached or not self.is_active:
            return
        link = self.output.link
        if link and (wait_s := link.wait_s()) != 0:
            self._is_waiting, self.is_over_budget = True, wait_s is not None
            self.after(wait_s or RETRY_S, self._stop_waiting)
        elif (self.canvas.width, self.canvas.height) == self.app.size:
            self.update_canvas()
            if link:
                link.write(self._changes())
            else:
                self._surface.refresh()

    def _changes(self) -> str:
        """Return the text and escape sequences that bring the terminal up to date with the canvas.

        Old images are removed first and new ones drawn last, since sixel covers what came before
        it.
        """
        canvas, images = self.canvas, self._images
        removed = images.remove() if self._was_painted_over else ""
        self._was_painted_over = False
        vacated = images.vacated(canvas)
        for area in vacated:
            self._encoder.forget(area)
        removed += images.remove(vacated)
        text = self._encoder.changes(canvas, self.scrolling_rows)
        new_images = images.changes(canvas)
        if images.is_behind and not self._is_catching_up:
            self._is_catching_up = True
            self.after(WIPE_EVERY_S, self._catch_up)
        if removed or new_images:
            return f"{HOLD_SCREEN}{removed}{text}{new_images}{RELEASE_SCREEN}"
        return text

    def _catch_up(self) -> None:
        """Redraw if an image still has rows that have not been sent."""
        self._is_catching_up = False
        if self._images.is_behind:
            self.redraw()

    def _remove_images(self) -> None:
        if self.output.link:
            self.output.link.write(self._images.remove())

    def on_screen_suspend(self) -> None:
        self._remove_images()

    def on_unmount(self) -> None:
        self._remove_images()

    def on_resize(self) -> None:
        self._remove_images()
        self.redraw()

    def after(self, wait_s: float, job: Callable[[], None]) -> None:
        """Run `job` after `wait_s` seconds. Textual's timer never fires if it starts late."""
        asyncio.get_running_loop().call_later(wait_s, self.call_later, job)

    def _stop_waiting(self) -> None:
        self._is_waiting = False
        self.redraw()

    def on_screen_resume(self) -> None:
        self._remove_images()
        self.canvas = Canvas.blank(0, 0, self.output.look)
        self._surface.refresh()


def from_any_thread(job: Callable[[], object]) -> Callable[[], None]:
    """Return a function that any thread may call to have `job` run in the current event loop."""
    loop, context = asyncio.get_running_loop(), contextvars.copy_context()

    def schedule() -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(job, context=context)

    return schedule


def draw_key_hints(canvas: Canvas, hints: Sequence[tuple[str, str]], keep: int = 1) -> None:
    """Draw (key, meaning) pairs along the bottom row. The last `keep` stay if room is short."""
    parts: list[list[Span]] = [
        [(f" {key}", Colour.ACCENT), (f" {what} ", Colour.DIM)] for key, what in hints
    ]
    while len(parts) > keep and sum(map(width_of, parts)) > canvas.width + 1:
        del parts[-keep - 1]
    canvas.spans(0, canvas.height - 1, (span for part in parts for span in part))
