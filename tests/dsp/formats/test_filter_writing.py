import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import signal

from dsp.basics.errors import InputError
from dsp.equalization.filters import EqFilter, FilterSet
from dsp.formats.filter_precision import precision_notes, single_precision_deviation
from dsp.formats.filter_writing import check_filter_path, filter_file_content, loading_instructions
from tests.support.servers import PipeWireServer
from tests.support.tools import need, wait_until

RATE = 48000
ROOM = FilterSet(
    (
        EqFilter("peak", 42.125, -9.8, 5),
        EqFilter("peak", 120, 3, 1.414),
        EqFilter("high_shelf", 4000, -2.5, 0.707),
    ),
    preamp_db=-3.1,
)
DEEP_CUT = FilterSet((EqFilter("peak", 20.5, -12, 10),))
FLAT = FilterSet(())
ODD_NAMES = [
    "a\nFilter 9: ON PK Fc 50 Hz Gain 20 dB Q 1\rPreamp: 9 dB",
    "\"q' # } ] { `1+1` \\",
    "Küche 部屋\u2028filters: 1\x85\udcff",
]


def written(path, filter_set=ROOM, sources=ODD_NAMES):
    path.write_bytes(filter_file_content(path, filter_set, sources))
    return path.read_text("ascii")


def test_equalizer_apo_gets_the_preamp_first_and_no_frequency_with_three_decimals(tmp_path):
    assert written(tmp_path / "room.txt").splitlines()[:4] == [
        "Preamp: -3.1 dB",
        "Filter 1: ON PK Fc 42.12 Hz Gain -9.8 dB Q 5.0",
        "Filter 2: ON PK Fc 120.0 Hz Gain 3.0 dB Q 1.414",
        "Filter 3: ON HSC Fc 4000.0 Hz Gain -2.5 dB Q 0.707",
    ]


@pytest.mark.parametrize("suffix", [".txt", ".yml", ".conf"])
def test_each_name_adds_one_comment_without_a_command_in_it(tmp_path, suffix):
    plain = written(tmp_path / f"a{suffix}", sources=[]).splitlines()
    added = [line for line in written(tmp_path / f"b{suffix}").splitlines() if line not in plain]
    assert len(added) == len(ODD_NAMES)
    assert all(re.fullmatch(r"# [^:`]+", line) for line in added)


@pytest.mark.parametrize("name", ["room.yml", "ROOM.YAML"])
def test_camilladsp_gets_every_filter_in_a_step_for_both_channels(tmp_path, name):
    config = yaml.safe_load(written(tmp_path / name))
    (step,) = config["pipeline"]
    assert step == {"type": "Filter", "channels": [0, 1], "names": list(config["filters"])}
    assert [(one["type"], one["parameters"]) for one in config["filters"].values()] == [
        ("Gain", {"gain": -3.1}),
        ("Biquad", {"type": "Peaking", "freq": 42.12, "gain": -9.8, "q": 5}),
        ("Biquad", {"type": "Peaking", "freq": 120, "gain": 3, "q": 1.414}),
        ("Biquad", {"type": "Highshelf", "freq": 4000, "gain": -2.5, "q": 0.707}),
    ]


def test_a_flat_response_still_gives_camilladsp_a_step_and_easyeffects_a_band(tmp_path):
    config = yaml.safe_load(written(tmp_path / "flat.yml", FLAT))
    assert config["pipeline"][0]["names"] == list(config["filters"]) != []
    assert "\nFilter 1: OFF " in written(tmp_path / "flat.txt", FLAT)


def test_what_cannot_be_written_is_refused():
    with pytest.raises(InputError, match=r"\.txt .* \.yml .* \.conf"):
        check_filter_path("room.json")
    with pytest.raises(InputError, match="shelf with a Q of 2"):
        filter_file_content("room.conf", FilterSet((EqFilter("low_shelf", 80, 3, 2),)), [])


@pytest.mark.parametrize("suffix", [".txt", ".yml", ".conf"])
def test_instructions_are_two_printable_lines(suffix):
    lines = loading_instructions(f"a\n\x1b[2J`b`{suffix}")
    assert [line.isprintable() for line in lines] == [True, True]


def test_only_a_plain_name_goes_into_an_include_command():
    assert '"Include: room.txt"' in loading_instructions("eq/room.txt")[0]
    for name in ("`a`.txt", "config.txt"):
        assert '"Include: fftop-eq.txt"' in loading_instructions(name)[0]


def install(name, home):
    command = loading_instructions(name)[0].removeprefix("PipeWire: ")
    subprocess.run(["sh", "-c", command], env=os.environ | {"HOME": str(home)}, check=True)
    return home / ".config/pipewire/pipewire.conf.d"


@pytest.mark.parametrize("name", ["-t.conf", "it's $(echo x) `y` *.CONF", "Küche.conf"])
def test_the_pipewire_command_copies_a_file_of_any_name(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    text = written(Path(name))
    assert [path.read_text() for path in install(name, tmp_path).glob("*.conf")] == [text]


class ServerWithEqualiser(PipeWireServer):
    def add_sink(self, name, *shape):
        """Make the new sink the default, as a sound card would be; the equaliser came first."""
        super().add_sink(name, *shape)
        self.pactl("set-default-sink", name)


def through_pipewire(folder, filter_set, played):
    """Load the filters as a user would, play the samples, and return what reaches the loop."""
    need("pipewire", "wireplumber", "pactl", "pacat")
    written(folder / "room.conf", filter_set)
    server = ServerWithEqualiser()
    installed = install(folder / "room.conf", server.folder)
    installed.rename(server.folder / "pipewire" / installed.name)
    with server:
        assert "Description: fftop EQ" in server.pactl("list", "sinks")
        server.pactl("set-default-sink", "fftop_eq")
        wait_until(lambda: "Default Sink: fftop_eq" in server.pactl("info"))
        return play_and_record(server, played)


def play_and_record(server, played):
    played.astype("<f4").tofile(server.folder / "played.raw")
    recorded = server.folder / "recorded.raw"
    shape = "--raw", "--format=float32le", "--rate=48000", "--channels=2", "--latency-msec=300"
    environment = os.environ | server.environment
    record = ["pacat", "--record", "-d", "loop.monitor", *shape, str(recorded)]
    with subprocess.Popen(record, env=environment) as recorder:
        try:
            wait_until(lambda: recorded.exists() and recorded.stat().st_size)
            play = ["pacat", *shape, str(server.folder / "played.raw")]
            subprocess.run(play, env=environment, check=True)
        finally:
            recorder.terminate()
    return np.fromfile(recorded, "<f4").reshape(-1, 2)


def single_precision_gain_db(filter_set, hz):
    """Return the gain with coefficients rounded as PipeWire's are, which moves a low peak."""
    gain_db = np.full(len(hz), float(filter_set.preamp_db))
    for one in filter_set.filters:
        b, a = np.array(one.coefficients())
        rounded = np.array([b / a[0], a / a[0]], np.float32).astype(float)
        gain_db += 20 * np.log10(abs(signal.freqz(*rounded, hz, fs=RATE)[1]))
    return gain_db


@pytest.mark.parametrize("centre_hz", [20, 23.4, 25, 31.7, 60, 200])
def test_the_deviation_in_single_precision_is_that_of_scipy(centre_hz):
    filter_set = FilterSet((EqFilter("peak", centre_hz, -12, 10), EqFilter("peak", 45, -6, 4)), -1)
    hz = np.arange(10, 400, 0.01)
    error_db = single_precision_gain_db(filter_set, hz) - filter_set.gain_db(hz)
    worst = abs(error_db).argmax()
    deviation_db, at_hz = single_precision_deviation(filter_set)
    assert deviation_db == pytest.approx(abs(error_db[worst]), abs=0.005)
    assert at_hz == pytest.approx(hz[worst], abs=0.1)
    assert len(precision_notes([Path("a.CONF")], filter_set)) == (abs(error_db[worst]) > 0.3)


def test_only_a_filter_for_pipewire_gets_the_note():
    assert len(precision_notes([Path("a.conf"), Path("b.conf")], DEEP_CUT)) == 1
    assert precision_notes([Path("a.txt"), Path("a.yml")], DEEP_CUT) == []
    assert precision_notes([Path("a.conf")], FLAT) == []


@pytest.mark.heavy
@pytest.mark.parametrize("filter_set", [ROOM, FLAT], ids=["room", "flat"])
def test_pipewire_applies_the_filters_to_both_channels(tmp_path, filter_set):
    impulse = np.zeros((4 * RATE, 2))
    impulse[RATE] = 0.25
    recorded = through_pipewire(tmp_path, filter_set, impulse)
    start = abs(recorded[:, 0]).argmax()
    responses = recorded[start : start + RATE] / 0.25
    hz = np.arange(20, 20001)
    for response in responses.T:
        gain_db = 20 * np.log10(abs(np.fft.rfft(response.astype(float))[hz]))
        assert abs(gain_db - single_precision_gain_db(filter_set, hz)).max() < 0.1


@pytest.mark.heavy
def test_pipewire_misses_a_deep_cut_by_as_much_as_the_note_says(tmp_path):
    tone = 0.25 * np.sin(2 * np.pi * 20 * np.arange(4 * RATE) / RATE)
    recorded = through_pipewire(tmp_path, DEEP_CUT, np.column_stack([tone, tone]))[:, 0]
    settled = np.flatnonzero(recorded)[0] + RATE
    amplitude = abs(np.fft.rfft(recorded[settled : settled + RATE])[20]) * 2 / RATE
    missed_db = 20 * np.log10(amplitude / 0.25) - DEEP_CUT.gain_db(20)
    (note,) = precision_notes([Path("room.conf")], DEEP_CUT)
    noted_db = float(re.search(r"about (\S+) dB near 20 Hz", note.text)[1])
    assert abs(missed_db) == pytest.approx(noted_db, abs=0.1)
