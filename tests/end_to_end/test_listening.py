"""The real monitor plays a file to a private PulseAudio, whose output is recorded."""

import functools
import http.server
import subprocess
import threading
import time

import numpy as np
import pytest
import soundfile

from tests.support.icecast import IcecastServer, clear_proxies
from tests.support.terminal import Terminal
from tests.support.tools import FFTOP, need

pytestmark = pytest.mark.heavy
RATE = 48000
STEREO = "front-left,front-right"


class Recording:
    """What a sink plays, with the time at which each part arrived."""

    def __init__(self, sink="loop"):
        need("parec")
        shape = "--format=float32le", f"--rate={RATE}", "--channels=2", f"--channel-map={STEREO}"
        command = ["parec", "-d", f"{sink}.monitor", *shape, "--no-remix", "--latency-msec=10"]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE)
        self.parts, self.times = [], []
        self._thread = threading.Thread(target=self._read)
        self._thread.start()

    def _read(self):
        while len(data := self._process.stdout.read(480 * 8)) == 480 * 8:
            self.times.append(time.monotonic())
            self.parts.append(np.frombuffer(data, "<f4").reshape(-1, 2))

    @property
    def samples(self):
        return np.vstack([np.zeros((0, 2)), *self.parts])

    def ends_with(self, is_sounding, seconds=0.3):
        parts = self.parts[-round(seconds * 100) :]
        return len(parts) >= seconds * 100 and all(p.any() == is_sounding for p in parts)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._thread.join()
        self._process.communicate()


def write_sines(*hz, rate=RATE, seconds=30):
    t = np.arange(seconds * rate) / rate
    sines = sum(0.4 / n * np.cos(2 * np.pi * f * t) for n, f in enumerate(hz, 1))
    soundfile.write("a.wav", sines, rate, "FLOAT")
    return "a.wav"


def amplitude(samples, hz):
    window = np.blackman(len(samples))
    phasor = np.exp(2j * np.pi * hz / RATE * np.arange(len(samples)))
    return 2 * abs(samples * window @ phasor) / window.sum()


def onsets(times, is_on):
    return np.array(times)[1:][np.diff(np.array(is_on, int)) > 0]


def test_a_file_is_played_sample_for_sample_to_its_end(pulse, monitor):
    noise = np.random.default_rng(1).uniform(-0.5, 0.5, (2 * RATE, 2)).astype(np.float32)
    soundfile.write("a.wav", noise, RATE, "FLOAT")
    with Recording() as heard:
        terminal = monitor("a.wav", "--listen", ready="LISTENING")
        terminal.wait_for("ENDED")
        terminal.wait_until(lambda: heard.ends_with(False))
    middle = noise[2400:-2400]  # without the fades
    first = np.flatnonzero((heard.samples == middle[0]).all(axis=1))[0]
    assert np.array_equal(heard.samples[first : first + len(middle)], middle)


def test_pausing_seeking_the_end_and_quitting_do_not_click(pulse, monitor):
    with Recording() as heard:
        terminal = monitor(write_sines(101, rate=44100, seconds=6), "--listen")
        terminal.wait_until(lambda: heard.ends_with(True))
        for key, is_sounding in [(" ", False), (" ", True), (",", True), (".", True)]:
            terminal.press(key)
            enough = len(heard.parts) + 60
            terminal.wait_until(lambda n=enough: len(heard.parts) > n)
            terminal.wait_until(lambda on=is_sounding: heard.ends_with(on))
        terminal.wait_for("ENDED")
        for key, is_sounding in [("", False), (" ", True), ("L", False), ("L", True)]:
            terminal.press(key)
            terminal.wait_until(lambda on=is_sounding: heard.ends_with(on))
        terminal.press("q")
        assert terminal.wait_exit() == 0
    own_step = 0.4 * 2 * np.pi * 101 / RATE
    print("step ratio", abs(np.diff(heard.samples[:, 0])).max() / own_step)
    assert abs(np.diff(heard.samples[:, 0])).max() < 1.2 * own_step


def test_a_notch_is_heard_as_soon_as_it_is_set(pulse, monitor):
    with Recording() as heard:
        terminal = monitor(write_sines(120, 1000), "--listen")
        terminal.wait_until(lambda: heard.ends_with(True, 0.5))
        terminal.press("p", "f")
        terminal.wait_for("filter notch")
        enough = len(heard.parts) + 120
        terminal.wait_until(lambda: len(heard.parts) > enough)
    last = heard.samples[-RATE // 2 :, 0]
    print("notch", 20 * np.log10(amplitude(last, 120) / 0.4))
    assert amplitude(last, 120) < 0.4e-3
    assert amplitude(last, 1000) == pytest.approx(0.2, rel=0.01)
    own_step = 2 * np.pi * (0.4 * 120 + 0.2 * 1000) / RATE
    assert abs(np.diff(heard.samples[:, 0])).max() < 1.2 * own_step


@pytest.mark.parametrize("channel_map", [STEREO, STEREO + ",rear-left,rear-right"])
def test_the_picture_changes_when_the_sound_does(pulse, monitor, channel_map):
    pulse.add_sink("out", channel_map)  # four channels go through pacat
    t = np.arange(4 * RATE) / RATE
    soundfile.write("a.wav", 0.5 * np.sin(2 * np.pi * 1000 * t) * (t % 1 < 0.5) * (t >= 1), RATE)
    looks = []  # the time, and whether the spectrum's trace reaches its upper rows

    def has_ended():
        lines = terminal.text.splitlines()
        looks.append((time.monotonic(), "█" in lines[4]))
        return "ENDED" in lines[0]

    with Recording("out") as heard:
        flags = "--listen", "--play-device", "out", "--fps", 30, "--size", 512, "--average", "off"
        terminal = monitor("a.wav", *flags, size=(80, 24))
        terminal.wait_until(has_ended)
    sounded = onsets(heard.times, [abs(part).max() > 0.1 for part in heard.parts])
    offsets = onsets(*zip(*looks, strict=True)) - sounded
    print("offsets", offsets)
    assert len(offsets) == 3
    assert abs(offsets).min() < 0.05


@pytest.mark.parametrize("fault", ["missing", "hangs"])
def test_the_monitor_outlives_its_output(pulse, monitor, fault):
    flags = ("--play-device", "nowhere") if fault == "missing" else ()
    with Recording() as heard:
        terminal = monitor(write_sines(440, rate=8000, seconds=50), "--listen", *flags)
        if fault != "missing":
            terminal.wait_until(lambda: heard.ends_with(True))
            pulse.suspend()
        terminal.wait_for("Listening is off")
        terminal.wait_gone("LISTENING")
        place = terminal.wait_for(r"0:\d\d\S*/")[0]
        terminal.wait_gone(place)
        terminal.press("q")
        assert terminal.wait_exit() == 0


def test_the_key_is_refused_for_a_device(pulse, monitor):
    terminal = monitor("--device", "loop")
    terminal.press("L")
    terminal.wait_for("would howl")
    assert not pulse.pactl("list", "short", "sink-inputs")


def test_a_live_stream_is_heard_again_after_an_outage(pulse, monitor, monkeypatch, tmp_path):
    clear_proxies(monkeypatch)
    with IcecastServer(tmp_path) as station, Recording() as heard:
        station.start()
        station.send()
        terminal = monitor(station.address, "--listen")
        terminal.wait_until(lambda: heard.ends_with(True, 2))
        before = heard.samples[-RATE:, 0]
        station.kill()
        terminal.wait_for("INPUT LOST")
        terminal.wait_until(lambda: heard.ends_with(False))
        station.start()
        station.send()
        terminal.wait_until(lambda: heard.ends_with(True, 1))
        terminal.press("Space")
        terminal.wait_until(lambda: heard.ends_with(False))
    assert amplitude(before, 1000) == pytest.approx(0.1, rel=0.1)  # MP3 loses 0.4 dB
    assert abs(np.diff(heard.samples[:, 0])).max() < 1.2 * 0.1 * 2 * np.pi * 1000 / RATE


def test_a_file_on_a_server_is_heard_whole(pulse, monitor, monkeypatch, tmp_path):
    clear_proxies(monkeypatch)
    write_sines(440, seconds=2)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=".")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server, Recording() as heard:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        terminal = monitor(f"http://127.0.0.1:{server.server_port}/a.wav", "--listen")
        terminal.wait_for("ENDED")
        terminal.wait_until(lambda: heard.ends_with(False))
        server.shutdown()
    energy_s = (heard.samples[:, 0] ** 2).sum() / RATE
    assert energy_s == pytest.approx(2 * 0.4**2 / 2, rel=0.02)


@pytest.mark.parametrize(
    ("source", "why"),
    [
        ((), "a device"),
        (("--device", "loop"), "a device"),
        (("-",), "a pipe"),
        (("a.csv",), "a table"),
    ],
)
def test_the_flag_is_refused_for_what_cannot_be_played(pulse, source, why):
    np.savetxt(
        "a.csv",
        np.c_[np.arange(999), np.sin(np.arange(999))],
        "%g",
        ",",
        header="time_s,x",
        comments="",
    )
    with Terminal([FFTOP, *source, "--listen"]) as terminal:
        assert terminal.wait_exit() == 2
        assert f"cannot listen to {why}" in terminal.text
