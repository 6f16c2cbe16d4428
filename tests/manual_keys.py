"""The generated parts of docs/reference/keys.md, from the screens' own tables of keys.

The help on screen has room for three words a key, so the manual's sentences are here. A key without
a sentence, or a sentence without a key, stops the generator.
"""

from itertools import groupby

from textual.keys import key_to_character

from tests.support.manual import table
from tui.panes.registry import PANES
from tui.screens.compare import CompareScreen
from tui.screens.devices import DeviceScreen
from tui.screens.explain.butterflies import ButterfliesPage
from tui.screens.explain.probe import ProbePage
from tui.screens.explain.synthesis import SynthesisPage
from tui.screens.help import HelpScreen
from tui.screens.keys import GROUPS
from tui.screens.presets import PresetScreen
from tui.screens.response.keys import RESPONSE_BINDINGS

MONITOR_SENTENCES = {
    "Tab": "Select the next pane. Shift+Tab selects the previous one.",
    "z": "Fill the screen with the selected pane.",
    "P": "Choose a [preset](monitor.md#presets), or save the view as one.",
    "[ ]": "Halve or double the window size.",
    "M": "Turn [multi-resolution](figures.md#multi-resolution) on or off.",
    "w": "Change the window function.",
    "a": "Change the averaging.",
    "m": "Turn the max hold on or off.",
    "b": "Step through bands from 1 to 1/48 octave, and off.",
    "k": "Change the weighting: Z, A or C.",
    "f": "Filter at the cursor: notch, low-pass, high-pass, then off.",
    "0": "Reset the averages, holds, meters, findings and clip mark.",
    "← →": "Move the cursor. A click also places it.",
    "p": "Move the cursor to the next peak.",
    "+ -": "Zoom the frequency axis around the cursor, as the mouse wheel does.",
    "↑ ↓": "Shift the level axis.",
    "PgUp/Dn": "Zoom the level axis.",
    "l": "Switch between a logarithmic and a linear frequency axis.",
    "x": "Keep the spectrum as a reference.",
    "X": "Show the difference from the reference. A second press clears the reference.",
    "Esc": "Remove the cursor and undo the zooms.",
    "v": "Add or remove a marker at the cursor, or else at the strongest peak. Four can be set.",
    "V": "Remove all markers.",
    "n": "Smooth the curve, from 1/48 to 1 octave.",
    "/": "Tilt the curve by 3, 4.5 or 6 dB an octave, or not at all.",
    "C": "Draw all channels over one another.",
    "g": "Switch between [pixels](monitor.md#pixels) and characters.",
    "Space": "Freeze the screen while capture goes on, or pause a file.",
    ", .": "Go back or forward a second, in the history or in a file.",
    "< >": "Go back or forward half a window.",
    "j J": "Show the previous or next glitch, dropout or clipping.",
    "( )": "Change the span of the spectrogram and level history: 5 s to 24 hours, or the file.",
    "s": "Save a snapshot of the spectrum as CSV.",
    "S": "Save the plots as a PNG.",
    "r": "Start or stop recording a snapshot every `--every` seconds.",
    "W": "Save the history as a WAV file.",
    "c": "Show the next channel.",
    "i": "Choose an input.",
    "L": "[Listen](monitor.md#listening) to the file or stream.",
    "t": "Add the test tone to the input, without playing it.",
    "T": "Play the test tone through the output.",
    "R": "Open the [response screen](monitor.md#the-response-screen).",
    "d": "Time the DFT against the FFT.",
    "e": "[Explain the transform](../transform.md) on the present sound.",
    "?": "List the keys.",
    "Ctrl+P": "Search the actions by name.",
    "Ctrl+Z": "Suspend the program.",
    "q": "Quit once everything is saved, as Ctrl+C does.",
}
_RESIZE = "Halve or double the number of samples."
EXPLAIN_SENTENCES = {
    ProbePage: {
        "←→↑↓": "Tune the probe by a quarter of a bin (← →) or a whole bin (↑ ↓).",
        "=": "Type a frequency.",
        "p": "Tune to the next peak.",
        "w": "Turn the window function on or off.",
        "[ ]": _RESIZE,
    },
    ButterfliesPage: {
        "←→": "Step through the stages.",
        "↑↓": "Choose a butterfly.",
        "n": "Switch between 8 and 16 samples.",
    },
    SynthesisPage: {
        "←→↑↓": "Change the number of terms by one (← →), or double or halve it (↑ ↓).",
        "a": "Use all terms.",
        "h": "Switch between sinusoids and Haar wavelets.",
        "space": "Start or stop the circles.",
        "[ ]": _RESIZE,
    },
}
OTHER_SCREENS = {
    "Presets (`P`)": PresetScreen,
    "Inputs (`i`)": DeviceScreen,
    "DFT against FFT (`d`)": CompareScreen,
    "Help (`?`)": HelpScreen,
}
# fmt: off
KEY_NAMES = {
    "escape": "Esc", "enter": "Enter", "tab": "Tab", "space": "Space", "pageup": "PgUp",
    "pagedown": "PgDn", "left": "←", "right": "→", "up": "↑", "down": "↓",
}
# fmt: on


def monitor_keys():
    pane_keys = sorted(pane.key for pane in PANES)
    labels = [entry.label for entries in GROUPS.values() for entry in entries]
    _check_same(labels, [*pane_keys, *MONITOR_SENTENCES])
    rows = [(_code(" ".join(pane_keys)), "Open or close a [pane](monitor.md#panes).")]
    rows += [(_code(label), MONITOR_SENTENCES[label]) for label in labels if label not in pane_keys]
    return table(("Key", "Action"), rows)


def response_keys():
    return table(("Key", "Action"), _binding_rows(RESPONSE_BINDINGS))


def explain_keys():
    rows = []
    for page, sentences in EXPLAIN_SENTENCES.items():
        _check_same([label for label, _ in page.hints], sentences)
        rows += [(page.name, _code(label), sentences[label]) for label, _ in page.hints]
    return table(("Page", "Key", "Action"), rows)


def other_keys():
    rows = [
        (title, ", ".join(" ".join(row) for row in _binding_rows(screen.BINDINGS)))
        for title, screen in OTHER_SCREENS.items()
    ]
    return table(("Screen", "Keys"), rows)


def _check_same(keys, explained):
    if unmatched := set(keys) ^ set(explained):
        raise LookupError(f"{__file__} and the program differ on the keys {sorted(unmatched)}")


def _binding_rows(bindings):
    """Return the keys and the description of each run of bindings that share a description."""
    rows = []
    for description, alike in groupby(bindings, lambda binding: binding.description):
        names = [name for binding in alike for name in binding.key.split(",")]
        rows.append((_code(" ".join(map(_label, names))), description))
    return rows


def _label(name):
    """Return a key as it is written on a keyboard, from Textual's name for it."""
    if name.startswith("shift+"):
        return "Shift+" + _label(name.removeprefix("shift+"))
    return KEY_NAMES.get(name) or key_to_character(name)


def _code(labels):
    return " ".join(f"`{label}`" for label in labels.split())
