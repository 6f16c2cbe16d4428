"""The monitor's keys, once: for the bindings, the help, the footer and the command palette."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from textual.screen import Screen

from tui.panes.registry import PANE_KEYS, PANES
from tui.screens.controls import Controls

Action = Callable[[Controls], None]
Argument = TypeVar("Argument")


@dataclass(frozen=True)
class Key:
    name: str  # Textual's
    action: Action
    description: str


@dataclass(frozen=True)
class Entry:
    """One line of the help."""

    label: str
    text: str
    keys: tuple[Key, ...]


def _given(method: Callable[[Controls, Argument], None], argument: Argument) -> Action:
    return lambda controls: method(controls, argument)


def _one(label: str, name: str, action: Action, text: str) -> Entry:
    return Entry(label, text, (Key(name, action, text),))


def _pair(
    label: str,
    text: str,
    action: Callable[[Controls, int], None],
    less: tuple[str, str],
    more: tuple[str, str],
) -> Entry:
    keys = Key(less[0], _given(action, -1), less[1]), Key(more[0], _given(action, 1), more[1])
    return Entry(label, text, keys)


def _opening(make: Callable[[Controls], Screen[None]]) -> Action:
    return lambda controls: controls.open(make(controls))


# Each screen is imported when it is first asked for, to start sooner.
def _compare(controls: Controls) -> Screen[None]:
    from tui.screens.compare import CompareScreen

    return CompareScreen(controls.output, lambda: controls.monitor.view.frame)


def _explain(controls: Controls) -> Screen[None]:
    from tui.screens.explain.screen import ExplainScreen

    return ExplainScreen(controls.output, controls.shown, controls.display.cursor_hz)


def _devices(controls: Controls) -> Screen[None]:
    from tui.screens.devices import DeviceScreen

    return DeviceScreen(controls.output, controls.monitor)


def _response(controls: Controls) -> Screen[None]:
    from tui.screens.response.bench import Bench
    from tui.screens.response.screen import ResponseScreen

    controls.bench = controls.bench or Bench(controls.monitor)
    return ResponseScreen(controls, controls.bench)


def _help(controls: Controls) -> Screen[None]:
    from tui.screens.help import HelpScreen

    return HelpScreen(controls.output)


_PANES_BY_KEY = sorted(PANES, key=lambda pane: pane.key)
GROUPS = {
    "Panes": [
        *(
            _one(p.key, p.key, _given(Controls.toggle_pane, p.key), p.name.lower())
            for p in _PANES_BY_KEY
        ),
        _pair(
            "Tab",
            "next pane",
            Controls.focus_pane,
            ("shift+tab", "previous pane"),
            ("tab", "next pane"),
        ),
        _one("z", "z", Controls.fill_screen, "fill the screen"),
    ],
    "Analysis": [
        _pair(
            "[ ]",
            "window size",
            Controls.resize_window,
            ("left_square_bracket", "halve the window size"),
            ("right_square_bracket", "double the window size"),
        ),
        _one("w", "w", _given(Controls.cycle, "window"), "window function"),
        _one("a", "a", _given(Controls.cycle, "average"), "averaging"),
        _one("m", "m", _given(Controls.cycle, "max_hold"), "max hold"),
        _one("b", "b", _given(Controls.cycle, "bands"), "octave bands"),
        _one("k", "k", _given(Controls.cycle, "weighting"), "weighting"),
        _one("f", "f", Controls.cycle_filter, "filter at cursor"),
        _one("0", "0", Controls.reset, "reset holds, clip"),
    ],
    "View": [
        _pair(
            "← →",
            "cursor",
            Controls.move_cursor,
            ("left", "cursor left"),
            ("right", "cursor right"),
        ),
        _one("p", "p", Controls.next_peak, "next peak"),
        _pair(
            "+ -",
            "zoom frequency",
            Controls.zoom,
            ("minus", "zoom out"),
            ("plus,equals_sign", "zoom in"),
        ),
        _pair(
            "↑ ↓",
            "shift level",
            Controls.shift_level,
            ("down", "show lower levels"),
            ("up", "show higher levels"),
        ),
        _pair(
            "PgUp/Dn",
            "zoom level",
            Controls.zoom_level,
            ("pagedown", "zoom level out"),
            ("pageup", "zoom level in"),
        ),
        _one("l", "l", Controls.toggle_log, "log/linear axis"),
        _one("x", "x", Controls.keep_reference, "keep as reference"),
        _one("X", "X", Controls.cycle_reference, "difference, clear"),
        _one("Esc", "escape", Controls.clear_view, "no cursor or zoom"),
    ],
    "Picture": [
        _one("v", "v", Controls.drop_marker, "drop a marker"),
        _one("V", "V", Controls.clear_markers, "clear markers"),
        _one("n", "n", Controls.cycle_smoothing, "smoothing"),
        _one("C", "C", Controls.toggle_all_channels, "all channels"),
        _one("g", "g", Controls.toggle_pixels, "pixels or text"),
    ],
    "Time": [
        _one("Space", "space", Controls.toggle_held, "freeze or pause"),
        _pair(
            ", .",
            "back, forward 1 s",
            Controls.step,
            ("comma", "back a second"),
            ("full_stop", "forward a second"),
        ),
        _pair(
            "< >",
            "by half a window",
            Controls.step_finely,
            ("less_than_sign", "back half a window"),
            ("greater_than_sign", "forward half a window"),
        ),
        _pair(
            "( )",
            "time span",
            Controls.change_span,
            ("left_parenthesis", "shorter time span"),
            ("right_parenthesis", "longer time span"),
        ),
    ],
    "Save": [
        _one("s", "s", Controls.snapshot, "snapshot to CSV"),
        _one("S", "S", Controls.save_image, "plots to PNG"),
        _one("r", "r", Controls.toggle_recording, "record snapshots"),
        _one("W", "W", Controls.save_history, "history to WAV"),
    ],
    "Input": [
        _one("c", "c", Controls.next_channel, "next channel"),
        _one("i", "i", _opening(_devices), "input device"),
        _one("t", "t", Controls.toggle_tone, "add the tone"),
        _one("T", "T", Controls.toggle_playing, "play the tone"),
    ],
    "More": [
        _one("R", "R", _opening(_response), "sweep: response"),
        _one("d", "d", _opening(_compare), "DFT against FFT"),
        _one("e", "e", _opening(_explain), "explain this frame"),
        _one("?", "question_mark", _opening(_help), "help"),
        Entry("Ctrl+P", "command palette", ()),
        Entry("Ctrl+Z", "suspend", ()),
        Entry("q", "quit (or Ctrl+C)", ()),
    ],
}
# fmt: off
_PANE_RANGE = f"{PANE_KEYS[0]}-{PANE_KEYS[-1]}"
FOOTER = (
    ("[ ]", "size"), ("w", "window"), ("t", "tone"), ("d", "DFT/FFT"), ("s", "snapshot"),
    ("S", "image"),
    ("space", "freeze"), (_PANE_RANGE, "panes"), ("R", "sweep"), ("e", "explain"),
    ("←→", "cursor"),
    ("+-", "zoom"),
    ("b", "bands"), ("m", "hold"), (", .", "rewind"), ("r", "record"), ("^p", "palette"),
    ("?", "help"), ("q", "quit"),
)
# fmt: on
KEYS = [(entry, key) for entries in GROUPS.values() for entry in entries for key in entry.keys]
