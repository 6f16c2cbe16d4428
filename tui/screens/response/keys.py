"""The response screen's pages and keys: their bindings, their hints and their help."""

from textual.binding import Binding, BindingType

from tui.drawing.canvas import Canvas
from tui.drawing.palette import Colour

PAGES = ("Response", "Impulse", "Distortion", "Room", "Notes", "Positions", "EQ")
CURSOR_STEPS = {"left": -2, "right": 2, "shift+left": -16, "shift+right": 16}  # in points

# The descriptions are the manual's; neighbours with the same one share a row there.
_TURN = "Go to the next or the previous page."
_MOVE = "Move the cursor, faster with Shift."
_SET_LEVEL = "Make the next sweep louder or quieter."
_SET_LENGTH = "Make the next sweep shorter or longer."
_SET_GATE = "Shorten or lengthen the gate; after 500 ms it is off. Nothing is played again."
_SET_RANGE = "On page 7, change the lowest or the highest frequency to correct."
RESPONSE_BINDINGS: list[BindingType] = [
    Binding("enter", "sweep", "Play a sweep, and measure it."),
    Binding("escape,R", "back", "Stop the sweep, or go back."),
    Binding("question_mark", "help", "List the keys."),
    *(
        Binding(str(n + 1), f"page({n})", f"Show a page: {', '.join(PAGES)}.")
        for n in range(len(PAGES))
    ),
    Binding("tab", "turn(1)", _TURN),
    Binding("shift+tab", "turn(-1)", _TURN),
    *(Binding(key, f"move({points})", _MOVE) for key, points in CURSOR_STEPS.items()),
    Binding("up", "level(1)", _SET_LEVEL),
    Binding("down", "level(-1)", _SET_LEVEL),
    Binding("left_square_bracket", "length(-1)", _SET_LENGTH),
    Binding("right_square_bracket", "length(1)", _SET_LENGTH),
    Binding("d", "decay", "Change the silence after the next sweep."),
    Binding("l", "loop", "Choose the next sweep's loop channel."),
    Binding("comma", "gate(-1)", _SET_GATE),
    Binding("full_stop", "gate(1)", _SET_GATE),
    Binding("n", "smooth", "Change the smoothing."),
    Binding("x", "forget", "Remove the previous result from under the new one."),
    Binding("k", "keep", "Keep the last sweep as a microphone position."),
    Binding("K", "drop_newest", "Drop the newest position."),
    Binding("X", "drop_all", "On page 6, drop all positions."),
    Binding("F", "fit_setting('from_hz')", _SET_RANGE),
    Binding("t", "fit_setting('to_hz')", _SET_RANGE),
    Binding("f", "fit_setting('filters')", "On page 7, change the number of filters."),
    Binding("b", "fit_setting('max_boost_db')", "On page 7, change the largest boost."),
    Binding("s", "save", "Save the page's results."),
    Binding("S", "image", "Save the page as a PNG."),
    Binding("g", "pixels", "Switch between pixels and characters."),
]

Hints = tuple[tuple[str, str], ...]  # keys and their meanings, the most needed first
LAST_HINTS: Hints = (("?", "keys"), ("esc", "back"))  # these stay on any width
_SWEEP, _LEVEL, _LENGTH = ("enter", "sweep"), ("↑↓", "level"), ("[ ]", "length")
_GATE = (", .", "gate")
_SAVE = (("s", "save"), ("S", "image"))
_FIT = (("F t", "from, to"), ("f", "filters"), ("b", "boost"))

HELP_COLUMNS = (
    {
        "The next sweep": (
            ("Enter", "play it; Esc stops it"),
            ("↑ ↓", "louder, quieter"),
            ("[ ]", "shorter, longer"),
            ("d", "decay: the silence after it"),
            ("l", "loop channel, to time against"),
        ),
        "The results": (
            ("1-7", "pages; Tab turns them"),
            ("← →", "cursor, faster with Shift"),
            (", .", "shorter gate, longer or none"),
            ("n", "smoothing"),
            ("x", "remove the sweep before"),
            ("g", "pixels or characters"),
        ),
    },
    {
        "Positions, on page 6": (
            ("k", "keep the last sweep"),
            ("K X", "drop the newest, or all"),
        ),
        "EQ, on page 7": (
            ("F t", "fit from, and to, in Hz"),
            ("f", "most filters"),
            ("b", "most boost"),
        ),
        "Save": (
            ("s", "1-5: JSON, FRD and impulse"),
            ("", "6: each position's FRD"),
            ("", "7: those, and the filters"),
            ("S", "the page as a PNG"),
        ),
    },
)
HELP_COLUMN_WIDTH, HELP_LABEL_WIDTH = 38, 6


def hints(page: str, *, has_sweep: bool) -> Hints:
    """Return the hints for the footer of a page, without LAST_HINTS."""
    if not has_sweep:
        return (_SWEEP, _LEVEL, _LENGTH, ("d", "decay"), ("l", "loop"), _GATE)
    if page == "EQ":
        return (("s", "save filters"), *_FIT, ("S", "image"), _SWEEP, ("1-7", "pages"))
    if page == "Positions":
        drop = (("K", "drop"), ("X", "drop all"))
        return (_SWEEP, ("k", "keep"), *drop, ("7", "EQ"), *_SAVE, ("n", "smooth"))
    # The gate is chosen by looking at the impulse, which has no cursor.
    view = (_GATE,) if page == "Impulse" else (("←→", "cursor"), _LEVEL, _GATE)
    first = (_SWEEP, ("k", "keep"), ("1-7", "pages"), ("s", "save"))
    return (*first, *view, ("S", "image"), ("n", "smooth"), _LENGTH, ("x", "no overlay"))


def draw_help(page: Canvas) -> None:
    """Draw every key, in two columns where they fit."""
    is_wide = page.width >= 2 * HELP_COLUMN_WIDTH
    y = 0
    for number, groups in enumerate(HELP_COLUMNS):
        x, y = (number * (HELP_COLUMN_WIDTH + 1), 0) if is_wide else (0, y)
        for heading, keys in groups.items():
            page.text(x, y, heading, Colour.STRONG)
            for row, (label, meaning) in enumerate(keys, y + 1):
                page.text(x, row, label, Colour.ACCENT)
                page.text(x + HELP_LABEL_WIDTH, row, meaning)
            y += len(keys) + 2
