"""Pixels or characters: from the flag, the terminal's answers, the budget and the key."""

import time

from dsp.basics.settings import Settings
from tui.drawing.canvas import Look, Pixels
from tui.drawing.pixels.kitty import DELETE_ALL
from tui.terminal import asking, multiplexers
from tui.terminal.abilities import is_remote

LEAST_KB_PER_S = 300  # about ten frames a second; on less, characters move better
USUAL_CELL_SIZE = (10, 20)  # a VT340's, for a terminal that is forced and does not say
WAIT_S, REMOTE_WAIT_S = 0.15, 1.0  # only ever spent on a terminal that answers nothing
TMUX_CHECK_S = 2.0  # a session can be attached from another terminal without any sign to us
TMUX_CAUGHT_UP_S = 0.15  # a terminal that is behind also has room for a moment, after each read


class Graphics:
    def __init__(self, settings: Settings, look: Look, budget_kb_per_s: float | None) -> None:
        self.answers = asking.Answers()
        self._wanted = settings.graphics
        suits = look.palette.depth != "none" and settings.glyphs == "auto"
        self.is_affordable = budget_kb_per_s is None or budget_kb_per_s >= LEAST_KB_PER_S
        self.is_on = self._wanted in ("kitty", "sixel") or (
            self._wanted == "auto" and suits and self.is_affordable
        )
        self.can_ask = self._has_asked = self._has_asked_colours = False
        self._tmux_device: str | None = None  # of the terminal outside tmux, if that has sixel
        self._tmux_check_due = self._tmux_behind_until = 0.0

    @property
    def possible(self) -> Pixels | None:
        answers, wanted = self.answers, self._wanted
        size = answers.cell_size or asking.reported_cell_size(1)
        is_known = size is not None and answers.is_complete and self._answers_hold()
        size = size or USUAL_CELL_SIZE
        if wanted == "kitty" or (wanted != "sixel" and is_known and answers.has_kitty):
            return Pixels("kitty", *size)
        if wanted == "sixel" or (is_known and answers.has_sixel):
            return Pixels("sixel", *size, max(16, min(256, answers.colours or 256)))
        return None

    def _answers_hold(self) -> bool:
        """Whether the answers are true of the terminal that the user looks at."""
        multiplexer = multiplexers.innermost(self.answers.version)
        return multiplexer is None or (multiplexer == "tmux" and self._tmux_device is not None)

    def check_tmux(self) -> bool:
        """Ask tmux about the terminal outside it, if that is due. Returns whether it changed."""
        if not self.answers.has_sixel or multiplexers.innermost(self.answers.version) != "tmux":
            return False
        if not self.is_on or time.monotonic() < self._tmux_check_due:
            return False
        self._tmux_check_due = time.monotonic() + TMUX_CHECK_S
        before = self._tmux_device
        self._tmux_device = multiplexers.tmux_sixel_device()
        return self._tmux_device != before

    def is_tmux_behind(self) -> bool:
        """Whether the terminal outside tmux has yet to show the pictures sent so far.

        tmux takes sixel as fast as it comes and queues it without limit, so on a slow terminal
        the picture would fall ever further behind the sound.
        """
        device = self._tmux_device
        if device is None or not self.is_on:
            return False
        if multiplexers.is_output_full(device):
            self._tmux_behind_until = time.monotonic() + TMUX_CAUGHT_UP_S
        return time.monotonic() < self._tmux_behind_until

    @property
    def pixels(self) -> Pixels | None:
        return self.possible if self.is_on else None

    def questions(self) -> str:
        """Those that are due. While pixels are off, nothing is asked."""
        if self.is_on and self.can_ask and not self._has_asked:
            self._has_asked = True
            return asking.QUESTIONS
        if self.answers.has_sixel and not self.answers.has_kitty and not self._has_asked_colours:
            self._has_asked_colours = True
            return asking.ASK_COLOURS
        return ""

    def after_resize(self) -> str:
        """The font may have changed."""
        return asking.ASK_CELL_SIZE if self.answers.cell_size else ""

    def farewell(self) -> str:
        """Sixel goes with the screen that it is on."""
        pixels = self.possible
        return DELETE_ALL if pixels and pixels.protocol == "kitty" else ""


def pixels_to_print(settings: Settings, look: Look) -> Pixels | None:
    """One picture is cheap on any line, so no budget counts."""
    graphics = Graphics(settings, look, None)
    if graphics.is_on:
        graphics.answers = asking.ask(REMOTE_WAIT_S if is_remote() else WAIT_S)
        graphics.check_tmux()
    return graphics.pixels
