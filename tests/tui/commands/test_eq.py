"""`fftop eq`: its report, its flags, and the files that it writes or leaves alone."""

import errno
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import signal

from tests.support.signals import cosine, wav
from tests.support.terminal import Terminal
from tests.support.tools import FFTOP

HZ = np.geomspace(10, 20000, 1100)
MODES = ((42, 9, 5), (95, 6, 4))  # Hz, dB, Q


def peaks_db(peaks, hz=HZ):
    """Return the gain of analogue peaks, which the digital ones match in the bass."""
    total_db = np.zeros(len(hz))
    for centre_hz, gain_db, q in peaks:
        amplitude = 10 ** (gain_db / 40)
        _, gain = signal.freqs([1, amplitude / q, 1], [1, 1 / amplitude / q, 1], hz / centre_hz)
        total_db += 20 * np.log10(abs(gain))
    return total_db


def frd(name="seat.frd", peaks=MODES, from_hz=0):
    np.savetxt(name, np.column_stack([HZ, 75 + peaks_db(peaks)])[from_hz <= HZ], "%.4f")
    return name


def table_rows(text):
    """Return the frequency, gain, Q and bandwidth of each printed filter."""
    return np.array(re.findall(r"(?m)^ +\d+ +peak +(\S+) +(\S+) +(\S+) +(\S+)$", text), float)


def files():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def test_the_table_typed_into_an_equaliser_flattens_the_room(cli):
    done = cli("eq", frd())
    assert (done.status, done.err) == (0, "")
    rows = table_rows(done.out)
    assert peaks_db(rows[:, :3]) == pytest.approx(-peaks_db(MODES), abs=0.5)
    for centre_hz, gain_db, q, octaves in rows:
        edges_hz = centre_hz * 2 ** (np.array([-0.5, 0.5]) * octaves)
        assert peaks_db([(centre_hz, gain_db, q)], edges_hz) == pytest.approx(gain_db / 2, abs=0.02)
    excess_db = np.sqrt(np.mean(peaks_db(MODES, np.geomspace(20, 300, 500)) ** 2))
    before_db, after_db = map(float, re.search(r"from (\S+) to (\S+) dB RMS", done.out).groups())
    assert (before_db, after_db) == pytest.approx((excess_db, 0), abs=0.2)
    assert "Preamp 0.0 dB" in done.out


def test_the_table_the_json_and_the_file_hold_the_same_numbers(cli):
    line = "eq", frd(peaks=[(42, 9, 5), (120, -4, 2)]), "--max-boost", 3
    text, report = cli(*line, "-o", "room.txt").out, cli(*line, "--json").json
    promised = ["format", "sources", "warnings", "level_db", "preamp_db", "filters", "points"]
    assert list(report)[:7] == promised
    assert report["messages"] == []
    filters = [[one["frequency_hz"], one["gain_db"], one["q"]] for one in report["filters"]]
    written = Path("room.txt").read_text()
    assert table_rows(text)[:, :3].tolist() == filters
    in_file = re.findall(r"Fc (\S+) Hz Gain (\S+) dB Q (\S+)", written)
    assert np.array(in_file, float).tolist() == filters
    assert -3.2 < report["preamp_db"] < -2
    for printed in (text, written):
        assert float(re.search(r"Preamp:? (\S+) dB", printed)[1]) == report["preamp_db"]


def test_the_flags_reach_the_fit(cli):
    def centres_hz(*flags):
        return [one["frequency_hz"] for one in cli("eq", frd(), "--json", *flags).json["filters"]]

    assert [len(centres_hz()), len(centres_hz("--filters", 1))] == [2, 1]
    assert centres_hz("--to", 65) == pytest.approx([42], rel=0.03)
    assert centres_hz("--from", 70) == pytest.approx([95], rel=0.03)
    assert centres_hz("--level", 82) == pytest.approx([42], rel=0.03)
    assert centres_hz("--target", frd("house.txt", MODES[:1])) == pytest.approx([95], rel=0.03)


def test_positions_are_averaged_in_power_and_a_column_is_chosen(cli):
    Path("a.csv").write_text("frequency,left,right\n20,0,70\n1000,0,70\n20000,0,70\n")
    Path("b.csv").write_text("frequency,left,right\n20,0,76\n1000,0,76\n20000,0,76\n")
    report = cli("eq", "a.csv", "b.csv", "--column", "right", "--json").json
    assert report["level_db"] == pytest.approx(10 * np.log10((10**7 + 10**7.6) / 2), abs=0.06)


def test_a_note_is_in_the_report_and_a_warning_on_stderr(cli):
    done = cli("eq", frd(from_hz=70))
    assert ("covers only" in done.out, done.err) == (True, "")
    done = cli("eq", frd(), "--level", 120)
    assert "below the target" in done.err
    assert "No filters" in done.out


def test_a_narrow_cut_in_the_deep_bass_gets_a_note_for_pipewire(cli):
    line = "eq", frd(peaks=[(13, 12, 10), (17, 12, 10)]), "--from", 10
    done = cli(*line, "-o", "a.conf")
    assert re.search(r"miss the prediction by about \d\.\d dB near 1\d Hz", done.out)
    assert done.err == ""
    (message,) = cli(*line, "-o", "a.conf", "--json").json["messages"]
    assert (message["code"], message["is_warning"]) == ("eq-single-precision", False)
    assert "precision" not in cli(*line, "-o", "a.txt").out
    assert "precision" not in cli("eq", frd(), "-o", "a.conf").out


def test_each_file_is_written_with_two_lines_on_loading_it(cli):
    Path("a.txt").write_text("earlier filters")
    text = cli("eq", frd(), "-o", "a.txt", "-o", "a.yml", "-o", "a.conf").out
    for name, program, word in (
        ("a.txt", "Equalizer APO", "ON PK"),
        ("a.yml", "CamillaDSP", "Peaking"),
        ("a.conf", "PipeWire", "bq_peaking"),
    ):
        assert Path(name).read_text().count(word) == len(table_rows(text))
        assert re.search(rf"Wrote {name}\n  {program}.*\n  .+\n(\n|$)", text)


@pytest.mark.parametrize(
    ("line", "words", "status"),
    [
        ("--filters 0", "--filters", 2),
        ("--filters 2.5", "--filters", 2),
        ("--max-boost -1", "--max-boost", 2),
        ("--level nan", "--level", 2),
        ("--from 0", "--from", 2),
        ("--from 200", "--from 200 --to 300", 2),
        ("--target=", "--target", 2),
        ("--output=", "-o has no path", 2),
        ("--target missing.txt", "missing.txt", 2),
        ("missing.frd", "missing.frd", 2),
        ("-o room.wav", ".conf", 2),
        ("-o ./seat.txt", "is the input", 2),
        ("--target house.txt -o house.txt", "is the input", 2),
        ("-o ./old.conf", "two results", 2),
        ("-o nowhere/room.yml", "no folder nowhere", 3),
        ("-o folder.yml", "is a folder", 3),
        ("--image eq.jpg", ".png", 2),
        ("high.frd", "under an octave", 2),
        ("sweep.wav", "fftop response", 2),
    ],
)
def test_after_an_error_nothing_is_written(cli, line, words, status):
    frd("seat.txt"), frd("house.txt"), frd("high.frd", from_hz=200), wav("sweep.wav", cosine(50))
    Path("old.conf").write_text("earlier filters")
    Path("folder.yml").mkdir()
    before = files()
    done = cli("eq", "seat.txt", "-o", "old.conf", "-o", "new.txt", *line.split())
    done.assert_refused(words, status=status)
    assert (done.out, files()) == ("", before)


def test_a_disk_that_fills_at_the_second_file_leaves_the_first_as_it_was(cli, monkeypatch):
    write_bytes = Path.write_bytes

    def fill_disk(path, content):
        if path.parent == Path.cwd() and b"bq_peaking" in content:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, content)

    frd(), Path("a.txt").write_text("earlier filters")
    before = files()
    monkeypatch.setattr(Path, "write_bytes", fill_disk)
    cli("eq", "seat.frd", "-o", "a.txt", "-o", "b.conf").assert_refused("b.conf", status=3)
    assert files() == before


def test_a_snapshot_is_named_as_such(cli):
    cli("analyze", wav("a.wav", cosine(50)), "--csv", "a.csv")
    cli("eq", "a.csv").assert_refused("snapshot", "fftop sweep")


def test_with_json_the_plot_goes_to_stderr(cli):
    done = cli("eq", frd(), "--json", "--plot")
    assert done.json["filters"]
    assert re.search(r"target .* measured .* predicted\s+dB +Filters", done.err)


@pytest.mark.heavy
def test_an_image(cli):
    assert cli("eq", frd(), "--image", "eq.svg").status == 0
    for words in ("measured", "target", "predicted", "Filters", "seat.frd"):
        assert words in Path("eq.svg").read_text()
    assert cli("eq", frd("flat.frd", []), "--image", ".").status == 0
    assert Image.open("flat.png").width == 1600


@pytest.mark.heavy
def test_both_plots_fit_a_small_terminal():
    with Terminal([FFTOP, "eq", frd(), "--plot"], (80, 24)) as terminal:
        assert terminal.wait_exit() == 0
        assert re.search(r"dB +Response[\s\S]*predicted[\s\S]*Filters[\s\S]* 200 ", terminal.text)
