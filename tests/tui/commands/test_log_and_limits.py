import io
import json
import subprocess
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas
import pytest
import soundfile

from tests.support.saved import highest_bin, saved, sidecar
from tests.support.signals import RATE, cosine, noise, silence, wav
from tests.support.tools import FFTOP, TIMEOUT_S

COLUMNS = "time,time_s,channel,rms_db,peak_db,unit,frequency_hz,level_db,lost_frames"


def rows_of(done):
    return pandas.read_csv(io.StringIO(done.out))


def test_each_interval_has_its_own_figures_and_the_tail_a_row(cli):
    left = np.concatenate([cosine(1000, -10), cosine(2000, -70), cosine(3000, -30, 0.5)])
    done = cli("log", wav("a.wav", np.column_stack([left, silence(2.5)])))
    assert done.out.splitlines()[0] == COLUMNS
    one, two = (rows for _, rows in rows_of(done).groupby("channel"))
    assert one.time_s.tolist() == [0, 1, 2]
    assert one.frequency_hz.tolist() == pytest.approx([1000, 2000, 3000], abs=0.01)
    for column in ("rms_db", "peak_db", "level_db"):
        assert one[column].tolist() == pytest.approx([-10, -70, -30], abs=0.01)
        assert two[column].isna().all()
    assert datetime.fromisoformat(one.time[0]).utcoffset() is not None


def test_bands_and_measures_are_columns_in_csv_and_json_alike(cli):
    wav("a.wav", np.column_stack([cosine(1000, -23) + cosine(2000, -83)] * 2))
    flags = "a.wav", "--bands", 1, "--measure", "pitch,distortion,loudness,transfer,levels"
    row = json.loads(cli("log", *flags, "--json").out.splitlines()[0])
    assert list(row) == list(rows_of(cli("log", *flags)))
    expected = {"band_1000_db": -23, "pitch_hz": 1000, "thd_db": -60, "integrated_lufs": -23}
    expected |= {"correlation": 1, "leq_db": -23, "crest_db": 3.01}
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=0.05)


def test_a_closed_pipe_ends_it_quietly():
    command = [FFTOP, "log", "--signal", "sine", "--every", "0.1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as log:
        assert log.stdout.readline().startswith(b"time,")
        log.stdout.close()
        assert (log.wait(TIMEOUT_S), log.stderr.read()) == (0, b"")


def test_another_file_is_not_added_to(cli):
    Path("notes.csv").write_text("mine\n")
    cli("log", wav("a.wav", cosine(1000)), "-o", "notes.csv").assert_refused("another file")
    assert Path("notes.csv").read_text() == "mine\n"


@pytest.mark.parametrize(
    ("flag", "limit", "status"),
    [
        ("--max", "45-65=-51", 1),
        ("--max", "45-65=-49", 0),
        ("--min", "45-65=-49", 1),
        ("--min", "45-65=-51", 0),
    ],
)
def test_limits_set_the_status(cli, flag, limit, status):
    wav("a.wav", cosine(50, -50, 2) + cosine(1000, -10, 2))
    done = cli("analyze", "a.wav", flag, limit, "--json")
    (result,) = done.json["limits"]
    assert (result["limit"], result["ok"]) == (f"{flag[2:]} {limit}", not status)
    assert result["level_db"] == pytest.approx(-50, abs=0.1)
    assert done.status == cli("log", "a.wav", flag, limit).status == status


def test_a_burst_and_a_lasting_breach_are_one_capture_each(cli):
    samples = noise(-90, 14)
    samples[3 * RATE + 9000 :][:240] += cosine(6000, -6, 0.005)
    samples[8 * RATE : 13 * RATE] += cosine(6000, -30, 5)
    flags = wav("a.wav", samples), "--max", "5000-7000=-40"
    done = cli("log", *flags, "--capture")
    assert done.status == 1
    assert np.flatnonzero(~rows_of(done)["max_5000-7000=-40_ok"]).tolist()[:2] == [3, 8]
    assert [highest_bin(path).frequency_hz for path in saved()] == [6000, 6000]
    for path, begins_s in zip(saved("wav"), (3.19, 8), strict=True):
        at_s = sidecar(path)["event"]["time_s"]
        assert at_s == pytest.approx(begins_s, abs=0.05)
        assert np.array_equal(
            soundfile.read(path)[0], samples[round((at_s - 2) * RATE) :][: 4 * RATE]
        )
    assert cli("analyze", *flags, "--seconds", 1).status == 0

    capped = cli("log", *flags, "--capture", "--capture-mb", 2, "--out-dir", "few")
    assert "cap of 2 MB" in capped.err
    assert len(list(Path("few").glob("*.wav"))) == 1
    assert sum(path.stat().st_size for path in Path("few").iterdir()) <= 2e6
