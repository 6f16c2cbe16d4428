"""Real sweeps, through PortAudio and a private sound server."""

import contextlib
import json
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PIL import Image
from scipy.signal import freqz

from tests.support.tools import FFTOP, fftop, wait_until

pytestmark = pytest.mark.heavy

STEREO = "front-left,front-right"
RAW = "--raw --format=float32le --rate=48000 --channels=2"


def swept(*flags):
    done = fftop("sweep", "--seconds", 2, "--json", *flags, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_flawless_sweep_says_nothing_on_stderr(pulse):
    done = fftop("sweep", "--seconds", 2, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "--loop-channel" in done.stdout.split("\n\n")[0]


def curve(report, name="gain_db"):
    points = [p for p in report["points"] if 40 <= p["frequency_hz"] <= 16000]
    assert len(points) > 400
    return np.array([(p["frequency_hz"], p[name]) for p in points], float).T


@contextlib.contextmanager
def listening():
    """To the loop. Yields a function that gives all that was heard so far."""
    with (
        Path("heard.raw").open("wb") as file,
        subprocess.Popen(["parec", *RAW.split(), "--latency-msec=20"], stdout=file) as recorder,
    ):
        try:
            wait_until(lambda: Path("heard.raw").stat().st_size)
            yield lambda: np.fromfile("heard.raw", "<f4")[::2]
        finally:
            recorder.kill()


@contextlib.contextmanager
def through_sox(pulse, effects):
    """From the default output to the input Far."""
    pulse.add_sink("far", STEREO)
    shape = "-t f32 -r 48000 -c 2 -"
    commands = [
        f"parec -d loop.monitor {RAW} --latency-msec=50",
        f"sox -q -D --buffer 2048 {shape} {shape} {effects}",
        f"pacat -d far {RAW} --latency-msec=400",
    ]
    chain, pipe = [], None
    for command in commands:
        chain.append(subprocess.Popen(command.split(), stdin=pipe, stdout=subprocess.PIPE))
        pipe = chain[-1].stdout
    try:
        wait_until(lambda: pulse.pactl("list", "short", "sink-inputs"))
        yield
    finally:
        for process in chain:
            process.kill()
            process.wait()
            process.stdout.close()


def test_a_loop_is_flat_and_the_files_are_written(pulse):
    with listening() as recorded:
        report = swept(
            "--loop-channel", 2, "--frd", "a.frd", "--impulse", "a.wav", "--image", "a.png"
        )
        sound = recorded()
    assert curve(report)[1] == pytest.approx(0, abs=0.05)
    assert curve(report, "phase_deg")[1] == pytest.approx(0, abs=1)
    assert report["delay_s"] == pytest.approx(0, abs=1 / 48000)
    assert report["inverted"] is False
    assert np.loadtxt("a.frd", comments="*")[60:-20, 1] == pytest.approx(0, abs=0.05)
    assert soundfile.info("a.wav").subtype == "FLOAT"
    assert Image.open("a.png").width >= 1000
    first, last = np.flatnonzero(sound)[[0, -1]]
    assert max(abs(sound[first : first + 3]).max(), abs(sound[last - 2 : last + 1]).max()) < 1e-3


def test_through_a_filter_between_two_sinks(pulse):
    b, a = [-0.3, 0.2, -0.1], [1, -1.2, 0.5]
    with through_sox(pulse, "biquad " + " ".join(map(str, b + a))):
        report = swept("--device", "Monitor of Far", "--smooth", 0)
    hz, gain_db = curve(report)
    assert gain_db == pytest.approx(20 * np.log10(abs(freqz(b, a, hz, fs=48000)[1])), abs=0.1)
    assert report["inverted"] is True
    assert "--loop-channel" in " ".join(report["warnings"])


def test_repeats_between_an_output_and_an_input_of_other_rates(pulse):
    pulse.add_sink("slow", STEREO, 44100)
    report = swept("--play-device", "Slow", "--device", "Monitor of Slow", "--repeat", 2)
    assert curve(report)[1] == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize(
    ("effects", "words"),
    [("vol 0", "nothing|silen"), ("gain 30", "clip")],
    ids=["mute", "clipping"],
)
def test_a_bad_measurement_is_named(pulse, effects, words):
    with through_sox(pulse, effects):
        done = fftop("sweep", "--seconds", 1, "--device", "Monitor of Far", text=True)
    assert re.search(words, done.stderr)


def test_a_stall_is_a_dropout_and_ctrl_c_stops_the_sound(pulse):
    def sweeping(recorded):
        start = len(recorded())
        process = subprocess.Popen([FFTOP, "sweep", "--seconds", "60"], stderr=subprocess.PIPE)
        wait_until(lambda: np.count_nonzero(recorded()[start:]) > 48000)
        return process

    with listening() as recorded:
        with sweeping(recorded) as process:
            asked_at = len(recorded())
            process.send_signal(signal.SIGINT)
            assert process.wait() == 130
        ended_at = len(recorded())
        wait_until(lambda: len(recorded()) > ended_at + 24000)
        last = np.flatnonzero(recorded())[-1]
        assert last - asked_at < 24000  # in the server's time, so a busy machine does not count
        assert abs(recorded()[last - 10 : last]).max() < 1e-3
        with sweeping(recorded) as process:
            process.send_signal(signal.SIGSTOP)
            stopped_at = len(recorded())
            wait_until(lambda: len(recorded()) > stopped_at + 60000)
            process.send_signal(signal.SIGCONT)
            assert process.wait() == 3
            assert b"dropout" in process.stderr.read()


def test_the_screen(pulse, monitor):
    screen = monitor()
    with listening() as recorded:
        screen.press("R")
        screen.wait_for("Enter plays a sweep")
        screen.press("[[", "Down")
        screen.wait_for("in 1 s at -25 dBFS")
        assert not recorded().any()
        screen.press("Enter")
        screen.wait_for("Esc stops")
        screen.wait_for(r"1000.0 Hz +dB +-?0.00")
        assert 20 * np.log10(abs(recorded()).max()) == pytest.approx(-25, abs=0.1)
    pulse.pactl("set-source-volume", "loop.monitor", str(round(65536 * 10 ** (-6 / 60))))  # cubed
    screen.press("Enter")
    screen.wait_for(r"dB +-6.00[\s\S]*before")
    screen.press("Right", "n")
    screen.wait_for(r"1029.3 Hz[\s\S]*1/24 octave")
    screen.press("s")
    screen.wait_for("and its .frd and .wav")
    screen.press("2", "S")
    screen.wait_for(r"polarity normal[\s\S]*Saved \S+png")
    assert curve(json.loads(next(Path().glob("*.json")).read_text()))[1] == pytest.approx(
        -6, abs=0.05
    )
    screen.press("Esc")
    screen.wait_for("Spectrum")
    screen.press("R")
    screen.wait_for("before")


def test_the_screen_needs_a_live_input(monitor):
    screen = monitor("--demo")
    screen.press("R")
    screen.wait_for("Enter plays")
    screen.press("Enter")
    screen.wait_for("needs a live input")
