"""A Textual driver that writes through our `TerminalWriter` and reads keys our way."""

import functools
import itertools
from collections.abc import Callable

from textual._xterm_parser import XTermParser
from textual.driver import Driver

from tui.terminal.graphics import GraphicsMode
from tui.terminal.writer import TerminalWriter

DRAIN_S = 0.4


def make_driver(
    base: type[Driver],
    writer: TerminalWriter,
    graphics: GraphicsMode,
    repaint: Callable[[], object],
    on_reply: Callable[[], object],
) -> type[Driver]:
    """Return a subclass of Textual's driver `base` that also queries the terminal's graphics.

    It calls `repaint` whenever it takes over the screen, and `on_reply` when the terminal replies.
    """
    writer.is_queued_elsewhere = graphics.is_tmux_behind

    class FftopDriver(base):  # type: ignore[valid-type, misc]
        _is_on = False

        def write(self, data: str) -> None:
            writer.write(data)

        def start_application_mode(self) -> None:
            if not self._is_on:  # SIGCONT also comes after a SIGSTOP, which left it on
                super().start_application_mode()
                # Windows' driver has no such thread, and none is started in the background.
                keys = getattr(self, "_key_thread", None)
                self._is_on = keys.is_alive() if keys else not hasattr(self, "_key_thread")
                if keys and self._is_on:  # only our own thread keeps replies from the keys
                    graphics.can_ask = True
                    writer.write(graphics.due_queries())
            repaint()  # the shell has had the screen

        def stop_application_mode(self) -> None:
            self._is_on = False
            writer.write(graphics.exit_sequence())
            super().stop_application_mode()
            writer.drain(DRAIN_S)

        def run_input_thread(self) -> None:  # Windows' driver has no such step
            from tui.terminal.keyboard import read_keys

            parser = XTermParser()
            restore_later = functools.partial(setattr, self, "attrs_before")
            for read in read_keys(self.fileno, self.exit_event, restore_later):
                replies = graphics.replies.count
                text = graphics.replies.extract_keys(read)
                has_tmux_changed = graphics.check_tmux()
                if has_tmux_changed or graphics.replies.count != replies:
                    on_reply()
                for event in itertools.chain(parser.feed(text) if text else (), parser.tick()):
                    self.process_message(event)

    return FftopDriver
