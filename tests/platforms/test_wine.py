"""fftop on Windows' Python, under Wine, with PortAudio's Windows build."""

import json
import platform
from pathlib import Path

import pytest

from tests.platforms.wine import PYTHON, TIMEOUT_S, Wine
from tests.platforms.wine_install import install
from tests.support.pulse import PulseServer
from tests.support.terminal import Terminal
from tests.support.tools import need, sox

LIBRARY_TIMEOUT_S = 3600
pytestmark = [pytest.mark.platforms, pytest.mark.timeout(LIBRARY_TIMEOUT_S)]

PRINT_CONSOLE_MODES = """
import ctypes, msvcrt
from tui.console.windows_escapes import escape_processing
def follows():
    mode = ctypes.c_ulong()
    ctypes.windll.kernel32.GetConsoleMode(msvcrt.get_osfhandle(1), ctypes.byref(mode))
    return bool(mode.value & 4)
before = follows()
with escape_processing():
    within = follows()
print("modes", before, within, follows())
"""


@pytest.fixture(scope="module")
def wine():
    if platform.machine() != "x86_64":
        pytest.skip("Wine needs an x86-64 processor")
    need("wine", "wineserver", "micromamba", "ld", "pulseaudio", "paplay", "sox")
    install()
    with PulseServer() as pulse, Wine(pulse) as running:
        yield running


@pytest.fixture
def tone(wine):
    """997 Hz at -20 dBFS, at the default input."""
    sox("-n -r 48000 -c 2 -b 24 second.wav synth 1 sine 997 vol -20dB")
    sox(f"second.wav tone.wav repeat {TIMEOUT_S}")
    player = wine.pulse.play("tone.wav")
    yield
    player.kill()
    Path("tone.wav").unlink()


class CopiedTerminal(Terminal):
    """Its screen follows the bytes that copying_monitor.py keeps."""

    taken = 0

    def take(self, _):
        copy = Path("screen.bin")
        data = copy.read_bytes()[self.taken :] if copy.exists() else b""
        self.taken += len(data)
        super().take(data)


def listed(wine):
    done = wine.fftop("devices", "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def snr_db(wine, *flags):
    done = wine.fftop("analyze", "--seconds", 4, "--measure", "distortion", "--json", *flags)
    assert done.returncode == 0, done.stderr
    channel = json.loads(done.stdout)["channels"][0]
    assert channel["peaks"][0]["level_db"] == pytest.approx(-20, abs=0.01)
    print(flags, channel["distortion"]["snr_db"], done.stderr)
    return channel["distortion"]["snr_db"]


def test_the_monitor_shows_a_tone_through_wasapi(wine, tone):
    (default,) = (device for device in listed(wine) if device["is_default_input"])
    assert default["host_api"] == "Windows WASAPI"
    command = [*PYTHON, "-m", "tests.platforms.copying_monitor", "--fps", "5"]
    with CopiedTerminal(command, env=wine.environment) as screen:
        screen.wait_for(r"997\.00 Hz +-20\.00 dBFS", TIMEOUT_S)
        print(screen.text)
        screen.press("i")
        screen.wait_for("Monitor of Loop +2 ch")
        assert screen.text.count("Monitor of Loop") == 1
        screen.press("i")
        screen.wait_for("Spectrum")
        screen.press("q")
        assert screen.wait_exit() == 0


def test_default_and_named_inputs_have_more_than_16_bits_and_mme_is_still_there(wine, tone):
    # At -20 dBFS, 6.02 N + 1.76 dB leaves 78 dB of 16 bits, and 126 dB of the tone's 24.
    assert snr_db(wine) > 120
    assert snr_db(wine, "--device", "monitor of loop") > 120
    devices = listed(wine)
    mme = next(d for d in devices if (d["host_api"], d["name"]) == ("MME", "Monitor of Loop"))
    assert snr_db(wine, "--device", mme["index"]) == pytest.approx(78, abs=2)


def test_another_rate_is_refused_and_not_resampled(wine):
    done = wine.fftop("analyze", "--rate", 44100)
    assert done.returncode == 2
    assert "set to 48000 Hz" in done.stderr


def test_the_console_follows_escapes_only_meanwhile(wine):
    Path("modes.py").write_text(PRINT_CONSOLE_MODES)
    with Terminal([*PYTHON, "modes.py"], env=wine.environment) as screen:
        screen.wait_for("modes False True False")


def test_what_only_windows_can_show(wine):
    assert wine.pytest("-m", "platforms", "tests/platforms/on_windows.py") == 0


def test_the_library(wine):
    assert wine.pytest("tests/dsp", timeout=LIBRARY_TIMEOUT_S) == 0
