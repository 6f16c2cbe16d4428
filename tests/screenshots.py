"""`make screenshots`: the manual's pictures, from the program running on a pseudo-terminal."""

import tempfile
from pathlib import Path

import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import signal

from tests.bench import logs
from tests.support import sweeps
from tests.support.pixel_terminal import CELL_HEIGHT as HEIGHT
from tests.support.pixel_terminal import CELL_WIDTH as WIDTH
from tests.support.pixel_terminal import PixelTerminal
from tests.support.signals import wav
from tests.support.tools import FFTOP, ROOT, fftop, isolate

WHISTLE = "--signal sine:hz=1500 --signal sine:hz=3000,db=-35"
# Name, size, flags, then pairs of keys and what to wait for.
PICTURES = [
    ("pixels", (132, 44), "--demo --max-hold", "4", "history 11"),
    ("monitor", (120, 36), "--demo --max-hold --graphics off", "", "history 7"),
    ("panes", (160, 48), "--demo --theme light", "45678", "history 12"),
    ("probe", (100, 28), WHISTLE, "", "3000.00", "e", "amplitude"),
    (
        "butterflies",
        (100, 24),
        WHISTLE,
        "",
        "3000.00",
        "e",
        "amplitude",
        "2" + "\x1b[C" * 3,
        "equal",
    ),
]


def draw_cell(pen, left, top, cell, fonts):
    """Blocks and braille are drawn to fill the cell, as terminals draw them."""
    foreground, background = (
        f"#{colour}" for colour in (cell.fg, cell.bg)[:: -1 if cell.reverse else 1]
    )
    code, right, bottom = ord(cell.data or " "), left + WIDTH - 1, top + HEIGHT - 1
    pen.rectangle((left, top, right, bottom), background)
    if code == 0x2580:
        pen.rectangle((left, top, right, top + HEIGHT // 2 - 1), foreground)
    elif 0x2580 < code <= 0x2588:
        pen.rectangle(
            (left, bottom + 1 - round(HEIGHT * (code - 0x2580) / 8), right, bottom), foreground
        )
    elif 0x2800 <= code <= 0x28FF:
        for bit, (column, row) in enumerate(zip("00011101", "01201233", strict=True)):
            if code >> bit & 1:
                x, y = left + 1 + 4 * int(column), top + 1 + round(4.5 * int(row))
                pen.rectangle((x, y, x + 2, y + 2), foreground)
    elif code != ord(" "):
        pen.text((left, top), cell.data, foreground, fonts[cell.bold])


def picture(terminal):
    screen = terminal.screen
    fonts = [ImageFont.truetype(f"DejaVuSansMono{face}.ttf", 15) for face in ("", "-Bold")]
    image = Image.new("RGB", (screen.columns * WIDTH, screen.lines * HEIGHT))
    pen = ImageDraw.Draw(image)
    for y in range(screen.lines):
        for x in range(screen.columns):
            draw_cell(pen, x * WIDTH, y * HEIGHT, screen.buffer[y][x], fonts)
    plots = Image.fromarray(terminal.pictures())
    image.paste(plots, mask=plots)
    return image.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


def draw_results(folder, scratch):
    """Image files of a simulated room and a simulated night."""
    played = sweeps.fftop_sweep()
    driven = signal.sosfilt(sweeps.butter(2, [45, 17000], "bandpass"), played)
    recorded = sweeps.noisy(
        signal.fftconvolve(driven + 0.1 * driven**2, sweeps.hall_impulse(0.6)), -100
    )
    room = (
        wav(scratch / "simulated-room.wav", recorded),
        "--stimulus",
        wav(scratch / "s.wav", played),
    )
    logs.write(night := scratch / "simulated-night.csv", 10)
    for name, arguments in (
        ("image", ("analyze", "--demo", "--seconds", 3, "--theme", "light")),
        ("room", ("response", *room, "--smooth", 12)),
        ("night", ("show", night)),
    ):
        fftop(*arguments, "--image", folder / f"{name}.png", check=True)


def main():
    (folder := ROOT / "docs/pictures").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home:
        isolate(home, pytest.MonkeyPatch())
        for name, size, flags, *steps in PICTURES:
            with PixelTerminal([FFTOP, "--fps", "10", *flags.split()], "kitty", size) as terminal:
                terminal.wait_for("Spectrum")
                for keys, wanted in zip(steps[::2], steps[1::2], strict=True):
                    terminal.press(keys)
                    terminal.wait_for(wanted)
                picture(terminal).save(folder / f"{name}.png", optimize=True)
        draw_results(folder, Path(home))


if __name__ == "__main__":
    main()
