"""The monitor's keys, once: for the bindings, the help, the footer and the command palette."""

from dataclasses import dataclass

from tui.panes.registry import PANES


@dataclass(frozen=True)
class Key:
    name: str  # Textual's
    action: str  # a method of Controls, with its arguments
    description: str


@dataclass(frozen=True)
class Entry:
    """One line of the help."""

    label: str
    text: str
    keys: tuple[Key, ...]


def _one(label: str, name: str, action: str, text: str) -> Entry:
    return Entry(label, text, (Key(name, action, text),))


def _pair(
    label: str, text: str, action: str, less: tuple[str, str], more: tuple[str, str]
) -> Entry:
    keys = Key(less[0], f"{action}(-1)", less[1]), Key(more[0], f"{action}(1)", more[1])
    return Entry(label, text, keys)


_PANE_KEYS = sorted(PANES, key=lambda pane: pane.key)
GROUPS = {
    "Panes": [
        *(_one(p.key, p.key, f"toggle_pane('{p.key}')", p.name.lower()) for p in _PANE_KEYS),
        _pair(
            "Tab", "next pane", "focus_pane", ("shift+tab", "previous pane"), ("tab", "next pane")
        ),
        _one("z", "z", "fill_screen", "fill the screen"),
    ],
    "Analysis": [
        _pair(
            "[ ]",
            "window size",
            "resize_window",
            ("left_square_bracket", "halve the window size"),
            ("right_square_bracket", "double the window size"),
        ),
        _one("w", "w", "cycle('window')", "window function"),
        _one("a", "a", "cycle('average')", "averaging"),
        _one("m", "m", "cycle('max_hold')", "max hold"),
        _one("b", "b", "cycle('bands')", "octave bands"),
        _one("k", "k", "cycle('weighting')", "weighting"),
        _one("f", "f", "cycle_filter", "filter at cursor"),
        _one("0", "0", "reset", "reset holds, clip"),
    ],
    "View": [
        _pair("← →", "cursor", "move_cursor", ("left", "cursor left"), ("right", "cursor right")),
        _one("p", "p", "next_peak", "next peak"),
        _pair(
            "+ -", "zoom frequency", "zoom", ("minus", "zoom out"), ("plus,equals_sign", "zoom in")
        ),
        _pair(
            "↑ ↓",
            "shift level",
            "shift_level",
            ("down", "show lower levels"),
            ("up", "show higher levels"),
        ),
        _pair(
            "PgUp/Dn",
            "zoom level",
            "zoom_level",
            ("pagedown", "zoom level out"),
            ("pageup", "zoom level in"),
        ),
        _one("l", "l", "toggle_log", "log/linear axis"),
        _one("x", "x", "keep_reference", "keep as reference"),
        _one("X", "X", "cycle_reference", "difference, clear"),
        _one("Esc", "escape", "clear_view", "no cursor or zoom"),
    ],
    "Time": [
        _one("Space", "space", "toggle_held", "freeze or pause"),
        _pair(
            ", .",
            "back, forward 1 s",
            "step",
            ("comma", "back a second"),
            ("full_stop", "forward a second"),
        ),
        _pair(
            "< >",
            "by half a window",
            "step_finely",
            ("less_than_sign", "back half a window"),
            ("greater_than_sign", "forward half a window"),
        ),
    ],
    "Save": [
        _one("s", "s", "snapshot", "snapshot to CSV"),
        _one("r", "r", "toggle_recording", "record snapshots"),
        _one("W", "W", "save_history", "history to WAV"),
    ],
    "Input": [
        _one("c", "c", "next_channel", "next channel"),
        _one("i", "i", "open('devices')", "input device"),
        _one("t", "t", "toggle_tone", "add the tone"),
        _one("T", "T", "toggle_playing", "play the tone"),
    ],
    "More": [
        _one("d", "d", "open('compare')", "DFT against FFT"),
        _one("e", "e", "open('explain')", "explain this frame"),
        _one("?", "question_mark", "open('help')", "help"),
        Entry("Ctrl+P", "command palette", ()),
        Entry("Ctrl+Z", "suspend", ()),
        Entry("q", "quit (or Ctrl+C)", ()),
    ],
}
# fmt: off
FOOTER = (
    ("[ ]", "size"), ("w", "window"), ("t", "tone"), ("d", "DFT/FFT"), ("s", "snapshot"),
    ("space", "freeze"), ("1-8", "panes"), ("e", "explain"), ("←→", "cursor"), ("+-", "zoom"),
    ("b", "bands"), ("m", "hold"), (", .", "rewind"), ("r", "record"), ("^p", "palette"),
    ("?", "help"), ("q", "quit"),
)
# fmt: on
KEYS = [(entry, key) for entries in GROUPS.values() for entry in entries for key in entry.keys]
