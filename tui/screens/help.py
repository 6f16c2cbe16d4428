"""The help screen, with the ten keys that matter most and then every key."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import ClassVar

from textual.binding import Binding, BindingType

from tui.drawing.canvas import Canvas, Span
from tui.drawing.palette import Colour
from tui.screens.base import CanvasScreen, TerminalOutput, draw_key_hints

HelpGroups = Mapping[str, Sequence[tuple[str, str]]]  # by heading: each key's label and meaning
Line = list[Span]
Row = list[tuple[int, Line]]  # the lines that lie side by side, each with its first column

COLUMNS = (("Panes", "Analysis"), ("View", "Time", "Save"), ("Picture", "Input", "More"))
LABEL_WIDTHS = (3, 7, 6)
COLUMN_STARTS = (24, 51)  # of the second and third columns, inside the box at 80 columns
MIN_WIDTH, MAX_WIDTH = 80, 96  # of the box with three columns; a narrower one has a single column
FIRST_KEYS = (
    ("P", "presets: music, voice, tuner…"),
    ("i", "choose the input"),
    ("1-9", "open or close a pane"),
    ("Space", "freeze, and go on again"),
    ("← →", "read a frequency and its level"),
    ("+ -", "zoom in and out"),
    ("[ ]", "faster, or finer in frequency"),
    ("b", "octave bands"),
    ("s", "save the spectrum as CSV"),
    ("q", "quit"),
)
NOTES = (
    "Full-scale sine: 0 dBFS",
    "phase: at window start",
    "rel: to the fundamental",
    "2-1: to channel 1",
    "Mouse: click, wheel zooms",
)


def _key_line(label: str, meaning: str, label_width: int) -> Line:
    return [(f"{label:{label_width}} ", Colour.ACCENT), (meaning, Colour.TEXT)]


def _columns(groups: HelpGroups) -> list[list[Line]]:
    """Return the lines of each of the full list's three columns."""
    columns: list[list[Line]] = []
    for names, width in zip(COLUMNS, LABEL_WIDTHS, strict=True):
        columns.append([])
        for name in names:
            columns[-1].append([(name, Colour.STRONG)])
            columns[-1] += [_key_line(label, meaning, width) for label, meaning in groups[name]]
            columns[-1].append([])
    columns[-1] += [[(note, Colour.DIM)] for note in NOTES]
    return columns


def _side_by_side(columns: Sequence[Sequence[Line]], lefts: Sequence[int]) -> list[Row]:
    blank: Line = []
    return [
        list(zip(lefts, lines, strict=True)) for lines in zip_longest(*columns, fillvalue=blank)
    ]


def _rows(groups: HelpGroups, width: int) -> list[Row]:
    """Return all rows of the help, for a box that is `width` columns wide."""
    first = [_key_line(label, meaning, 5) for label, meaning in FIRST_KEYS]
    columns = _columns(groups)
    if width < MIN_WIDTH:
        first_rows = _side_by_side([first], [1])
        all_rows = _side_by_side([[line for column in columns for line in column]], [1])
    else:
        half = len(first) // 2
        first_rows = _side_by_side([first[:half], first[half:]], [1, width // 2])
        lefts = [1, *((width - 2) * start // (MIN_WIDTH - 2) for start in COLUMN_STARTS)]
        all_rows = _side_by_side(columns, lefts)
    rule: Line = [("─ ", Colour.BORDER), ("All keys ", Colour.STRONG), ("─" * width, Colour.BORDER)]
    return [[(1, [("To begin with", Colour.STRONG)])], *first_rows, [], [(0, rule)], *all_rows]


class HelpScreen(CanvasScreen):
    """The keys, in a box that scrolls where the terminal is too low for it."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,question_mark", "dismiss", "back"),
        Binding("down", "scroll_rows(1)", "scroll down"),
        Binding("up", "scroll_rows(-1)", "scroll up"),
        Binding("pagedown,space", "scroll_pages(1)", "next page"),
        Binding("pageup", "scroll_pages(-1)", "previous page"),
    ]

    def __init__(self, output: TerminalOutput, groups: HelpGroups) -> None:
        super().__init__(output)
        self._groups = groups
        self._first_row, self._page_rows = 0, 1

    def action_scroll_rows(self, rows: int) -> None:
        self._first_row += rows
        self.redraw()

    def action_scroll_pages(self, pages: int) -> None:
        self.action_scroll_rows(pages * self._page_rows)

    def on_mouse_scroll_down(self) -> None:
        self.action_scroll_rows(1)

    def on_mouse_scroll_up(self) -> None:
        self.action_scroll_rows(-1)

    def paint(self, canvas: Canvas) -> None:
        width = min(canvas.width, MAX_WIDTH)
        rows = _rows(self._groups, width)
        height = min(canvas.height - 1, len(rows) + 2)
        box = canvas.part(
            (canvas.width - width) // 2, (canvas.height - 1 - height) // 2, width, height
        )
        inside = box.box([("Keys", Colour.STRONG)])
        hidden_rows = max(0, len(rows) - inside.height)
        self._first_row = min(hidden_rows, max(0, self._first_row))
        self._page_rows = max(1, inside.height - 1)
        for y, row in enumerate(rows[self._first_row :]):
            for left, line in row:
                inside.spans(left, y, line)
        if self._first_row < hidden_rows:
            box.right_aligned(width - 2, height - 1, [(" ↓ more ", Colour.ACCENT)])
        scroll = [("↑↓", "scroll"), ("PgUp/Dn", "page")] if hidden_rows else []
        draw_key_hints(canvas, [*scroll, ("esc", "back"), ("q", "quit")])
