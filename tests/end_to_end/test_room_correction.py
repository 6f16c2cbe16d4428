"""Measure, fit, load, measure again: a simulated room on a real PipeWire, and its correction."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest
import soundfile
from scipy import signal

from tests.support.servers import PipeWireServer
from tests.support.tools import fftop, need, wait_until

pytestmark = pytest.mark.heavy

RATE_HZ = 48000
MODES = ((43, 7, 2.2), (71, 9, 1.4), (118, 6, 1.7))  # Hz, Q, amplitude beside the direct sound
REFLECTIONS = ((0.0031, 0.15), (0.0083, -0.1))  # seconds, amplitude
# A client of the server, which appears as its sound card: the output that is preferred.
ROOM_CONFIG = """
context.properties = { support.dbus = false }
context.spa-libs = {
    audio.convert.* = audioconvert/libspa-audioconvert
    support.* = support/libspa-support
}
context.modules = [
    { name = libpipewire-module-protocol-native }
    { name = libpipewire-module-client-node }
    { name = libpipewire-module-adapter }
    { name = libpipewire-module-filter-chain
      args = {
        node.description = Room
        filter.graph = { nodes = [
            { type = builtin name = room label = convolver config = { filename = "IMPULSE" } }
        ] }
        audio.channels = 2
        audio.position = [ FL FR ]
        capture.props = { node.name = room media.class = Audio/Sink priority.session = 3000 }
        playback.props = { node.name = air target.object = loop node.dont-reconnect = true }
      }
    }
]
"""


def room_impulse():
    """Return the direct sound, two reflections and three modes that ring."""
    direct = signal.unit_impulse(RATE_HZ)
    impulse = direct.copy()
    for delay_s, amplitude in REFLECTIONS:
        impulse[round(delay_s * RATE_HZ)] = amplitude
    for hz, q, amplitude in MODES:
        impulse += amplitude * signal.lfilter(*signal.iirpeak(hz, q, RATE_HZ), direct)
    return impulse / 2


class ServerWithRoom(PipeWireServer):
    """A PipeWire that reads a user's ~/.config, and plays through the room into `loop`."""

    def __init__(self):
        super().__init__()
        config = self.folder / ".config"
        config.mkdir()
        shutil.move(self.environment.pop("PIPEWIRE_CONFIG_DIR"), config)
        self.environment["XDG_CONFIG_HOME"] = str(config)
        impulse = self.folder / "room.wav"
        soundfile.write(impulse, room_impulse(), RATE_HZ, "FLOAT")
        (self.folder / "simulation.conf").write_text(ROOM_CONFIG.replace("IMPULSE", str(impulse)))

    def start(self):
        self.start_daemons()
        self.add_sink("loop", "front-left,front-right")
        self._players.append(self._spawn(["pipewire", "-c", str(self.folder / "simulation.conf")]))
        wait_until(lambda: "Default Sink: room" in self.pactl("info"))


@pytest.fixture
def server(monkeypatch):
    need("pipewire", "wireplumber", "pipewire-pulse", "pactl")
    with ServerWithRoom() as running:
        for name, value in running.environment.items():
            monkeypatch.setenv(name, value)
        yield running


def sweep(frd):
    """Sweep the default output, and return the frequencies and gains that were saved.

    A busy machine may drop a block, which fftop refuses or warns of, so it gets three tries.
    """
    for _ in range(3):
        flags = "--device", "Monitor of Loop", "--seconds", 3, "--decay", 1, "--frd", frd
        done = fftop("sweep", *flags, text=True)
        if (done.returncode, done.stderr) == (0, ""):
            return np.loadtxt(frd, comments="*", usecols=(0, 1), unpack=True)
    pytest.fail(done.stderr)


def follow_instructions(report, server):
    """Run the printed command as it stands, restart the server, and choose the printed output."""
    copying = re.search(r"PipeWire: (.*)", report)[1]
    subprocess.run(["sh", "-c", copying], check=True)
    assert "restart pipewire" in report
    server.stop()
    server.start()
    output = re.search(r'choose the output "(.*)"', report)[1]
    name_and_description = rf"Name: (\S+)\s+Description: {re.escape(output)}\n"
    sink = wait_until(lambda: re.search(name_and_description, server.pactl("list", "sinks")))[1]
    server.pactl("set-default-sink", sink)
    wait_until(lambda: f"Default Sink: {sink}" in server.pactl("info"))


def excess_db(level_db, target_db):
    return np.sqrt(np.mean(np.maximum(level_db - target_db, 0) ** 2))


def test_the_corrected_room_measures_as_predicted(server):
    hz, before_db = sweep("before.frd")
    in_range = hz <= 300
    _, room_gain = signal.freqz(room_impulse(), 1, hz[in_range], fs=RATE_HZ)
    assert before_db[in_range] == pytest.approx(20 * np.log10(abs(room_gain)), abs=0.1)

    fitted = fftop("eq", "before.frd", "-o", "room.conf", text=True)
    assert (fitted.returncode, fitted.stderr) == (0, "")
    report = json.loads(fftop("eq", "before.frd", "--json").stdout)
    follow_instructions(fitted.stdout, server)
    after_hz, after_db = sweep("after.frd")

    points = [point for point in report["points"] if point["frequency_hz"] <= 1000]
    points_hz, predicted_db = np.array([(p["frequency_hz"], p["predicted_db"]) for p in points]).T
    assert len(points) > 100
    assert np.interp(points_hz, after_hz, after_db) == pytest.approx(predicted_db, abs=0.3)
    excess_before_db = excess_db(before_db[in_range], report["level_db"])
    assert excess_before_db > 2
    assert excess_db(after_db[after_hz <= 300], report["level_db"]) < 0.2 * excess_before_db
