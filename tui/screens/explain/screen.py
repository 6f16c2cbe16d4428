"""The three pages, and typing a frequency."""

from textual import events

from dsp.basics.spec import typed_number
from dsp.measures.frame import Frame
from tui.drawing.canvas import Canvas
from tui.drawing.inks import Ink
from tui.screens.base import CanvasScreen, Output, key_hints
from tui.screens.explain.butterflies import ButterfliesPage
from tui.screens.explain.page import LEAST_SAMPLES, Excerpt
from tui.screens.explain.probe import ProbePage
from tui.screens.explain.synthesis import SynthesisPage

TICK_S = 0.2
_DOUBLINGS = {"left_square_bracket": -1, "right_square_bracket": 1}


class ExplainScreen(CanvasScreen):
    def __init__(self, output: Output, frame: Frame, cursor_hz: float | None) -> None:
        super().__init__(output)
        self._excerpt = excerpt = Excerpt(frame, cursor_hz)
        self._probe = ProbePage(excerpt)
        self._pages = (self._probe, ButterfliesPage(excerpt), SynthesisPage(excerpt))
        self._index = 0
        self._typed: str | None = None

    def on_mount(self) -> None:
        self.set_interval(TICK_S, self._tick)

    def _tick(self) -> None:
        if (page := self._pages[self._index]).is_moving:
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
            self._index = (self._index + (1 if key == "tab" else -1)) % len(self._pages)
        elif key in ("1", "2", "3"):
            self._index = int(key) - 1
        elif key == "equals_sign" and self._index == 0:
            self._typed = ""
        elif key in _DOUBLINGS:
            self._excerpt.resize(_DOUBLINGS[key])
        else:
            self._pages[self._index].press(key)
        self.redraw()

    def _type(self, key: str, character: str) -> None:
        typed = self._typed or ""
        if key == "enter" and (hz := typed_number(typed)) >= 0:
            self._probe.tune(hz)
        if key in ("enter", "escape"):
            self._typed = None
        else:
            self._typed = (
                typed[:-1]
                if key == "backspace"
                else typed + (character if character in "0123456789.ke-" else "")
            )

    def paint(self, canvas: Canvas) -> None:
        x = canvas.text(1, 0, "Explain  ", Ink.ACCENT)
        for index, page in enumerate(self._pages):
            x = 1 + canvas.text(
                x,
                0,
                f" {index + 1} {page.name} ",
                Ink.INFO_BADGE if index == self._index else Ink.DIM,
            )
        canvas.right(
            canvas.width - 1, 0, [(("on the frozen frame" if canvas.width >= 76 else ""), Ink.DIM)]
        )
        page, body = (
            self._pages[self._index],
            canvas.part(1, 1, canvas.width - 2, canvas.height - 2),
        )
        if len(self._excerpt.whole) < LEAST_SAMPLES:
            body.centred(
                f"This needs {LEAST_SAMPLES} samples, and the frame has {len(self._excerpt.whole)}."
            )
        elif body.width < 60 or body.height < 16:
            body.centred("This needs a larger terminal; 80x24 is enough.")
        else:
            page.paint(body)
        if self._typed is None:
            key_hints(canvas, [*page.hints, ("tab", "page"), ("esc", "back")], keep=2)
        else:
            canvas.text(1, canvas.height - 1, f"Probe at {self._typed}_ Hz, then Enter", Ink.STRONG)
