from pathlib import Path

import numpy as np
import pytest

from dsp.basics.errors import InputError
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.storage.calibration import load_calibration
from dsp.storage.config import load_config
from dsp.storage.microphone import read_mic
from tests.support.config import config_file
from tests.support.signals import cosine, noise, wav

TONE = ("--signal", "sine:hz=1000,db=-20", "--seconds", 0.5, "--json")


def test_flags_win_over_the_file(cli):
    config_file("config.toml").write_text('size = 1024\nwindow = "flattop"\nphase-ref = "sine"\n')
    settings = cli("analyze", *TONE, "--size", 2048).json["settings"]
    assert [settings[key] for key in ("size", "window", "phase_ref")] == [2048, "flattop", "sine"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("windw = 1", "Did you mean window"),
        ("size = 1000", "power of two"),
        ("size = true", "size"),
        ('density = "no"', "density"),
        ('max = ["45=-60"]', "LOW-HIGH=DB"),
        ("window = hann", "one setting a line"),
        ('out_dir = "~spectra-of-nobody"', "no home folder"),
        (r'out_dir = "C:\temp\new"', "single quotes"),
    ],
)
def test_a_wrong_line_is_named(cli, line, words):
    config_file("config.toml").write_text(f"# mine\nfps = 5\n{line}\n")
    cli("analyze", *TONE).assert_refused("config.toml", "line 3", words)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('"Sens Factor =-2.7dB, SERNO: 7"\r\n100\t-1.5\r\n10000\t2.5\r\n', "ascii"),
        ("*1000Hz -41.1\n\t\n100.0 -1.5 12\n1e4 +2.5 -3\n", "utf-16"),
        ("Fréquence;dB;°\n100;-1,5;0\n10000;2,5;0\n", "cp1252"),
        ("# Hz,dB\r100,-1.5\r10000,2.5,\r", "utf-8-sig"),
        ('"100","-1,5"\n"10000","2,5"\n', "ascii"),
    ],
)
def test_a_microphone_is_subtracted_over_log_frequency_and_held_at_its_ends(cli, text, encoding):
    Path("mic.txt").write_bytes(text.encode(encoding))
    assert read_mic("mic.txt").at(np.array([0, 20, 1000, 20000])) == pytest.approx(
        [-1.5, -1.5, 0.5, 2.5]
    )
    report = cli("analyze", *TONE, "--mic", "mic.txt").json
    (channel,) = report["channels"]
    assert (channel["peaks"][0]["level_db"], channel["rms_db"]) == pytest.approx(
        (-20.5, -20.5), abs=0.01
    )
    assert report["calibration"] == "mic mic.txt"


def test_a_microphone_file_without_rows_or_with_a_bad_one(cli):
    for text, words in {
        "hello\n": "no rows",
        "10 1\n20 x\n30 1\n": "row 2",
        "10,(1.5)\n20,1\n30,1\n": "row 1",
        "10,1\n20,1\n30,1.5-\n": "row 3",
        '20.5,1\n100,1\n"1,000",2\n': "not in order",
        "dB,Hz\n1,100\n2,1000\n": "first column",
    }.items():
        Path("mic.txt").write_text(text)
        cli("analyze", *TONE, "--mic", "mic.txt").assert_refused("mic.txt", words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("20,1,5\n100,,40\n1000,2,5\n", "row 2"),
        ("20;1,5;5\n100;2,5;5\n1000,5;;40\n", "row 3"),
        ('"20","1","5"\n"100","","40"\n"1000","2","5"\n', "row 2"),
        ("20\t1\t5\n100\t\t40\n1000\t2\t5\n", "row 2"),
        (",3.25,12.5\n100,1,5\n1000,2,5\n", "row 1"),
        (",-3.25,12.5\n100,1,5\n1000,2,5\n", "row 1"),
        ("about 20,-3.25,12.5\n100,1,5\n1000,2,5\n", "row 1"),
        ("Hz,dB\nNaN,-3\n100,1\n1000,2\n", "row 2"),
        ("20,-3\n#DIV/0!,1\n1000,2\n", "row 2"),
        ("Freq (Hz),Phase (deg),Level (dB)\n20,40,1\n100,30,2\n", "second column"),
        ("0 degrees\n20 1\n100 2\n# 90 degrees\n20 -1\n100 -4\n", "row 5: 20 Hz comes again"),
    ],
)
def test_no_other_number_is_taken_for_a_microphones_level(cli, text, words):
    Path("mic.txt").write_text(text)
    cli("analyze", *TONE, "--mic", "mic.txt").assert_refused("mic.txt", words)


@pytest.mark.parametrize(
    "text",
    [
        "Frequency (kHz),dB\n0.1,-1.5\n10,2.5\n",
        "kHz\tdB\n0.1\t-1.5\n10\t2.5\n",
        "Relative to 1 kHz\n100\t\t-1.5\n10000\t2.5\n",
        ",Hz,dB\n,100,-1.5\n,10000,2.5\n",
        "100,-1.5,,\n10000,2.5,,\n",
    ],
)
def test_kilohertz_and_cells_that_only_align(text):
    Path("mic.txt").write_text(text)
    mic = read_mic("mic.txt")
    assert (mic.frequency_hz.tolist(), mic.response_db.tolist()) == ([100, 10000], [-1.5, 2.5])


def test_a_setting_in_both_spellings(cli):
    config_file("config.toml").write_text("spl_offset = 100\nspl-offset = 120\n")
    cli("analyze", *TONE).assert_refused("line 2", "twice")


@pytest.mark.parametrize(("offset", "tone"), [("true", 1000), ("11400", 1000), ("114", -1)])
def test_a_stored_offset_that_cannot_be_right(cli, offset, tone):
    entry = f'{{"spl_offset_db": {offset}, "tone_hz": {tone}}}'
    config_file("calibration.json").write_text(f'{{"format": 1, "inputs": {{"a": {entry}}}}}')
    cli("analyze", *TONE).assert_refused("calibration.json", "damaged")


def test_makers_files(corpus):
    mics = [read_mic(str(path)) for path in sorted((corpus / "mic-cal").iterdir())]
    assert [len(mic.frequency_hz) for mic in mics] == [256, 615, 615, 615]
    assert (mics[0].at(np.array(20000)), mics[3].response_db[-1]) == (7.6, -11.2418)


def test_a_calibrators_level_is_stored_for_that_input_alone(cli):
    for name in ("mic.wav", "other.wav"):
        wav(name, cosine(1000, -30, 3) + noise(-70, 3))
    assert cli("calibrate", "mic.wav", "--spl", 94).status == 0
    for flags, expected in {
        ("mic.wav",): ("dB SPL", 94),
        ("mic.wav", "--spl-offset", 100): ("dB SPL", 70),
        ("other.wav",): ("dBFS", -30),
    }.items():
        (channel,) = cli("analyze", "--json", *flags).json["channels"]
        assert (channel["unit"], round(channel["rms_db"], 2)) == expected
    assert "124.00 dB SPL (calibrated" in cli("log", "mic.wav").out


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (cosine(1000, 1, 3).clip(-1, 1), "clipped"),
        (cosine(1000, -30, 3) * (1 + cosine(1, -20, 3)), "did not stay"),
        (noise(-30, 3), "no clean tone"),
    ],
)
def test_a_poor_tone_is_refused(cli, samples, words):
    done = cli("calibrate", wav("mic.wav", samples), "--spl", 94)
    assert (done.status, words in done.err) == (2, True)
    assert not config_file("calibration.json").exists()


def test_a_damaged_store_is_not_written_over(cli):
    config_file("calibration.json").write_text('{"format": 1, "inp')
    assert cli("calibrate", wav("mic.wav", cosine(1000, -30, 3)), "--spl", 94).status == 2
    assert config_file("calibration.json").read_text() == '{"format": 1, "inp'


def test_no_break_spaces_are_spaces_outside_quotes():
    config_file("config.toml").write_text('out_dir\u00a0=\u00a0"a\u00a0b"\n', encoding="utf-8")
    assert load_config() == {"out_dir": "a\u00a0b"}


def test_a_damaged_store_is_refused_by_its_line():
    config_file("calibration.json").write_text('{\n"format": 1,\n"inputs": {},,\n}\n')
    with pytest.raises(InputError, match="damaged at line 3"):
        load_calibration(Settings(), StreamInfo("mic", "device", 48000, 1))
