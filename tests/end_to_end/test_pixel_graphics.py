"""Pixels, as decoded from what the installed command sent to a terminal."""

import json
import math
import os
import re
import signal
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.support.pixel_terminal import CELL_HEIGHT, CELL_WIDTH, PixelTerminal
from tests.support.ssh import private_sshd
from tests.support.terminal import Terminal
from tests.support.tools import FFTOP, need, wait_until

pytestmark = pytest.mark.heavy

TONE = "--signal", "sine:hz=3000,db=-20"  # on a bin, so that the curve's top is its level
both = pytest.mark.parametrize("protocol", ["kitty", "sixel"])


def started(protocol, *flags, **options):
    terminal = PixelTerminal([FFTOP, "--fps", "10", *map(str, flags)], protocol, **options)
    terminal.wait_for("Spectrum")
    return terminal


def row_with(terminal, pattern):
    return next(y for y, line in enumerate(terminal.text.splitlines()) if re.search(pattern, line))


def is_coloured(pixels):
    """Paper and grid are all but grey."""
    return np.ptp(pixels[..., :3].astype(int), axis=2) > 45


def x_of(hz, terminal):
    """The plot lies between a border and five columns of labels, and the other border."""
    width = (terminal.screen.columns - 7) * CELL_WIDTH
    return 6 * CELL_WIDTH + width * math.log(hz / 20) / math.log(24000 / 20)


@pytest.mark.parametrize(("protocol", "colours"), [("kitty", 256), ("sixel", 256), ("sixel", 16)])
def test_a_tone_is_at_its_pixel(protocol, colours):
    with started(protocol, *TONE, size=(140, 30), colours=colours) as terminal:
        terminal.wait_for(r"3000.00 Hz +-20.00")
        terminal.press("z", "Space")
        terminal.wait_gone("Waveform")
        terminal.wait_for("FROZEN")
        terminal.wait_until(lambda: not terminal.read(0.3))
        rows, columns = np.nonzero(is_coloured(terminal.pictures()))
        assert columns[rows == rows.min()] == pytest.approx(x_of(3000, terminal), abs=1.5)
        assert rows.min() == pytest.approx(
            (row_with(terminal, "│ -20 ") + 0.5) * CELL_HEIGHT, abs=1.5
        )
        assert not re.search("[▁-█]", terminal.text)
        for data in terminal.sixels.values():
            assert max(map(int, re.findall(rb"#(\d+)", data))) < colours
            assert int(re.search(rb'"1;1;(\d+)', data)[1]) <= 1000


@both
def test_the_spectrogram_holds_a_tone_in_every_row_so_far(protocol):
    with started(protocol, *TONE) as terminal:
        terminal.press("1234", "(")
        terminal.wait_gone("Spectrum ")
        seconds = int(terminal.wait_for("history ([2-4])")[1])
        terminal.press("Space")
        terminal.wait_for("FROZEN")
        terminal.wait_until(lambda: not terminal.read(0.3))
        brightness = terminal.pictures()[2 * CELL_HEIGHT : 27 * CELL_HEIGHT, :, 0]
        bright_rows = brightness[brightness.max(axis=1) > 200]
        assert len(bright_rows) == pytest.approx(
            seconds / 5 * len(brightness), abs=len(brightness) / 5
        )
        assert bright_rows.argmax(axis=1) == pytest.approx(x_of(3000, terminal), abs=2)
        assert len(terminal.images) == len(terminal.placements)


@both
def test_no_picture_stays_behind_or_lies_over_a_dialog(protocol):
    with started(protocol, "--demo") as terminal:
        terminal.press("457")
        for keys, sign, back in [
            ("?", "Keys", "Esc"),
            ("\x10", "Search for", "Esc"),
            ("e", "amplitude", "Esc"),
            ("g", "█", "g"),
        ]:
            terminal.wait_until(lambda: terminal.has_pictures and "Spectrum" in terminal.text)
            terminal.press(keys)
            terminal.wait_for(sign)
            terminal.wait_until(lambda: not terminal.has_pictures)
            terminal.press(back)
            terminal.wait_gone(sign)
        terminal.resize(70, 20)
        terminal.wait_until(lambda: terminal.text.splitlines()[1].endswith("╮"))
        terminal.press("Space")
        terminal.wait_until(lambda: terminal.has_pictures and not terminal.read(0.3))
        opacity = terminal.pictures()[..., 3]
        is_covered = opacity.reshape(20, CELL_HEIGHT, 70, CELL_WIDTH).any(axis=(1, 3))
        is_text = np.array([[c != " " for c in line] for line in terminal.text.splitlines()])
        assert is_covered.any()
        assert not (is_covered & is_text).any()


@pytest.mark.parametrize("ending", ["q", signal.SIGTERM, signal.SIGTSTP])
def test_leaving_takes_the_pictures_along(ending):
    with started("kitty", "--demo") as terminal:
        terminal.press("4")
        terminal.wait_until(lambda: len(terminal.placements) > 3)
        if ending == "q":
            terminal.press(ending)
        else:
            terminal.process.send_signal(ending)
        terminal.wait_until(terminal.is_restored)
        assert not terminal.images


@both
def test_a_still_picture_sends_nothing(protocol):
    with started(protocol, "--demo", size=(160, 48)) as terminal:
        terminal.press("457")
        terminal.wait_for("delay")
        terminal.wait_for("LUFS")
        terminal.press("Space")
        terminal.wait_for("FROZEN")
        for _ in range(3):  # the top line goes on counting
            sent, clock = len(terminal.received), terminal.text.splitlines()[0]
            terminal.wait_until(lambda clock=clock: terminal.text.splitlines()[0] != clock)
        assert terminal.has_pictures
        assert not re.search(rb"\x1b[_P]", terminal.received[sent:])


@both
def test_late_replies_in_pieces_are_no_keys(protocol):
    with started(protocol, *TONE, answers=False) as terminal:
        terminal.wait_for("█")
        late = terminal.replies
        for piece in (late[:4], late[4:]):
            os.write(terminal.master, piece)
            sent = len(terminal.received)
            terminal.wait_until(lambda sent=sent: len(terminal.received) > sent)
        terminal.wait_until(lambda: terminal.has_pictures)
        assert all(name in terminal.text for name in ("Waveform", "Phase", "N 4096"))
        assert not re.search("Spectrogram|Distortion|one channel", terminal.text)


@pytest.mark.parametrize(
    ("flags", "env", "has_pixels"),
    [
        ("--graphics off", {}, False),
        ("--bandwidth 64", {}, False),
        ("", {"NO_COLOR": "1"}, False),
        ("--bandwidth 64 --graphics kitty", {}, True),
    ],
)
def test_the_choice(flags, env, has_pixels):
    with started("kitty", *TONE, *flags.split(), env=env) as terminal:
        terminal.wait_for(r"3000.00 Hz")
        terminal.wait_until(lambda: terminal.has_pictures if has_pixels else "█" in terminal.text)
        assert terminal.has_pictures == has_pixels
        assert (b"\x1b_G" in terminal.received) == has_pixels


def test_where_nothing_answers_it_is_characters_and_g_says_why(monitor):
    screen = monitor(*TONE)
    screen.wait_for("█")
    screen.press("g")
    screen.wait_for("neither kitty graphics nor sixel")


def test_tmux_gets_characters_and_no_stray_bytes(tmp_path):
    need("tmux")
    tmux = ["tmux", "-S", str(tmp_path / "socket"), "-f", "/dev/null"]
    with PixelTerminal([*tmux, "new", FFTOP, "--fps", "10", *TONE], "kitty") as terminal:
        terminal.wait_for(r"█[\s\S]*quit[\s\S]*\[0\]")
        text = terminal.text
        terminal.press("q")
        terminal.wait_exit()
    assert "█" in text
    assert not re.search("i=31|AAAA", text)


def test_over_ssh(tmp_path):
    with private_sshd(tmp_path) as ssh:
        cache = f"NUMBA_CACHE_DIR={os.environ['NUMBA_CACHE_DIR']} XDG_CONFIG_HOME={tmp_path}"
        command = [*ssh, f"LANG=C.UTF-8 {cache} {FFTOP} --demo"]
        with PixelTerminal(command, "kitty") as terminal:
            terminal.wait_for("█")
            terminal.press("g")
            terminal.wait_for("--bandwidth 0")
            terminal.wait_until(lambda: terminal.has_pictures)
            terminal.press("q")
            assert terminal.wait_exit() == 0


@both
def test_a_printed_plot(protocol):
    with PixelTerminal([FFTOP, "analyze", *TONE, "--plot"], protocol, (100, 50)) as terminal:
        assert terminal.wait_exit() == 0
        rows, columns = np.nonzero(is_coloured(terminal.pictures()))
        labels = terminal.text.splitlines()[row_with(terminal, " 1k ")]
        one_k, ten_k = (labels.index(f" {text} ") + 1 + len(text) / 2 for text in ("1k", "10k"))
        expected = one_k + (ten_k - one_k) * math.log10(3)
        assert columns[rows.argmin()] / CELL_WIDTH == pytest.approx(expected, abs=1)
        assert rows.min() // CELL_HEIGHT == row_with(terminal, r"^ *-20\b")
        assert terminal.modes() == terminal.modes_before


def test_a_printed_plot_on_a_silent_terminal_is_characters():
    with Terminal([FFTOP, "analyze", *TONE, "--plot"], (100, 50)) as terminal:
        assert terminal.wait_exit() == 0
        assert re.search("[⠁-⣿▁-█]", terminal.text)


def test_markers_go_into_the_snapshot_and_s_saves_an_image(monitor):
    screen = monitor(*TONE, "--signal", "sine:hz=750,db=-32")
    screen.wait_for(r"3000.00 Hz +-20.00")
    screen.press("pvpv")
    screen.wait_for(r"2 +750.00 Hz +-32.00 +-2250.00 Hz +-12.00 dB")
    screen.press("sS")
    screen.wait_for(r"Saved \S+png")
    [saved] = wait_until(lambda: list(Path().glob("*.json")))
    first, second = json.loads(saved.read_text())["markers"]
    assert (first["frequency_hz"], first["level_db"]) == pytest.approx((3000, -20), abs=0.01)
    assert (second["from_first_hz"], second["from_first_db"]) == pytest.approx(
        (-2250, -12), abs=0.01
    )
    assert Image.open(next(Path().glob("*.png"))).width >= 1000
    screen.press("V")
    screen.wait_gone("-2250")
