"""The installed monitor, on a real terminal, through PortAudio and a private PulseAudio."""

import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pandas
import psutil
import pytest

from tests.support.saved import highest_bin, saved, sidecar
from tests.support.tools import FFTOP, fftop, has_ended, sox, wait_until

TONE_READOUT = r"1500\.00 Hz +-20\.00 dBFS"


def play_tone(pulse):
    if not Path("tone.wav").exists():
        sox("-n -r 48000 -c 2 -b 24 tone.wav synth 60 sine 1500 vol -20dB")
    return pulse.play("tone.wav")


def test_a_played_tone_is_on_screen_and_in_the_snapshot(pulse, monitor):
    screen = monitor()
    screen.wait_for("Digital silence")
    play_tone(pulse)
    screen.wait_for(TONE_READOUT)
    screen.wait_for("Monitor of Loop +48 kHz +ch 1/2")
    screen.press("s")
    screen.wait_for("Saved fftop-")
    (path,) = saved()
    for channel in (1, 2):
        top = highest_bin(path, channel)
        assert (top.frequency_hz, top.level_db) == pytest.approx((1500, -20), abs=0.01)
    screen.press("q")
    assert screen.wait_exit() == 0
    assert b"ALSA" not in screen.received


def test_the_played_tone_comes_back_and_stops_with_the_program(pulse, monitor):
    screen = monitor("--device", "monitor")
    assert pulse.pactl("list", "short", "sink-inputs") == ""
    screen.press("T")
    screen.wait_for(r"PLAYING[\s\S]*expected 1000.00 Hz -26.23.*error \+0.00 Hz [-+]0.0[0-4] dB")
    screen.process.terminate()
    assert screen.wait_exit() == 0
    wait_until(lambda: pulse.pactl("list", "short", "sink-inputs") == "")


def test_an_output_that_cannot_open_is_explained(monitor):
    screen = monitor("--signal", "sine")
    screen.press("T")
    screen.wait_for("cannot open the output|PortAudio is not installed")
    screen.wait_gone("PLAYING")
    screen.press("]")
    screen.wait_for("N 8192")


@pytest.mark.parametrize(("fault", "cure"), [("stop", "start"), ("suspend", "resume")])
@pytest.mark.heavy
def test_a_lost_input_is_shown_recorded_and_taken_up_again(pulse, monitor, fault, cure):
    play_tone(pulse)
    screen = monitor("--every", 0.2, ready=TONE_READOUT)
    screen.press("r")
    screen.wait_for("Recording to")
    getattr(pulse, fault)()
    screen.wait_for(r"INPUT LOST[\s\S]*stale[\s\S]*input lost")
    getattr(pulse, cure)()
    if fault == "stop":
        play_tone(pulse)
    screen.wait_gone("input lost")
    screen.wait_for(r"LOST \d+[\s\S]*" + TONE_READOUT)
    (path,) = saved()
    screen.wait_until(lambda: sidecar(path)["gaps"])
    screen.press("q")
    assert screen.wait_exit() == 0
    starts_s = pandas.read_csv(path).time_s.unique()
    assert max(gap["stop_s"] - gap["start_s"] for gap in sidecar(path)["gaps"]) > 0.3
    for gap in sidecar(path)["gaps"]:
        assert (
            (starts_s + 4096 / 48000 <= gap["start_s"] + 1e-9) | (starts_s >= gap["stop_s"] - 1e-9)
        ).all()


@pytest.mark.heavy
def test_an_unplugged_source_is_not_replaced_by_another(pulse, monitor):
    plug = (
        "load-module",
        "module-null-sink",
        "sink_name=b",
        "sink_properties=device.description=USB",
    )
    module = pulse.pactl(*plug).strip()
    play_tone(pulse)  # to the other source, where the server will move its listeners
    screen = monitor("--device", "USB", ready="Digital silence")
    pulse.pactl("unload-module", module)
    screen.wait_for("input lost")
    pulse.pactl(*plug)
    screen.wait_gone("input lost")
    screen.wait_for("Digital silence")
    helpers = psutil.Process(screen.process.pid).children(recursive=True)
    screen.process.kill()
    wait_until(lambda: all(map(has_ended, helpers)))


def test_quitting_while_portaudio_hangs(pulse, monitor):
    screen = monitor()
    screen.press("T")
    screen.wait_for("error")
    pulse.suspend()
    screen.wait_for("input lost")
    screen.press("q")
    assert screen.wait_exit() == 0
    assert screen.is_restored()


def test_the_log_holds_the_gap(pulse):
    play_tone(pulse)
    command = [FFTOP, "log", "--every", "0.25", "--channels", "1", "-o", "log.csv"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:

            def levels():
                text = Path("log.csv").read_text() if Path("log.csv").exists() else ""
                return [line.split(",")[7][:6] for line in text.splitlines()[1:]]

            wait_until(lambda: levels()[-1:] == ["-20.0"])
            pulse.stop()
            wait_until(lambda: levels()[-2:] == ["", ""])
            pulse.start()
            play_tone(pulse)
            wait_until(lambda: levels()[-1:] == ["-20.0"])
        finally:
            process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert process.returncode == 0
    assert re.search(r"input lost[\s\S]*the input is back", said)
    rows = pandas.read_csv("log.csv")
    assert np.allclose(np.diff(rows.time_s), 0.25)
    assert (rows.lost_frames == 12000).any()
    assert rows[rows.lost_frames == 12000].rms_db.isna().all()


def test_devices_are_listed_named_and_refused(pulse):
    pulse.pactl(
        "load-module", "module-null-sink", "sink_name=b", "sink_properties=device.description=Other"
    )
    assert re.search(
        r"2 +0 +48000 .*Monitor of Loop .*default input, monitor",
        fftop("devices", text=True).stdout,
    )
    for flags, words in {
        ("--device", "nothing"): "Monitor of Loop",
        ("--device", "Monitor of"): "several inputs.*Loop.*Other",
        ("--channels", 9): "--channels 1 to 2",
        ("--rate", 5e6): "offers --rate .*48000",
    }.items():
        done = fftop("analyze", *flags, text=True)
        assert done.returncode == 2
        assert re.fullmatch(f"fftop: .*{words}.*\n", done.stderr)


def test_the_picker_changes_the_input(pulse, monitor):
    play_tone(pulse)
    screen = monitor("--demo")
    screen.press("i")
    screen.wait_for("Monitor of Loop")
    screen.press("Up", "Enter")
    screen.wait_for(TONE_READOUT)
    assert "DEMO" not in screen.text


def test_generate_plays_what_analyze_hears(pulse, cli):
    with subprocess.Popen([FFTOP, "generate", "sine:hz=997,db=-12"]) as player:
        try:
            wait_until(lambda: pulse.pactl("list", "short", "sink-inputs"))
            report = fftop("analyze", "--start", 0.7, "--seconds", 0.5, text=True).stdout
        finally:
            player.terminate()
    assert re.search(r"997\.00 .* -12\.00", report)
    assert player.returncode == 0
