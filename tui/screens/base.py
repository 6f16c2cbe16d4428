"""A Textual screen that is one canvas.

Textual paints it whole when it must (a resize, a change of screen). In between, only the cells
that changed go to the terminal, straight through the link.
"""

import asyncio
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

from tui.drawing.canvas import COVERED, Canvas, Look, Span, width_of
from tui.drawing.encoder import Encoder
from tui.drawing.inks import INKS, Ink
from tui.drawing.pixels.gallery import WIPE_EVERY_S, Gallery
from tui.terminal.graphics import Graphics
from tui.terminal.link import Link

RETRY_S = 0.03  # while the terminal is not taking bytes
# So that half a frame is never seen. Terminals that lack the mode ignore it.
HOLD_SCREEN, RELEASE_SCREEN = "\x1b[?2026h", "\x1b[?2026l"


@dataclass
class Output:
    look: Look  # its pixels change, as the terminal answers or the user switches
    link: Link | None = None  # None without a real terminal
    graphics: Graphics | None = None


def _strip(canvas: Canvas, y: int) -> Strip:
    styles, pens = canvas.look.palette.styles, (canvas.ink[y] + INKS * canvas.paper[y]).astype(int)
    text, starts = (
        canvas.chars[y].tobytes().decode("utf-32-le"),
        np.flatnonzero(np.diff(pens, prepend=-1)),
    )
    segments = []
    for start, stop in zip(starts, [*starts[1:], canvas.width], strict=True):
        paper, ink = divmod(int(pens[start]), INKS)
        style = styles[ink] + Style(bgcolor=styles[paper].color)
        segments.append(Segment(text[start:stop].replace(chr(COVERED), ""), style))
    return Strip(segments, canvas.width)


class _Surface(Widget):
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
    def __init__(self, output: Output) -> None:
        super().__init__()
        self.output = output
        self.canvas = Canvas.blank(0, 0, output.look)
        self.scrolling = range(0)  # rows whose content moves down
        self.is_over_budget = False
        self._encoder, self._surface = Encoder(), _Surface(self)
        self._gallery = Gallery()
        self._is_waiting = self._is_catching_up = self._was_painted_over = False

    def compose(self) -> ComposeResult:
        yield self._surface

    def paint(self, canvas: Canvas) -> None:
        """Draw all of it on a blank canvas."""
        raise NotImplementedError

    def advance(self) -> None:
        """Bring the canvas up to date. A screen may do that with less than painting it all."""
        self.canvas.clear()
        self.canvas.plots.clear()
        self.paint(self.canvas)

    def canvas_for_textual(self) -> Canvas:
        if (self.canvas.width, self.canvas.height) != self.app.size:
            self.canvas = Canvas.blank(*self.app.size, self.output.look)
            self.paint(self.canvas)
            self._encoder.assume(self.canvas)
        if self.output.look.pixels and not self._was_painted_over:
            self._was_painted_over = True
            self.call_later(self.redraw)
        return self.canvas

    def redraw(self) -> None:
        """Now, or as soon as the terminal and the budget allow."""
        if self._is_waiting or not self.is_attached or not self.is_active:
            return
        link = self.output.link
        if link and (wait_s := link.wait_s()) != 0:
            self._is_waiting, self.is_over_budget = True, wait_s is not None
            self.after(wait_s or RETRY_S, self._stop_waiting)
        elif (self.canvas.width, self.canvas.height) == self.app.size:
            self.advance()
            if link:
                link.write(self._changes())
            else:
                self._surface.refresh()

    def _changes(self) -> str:
        """Old pictures, then text, then new pictures: sixel lies over what came before it."""
        canvas, gallery = self.canvas, self._gallery
        removed = gallery.remove() if self._was_painted_over else ""
        self._was_painted_over = False
        for area in (vacated := gallery.vacated(canvas)):
            self._encoder.forget(area)
        removed += gallery.remove(vacated)
        text = self._encoder.changes(canvas, self.scrolling)
        pictures = gallery.changes(canvas)
        if gallery.is_behind and not self._is_catching_up:
            self._is_catching_up = True
            self.after(WIPE_EVERY_S, self._catch_up)
        if removed or pictures:
            return f"{HOLD_SCREEN}{removed}{text}{pictures}{RELEASE_SCREEN}"
        return text

    def _catch_up(self) -> None:
        self._is_catching_up = False
        if self._gallery.is_behind:
            self.redraw()

    def _remove_pictures(self) -> None:
        if self.output.link:
            self.output.link.write(self._gallery.remove())

    def on_screen_suspend(self) -> None:
        self._remove_pictures()

    def on_unmount(self) -> None:
        self._remove_pictures()

    def on_resize(self) -> None:
        self._remove_pictures()
        self.redraw()

    def after(self, wait_s: float, job: Callable[[], None]) -> None:
        """Textual's own timer never fires if it is already late when it starts."""
        asyncio.get_running_loop().call_later(wait_s, self.call_later, job)

    def _stop_waiting(self) -> None:
        self._is_waiting = False
        self.redraw()

    def on_screen_resume(self) -> None:
        self._remove_pictures()
        self.canvas = Canvas.blank(0, 0, self.output.look)
        self._surface.refresh()


def key_hints(canvas: Canvas, hints: Sequence[tuple[str, str]], keep: int = 1) -> None:
    """Along the bottom row. The last `keep` stay when others must go."""
    parts: list[list[Span]] = [
        [(f" {key}", Ink.ACCENT), (f" {what} ", Ink.DIM)] for key, what in hints
    ]
    while len(parts) > keep and sum(map(width_of, parts)) > canvas.width + 1:
        del parts[-keep - 1]
    canvas.spans(0, canvas.height - 1, (span for part in parts for span in part))
