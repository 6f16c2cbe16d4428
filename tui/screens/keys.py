"""The table of the dashboard's keys, for the bindings, the help, the footer and the palette.

To add a key, write a method of `Controls`, list it in `GROUPS`, explain it in
`tests/manual_keys.py`, and run `make docs`.
"""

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
    """One key binding. Its description is shown in the command palette."""

    name: str  # Textual's name for the key; commas part several
    action: Action
    description: str


@dataclass(frozen=True)
class HelpEntry:
    """One line of the help, and the keys that it stands for."""

    label: str
    text: str
    keys: tuple[Key, ...]


def _with_argument(method: Callable[[Controls, Argument], None], argument: Argument) -> Action:
    """Return an action that calls a method of `Controls` with one argument."""
    return lambda controls: method(controls, argument)


def _key(label: str, name: str, action: Action, text: str) -> HelpEntry:
    """Return the help line and binding of a single key. `name` is Textual's name for it."""
    return HelpEntry(label, text, (Key(name, action, text),))


def _key_pair(
    label: str,
    text: str,
    action: Callable[[Controls, int], None],
    less: tuple[str, str],
    more: tuple[str, str],
) -> HelpEntry:
    """Return one help line for two keys, which call `action` with -1 and +1.

    `less` and `more` are each Textual's name for the key, and its description.
    """
    keys = (
        Key(less[0], _with_argument(action, -1), less[1]),
        Key(more[0], _with_argument(action, 1), more[1]),
    )
    return HelpEntry(label, text, keys)


def _opening(make: Callable[[Controls], Screen[None]]) -> Action:
    """Return an action that opens the screen that `make` builds."""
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
    from tui.screens.response.screen import ResponseScreen
    from tui.screens.response.sweeps import SweepRunner

    controls.sweeps = controls.sweeps or SweepRunner(controls.monitor)
    return ResponseScreen(controls, controls.sweeps)


def _presets(controls: Controls) -> Screen[None]:
    from tui.screens.presets import PresetScreen

    return PresetScreen(controls.output, controls.presets)


def _help(controls: Controls) -> Screen[None]:
    from tui.screens.help import HelpScreen

    groups = {
        heading: [(entry.label, entry.text) for entry in entries]
        for heading, entries in GROUPS.items()
    }
    return HelpScreen(controls.output, groups)


_PANES_BY_KEY = sorted(PANES, key=lambda pane: pane.key)
GROUPS = {
    "Panes": [
        *(
            _key(
                pane.key,
                pane.key,
                _with_argument(Controls.toggle_pane, pane.key),
                pane.name.lower(),
            )
            for pane in _PANES_BY_KEY
        ),
        _key_pair(
            "Tab",
            "next pane",
            Controls.focus_pane,
            ("shift+tab", "previous pane"),
            ("tab", "next pane"),
        ),
        _key("z", "z", Controls.fill_screen, "fill the screen"),
        _key("P", "P", _opening(_presets), "presets"),
    ],
    "Analysis": [
        _key_pair(
            "[ ]",
            "window size",
            Controls.change_window_size,
            ("left_square_bracket", "halve the window size"),
            ("right_square_bracket", "double the window size"),
        ),
        _key("M", "M", _with_argument(Controls.cycle, "multi_resolution"), "multi-resolution"),
        _key("w", "w", _with_argument(Controls.cycle, "window"), "window function"),
        _key("a", "a", _with_argument(Controls.cycle, "average"), "averaging"),
        _key("m", "m", _with_argument(Controls.cycle, "max_hold"), "max hold"),
        _key("b", "b", _with_argument(Controls.cycle, "bands"), "octave bands"),
        _key("k", "k", _with_argument(Controls.cycle, "weighting"), "weighting"),
        _key("f", "f", Controls.cycle_filter, "filter at cursor"),
        _key("0", "0", Controls.reset, "reset holds, clip"),
    ],
    "View": [
        _key_pair(
            "← →",
            "cursor",
            Controls.move_cursor,
            ("left", "cursor left"),
            ("right", "cursor right"),
        ),
        _key("p", "p", Controls.next_peak, "next peak"),
        _key_pair(
            "+ -",
            "zoom frequency",
            Controls.zoom,
            ("minus", "zoom out"),
            ("plus,equals_sign", "zoom in"),
        ),
        _key_pair(
            "↑ ↓",
            "shift level",
            Controls.shift_level,
            ("down", "show lower levels"),
            ("up", "show higher levels"),
        ),
        _key_pair(
            "PgUp/Dn",
            "zoom level",
            Controls.zoom_level,
            ("pagedown", "zoom level out"),
            ("pageup", "zoom level in"),
        ),
        _key("l", "l", Controls.toggle_log_axis, "log/linear axis"),
        _key("x", "x", Controls.keep_reference, "keep as reference"),
        _key("X", "X", Controls.cycle_reference, "difference, clear"),
        _key("Esc", "escape", Controls.clear_view, "no cursor or zoom"),
    ],
    "Picture": [
        _key("v", "v", Controls.drop_marker, "drop a marker"),
        _key("V", "V", Controls.clear_markers, "clear markers"),
        _key("n", "n", Controls.cycle_smoothing, "smoothing"),
        _key("/", "slash", Controls.cycle_tilt, "tilt the curve"),
        _key("C", "C", Controls.toggle_all_channels, "all channels"),
        _key("g", "g", Controls.toggle_pixels, "pixels or text"),
    ],
    "Time": [
        _key("Space", "space", Controls.toggle_held, "freeze or pause"),
        _key_pair(
            ", .",
            "back, forward 1 s",
            Controls.step,
            ("comma", "back a second"),
            ("full_stop", "forward a second"),
        ),
        _key_pair(
            "< >",
            "by half a window",
            Controls.step_finely,
            ("less_than_sign", "back half a window"),
            ("greater_than_sign", "forward half a window"),
        ),
        _key_pair(
            "j J",
            "last, next fault",
            Controls.go_to_occurrence,
            ("j", "go back to a glitch, dropout or clipping"),
            ("J", "go to the next glitch, dropout or clipping"),
        ),
        _key_pair(
            "( )",
            "time span",
            Controls.change_span,
            ("left_parenthesis", "shorter time span"),
            ("right_parenthesis", "longer time span"),
        ),
    ],
    "Save": [
        _key("s", "s", Controls.snapshot, "snapshot to CSV"),
        _key("S", "S", Controls.save_image, "plots to PNG"),
        _key("r", "r", Controls.toggle_recording, "record snapshots"),
        _key("W", "W", Controls.save_history, "history to WAV"),
    ],
    "Input": [
        _key("c", "c", Controls.next_channel, "next channel"),
        _key("i", "i", _opening(_devices), "input device"),
        _key("L", "L", Controls.toggle_listening, "listen to it"),
        _key("t", "t", Controls.toggle_tone, "add the tone"),
        _key("T", "T", Controls.toggle_playing, "play the tone"),
    ],
    "More": [
        _key("R", "R", _opening(_response), "sweep: response, EQ"),
        _key("d", "d", _opening(_compare), "DFT against FFT"),
        _key("e", "e", _opening(_explain), "explain this frame"),
        _key("?", "question_mark", _opening(_help), "help"),
        HelpEntry("Ctrl+P", "command palette", ()),
        HelpEntry("Ctrl+Z", "suspend", ()),
        HelpEntry("q", "quit (or Ctrl+C)", ()),
    ],
}
# fmt: off
_PANE_RANGE = f"{PANE_KEYS[0]}-{PANE_KEYS[-1]}"
FOOTER = (
    ("[ ]", "size"), ("w", "window"), ("t", "tone"), ("d", "DFT/FFT"), ("s", "snapshot"),
    (_PANE_RANGE, "panes"), ("S", "image"),
    ("space", "freeze"), ("R", "sweep"), ("e", "explain"),
    ("←→", "cursor"),
    ("+-", "zoom"),
    ("b", "bands"), ("m", "hold"), (", .", "rewind"), ("r", "record"), ("^p", "palette"),
    ("P", "presets"), ("?", "help"), ("q", "quit"),
)
# fmt: on
KEYS = [(entry, key) for entries in GROUPS.values() for entry in entries for key in entry.keys]
