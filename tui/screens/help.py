"""Every key on one screen."""

from typing import ClassVar

from textual.binding import Binding, BindingType

from tui.drawing.canvas import Canvas, Span
from tui.drawing.inks import Ink
from tui.screens.base import CanvasScreen, key_hints
from tui.screens.keys import GROUPS

COLUMNS = (("Panes", "Analysis"), ("View", "Time", "Save"), ("Picture", "Input", "More"))
LABEL_WIDTHS = (3, 7, 6)
ROOMY_ROWS = 30  # on fewer, no blank line parts the groups, so that every key shows at 80x24
NOTES = (
    "Full-scale sine: 0 dBFS",
    "phase: at window start",
    "rel: to the fundamental",
    "2-1: to channel 1",
    "Mouse: click, wheel zooms",
)


def _columns(*, is_roomy: bool) -> list[list[list[Span]]]:
    columns: list[list[list[Span]]] = []
    for names, width in zip(COLUMNS, LABEL_WIDTHS, strict=True):
        columns.append([])
        for name in names:
            columns[-1].append([(name, Ink.STRONG)])
            columns[-1] += [
                [(f"{e.label:{width}} ", Ink.ACCENT), (e.text, Ink.TEXT)] for e in GROUPS[name]
            ]
            if is_roomy:
                columns[-1].append([])
    if not is_roomy:  # the notes are set apart all the same
        columns[-1].append([])
    columns[-1] += [[(note, Ink.DIM)] for note in NOTES]
    return columns


class HelpScreen(CanvasScreen):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,question_mark", "dismiss", "back"),
        Binding("down", "turn(1)", "scroll down"),
        Binding("up", "turn(-1)", "scroll up"),
    ]
    _first = 0

    def action_turn(self, rows: int) -> None:
        self._first += rows
        self.redraw()

    def paint(self, canvas: Canvas) -> None:
        columns = _columns(is_roomy=canvas.height >= ROOMY_ROWS)
        if canvas.width < 80:
            columns = [[line for column in columns for line in column]]
        width, height = min(canvas.width, 96), min(canvas.height - 1, max(map(len, columns)) + 2)
        x, y = (canvas.width - width) // 2, (canvas.height - 1 - height) // 2
        inside = canvas.part(x, y, width, height).box([("Keys", Ink.STRONG)])
        below = max(0, max(map(len, columns)) - inside.height)
        self._first = min(below, max(0, self._first))
        for column, left in zip(
            columns, (1, (width - 2) * 24 // 78, (width - 2) * 51 // 78), strict=False
        ):
            for row, line in enumerate(column[self._first :]):
                inside.spans(left, row, line)
        scroll = [("↑↓", "scroll")] if below else []
        key_hints(canvas, [*scroll, ("esc", "back"), ("q", "quit")])
