"""The choice between pixels and characters."""

import time

from dsp.basics.settings import Settings
from tui.drawing.canvas import Appearance, PixelFormat
from tui.drawing.pixels.kitty import DELETE_ALL
from tui.terminal import multiplexers, queries
from tui.terminal.capabilities import is_remote

MIN_KB_PER_S = 300  # about ten frames a second; on less, characters move better
USUAL_CELL_SIZE = (10, 20)  # a VT340's, for a terminal that is forced and does not say
WAIT_S, REMOTE_WAIT_S = 0.15, 1.0  # only ever spent on a terminal that answers nothing
TMUX_CHECK_S = 2.0  # a session can be attached from another terminal without any sign to us
TMUX_CAUGHT_UP_S = 0.15  # a terminal that is behind also has room for a moment, after each read


class GraphicsMode:
    """Chooses pixels or characters from the settings, the terminal's replies and the bandwidth."""

    def __init__(
        self, settings: Settings, appearance: Appearance, budget_kb_per_s: float | None
    ) -> None:
        self.replies = queries.TerminalReplies()
        self._wanted = settings.graphics
        suits_pixels = appearance.palette.depth != "none" and settings.glyphs == "auto"
        self.is_affordable = budget_kb_per_s is None or budget_kb_per_s >= MIN_KB_PER_S
        self.is_on = self._wanted in ("kitty", "sixel") or (
            self._wanted == "auto" and suits_pixels and self.is_affordable
        )
        self.can_ask = self._has_asked = self._has_asked_colours = False
        self._tmux_device: str | None = None  # of the terminal outside tmux, if that has sixel
        self._tmux_check_due = self._tmux_behind_until = 0.0

    @property
    def supported_pixels(self) -> PixelFormat | None:
        """The pixel format that the terminal supports or the user forced, even if it is off."""
        replies, wanted = self.replies, self._wanted
        size = replies.cell_size or queries.reported_cell_size(1)
        is_known = size is not None and replies.is_complete and self._replies_apply()
        size = size or USUAL_CELL_SIZE
        if wanted == "kitty" or (wanted != "sixel" and is_known and replies.has_kitty):
            return PixelFormat("kitty", *size)
        if wanted == "sixel" or (is_known and replies.has_sixel):
            return PixelFormat("sixel", *size, max(16, min(256, replies.colours or 256)))
        return None

    def _replies_apply(self) -> bool:
        """Whether the replies are true of the terminal that the user looks at."""
        multiplexer = multiplexers.innermost(self.replies.version)
        return multiplexer is None or (multiplexer == "tmux" and self._tmux_device is not None)

    def check_tmux(self) -> bool:
        """Ask tmux about the terminal outside it, if that is due. Returns whether it changed."""
        if not self.replies.has_sixel or multiplexers.innermost(self.replies.version) != "tmux":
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
    def pixels(self) -> PixelFormat | None:
        """The pixel format to draw in, or None for characters."""
        return self.supported_pixels if self.is_on else None

    def due_queries(self) -> str:
        """Return the queries that are due to be sent. While pixels are off, nothing is asked."""
        if self.is_on and self.can_ask and not self._has_asked:
            self._has_asked = True
            return queries.QUERIES
        if self.replies.has_sixel and not self.replies.has_kitty and not self._has_asked_colours:
            self._has_asked_colours = True
            return queries.ASK_COLOURS
        return ""

    def after_resize(self) -> str:
        """Return the query for the cell size, since a resize may mean another font."""
        return queries.ASK_CELL_SIZE if self.replies.cell_size else ""

    def exit_sequence(self) -> str:
        """Return the command that deletes kitty's images on exit. Sixel goes with the screen."""
        pixels = self.supported_pixels
        return DELETE_ALL if pixels and pixels.protocol == "kitty" else ""


def pixels_to_print(settings: Settings, appearance: Appearance) -> PixelFormat | None:
    """Return the pixel format for a printed plot. One image is cheap, so bandwidth is ignored."""
    graphics = GraphicsMode(settings, appearance, None)
    if graphics.is_on:
        graphics.replies = queries.query_terminal(REMOTE_WAIT_S if is_remote() else WAIT_S)
        graphics.check_tmux()
    return graphics.pixels
