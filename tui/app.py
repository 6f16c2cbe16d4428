"""The monitor's Textual app: its screens, and the keys that work on all of them."""

import asyncio
import contextlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.driver import Driver
from textual.screen import Screen

from dsp.live.monitor import Monitor
from tui.panes.scene import DisplayOptions
from tui.presets.startup import Startup
from tui.screens.base import CanvasScreen, TerminalOutput
from tui.screens.controls import Controls
from tui.screens.dashboard import Dashboard
from tui.screens.keys import KEYS
from tui.terminal.driver import make_driver


class FftopApp(App[Exception]):
    """The live monitor's application. `run` returns the error that ended it, or None.

    `why_demo` is the reason to show if the demo is playing in place of the default input.
    `startup` has the preset to begin with, and the settings that presets are laid over.
    """

    TITLE = "fftop"
    CSS_PATH = "app.tcss"
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("q", "quit", "quit"),
        Binding("ctrl+c", "quit_after_earlier_keys", "quit", priority=True),
        Binding("ctrl+z", "suspend_process", "suspend", priority=True),
    ]

    def __init__(
        self,
        monitor: Monitor,
        output: TerminalOutput,
        display: DisplayOptions,
        why_demo: str = "",
        startup: Startup | None = None,
    ) -> None:
        self._output, self._why_demo = output, why_demo
        self._is_leaving = False
        self._call_soon: Callable[..., object] | None = None
        palette = output.look.palette
        # Under NO_COLOR, Textual would otherwise turn the terminal's own colours into black.
        super().__init__(ansi_color=not palette.has_many_colours)
        self.controls = Controls(monitor, display, output, self.push_screen, self.update_graphics)
        if startup:
            self.controls.presets.begin(startup)
        self.theme = f"textual-{palette.theme}" if palette.has_many_colours else "ansi-dark"

    def get_driver_class(self) -> type[Driver]:
        base, link, graphics = super().get_driver_class(), self._output.link, self._output.graphics
        if not link or not graphics:
            return base
        repaint = partial(self._call_in_loop, self._repaint)
        follow = partial(self._call_in_loop, self.update_graphics)
        return make_driver(base, link, graphics, repaint, follow)

    def _call_in_loop(self, job: Callable[[], None]) -> None:
        """Run `job` in the app's message loop. Safe from another thread or a signal handler."""
        if self._call_soon:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._call_soon(self.call_later, job)

    def _repaint(self) -> None:
        if isinstance(self.screen, CanvasScreen):
            self.screen.on_screen_resume()
        self.screen.refresh()

    def update_graphics(self) -> None:
        """Query the terminal if needed, and repaint if the graphics mode or cell size changed."""
        output = self._output
        if output.link and output.graphics:
            output.link.write(output.graphics.due_queries())
            if (pixels := output.graphics.pixels) != output.look.pixels:
                output.look = replace(output.look, pixels=pixels)
                self._repaint()

    def on_resize(self) -> None:
        if self._output.link and self._output.graphics:
            self._output.link.write(self._output.graphics.after_resize())
        self.update_graphics()

    def get_default_screen(self) -> Screen[None]:
        return Dashboard(self._output, self.controls, self._why_demo)

    def on_mount(self) -> None:
        self._call_soon = asyncio.get_running_loop().call_soon_threadsafe
        self.update_graphics()
        if self._is_leaving:
            self.exit()

    def action_quit_after_earlier_keys(self) -> None:
        """Quit once the keys typed earlier have been handled, which Ctrl+C would otherwise
        overtake.
        """
        self.screen.call_later(self.call_later, self.exit)

    def request_exit(self) -> None:
        """Ask the app to exit. Safe from any thread, and does not wait for the event loop."""
        self._is_leaving = True
        if self._call_soon:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._call_soon(self.exit)

    def _handle_exception(self, error: Exception) -> None:
        if self._output.link:  # the command line reports it, in one line
            self.exit(error)
        else:
            super()._handle_exception(error)

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        """List the dashboard's keys in the command palette."""
        if isinstance(screen, Dashboard):
            for entry, key in KEYS:
                title = key.description[0].upper() + key.description[1:]
                yield SystemCommand(title, f"key {entry.label}", partial(screen.do, key.action))
        yield SystemCommand("Quit", "key q", self.exit)
