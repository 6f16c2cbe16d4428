"""`response`, on what `sweep --stimulus-out` wrote and sox changed."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.support.images import texts_of
from tests.support.tools import sox


@pytest.fixture
def recorded(cli):
    assert cli("sweep", "--seconds", 1, "--stimulus-out", "sweep.wav").status == 0
    sox("sweep.wav take.wav remix 1v-0.5 1 delay 96s 0 pad 0.25 0.5")


def at_1_khz(report):
    return min(report["points"], key=lambda point: abs(point["frequency_hz"] - 1000))


@pytest.mark.parametrize(
    ("flags", "delay_s"), [("", 0.252), ("--start 0.1", 0.252), ("--loop-channel 2", 0.002)]
)
def test_gain_delay_and_polarity(cli, recorded, flags, delay_s):
    report = cli("response", "take.wav", "--stimulus", "sweep.wav", "--json", *flags.split()).json
    assert report["delay_s"] == pytest.approx(delay_s, abs=1 / 48000)
    assert report["inverted"] is True
    assert at_1_khz(report)["gain_db"] == pytest.approx(20 * np.log10(0.5), abs=0.01)


def test_a_microphone_a_calibration_and_a_gate(cli, recorded):
    Path("mic.txt").write_text("10 2\n30000 2\n")
    flags = "--channel 2 --mic mic.txt --spl-offset 110 --gate 5 --json --plot --image a.svg"
    done = cli("response", "take.wav", "--stimulus", "sweep.wav", *flags.split())
    assert at_1_khz(done.json)["gain_db"] == pytest.approx(-2, abs=0.05)
    assert done.json["spl_at_0_db"] == pytest.approx(90, abs=0.01)
    assert all(p["gain_db"] is None for p in done.json["points"] if p["frequency_hz"] < 200)
    assert "unknown with a gate of 5 ms" in done.err
    assert {"Level (dB SPL)", "unknown with a gate of 5 ms"} <= set(
        texts_of(Path("a.svg").read_text())
    )


@pytest.mark.parametrize(
    ("flags", "words", "status"),
    [
        ("--channel 3", "no channel 3", 2),
        ("--loop-channel 1", "another channel", 2),
        ("--smooth 5", "48", 2),
        ("--impulse sweep.wav", "sweep.wav", 2),
        ("--frd a --impulse a", "one file", 2),
        ("--frd missing/a.frd", "cannot write", 3),
    ],
)
def test_refusals(cli, recorded, flags, words, status):
    done = cli("response", "take.wav", "--stimulus", "sweep.wav", *flags.split())
    done.assert_refused(words, status=status)


def test_a_real_room_as_text(cli, corpus):
    done = cli("response", corpus / "rooms/sports_centre.wav", "--plot")
    row = next(
        line.split() for line in done.out.splitlines() if len(line.split()) == 7 and " 250 " in line
    )
    assert float(row[3]) == pytest.approx(6.45, rel=0.05)
    assert "Reverberation" in done.out


def test_the_decay_is_read_from_the_stimulus_and_the_sweeps_channel_is_named(cli):
    assert cli("sweep", "--seconds", 1, "--decay", 1.5, "--stimulus-out", "s.wav").status == 0
    sox("s.wav take.wav remix 0 1")
    cli("response", "take.wav", "--stimulus", "s.wav").assert_refused("--channel 2")
    cli("response", "take.wav", "--stimulus", "s.wav", "--channel", 2, "--impulse", "ir.wav")
    assert soundfile.info("ir.wav").duration == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize("seconds", [0.05, 0.3, 200, 700])
def test_a_sweeps_length_has_one_range(cli, seconds):
    cli("sweep", "--seconds", seconds, "--stimulus-out", "s.wav").assert_refused("0.5 to 120")
