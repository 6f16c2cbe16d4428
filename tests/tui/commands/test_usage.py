"""Several sources, wrong flags, the help and completion."""

import json
import re
from pathlib import Path

import pytest

from tests.support.signals import cosine, wav
from tests.support.tools import fftop
from tui.console.options import SUBCOMMANDS


def test_one_bad_file_does_not_stop_the_rest(cli):
    Path("b.wav").write_text("")
    done = cli("analyze", wav("a.wav", cosine(440)), "b.wav", wav("c.wav", cosine(880)), "--json")
    assert [json.loads(line)["source"] for line in done.out.splitlines()] == ["a.wav", "c.wav"]
    done.assert_refused("b.wav")


def test_the_report_has_the_promised_fields(cli):
    flags = "--bands", 3, "--measure", "pitch,distortion,loudness,transfer", "--max", "45-65=-60"
    report = cli("analyze", "--demo", "--json", *flags).json
    channel = report["channels"][0]
    for part, names in (
        (report, "format source rate_hz frames lost_frames settings warnings"),
        (channel, "channel unit rms_db peak_db dc clipped"),
        (channel["peaks"][0], "frequency_hz level_db phase_deg"),
        (channel["bands"][0], "center_hz level_db"),
        (channel["pitch"], "frequency_hz note cents"),
        (channel["distortion"], "thd_db thd_n_db snr_db sinad_db sfdr_db enob"),
        (report["loudness"], "integrated_lufs max_momentary_lufs max_short_term_lufs"),
        (report["loudness"], "range_lu true_peak_dbtp"),
        (report["transfer"], "delay_s points"),
        (report["transfer"]["points"][0], "frequency_hz gain_db phase_deg coherence"),
        (report["limits"][0], "limit level_db ok"),
    ):
        assert set(names.split()) <= set(part)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--size 1000", "16 to 262144"),
        ("--window han", "blackman-harris"),
        ("--overlap 100", "--overlap"),
        ("--fps nan", "--fps"),
        ("analyse a.wav", "fftop analyze"),
        ("analyze --demo --channel 3", "1 to 2"),
        ("analyze --demo --bands 5", "48"),
        ("analyze --demo --measure thd", "distortion"),
        ("analyze --demo --max 30000-40000=0", "24000"),
        ("analyze --demo --seconds -1", "--seconds"),
        ("analyze --demo --signal sine", "--demo"),
        ("analyze --signal saw", "square"),
        ("analyze --signal sine:f=5", "hz"),
        ("generate sine:hz=30000 -o a.wav", "24000"),
        ("a.wav --plot", "fftop analyze"),
        ("--wat", "fftop --help"),
        ("log --wat", "fftop log --help"),
    ],
)
def test_a_wrong_flag_says_what_is_allowed(cli, line, words):
    cli(*line.split()).assert_refused(words)


def test_help_is_a_word_too_unless_it_is_a_file(cli):
    assert cli("help").out == cli("--help").out
    Path(wav("a.wav", cosine(440))).rename("help")
    assert "440.00" in cli("help").out


def test_show_sends_sound_to_analyze(cli):
    cli("show", wav("a.wav", cosine(440))).assert_refused("fftop analyze --plot")


@pytest.mark.parametrize("line", ["log --demo --seconds 2 --every 0.1 -o", "response ir.wav --frd"])
def test_analyze_sends_results_to_show(cli, line):
    wav("ir.wav", [0.0] * 9 + [0.5] + [0.0] * 990)
    cli(*line.split(), "result.txt")
    assert "`fftop show` draws it" in cli("analyze", "result.txt").err
    assert "fftop show" not in cli("analyze", "result.txt", "--column", 2).err


def test_a_table_has_its_rms_in_its_own_unit(cli):
    rows = (f"{n / 48000},{volts}\n" for n, volts in enumerate(2 * cosine(1000, seconds=0.1)))
    Path("t.csv").write_text("time_s,x (V)\n" + "".join(rows))
    assert "rms 6.02 dB re 1 V (1.414 V), " in cli("analyze", "t.csv").out
    assert "(1.41" not in cli("analyze", "t.csv", "--weighting", "A").out
    assert "rms -6.00 dBFS, " in cli("analyze", wav("a.wav", cosine(1000, -6))).out


def test_a_headless_command_never_takes_the_demo():
    done = fftop("analyze")
    assert (done.returncode, done.stdout, done.stderr.count(b"\n")) == (3, b"", 1)


@pytest.mark.parametrize("name", ["", *SUBCOMMANDS])
def test_every_help_has_an_example(cli, name):
    flags = re.findall(r"(?m)^  (?:-\w, )?(--\S+)", cli(*name.split(), "--help").out)
    assert len(flags) == len(set(flags))
    assert flags[-1] == "--help"
    assert f"fftop {name}" in cli(*name.split(), "--help").out.partition("Examples:")[2]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("ana", "analyze"),
        ("--wind", "--window"),
        ("--window fl", "flattop"),
        ("log --ev", "--every"),
    ],
)
def test_completion(monkeypatch, typed, offered):
    monkeypatch.setenv("_FFTOP_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"fftop {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert fftop(text=True).stdout == f"plain,{offered}\n"
