"""`--device app:NAME` on real sound servers, while another program plays to the same sink.

The wanted program plays a ramp, so that each sample says where in the file it is from. The other
program plays large negative values, and the default source carries both.
"""

import json
import os
import signal
import subprocess
import time

import numpy as np
import pytest

from dsp.sources.choice import SourceChoice, open_source
from dsp.sources.devices.applications import find_application
from dsp.sources.devices.subprocess_streams import monitor_stream_command
from tests.support.pulse import PulseServer
from tests.support.servers import PipeWireServer
from tests.support.tools import FFTOP, fftop, need, wait_until

pytestmark = pytest.mark.heavy

RATE = 48000
STEP = 2.0**-23  # of the ramp, which float32 holds exactly


@pytest.fixture(params=["pulseaudio", "pipewire"])
def server(request, monkeypatch):
    is_pulse = request.param == "pulseaudio"
    need("pactl", "pacat", "pulseaudio" if is_pulse else "wireplumber")
    with PulseServer() if is_pulse else PipeWireServer() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        server.play_as("Other Radio", np.full((60 * RATE, 2), -0.75))
        yield server


def ramp(seconds):
    left = STEP * np.arange(1, round(seconds * RATE) + 1)
    return np.column_stack([left, left / 2])


def listen(name="app:tune"):
    return open_source(SourceChoice(device=name))


def read_until(source, condition):
    """Return the blocks that come until `condition`, given their samples so far, holds."""
    blocks = []

    def is_done():
        block = source.read(RATE)
        if len(block.samples):
            blocks.append(block)
        return condition(joined(blocks))

    wait_until(is_done)
    return blocks


def joined(blocks):
    return np.concatenate([np.zeros((0, 2)), *(block.samples for block in blocks)])


def hear(source, seconds):
    return read_until(source, lambda samples: np.count_nonzero(samples[:, 0]) > seconds * RATE)


def until_lost(source):
    return read_until(source, lambda _: source.state == "lost")


def assert_from_ramp(blocks, most_breaks=0):
    """Apart from the silence of a starved player, the samples are the file's, in order."""
    samples = joined(blocks)
    samples = samples[samples.any(axis=1)]
    numbers = samples[:, 0] / STEP
    assert numbers.min() >= 1
    assert np.array_equal(numbers, np.round(numbers))
    assert np.array_equal(samples[:, 1], samples[:, 0] / 2)
    assert np.count_nonzero(np.diff(numbers) != 1) <= most_breaks


def test_hears_one_program_sample_for_sample(server):
    player = server.play_as("TunePlayer", ramp(30))
    with listen("APP:nepl") as source:
        blocks = hear(source, 1)
    assert_from_ramp(blocks)
    assert (source.info.name, source.info.rate_hz) == ("app:TunePlayer", RATE)
    assert source.messages == []
    assert player.poll() is None


def test_waits_for_the_next_track_and_counts_the_time(server):
    player = server.play_as("Tune", ramp(30))
    with listen() as source:
        first = hear(source, 0.3)
        player.kill()
        stopped = time.monotonic()
        first += until_lost(source)
        assert [message.code for message in source.messages] == ["application-not-playing"]
        server.play_as("Tune", np.full((30 * 44100, 2), 0.25), rate=44100)
        second = hear(source, 0.01)
        waited_s = time.monotonic() - stopped
        second += hear(source, 0.5)
    assert_from_ramp(first)
    assert (second[0].position - first[-1].end) / RATE == pytest.approx(waited_s, abs=0.5)
    assert np.median(joined(second)) == pytest.approx(0.25, abs=1e-3)
    assert joined(second).min() > -0.1  # the resampler rings a little
    assert "from 44100 to 48000 Hz" in source.messages[-1].text


def test_a_pause_is_a_gap_and_loses_no_sample(server):
    with server.pausable_player("Tune", ramp(20)) as set_paused, listen() as source:
        before = hear(source, 0.3)
        set_paused(True)
        before += until_lost(source)
        assert "paused" in source.messages[-1].text
        assert "app:Tune  (paused)" in fftop("devices", text=True).stdout
        set_paused(False)
        after = hear(source, 0.3)
    assert after[0].position - before[-1].end > 0.9 * RATE
    assert_from_ramp(before + after, most_breaks=1)  # a server may rewind as it pauses


def test_overlapping_streams_are_summed(server):
    old = server.play_as("Tune", np.full((30 * RATE, 2), 0.125))
    with listen() as source:
        blocks = hear(source, 0.1)
        server.play_as("Tune", np.full((30 * RATE, 2), 0.25))
        blocks += read_until(source, lambda samples: np.sum(samples == 0.375) > RATE / 2)
        old.kill()
        blocks += read_until(source, lambda samples: np.sum(samples == 0.25) > RATE / 2)
    assert set(np.unique(joined(blocks))) <= {0, 0.125, 0.25, 0.375}
    assert blocks[-1].end - blocks[0].position == len(joined(blocks))


def test_follows_a_move_to_another_sink(server):
    server.add_sink("desk", "front-left,front-right")
    server.play_as("Tune", ramp(30))
    with listen() as source:
        blocks = hear(source, 0.2)
        index = server.pactl("list", "short", "sink-inputs").splitlines()[-1].split()[0]
        server.pactl("move-sink-input", index, "desk")
        blocks += hear(source, 1.5)
    assert_from_ramp(blocks, most_breaks=2)


def test_a_recording_cannot_be_moved_to_another_source(server):
    server.play_as("Tune", ramp(30))
    with listen() as source:
        blocks = hear(source, 0.1)
        index = server.pactl("list", "short", "source-outputs").split()[0]
        server.pactl("move-source-output", index, "loop.monitor")
        blocks += hear(source, 0.7)
    assert_from_ramp(blocks)


@pytest.mark.parametrize("ends_first", [True, False])
def test_an_orphaned_recording_gets_no_sample_even_unwatched(server, ends_first):
    player = server.play_as("Tune", ramp(30))
    index = int(server.pactl("list", "short", "sink-inputs").splitlines()[-1].split()[0])
    command = monitor_stream_command(find_application("app:Tune"), RATE, index)
    if ends_first:
        player.kill()
        wait_until(lambda: "Tune" not in server.pactl("list", "sink-inputs"))
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as recorder:
        if not ends_first:
            assert os.read(recorder.stdout.fileno(), 8)
            player.kill()
        try:
            data = recorder.communicate(timeout=1.5)[0]
        except subprocess.TimeoutExpired:
            recorder.kill()
            data = recorder.communicate()[0]
    assert np.frombuffer(data, np.float32).min(initial=0) == 0


def test_names_are_listed_as_text_and_never_fftops_own(server):
    name = 'Mü "x" \\ [b]\x1b[2J\nSink Input #77\n\tCorked: yes'
    server.play_as(name, ramp(30))
    with subprocess.Popen([FFTOP, "generate", "sine"], stderr=subprocess.DEVNULL) as own:
        try:
            wait_until(lambda: server.pactl("list", "short", "sink-inputs").count("\n") == 3)
            devices = json.loads(fftop("devices", "--json").stdout)
        finally:
            own.send_signal(signal.SIGINT)
    programs = [device for device in devices if device["application"]]
    assert [(d["application"], d["is_paused"]) for d in programs] == [
        (name, False),
        ("Other Radio", False),
    ]
    assert programs[0]["name"].isprintable()
    for wanted in (programs[0]["name"], "app:MÜ", str(programs[0]["index"])):
        with listen(wanted) as source:
            assert source.info.name == programs[0]["name"]


def test_wrong_names_are_answered_with_what_is_playing(server, cli):
    server.play_as("Radio Two", ramp(30))
    for name, cause in (("app:mpv", "no program"), ("app:radio", "several"), ("app:", "needs")):
        done = cli("analyze", "--device", name)
        assert done.status == 2
        assert cause in done.err
        assert "app:Other Radio; app:Radio Two" in done.err


def test_the_picker_switches_to_a_program_and_waits_for_it(server, monitor):
    tone = 0.1 * np.sin(2 * np.pi * 1234 * np.arange(60 * RATE) / RATE)
    player = server.play_as("Tune", np.column_stack([tone, tone]))
    terminal = monitor("--device", "app:other")
    terminal.press("i")
    terminal.wait_for(r"app:Tune .* playing")
    terminal.press("\x1b[B")
    terminal.wait_for(r"› *\d+ app:Tune")
    terminal.press("\r")
    terminal.wait_for(r"1234\.0\d* Hz.*-20\.0")
    player.kill()
    terminal.wait_for("waiting for app:Tune")


def test_levels_include_the_programs_volume_and_a_note_says_so(server):
    server.play_as("Tune", np.full((30 * RATE, 2), 0.5))
    index = server.pactl("list", "short", "sink-inputs").splitlines()[-1].split()[0]
    server.pactl("set-sink-input-volume", index, "50%")
    wait_until(lambda: "50%" in server.pactl("list", "sink-inputs"))
    with listen() as source:
        blocks = hear(source, 0.3)
    assert joined(blocks).max() == pytest.approx(0.5 * 0.5**3)  # the servers' scale is cubic
    assert [message.code for message in source.messages] == ["application-volume"]


def test_analyze_waits_for_a_paused_program_until_its_time_is_up(server, cli):
    with server.pausable_player("Tune", ramp(20)) as set_paused:
        set_paused(True)
        wait_until(lambda: "Corked: yes" in server.pactl("list", "sink-inputs"))
        done = cli("analyze", "--device", "app:tune", "--seconds", 0.3)
    assert done.status == 3
    assert "app:Tune played nothing" in done.err


def test_the_rate_is_that_at_which_the_server_mixes(server):
    """PipeWire's graph stays at 48 kHz whatever the sink's rate, and PulseAudio has no graph."""
    rate = RATE if isinstance(server, PipeWireServer) else 96000
    server.add_sink("fast", "front-left,front-right", rate=96000)
    server.play_as("Tune", ramp(30), "--device=fast", rate=rate)
    with listen() as source:
        blocks = hear(source, 0.3)
    assert (source.info.rate_hz, source.messages) == (rate, [])
    assert_from_ramp(blocks)
