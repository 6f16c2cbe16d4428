"""The help screen, which lists every key."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from textual.binding import Binding, BindingType

from tui.drawing.canvas import Canvas, Span
from tui.drawing.palette import Colour
from tui.screens.base import CanvasScreen, TerminalOutput, draw_key_hints

HelpGroups = Mapping[str, Sequence[tuple[str, str]]]  # by heading: each key's label and meaning

COLUMNS = (("Panes", "Analysis"), ("View", "Time", "Save"), ("Picture", "Input", "More"))
LABEL_WIDTHS = (3, 7, 6)
COLUMN_STARTS = (24, 51)  # of the second and third columns, inside the box at 80 columns
MIN_WIDTH, MAX_WIDTH = 80, 96  # of the box with three columns; a narrower one has a single column
ROOMY_ROWS = 30  # on fewer, no blank line parts the groups, so that every key shows at 80x24
NOTES = (
    "Full-scale sine: 0 dBFS",
    "phase: at window start",
    "rel: to the fundamental",
    "2-1: to channel 1",
    "Mouse: click, wheel zooms",
)


def _columns(groups: HelpGroups, *, is_roomy: bool) -> list[list[list[Span]]]:
    """Return the lines of each of the three columns."""
    columns: list[list[list[Span]]] = []
    for names, width in zip(COLUMNS, LABEL_WIDTHS, strict=True):
        columns.append([])
        for name in names:
            columns[-1].append([(name, Colour.STRONG)])
            for label, meaning in groups[name]:
                columns[-1].append([(f"{label:{width}} ", Colour.ACCENT), (meaning, Colour.TEXT)])
            if is_roomy:
                columns[-1].append([])
    if not is_roomy:  # the notes are set apart all the same
        columns[-1].append([])
    columns[-1] += [[(note, Colour.DIM)] for note in NOTES]
    return columns


class HelpScreen(CanvasScreen):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,question_mark", "dismiss", "back"),
        Binding("down", "scroll_rows(1)", "scroll down"),
        Binding("up", "scroll_rows(-1)", "scroll up"),
    ]

    def __init__(self, output: TerminalOutput, groups: HelpGroups) -> None:
        super().__init__(output)
        self._groups = groups
        self._first_row = 0

    def action_scroll_rows(self, rows: int) -> None:
        self._first_row += rows
        self.redraw()

    def paint(self, canvas: Canvas) -> None:
        columns = _columns(self._groups, is_roomy=canvas.height >= ROOMY_ROWS)
        if canvas.width < MIN_WIDTH:
            columns = [[line for column in columns for line in column]]
        line_count = max(map(len, columns))
        width, height = min(canvas.width, MAX_WIDTH), min(canvas.height - 1, line_count + 2)
        x, y = (canvas.width - width) // 2, (canvas.height - 1 - height) // 2
        inside = canvas.part(x, y, width, height).box([("Keys", Colour.STRONG)])
        hidden_rows = max(0, line_count - inside.height)
        self._first_row = min(hidden_rows, max(0, self._first_row))
        lefts = [1, *((width - 2) * start // (MIN_WIDTH - 2) for start in COLUMN_STARTS)]
        for column, left in zip(columns, lefts, strict=False):
            for row, line in enumerate(column[self._first_row :]):
                inside.spans(left, row, line)
        scroll = [("↑↓", "scroll")] if hidden_rows else []
        draw_key_hints(canvas, [*scroll, ("esc", "back"), ("q", "quit")])
