"""The terminal's colours, characters and bandwidth, from the environment and the settings."""

import os
import sys

from dsp.basics.settings import Settings
from tui.drawing.canvas import Appearance
from tui.drawing.palette import Depth, Palette
from tui.terminal.multiplexers import may_be_in_gnu_screen

_TERMS_WITH_256_COLOURS = ("256", "direct", "kitty", "alacritty", "foot", "ghostty")
SSH_KB_PER_S = 64
TRUECOLOR_KB_PER_S = 200  # on less, the bytes are better spent on frames


def is_remote() -> bool:
    return bool(os.environ.get("SSH_CONNECTION") or os.environ.get("SSH_TTY"))


def budget_kb_per_s(settings: Settings) -> float | None:
    """Return the limit on output to the terminal, or None if there is none."""
    if settings.bandwidth is not None:
        return settings.bandwidth or None
    return SSH_KB_PER_S if is_remote() else None


def _depth(settings: Settings) -> Depth:
    term = os.environ.get("TERM", "")
    if os.environ.get("NO_COLOR") or term in ("dumb", "vt100", "vt220"):
        return "none"
    has_truecolor = os.environ.get("COLORTERM") in ("truecolor", "24bit") or sys.platform == "win32"
    has_256 = has_truecolor or any(word in term for word in _TERMS_WITH_256_COLOURS)
    if term == "linux" or not has_256:
        return "16"
    is_slow = (budget_kb_per_s(settings) or TRUECOLOR_KB_PER_S) < TRUECOLOR_KB_PER_S
    return "truecolor" if has_truecolor and not is_slow else "256"


def _glyphs(wanted: str) -> str:
    on_console = os.environ.get("TERM") == "linux"
    if wanted != "auto":
        return "console" if wanted == "blocks" and on_console else wanted
    # The variables themselves: Python quietly turns the C locale into UTF-8.
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_CTYPE", "LANG"))), "UTF-8")
    if "utf" not in locale.lower() and (locale in ("C", "POSIX") or "." in locale):
        return "ascii"
    return "console" if on_console else "braille"


def detect_appearance(settings: Settings) -> Appearance:
    """Return the colours and characters that this terminal has."""
    if may_be_in_gnu_screen():
        # Version 4 inherits COLORTERM from the terminal outside, but reads a 24-bit colour as
        # other attributes. The variable itself must go, since Textual reads it too.
        os.environ.pop("COLORTERM", None)
    return Appearance(Palette(settings.theme, _depth(settings)), _glyphs(settings.glyphs))
