"""What version 1.0 wrote of `sine:hz=1500,db=-20`. Every later version must open these."""

import json
import shutil
from pathlib import Path

import pandas
import pytest

from dsp.formats.snapshot_reading import read_traces
from tests.support.config import config_file
from tests.support.tools import ROOT

TONE = ("--signal", "sine:hz=1500,db=-20", "--seconds", 1)


@pytest.fixture(autouse=True)
def copies(isolated_folder):
    shutil.copytree(ROOT / "tests/fixtures/format-1", ".", dirs_exist_ok=True)


@pytest.mark.parametrize("name", ["snapshot.csv", "recording.csv"])
def test_spectra(cli, name):
    (trace,), warnings = read_traces(name)
    assert (warnings, len(trace.level_db), trace.bin_hz, trace.unit) == ([], 33, 750, "dBFS")
    assert trace.level_db[2] == pytest.approx(-20, abs=1e-3)
    assert cli("show", name).status == 0


def test_logs_are_continued(cli):
    for name, flags in (("log.csv", ()), ("log.jsonl", ("--json",))):
        before = Path(name).read_text()
        assert cli("log", *TONE, *flags, "-o", name).status == 0
        assert Path(name).read_text().startswith(before)
    for rows in (pandas.read_csv("log.csv"), pandas.read_json("log.jsonl", lines=True)):
        assert rows.rms_db.tolist() == [-20] * 3
        assert rows.notna().all(axis=None)


def test_config_and_calibration(cli):
    for name in ("config.toml", "calibration.json"):
        shutil.copy(name, config_file(name))
    report = cli("analyze", *TONE, "--json").json
    assert (report["settings"]["size"], report["settings"]["window"]) == (8192, "flattop")
    assert report["channels"][0]["rms_db"] == pytest.approx(94, abs=0.01)


def test_a_newer_format_asks_for_an_upgrade(cli):
    words = "format 2", "Upgrade fftop"
    Path("snapshot.json").write_text(json.dumps({"format": 2}))
    cli("show", "snapshot.csv").assert_refused(*words)
    config_file("calibration.json").write_text(json.dumps({"format": 2}))
    cli("analyze", *TONE).assert_refused("calibration.json", *words)
    config_file("config.toml").write_text("format = 2\nnew_key = 1\n")
    cli("analyze", *TONE).assert_refused("config.toml", *words)
