"""Asking the terminal whether it shows pictures, and picking its replies out of the keys."""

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
QUESTIONS = (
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
class Answers:
    has_kitty: bool = False
    has_sixel: bool = False
    cell_size: tuple[int, int] | None = None
    colours: int | None = None
    version: str | None = None  # the name and version of what answered
    is_complete: bool = False
    count: int = 0

    def __post_init__(self) -> None:
        self._held, self._held_until = "", 0.0

    def keys_in(self, text: str) -> str:
        """What was read, less the replies. Call it now and then with nothing, too."""
        now = time.monotonic()
        if not text and now < self._held_until:
            return ""
        if not text and self._held.startswith(("\x1b_G", "\x1bP>", "\x1b[?")):
            self._held = ""  # its end was lost, and its start is still no keys
        keys, self._held = _REPLY.sub(self._take, self._held + text), ""
        if text and (start := _UNFINISHED.search(keys)):
            keys, self._held = keys[: start.start()], start[0]
            self._held_until = now + (REPLY_WAIT_S if len(self._held) > 2 else KEY_WAIT_S)
        return keys

    def _take(self, reply: re.Match[str]) -> str:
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
    return (width, height) if 1 < width < MAX_CELL_PIXELS > height > 1 else None


def reported_cell_size(descriptor: int) -> tuple[int, int] | None:
    """As the system has it; ssh passes that on."""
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
def ask(wait_s: float) -> Answers:
    """For a command, which has no thread that reads keys. It waits only for a silent terminal."""
    answers = Answers()
    if sys.platform == "win32":
        return answers
    import termios
    import tty

    try:
        with open("/dev/tty", "r+b", buffering=0) as terminal:
            line = terminal.fileno()
            if os.tcgetpgrp(line) != os.getpgrp():  # in the background, asking would stop us
                return answers
            modes = termios.tcgetattr(line)
            try:
                tty.setcbreak(line, termios.TCSANOW)
                if not select.select([line], [], [], 0)[0]:  # what was typed ahead is the shell's
                    _exchange(line, QUESTIONS, answers, wait_s)
                if answers.has_sixel and not answers.has_kitty:
                    _exchange(line, ASK_COLOURS + "\x1b[c", answers, wait_s)
            finally:
                termios.tcsetattr(line, termios.TCSANOW, modes)
    except (OSError, termios.error):
        pass  # no terminal to ask, so characters it is
    return answers


def _exchange(line: int, questions: str, answers: Answers, wait_s: float) -> None:
    answers.is_complete, deadline = False, time.monotonic() + wait_s
    os.write(line, questions.encode())
    while not answers.is_complete:
        if not select.select([line], [], [], max(0, deadline - time.monotonic()))[0]:
            return
        if not (data := os.read(line, 256)):
            return
        answers.keys_in(data.decode(errors="ignore"))
