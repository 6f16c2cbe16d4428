"""`fftop check`, and `analyze --measure findings`, on files, pipes and signals."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
import soundfile

from dsp.analysis.sound_check import SoundCheck
from tests.support.tools import fftop

RATE = 48000


def tone(seconds=2.0, channels=1):
    wave = 0.25 * np.sin(2 * np.pi * 997 * np.arange(round(seconds * RATE)) / RATE)
    return wave[:, None] + np.random.default_rng(1).normal(0, 1e-4, (len(wave), channels))


def write(name, samples, subtype="PCM_24"):
    soundfile.write(name, samples, RATE, subtype)
    return name


def broken(channels=1):
    """Seven samples are lost at 0.5 s, and again at 1.5 s."""
    lost = np.r_[24000:24007, 72007:72014]
    return write("broken.wav", np.delete(tone(channels=channels), lost, axis=0))


def faults(report):
    return [finding for finding in report["findings"] if finding["is_fault"]]


def test_a_healthy_file_is_one_line_and_nothing_on_stderr(cli):
    result = cli("check", write("good.wav", tone(channels=2)))
    assert (result.status, result.out, result.err) == (0, "good.wav: no fault found in 2 s\n", "")


def test_json_has_the_documented_fields(cli):
    result = cli("check", broken(), "--json")
    report = result.json
    (glitch,) = report.pop("findings")
    assert result.status == 1
    assert report == {
        "format": 1,
        "source": "broken.wav",
        "rate_hz": RATE,
        "frames": 2 * RATE - 14,
        "lost_frames": 0,
        "warnings": [],
        "messages": [],
    }
    assert glitch.pop("text")
    assert glitch == {
        "kind": "glitch",
        "is_fault": True,
        "channel": 1,
        "count": 2,
        "times_s": pytest.approx([0.5, 1.5], abs=0.002),
        "frequency_hz": None,
        "level_db": None,
    }


def test_what_channels_share_is_said_once(cli):
    lines = cli("check", broken(channels=2)).out.splitlines()
    assert len(lines) == 2
    assert "channels 1 and 2" in lines[1]
    assert "2 glitches" in lines[1]
    assert lines[1].strip() in cli("analyze", "broken.wav", "--measure", "findings").out


@pytest.mark.parametrize(
    ("span", "times_s"),
    [("", [0.5, 1.5]), ("--start 1", [1.5]), ("--start 0.2 --seconds 1", [0.5])],
)
def test_times_count_from_the_start_of_the_source_in_analyze_too(cli, span, times_s):
    checked = cli("check", broken(), "--json", *span.split()).json
    analysed = cli("analyze", "broken.wav", "--json", "--measure", "findings", *span.split()).json
    assert faults(checked)[0]["times_s"] == pytest.approx(times_s, abs=0.002)
    assert analysed["findings"] == checked["findings"]


def test_an_unreadable_source_does_not_stop_the_others(cli):
    result = cli("check", broken(), "missing.wav", write("good.wav", tone()), "--json")
    sources = [json.loads(line)["source"] for line in result.out.splitlines()]
    assert (result.status, sources) == (2, ["broken.wav", "good.wav"])
    assert "missing.wav" in result.err


def test_no_samples_is_not_all_right(cli):
    result = cli("check", write("empty.wav", np.zeros((0, 1))))
    result.assert_refused("empty.wav")
    assert not result.out
    cli("check", write("good.wav", tone()), "--start", 5).assert_refused("ends before 5 s")


def test_nan_samples_are_said(cli):
    noise = np.random.default_rng(2).normal(0, 0.1, RATE)
    noise[[100, 9000]] = np.nan, np.inf
    result = cli("check", write("nan.wav", noise, "FLOAT"))
    assert "2 samples are NaN or infinite" in result.err
    assert "see the warning" in result.out


def test_a_truncated_file_is_said(cli):
    path = Path(write("cut.wav", tone()))
    path.write_bytes(path.read_bytes()[:100_000])
    result = cli("check", path)
    assert "truncated" in result.err
    assert "see the warning" in result.out


def test_a_pipe_gives_the_same_as_its_file(cli):
    piped = fftop("check", "-", "--json", input=Path(broken()).read_bytes())
    assert piped.returncode == 1
    assert json.loads(piped.stdout)["findings"] == cli("check", broken(), "--json").json["findings"]


def test_a_signal_is_checked_for_three_seconds(cli):
    report = cli("check", "--signal", "pink", "--json").json
    assert (report["frames"], faults(report)) == (3 * RATE, [])


def test_a_tables_gap_is_no_glitch(cli):
    kept = np.r_[0:12000, 12345:24000]
    rows = np.column_stack([kept / RATE, tone()[kept, 0]])
    np.savetxt("scope.csv", rows, "%.9f", ",", header="time,value", comments="")
    report = cli("check", "scope.csv", "--json").json
    assert (report["frames"], report["lost_frames"], faults(report)) == (len(kept), 345, [])


def test_ctrl_c_ends_early_and_still_reports(cli, monkeypatch):
    feed = SoundCheck.feed

    def interrupted(check, block):
        signal.raise_signal(signal.SIGINT)
        return feed(check, block)

    monkeypatch.setattr(SoundCheck, "feed", interrupted)
    result = cli("check", write("long.wav", tone(10)), "--json")
    assert 0 < result.json["frames"] < 10 * RATE
    assert "the rest was not checked" in result.err
    several = cli("check", "long.wav", "long.wav")
    assert (several.status, several.out.count("long.wav")) == (130, 1)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("take.wav --play", "--device"),
        ("--play --start 2", "--start"),
        ("take.wav --play-channel 1", "Add --play"),
    ],
)
def test_flags_that_do_not_go_together(cli, line, words):
    cli("check", *line.split()).assert_refused(words)
