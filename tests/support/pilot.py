"""Run the monitor in this process under Textual's Pilot: real worker and sources, no terminal."""

import asyncio
import contextlib
import re
import time

from textual.events import Resize
from textual.geometry import Size

from dsp.basics.settings import Settings
from dsp.live.monitor import Monitor
from dsp.live.pipeline import AnalysisSetup
from dsp.live.session import Session
from dsp.sources.choice import SourceChoice, open_source
from tests.support.tools import TIMEOUT_S
from tui.app import FftopApp
from tui.drawing.canvas import Appearance
from tui.panes.scene import DisplayOptions
from tui.screens.base import CanvasScreen, TerminalOutput


class RunningApp:
    def __init__(self, pilot, monitor):
        self.pilot, self.app, self.monitor = pilot, pilot.app, monitor
        self.display = self.app.controls.display

    @property
    def text(self):
        screen = self.app.screen
        return "\n".join(screen.canvas.lines()) if isinstance(screen, CanvasScreen) else ""

    async def wait_until(self, condition):
        deadline = time.monotonic() + TIMEOUT_S
        while not (result := condition()):
            assert not (self.monitor.failure or self.app.return_value), self.app.return_value
            assert time.monotonic() < deadline, f"timed out; the screen shows:\n{self.text}"
            await asyncio.sleep(0.01)
        return result

    async def wait_for(self, pattern):
        return await self.wait_until(lambda: re.search(pattern, self.text))

    async def wait_gone(self, pattern):
        await self.wait_until(lambda: not re.search(pattern, self.text))

    async def press(self, keys, then=""):
        """Send the space-separated keys, and wait for the pattern `then` on the screen.

        Pilot.press would wait for the process to fall idle, which a live monitor never does.
        """
        for key in keys.split():
            self.app.simulate_key(_NAMES.get(key, key))
        handled = asyncio.Event()
        self.app.call_later(handled.set)
        await asyncio.wait_for(handled.wait(), TIMEOUT_S)
        await self.pilot.pause(0)
        return await self.wait_for(then)

    async def resize(self, columns, rows):
        """Resize and wait for the new frame, not for idleness as Pilot.resize_terminal would."""
        size = self.app._driver._size = Size(columns, rows)
        self.app.post_message(Resize(size, size))

        def is_drawn():
            screen = self.app.screen
            if isinstance(screen, CanvasScreen):
                return (screen.canvas.width, screen.canvas.height) == size
            return screen.outer_size == size

        await self.wait_until(is_drawn)


_NAMES = {
    "[": "left_square_bracket",
    "]": "right_square_bracket",
    "?": "question_mark",
    ",": "comma",
    ".": "full_stop",
    "<": "less_than_sign",
    ">": "greater_than_sign",
    "/": "slash",
    "+": "plus",
    "-": "minus",
    "=": "equals_sign",
    "(": "left_parenthesis",
    ")": "right_parenthesis",
}


@contextlib.asynccontextmanager
async def running_app(*signals, path=None, demo=False, channels=None, screen=(120, 36), **settings):
    source = open_source(SourceChoice(signal=signals, path=path, demo=demo, channels=channels))
    monitor = Monitor(Session(source, AnalysisSetup(Settings(**{"fps": 10} | settings))))
    app = FftopApp(monitor, TerminalOutput(Appearance()), DisplayOptions())
    monitor.start()
    try:
        async with app.run_test(size=screen) as pilot:
            yield RunningApp(pilot, monitor)
    finally:
        monitor.close(TIMEOUT_S)
    if failure := monitor.failure or app.return_value:
        raise failure
