"""The explain screen: switching between its three pages, and typing a frequency to probe."""

from textual import events

from dsp.basics.spec import parse_number_with_k
from dsp.measures.frame import Frame
from tui.drawing.canvas import Canvas
from tui.drawing.palette import Colour
from tui.screens.base import CanvasScreen, TerminalOutput, draw_key_hints
from tui.screens.explain.butterflies import ButterfliesPage
from tui.screens.explain.page import MIN_SAMPLES, Excerpt
from tui.screens.explain.probe import ProbePage
from tui.screens.explain.synthesis import SynthesisPage

TICK_S = 0.2
_DOUBLINGS = {"left_square_bracket": -1, "right_square_bracket": 1}


class ExplainScreen(CanvasScreen):
    """Shows one page at a time, all of them computed from the same frozen `frame`."""

    def __init__(self, output: TerminalOutput, frame: Frame, cursor_hz: float | None) -> None:
        super().__init__(output)
        self._excerpt = excerpt = Excerpt(frame, cursor_hz)
        self._probe = ProbePage(excerpt)
        self._pages = (self._probe, ButterfliesPage(excerpt), SynthesisPage(excerpt))
        self._page_index = 0
        self._typed: str | None = None  # the frequency so far, while one is being typed

    def on_mount(self) -> None:
        self.set_interval(TICK_S, self._tick)

    def _tick(self) -> None:
        if (page := self._pages[self._page_index]).is_moving:
            page.tick()
            self.redraw()

    def on_key(self, event: events.Key) -> None:
        key = event.key
        if key == "q":
            return  # to the app
        event.stop()
        event.prevent_default()
        if self._typed is not None:
            self._type(key, event.character or "")
        elif key in ("escape", "e"):
            if self.is_active:
                self.dismiss()
        elif key in ("tab", "shift+tab"):
            self._page_index = (self._page_index + (1 if key == "tab" else -1)) % len(self._pages)
        elif key in ("1", "2", "3"):
            self._page_index = int(key) - 1
        elif key == "equals_sign" and self._page_index == 0:
            self._typed = ""
        elif key in _DOUBLINGS:
            self._excerpt.resize(_DOUBLINGS[key])
        else:
            self._pages[self._page_index].press(key)
        self.redraw()

    def _type(self, key: str, character: str) -> None:
        """Handle a key while a frequency is being typed."""
        typed = self._typed or ""
        if key == "enter":
            hz = parse_number_with_k(typed)
            if hz >= 0:
                self._probe.tune(hz)
            self._typed = None
        elif key == "escape":
            self._typed = None
        elif key == "backspace":
            self._typed = typed[:-1]
        elif character in "0123456789.ke-":
            self._typed = typed + character

    def paint(self, canvas: Canvas) -> None:
        x = canvas.text(1, 0, "Explain  ", Colour.ACCENT)
        for index, page in enumerate(self._pages):
            colour = Colour.INFO_BADGE if index == self._page_index else Colour.DIM
            x = 1 + canvas.text(x, 0, f" {index + 1} {page.name} ", colour)
        note = "on the frozen frame" if canvas.width >= 76 else ""
        canvas.right_aligned(canvas.width - 1, 0, [(note, Colour.DIM)])
        page = self._pages[self._page_index]
        body = canvas.part(1, 1, canvas.width - 2, canvas.height - 2)
        available = len(self._excerpt.frame_samples)
        if available < MIN_SAMPLES:
            body.centred(f"This needs {MIN_SAMPLES} samples, and the frame has {available}.")
        elif body.width < 60 or body.height < 16:
            body.centred("This needs a larger terminal; 80x24 is enough.")
        else:
            page.paint(body)
        if self._typed is None:
            draw_key_hints(canvas, [*page.hints, ("tab", "page"), ("esc", "back")], keep=2)
        else:
            canvas.text(
                1, canvas.height - 1, f"Probe at {self._typed}_ Hz, then Enter", Colour.STRONG
            )
