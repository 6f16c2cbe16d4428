"""The monitor in real terminals and multiplexers, judged by screenshots of their windows.

Each test leaves its last screenshot of each verdict in .venv/platforms/screenshots.
"""

import contextlib
import os
import tempfile
import termios
import time
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import Image

from tests.platforms.displays import HEIGHT, WIDTH, window_of
from tests.platforms.multiplexers import CONDA_PREFIX, WRAPPERS
from tests.support.tools import FFTOP, ROOT, TIMEOUT_S, has_ended, wait_until

pytestmark = pytest.mark.platforms

SCREENSHOTS = ROOT / ".venv" / "platforms" / "screenshots"
SIGNALS = ("--signal", "sine:hz=3000,db=-12", "--signal", "white:db=-35")
LEAST_SPECTROGRAM_ROWS = 80  # of pixels: five rows of cells
# Sixel's moving line is three rows high. In the middle of a frame it can be in two places.
MOST_BLANK_ROWS = 6
LONG_RUN_S, RESIZE_EVERY_S, MOST_GROWTH_MB = 300, 20, 50
SIZES = ((1200, 760), (900, 620), (1100, 700), (WIDTH, HEIGHT))


def drawn_with(picture):
    """What is wrong with the window, or else "pixels" or "characters"."""
    red, green, blue = picture.astype(int).transpose(2, 0, 1)
    if (picture.max(axis=2) < 40).mean() < 0.3:
        return "no dark background"

    # The colour map shows this noise in purple, which nothing else on the screen is.
    is_purple = (red > green + 15) & (blue > green + 15)
    rows = np.flatnonzero(is_purple.mean(axis=1) > 0.6)
    if len(rows) < LEAST_SPECTROGRAM_ROWS:
        return "no spectrogram"
    if rows[-1] + 1 - rows[0] - len(rows) > MOST_BLANK_ROWS:
        return "gaps in the spectrogram"
    columns = np.flatnonzero(is_purple[rows].any(axis=0))
    tone_columns = columns[0] + green[rows, columns[0] : columns[-1]].argmax(axis=1)
    if np.ptp(tone_columns) > 10:
        return "a broken line for the tone"

    # Above it, the highest part of the spectrum's curve must be the same tone.
    is_curve = (green > blue + 25) & (green > 120)
    is_curve[rows[0] - 40 :] = False  # the spectrogram's legend
    is_curve[:, int(0.85 * picture.shape[1]) :] = False  # the badges of the top line
    if not is_curve.any():
        return "no spectrum"
    _, curve_columns = np.nonzero(is_curve)
    if abs(curve_columns[0] - np.median(tone_columns)) > 12:
        return "the spectrum's peak is not over the tone"

    # In characters, the noise can differ from the row above only twice in a cell.
    noise = red[rows, columns[len(columns) // 2] : columns[-1]]
    return "pixels" if (np.diff(noise, axis=0) != 0).mean() > 0.25 else "characters"


class Monitor:
    def __init__(self, window, name):
        self.window, self._name = window, name

    def look(self):
        picture = self.window.picture()
        SCREENSHOTS.mkdir(parents=True, exist_ok=True)
        seen = drawn_with(picture)
        Image.fromarray(picture).save(SCREENSHOTS / f"{self._name}, {seen}.png", compress_level=1)
        return seen

    def wait_for(self, wanted):
        deadline = time.monotonic() + TIMEOUT_S
        while (seen := self.look()) != wanted:
            assert time.monotonic() < deadline, f"{seen}: see {SCREENSHOTS}"
            time.sleep(0.5)


@contextlib.contextmanager
def monitor_in(layers, monkeypatch):
    """With its spectrogram open. `layers` names a terminal, then what runs in it, and so on."""
    terminal, *multiplexers = layers.split()
    monkeypatch.setenv("PATH", f"{CONDA_PREFIX / 'bin'}{os.pathsep}{os.environ['PATH']}")
    with tempfile.TemporaryDirectory() as short_path:  # for sockets
        pid_file = Path(short_path, "pid")
        command = ["sh", "-c", 'echo $$ >"$0"; exec "$@"', str(pid_file), FFTOP, *SIGNALS]
        for name in reversed(multiplexers):
            command = WRAPPERS[name](command, Path(short_path))
        with window_of(terminal, command) as window:
            pid = wait_until(lambda: pid_file.exists() and pid_file.read_text())
            process = psutil.Process(int(pid))
            try:
                wait_until(lambda: is_reading_keys(process))
                window.press("4")
                yield Monitor(window, layers.replace(" ", "-"))
                window.press("q")
                wait_until(lambda: has_ended(process))
            finally:  # the multiplexers end with it
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()


def is_reading_keys(process):
    """Whether it has taken its terminal out of line mode."""
    time.sleep(0.3)
    descriptor = os.open(f"/proc/{process.pid}/fd/0", os.O_RDONLY | os.O_NOCTTY)
    try:
        return not termios.tcgetattr(descriptor)[3] & termios.ICANON
    finally:
        os.close(descriptor)


@pytest.mark.parametrize(
    ("layers", "wanted"),
    [
        ("kitty", "pixels"),
        ("konsole", "pixels"),
        ("xterm-sixel", "pixels"),
        ("foot", "pixels"),
        ("xterm", "characters"),
        ("vte", "characters"),
        ("xterm-sixel tmux", "pixels"),
        ("vte tmux", "characters"),
        ("vte tmux tmux", "characters"),
        ("vte zellij", "characters"),
        ("vte zellij tmux", "characters"),
        ("vte screen", "characters"),
        ("vte screen tmux", "characters"),
        ("xterm-sixel mosh", "characters"),
    ],
)
def test_the_picture_is_right(layers, wanted, monkeypatch):
    with monitor_in(layers, monkeypatch) as monitor:
        for _ in range(3):
            monitor.wait_for(wanted)


@pytest.mark.timeout(2 * LONG_RUN_S)
@pytest.mark.parametrize("layers", ["konsole", "xterm-sixel tmux"])
def test_five_minutes_with_resizing(layers, monkeypatch):
    with monitor_in(layers, monkeypatch) as monitor:
        monitor.wait_for("pixels")
        memory_mb, seen = [monitor.window.memory_mb()], []
        for turn in range(LONG_RUN_S // RESIZE_EVERY_S):
            next_resize = time.monotonic() + RESIZE_EVERY_S
            monitor.window.resize(*SIZES[turn % len(SIZES)])
            time.sleep(2)  # or the picture from before the resize would pass
            monitor.wait_for("pixels")
            while time.monotonic() < next_resize:
                time.sleep(2)
                seen.append(monitor.look())
                memory_mb.append(monitor.window.memory_mb())
    print(f"{layers}: {memory_mb[0]:.0f} MB, then at most {max(memory_mb):.0f}; {Counter(seen)}")
    assert max(memory_mb) - memory_mb[0] < MOST_GROWTH_MB
    assert set(seen) == {"pixels"}
