"""Queries about the terminal's graphics, and the parsing of its replies among the keys."""

import functools
import os
import re
import select
import struct
import sys
import time
from dataclasses import dataclass

ASK_CELL_SIZE = "\x1b[16t"
ASK_VERSION = "\x1b[>q"  # XTVERSION
QUERIES = (
    ASK_VERSION
    # tmux takes kitty's question for a title, and a few terminals print it: undo both.
    + "\x1b[22;0t\x1b_Gi=31,s=1,v=1,a=q,t=d,f=24;AAAA\x1b\\\x1b[23;0t\r\x1b[K"
    + ASK_CELL_SIZE
    + "\x1b[c"  # every terminal answers this one, so its reply is the last
)
# Only for those with sixel: others may scroll instead.
ASK_COLOURS = "\x1b[?1;1;0S"

_REPLY = re.compile(
    r"\x1b_G(?P<kitty>[^\x1b]*)\x1b\\"
    r"|\x1bP>\|(?P<version>[^\x1b]*)\x1b\\"
    r"|\x1b\[\?(?P<attributes>[\d;]*)c"
    r"|\x1b\[6;(?P<height>\d{1,4});(?P<width>\d{1,4})t"
    r"|\x1b\[\?1;(?P<status>\d+)(?:;(?P<colours>\d{0,6}))?S"
)
_UNFINISHED = re.compile(
    r"\x1b(?:_(?:G[^\x1b]{0,200}\x1b?)?"
    r"|P(?:>(?:\|[^\x1b]{0,200}\x1b?)?)?"
    r"|\[(?:\?[\d;]*|6(?:;[\d;]*)?)?)?\Z"
)
KEY_WAIT_S = 0.05  # Esc is also the start of every reply
REPLY_WAIT_S = 5.0  # for the rest of what can only be a reply
MAX_CELL_PIXELS = 200
SIXEL_ATTRIBUTE = "4"


@dataclass
class TerminalReplies:
    """What the terminal has replied so far about its graphics."""

    has_kitty: bool = False
    has_sixel: bool = False
    cell_size: tuple[int, int] | None = None
    colours: int | None = None
    version: str | None = None  # the name and version of what answered
    is_complete: bool = False  # the reply to the last query has come
    count: int = 0  # of the replies so far

    def __post_init__(self) -> None:
        self._partial, self._partial_until = "", 0.0

    def extract_keys(self, text: str) -> str:
        """Record the replies in text read from the terminal, and return the rest: the keys.

        What may be the start of a reply is held back. Call this regularly with "" to release it.
        """
        now = time.monotonic()
        if not text and now < self._partial_until:
            return ""
        if not text and self._partial.startswith(("\x1b_G", "\x1bP>", "\x1b[?")):
            self._partial = ""  # its end was lost, and its start is still no keys
        keys, self._partial = _REPLY.sub(self._record, self._partial + text), ""
        if text and (start := _UNFINISHED.search(keys)):
            keys, self._partial = keys[: start.start()], start[0]
            self._partial_until = now + (REPLY_WAIT_S if len(self._partial) > 2 else KEY_WAIT_S)
        return keys

    def _record(self, reply: re.Match[str]) -> str:
        if reply["kitty"] is not None:
            self.has_kitty |= reply["kitty"] == "i=31;OK"
        elif reply["version"] is not None:
            self.version = reply["version"]
        elif reply["attributes"] is not None:
            self.has_sixel = SIXEL_ATTRIBUTE in reply["attributes"].split(";")[1:]
            self.is_complete = True
        elif reply["height"]:
            self.cell_size = _plausible(int(reply["width"]), int(reply["height"]))
        else:
            self.colours = int(reply["colours"] or 0) if reply["status"] == "0" else 0
        self.count += 1
        return ""


def _plausible(width: int, height: int) -> tuple[int, int] | None:
    is_plausible = 1 < width < MAX_CELL_PIXELS and 1 < height < MAX_CELL_PIXELS
    return (width, height) if is_plausible else None


def reported_cell_size(descriptor: int) -> tuple[int, int] | None:
    """Return a cell's width and height in pixels from TIOCGWINSZ, which ssh passes on."""
    if sys.platform == "win32":
        return None
    import fcntl
    import termios

    try:
        size = fcntl.ioctl(descriptor, termios.TIOCGWINSZ, bytes(8))
    except OSError:
        return None
    rows, columns, width, height = struct.unpack("4H", size)
    return _plausible(width // columns, height // rows) if rows and columns else None


@functools.cache
def query_terminal(wait_s: float) -> TerminalReplies:
    """Query the terminal and wait for its replies, for a command that has no thread reading keys.

    Only a terminal that does not reply costs the whole of `wait_s`.
    """
    replies = TerminalReplies()
    if sys.platform == "win32":
        return replies
    import termios
    import tty

    try:
        with open("/dev/tty", "r+b", buffering=0) as terminal:
            descriptor = terminal.fileno()
            if os.tcgetpgrp(descriptor) != os.getpgrp():  # in the background, asking would stop us
                return replies
            modes = termios.tcgetattr(descriptor)
            try:
                tty.setcbreak(descriptor, termios.TCSANOW)
                is_typed_ahead = bool(select.select([descriptor], [], [], 0)[0])
                if not is_typed_ahead:  # or we would read keys that are meant for the shell
                    _exchange(descriptor, QUERIES, replies, wait_s)
                if replies.has_sixel and not replies.has_kitty:
                    _exchange(descriptor, ASK_COLOURS + "\x1b[c", replies, wait_s)
            finally:
                termios.tcsetattr(descriptor, termios.TCSANOW, modes)
    except (OSError, termios.error):
        pass  # with no terminal to ask, plots are drawn in characters
    return replies


def _exchange(descriptor: int, queries: str, replies: TerminalReplies, wait_s: float) -> None:
    replies.is_complete, deadline = False, time.monotonic() + wait_s
    os.write(descriptor, queries.encode())
    while not replies.is_complete:
        if not select.select([descriptor], [], [], max(0, deadline - time.monotonic()))[0]:
            return
        if not (data := os.read(descriptor, 256)):
            return
        replies.extract_keys(data.decode(errors="ignore"))
