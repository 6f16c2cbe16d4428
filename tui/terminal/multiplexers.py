"""Detection of tmux, zellij and GNU screen, which hide the terminal outside them."""

import os
import select
import subprocess

TMUX_TIMEOUT_S = 1.0
# How their answers to XTVERSION, and the values of TERM inside them, begin.
_NAMES = ("tmux", "zellij", "screen")
_CLIENT_FORMAT = (
    "#{client_tty}|#{client_termfeatures}|#{client_cell_width}"
    "|#{client_termname}|#{client_termtype}"
)


def _name_in(text: str) -> str | None:
    return next((name for name in _NAMES if text.lower().startswith(name)), None)


def innermost(version: str | None) -> str | None:
    """The name of the multiplexer that reads our output, or None if a terminal does.

    `version` is the answer to XTVERSION, if one came. It counts before the environment, which
    ssh does not pass on, and which a terminal started from a multiplexer inherits.
    """
    if version:
        return _name_in(version)
    for variable, name in (("ZELLIJ", "zellij"), ("STY", "screen"), ("TMUX", "tmux")):
        if os.environ.get(variable):
            return name
    return _name_in(os.environ.get("TERM", ""))


def may_be_in_gnu_screen() -> bool:
    """Whether GNU screen may lie anywhere between us and the terminal."""
    if os.environ.get("STY"):
        return True
    # tmux may call itself screen too.
    return os.environ.get("TERM", "").startswith("screen") and not os.environ.get("TMUX")


def tmux_sixel_device() -> str | None:
    """The device of the terminal attached to our tmux session, if it is alone and shows sixel.

    tmux claims sixel whenever it was built with it. None too if tmux cannot be asked, as from the
    far end of ssh. With several terminals, one that has stalled would hold up the others.
    """
    pane = os.environ.get("TMUX_PANE")
    if not pane or not os.environ.get("TMUX"):
        return None
    try:
        listing = subprocess.run(
            ["tmux", "list-clients", "-t", pane, "-F", _CLIENT_FORMAT],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=TMUX_TIMEOUT_S,
            check=True,
        )
        [client] = listing.stdout.splitlines()
        device, features, cell_width, term, version = client.split("|", 4)
    except (OSError, subprocess.SubprocessError, ValueError):
        return None
    # Without the size of a cell tmux draws its placeholder, even on a terminal with sixel.
    has_cell_size = cell_width not in ("", "0")
    is_multiplexer = bool(_name_in(version) or _name_in(term))
    shows_sixel = "sixel" in features.split(",") and has_cell_size and not is_multiplexer
    return device if shows_sixel else None


def is_output_full(device: str) -> bool:
    """Whether a terminal has so much left to read that it takes no more. Nothing is written."""
    try:
        # Opened each time: held open, it would keep the terminal from noticing its shell's end.
        descriptor = os.open(device, os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK)
    except OSError:
        return False
    try:
        return not select.select([], [descriptor], [], 0)[1]
    finally:
        os.close(descriptor)
