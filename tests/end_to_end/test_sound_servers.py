"""Each kind of sound server, for real: channels, monitors, playing, loss and return."""

import json
import re
import subprocess

import numpy as np
import pytest

from tests.support.pulse import PulseServer
from tests.support.servers import JackServer, PipeWireServer, pipewire_plugin
from tests.support.signals import cosine
from tests.support.tools import FFTOP, ffmpeg, fftop, need, wait_until

pytestmark = pytest.mark.heavy

heavy = pytest.mark.heavy
STEREO = "front-left,front-right"
MAPS = {
    "stereo": STEREO,
    "quad": f"{STEREO},rear-left,rear-right",
    "5.1": f"{STEREO},front-center,lfe,rear-left,rear-right",
    "aux": "aux0,aux1,aux2",
}
COMES_BACK = r"PLAYING[\s\S]*expected 1000.00 Hz -26.23.*error \+0.00 Hz [-+]0.0[0-4] dB"


def running(server, monkeypatch):
    with server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


@pytest.fixture(
    params=[
        "pulseaudio",
        pytest.param("pipewire", marks=heavy),
        pytest.param("plugin", marks=heavy),
    ]
)
def server(request, monkeypatch):
    need("pactl", "pacat", "pulseaudio" if request.param == "pulseaudio" else "wireplumber")
    if request.param == "plugin" and not pipewire_plugin():
        need("PipeWire's ALSA plugin")
    is_pulse = request.param == "pulseaudio"
    yield from running(
        PulseServer() if is_pulse else PipeWireServer(request.param == "plugin"), monkeypatch
    )


@pytest.fixture
def jack(monkeypatch):
    need("jackd", "jack_lsp")
    yield from running(JackServer(), monkeypatch)


def tones(server, sink, channel_map, first_hz=500):
    """Channel k sounds at k times `first_hz`, and 3 dB below the one before."""
    count = channel_map.count(",") + 1
    x = np.column_stack([cosine(first_hz * k, -3 * k) for k in range(1, count + 1)])
    np.tile(x.astype("<f4"), (40, 1)).tofile(f"{sink}.raw")
    server.play_unmixed(sink, channel_map, f"{sink}.raw")


def captured(*flags):
    """For each channel, its peaks above -60 dBFS."""
    done = fftop("analyze", "--json", "--start", 0.3, "--seconds", 0.2, *flags)
    assert done.returncode == 0, done.stderr
    return [
        [
            (round(p["frequency_hz"]), round(p["level_db"]))
            for p in c["peaks"]
            if p["level_db"] > -60
        ]
        for c in json.loads(done.stdout)["channels"]
    ]


def assert_captures(wanted, *flags):
    """A busy machine may drop a block, so a second and a third listen are allowed."""
    assert wanted in (captured(*flags) for _ in range(3)), captured(*flags)


@pytest.mark.parametrize("layout", MAPS)
def test_channel_k_is_the_devices_own(server, layout):
    server.add_sink("desk", MAPS[layout])
    tones(server, "desk", MAPS[layout])
    for count in {1, MAPS[layout].count(",") + 1} | ({2} if layout == "quad" else set()):
        wanted = [[(500 * k, -3 * k)] for k in range(1, count + 1)]
        assert_captures(wanted, "--device", "desk.monitor", "--channels", count)


def test_the_monitor_is_what_is_playing_and_not_the_microphone(server):
    server.add_sink("room", STEREO)
    server.pactl("load-module", "module-remap-source", "master=room.monitor", "source_name=mic")
    wait_until(
        lambda: (
            not server.pactl("set-default-source", "mic") and "Source: mic" in server.pactl("info")
        )
    )
    server.pactl("set-default-sink", "loop")
    tones(server, "room", STEREO, 700)
    tones(server, "loop", STEREO)
    assert_captures([[(500, -3)], [(1000, -6)]], "--device", "monitor")
    assert_captures([[(700, -3)]], "--channels", 1)
    assert_captures([[(700, -3)]], "--channels", 1, "--device", "default")


def test_with_no_server_there_is_no_monitor(cli):
    cli("analyze", "--device", "monitor").assert_refused("playing", status=3)


@pytest.mark.parametrize(("layout", "channel"), [("stereo", 2), ("aux", 3)])
def test_sound_is_played_where_asked_at_that_outputs_rate(server, layout, channel):
    server.add_sink("desk", MAPS[layout], 44100)
    where = "--play-device", "desk", "--play-channel", str(channel)
    with subprocess.Popen([FFTOP, "generate", "sine:hz=997,db=-12", *where]) as player:
        try:
            assert "44100Hz" in wait_until(lambda: server.pactl("list", "short", "sink-inputs"))
            wanted = [[]] * (channel - 1) + [[(997, -12)]]
            assert_captures(wanted, "--device", "desk.monitor", "--channels", channel)
        finally:
            player.terminate()
    wait_until(lambda: not server.pactl("list", "short", "sink-inputs"))


def test_an_output_or_channel_that_is_not_there(pulse):
    for flags, words in {
        ("--play-device", "no"): "Outputs: .*Loop",
        ("--play-channel", 3): "1 to 2",
    }.items():
        done = fftop("generate", "sine", *flags, text=True)
        assert (done.returncode, bool(re.search(words, done.stderr))) == (2, True)


def test_the_tone_comes_back_also_after_the_server_was_lost(server, monitor):
    screen = monitor("--device", "monitor")
    screen.press("T")
    screen.wait_for(COMES_BACK)
    screen.press("T")
    screen.wait_gone("PLAYING")
    server.stop()
    screen.wait_for("INPUT LOST")
    server.start()
    screen.wait_gone("INPUT LOST")
    screen.press("T")
    screen.wait_for(COMES_BACK)
    screen.press("q")
    assert screen.wait_exit() == 0


@heavy
def test_jack_is_heard_lost_and_heard_again(jack, monitor):
    screen = monitor("--device", "system", "--play-device", "system", ready="44.1 kHz")
    for _ in range(2):
        screen.press("T")
        jack.loop_back()
        screen.wait_for(COMES_BACK)
        jack.stop()
        screen.wait_for("INPUT LOST")
        screen.wait_gone("PLAYING")
        jack.start()
        screen.wait_gone("INPUT LOST")
    screen.press("q")
    assert screen.wait_exit() == 0


@pytest.mark.parametrize(
    "name", ["speech-librispeech-198-209-0000", "music-brahms-hungarian-dance-5"]
)
@heavy
def test_the_monitor_agrees_with_analyze_on_real_sound(pulse, monitor, corpus, cli, name):
    ffmpeg("-i", corpus / f"recordings/{name}.ogg", "-t", 8, "-ar", 48000, "-ac", 2, "a.wav")
    report = cli("analyze", "a.wav", "--json", "--measure", "loudness,levels").json
    screen = monitor("--measure", "loudness", size=(150, 44), ready="LUFS")
    player = pulse.play("a.wav")
    screen.wait_until(lambda: player.poll() is not None)
    screen.wait_for("Digital silence")
    shown = screen.wait_for(
        r" 1 [^│]*? (-\S+) +\S+ +\S+ +[-+]0\.\d+ +0[\s\S]* I +(\S+) LUFS.*peak +(\S+) dBTP"
    )
    loudness, levels = report["loudness"], report["channels"][0]["levels"]
    wanted = levels["max_fast_db"], loudness["integrated_lufs"], loudness["true_peak_dbtp"]
    assert [float(figure) for figure in shown.groups()] == pytest.approx(wanted, abs=0.2)
