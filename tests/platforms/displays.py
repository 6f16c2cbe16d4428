"""Private displays for real terminals: Xvfb for X11, and sway without a screen for Wayland."""

import contextlib
import io
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import Image

from tests.support.tools import TIMEOUT_S, need, wait_until

FONT = "DejaVu Sans Mono"
WIDTH, HEIGHT = 1000, 640  # of a window at its start, in pixels
_XTERM = ["xterm", "-u8", "-tn", "xterm-256color", "-fa", FONT, "-fs", "10", "-bg", "black"]
# Each is followed by the command that it is to run.
X11_TERMINALS = {
    "konsole": ["konsole", "--nofork", "--hide-menubar", "--hide-tabbar", "-e"],
    "kitty": ["kitty", "--config=NONE", "-o", "update_check_interval=0"],
    "xterm-sixel": [*_XTERM, "-ti", "vt340", "-xrm", "*numColorRegisters: 256", "-e"],
    "xterm": [*_XTERM, "-ti", "vt220", "-e"],
    "vte": ["xfce4-terminal", "--disable-server", "--hide-menubar", "--execute"],
}
_NO_DESKTOP = {
    "DBUS_SESSION_BUS_ADDRESS": "disabled:",
    "LIBGL_ALWAYS_SOFTWARE": "1",
    "NO_AT_BRIDGE": "1",
    "QT_XCB_GL_INTEGRATION": "none",
}


def _stop(process):
    """End a process of ours, and all that it started."""
    family = []
    with contextlib.suppress(psutil.NoSuchProcess):
        family = psutil.Process(process.pid).children(recursive=True)
    for member in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            member.kill()
    process.terminate()
    try:
        process.wait(5)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


class Window(contextlib.ExitStack):
    """A terminal's window, alone on a display. Leaving the context ends both."""

    def __init__(self):
        super().__init__()
        self.environment = os.environ | _NO_DESKTOP
        self.environment.pop("COLORTERM", None)  # for the terminal to set

    def start(self, command, **options):
        options = {"stdin": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
        process = self.enter_context(subprocess.Popen(command, env=self.environment, **options))
        self.callback(_stop, process)
        return process

    def run(self, *command):
        return subprocess.check_output(
            [str(word) for word in command], env=self.environment, timeout=TIMEOUT_S
        )

    def picture(self):
        """The window as an array of rows, columns and RGB."""
        return np.array(Image.open(io.BytesIO(self.screenshot())).convert("RGB"))


class X11Window(Window):
    def open(self, terminal, command):
        program = X11_TERMINALS[terminal]
        need("Xvfb", "xdotool", "import", program[0])
        server = self.start(
            ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x800x24"],
            stdout=subprocess.PIPE,
        )
        self.environment["DISPLAY"] = f":{int(server.stdout.readline())}"
        self._terminal = self.start([*program, *command])
        found = self.run("xdotool", "search", "--sync", "--onlyvisible", "--class", program[0])
        self._id = int(found.split()[-1])
        self.run("xdotool", "windowmove", self._id, 0, 0, "windowfocus", self._id)
        self.resize(WIDTH, HEIGHT)

    def resize(self, width, height):
        self.run("xdotool", "windowsize", self._id, width, height)

    def press(self, key):
        self.run("xdotool", "key", key)

    def screenshot(self):
        return self.run("import", "-silent", "-window", self._id, "-depth", "8", "ppm:-")

    def memory_mb(self):
        return psutil.Process(self._terminal.pid).memory_info().rss / 1e6


class WaylandWindow(Window):
    def open(self, terminal, command):
        need("sway", "grim", "wtype", terminal)
        if os.geteuid() == 0:
            pytest.skip("sway runs only as an ordinary user")
        # A socket's path must be short, which a test's own folder is not.
        runtime = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.environment |= {
            "XDG_RUNTIME_DIR": str(runtime),
            "WLR_BACKENDS": "headless",
            "WLR_RENDERER": "pixman",
            "WLR_LIBINPUT_NO_DEVICES": "1",
        }
        self.environment.pop("WAYLAND_DISPLAY", None)
        config = runtime / "config"
        config.write_text(
            f"xwayland disable\ndefault_border none\noutput * mode {WIDTH}x{HEIGHT}\n"
        )
        self.start(["sway", "--config", str(config)])
        [socket] = wait_until(lambda: list(runtime.glob("wayland-?")))
        self.environment["WAYLAND_DISPLAY"] = socket.name
        self.start([terminal, f"--font={FONT}:size=10", *command])

    def press(self, key):
        # The terminal needs a moment to take up a keyboard that has only just appeared.
        self.run("wtype", "-s", 300, key)

    def screenshot(self):
        return self.run("grim", "-t", "ppm", "-")


@contextlib.contextmanager
def window_of(terminal, command):
    """Run a command in one of X11_TERMINALS, or in foot."""
    with WaylandWindow() if terminal == "foot" else X11Window() as window:
        window.open(terminal, [str(word) for word in command])
        yield window
