"""`make screenshots`: the manual's pictures, from the program running on a pseudo-terminal.

`make screenshots ARGS="probe eq"` redraws only the pictures named.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from tests.bench import logs
from tests.support import equalizing, sweeps
from tests.support.pixel_terminal import PixelTerminal
from tests.support.signals import wav
from tests.support.terminal import KEYS
from tests.support.terminal_pictures import copy_screen, save_gif, save_png
from tests.support.tools import FFTOP, ROOT, fftop, isolate

FOLDER = ROOT / "docs/pictures"
WHISTLE = "--signal sine:hz=1500 --signal sine:hz=3000,db=-35"
PROBE_STEPS = [("", "3000.00"), ("e", "amplitude")]
# For each name: the terminal's size, the flags, and pairs of keys and what to wait for after them.
MONITOR_PICTURES = {
    "tour-start": ((100, 30), "--demo", [("", "history [2-9]")]),
    "pixels": ((132, 44), "--demo --max-hold", [("4", "history 11")]),
    "tour-cursor": (
        (100, 30),
        "--demo",
        [("4m]]", "history 11"), (" ", "FROZEN"), ("p", "▲"), ("++", r"FROZEN -3")],
    ),
    "tour-hum": ((100, 30), "--demo --preset hum", [("", "mains hum"), ("", "history 15")]),
    "monitor": ((120, 36), "--demo --max-hold --graphics off", [("", "history 7")]),
    "panes": ((160, 48), "--demo --theme light", [("45678", "history 12")]),
    "probe": ((100, 28), WHISTLE, PROBE_STEPS),
    "butterflies": ((100, 24), WHISTLE, [*PROBE_STEPS, ("2" + 3 * KEYS["Right"], "equal")]),
}
# Pairs of keys and the seconds to record after them. The demo's note changes every 4 s.
ANIMATION_STEPS = [("", 2.5), ("m", 4.0), ("4", 3.0)]
ANIMATION_FPS = 6  # each frame adds about 12 kB


def start_monitor(flags, size):
    return PixelTerminal([FFTOP, "--fps", "10", *flags.split()], "kitty", size)


def draw_monitor(name):
    size, flags, steps = MONITOR_PICTURES[name]
    with start_monitor(flags, size) as terminal:
        terminal.wait_for("Spectrum")
        for keys, wanted in steps:
            terminal.press(keys)
            terminal.wait_for(wanted)
        save_png(copy_screen(terminal), FOLDER / f"{name}.png")


def record_animation():
    screens = []
    with start_monitor("--demo", (100, 30)) as terminal:
        terminal.wait_for("history [2-9]")
        due_s = time.monotonic()
        for keys, seconds in ANIMATION_STEPS:
            terminal.press(keys)
            for _ in range(round(seconds * ANIMATION_FPS)):
                due_s += 1 / ANIMATION_FPS
                terminal.read()
                while time.monotonic() < due_s:
                    terminal.read(0.01)
                screens.append(copy_screen(terminal))
    save_gif(screens, FOLDER / "animation.gif")


def demo_report(scratch):
    return "analyze", "--demo", "--seconds", 3, "--theme", "light"


def simulated_sweep(scratch):
    played = sweeps.fftop_sweep()
    driven = signal.sosfilt(sweeps.butter(2, [45, 17000], "bandpass"), played)
    reverberant = signal.fftconvolve(driven + 0.1 * driven**2, sweeps.hall_impulse(0.6))
    recording = wav(scratch / "simulated-room.wav", sweeps.noisy(reverberant, -100))
    return "response", recording, "--stimulus", wav(scratch / "s.wav", played), "--smooth", 12


def simulated_night(scratch):
    log = scratch / "simulated-night.csv"
    logs.write(log, 10)
    return "show", log


def simulated_room_modes(scratch):
    curve = scratch / "simulated-room.frd"
    level_db = equalizing.modal_room_db(4, equalizing.HZ)
    np.savetxt(curve, np.column_stack([equalizing.HZ, level_db]), "%.3f")
    return "eq", curve


# For each name: a function that writes any input into a folder, and returns fftop's arguments.
IMAGE_FILES = {
    "image": demo_report,
    "room": simulated_sweep,
    "night": simulated_night,
    "eq": simulated_room_modes,
}
NAMES = ["animation", *MONITOR_PICTURES, *IMAGE_FILES]


def draw(name, scratch):
    if name in MONITOR_PICTURES:
        draw_monitor(name)
    elif name in IMAGE_FILES:
        fftop(*IMAGE_FILES[name](scratch), "--image", FOLDER / f"{name}.png", check=True)
    else:
        record_animation()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; by default all")
    names = parser.parse_args().names or NAMES
    if unknown := [name for name in names if name not in NAMES]:
        parser.error(f"no picture is named {unknown[0]}. Choose from {', '.join(NAMES)}.")
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home:
        isolate(home, pytest.MonkeyPatch())
        for name in names:
            draw(name, Path(home))


if __name__ == "__main__":
    main()
