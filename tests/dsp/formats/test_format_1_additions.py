"""What was added to format 1 after version 1.0, as first written. Every later version opens it.

The logs are of `sine:hz=1500,db=-20`, and the snapshot of that with 6 kHz at -32 dB. The response
is of an impulse of -0.5 at the ninth sample, at 8 kHz.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas
import pytest

from dsp.formats.frd import read_frd
from tests.support.config import config_file
from tests.support.tools import ROOT

LOG = "log", "--signal", "sine:hz=1500,db=-20", "--seconds", 1, "--measure", "levels"


@pytest.fixture(autouse=True)
def copies(isolated_folder):
    shutil.copytree(ROOT / "tests/fixtures/format-1-additions", ".", dirs_exist_ok=True)


@pytest.mark.parametrize(("name", "flags"), [("log.csv", ()), ("log.jsonl", ("--json",))])
def test_logs_are_shown_and_continued(cli, name, flags):
    assert "Leq -20.00 dBFS" in cli("show", name).out
    done = cli(*LOG, *flags, "-o", name)
    assert (done.status, done.err) == (0, "")
    rows = pandas.read_json(name, lines=True) if flags else pandas.read_csv(name)
    assert len(rows) == 3
    assert rows[["l10_db", "l50_db", "l90_db"]].to_numpy() == pytest.approx(-20, abs=0.1)
    assert rows.c_peak_db.to_numpy() == pytest.approx(-17.06, abs=0.05)  # C is -0.07 dB there


def test_markers_are_shown(cli):
    assert "2: 6000.00 Hz, -32.00 dBFS (+4500.00 Hz, -12.00 dB)" in cli("show", "snapshot.csv").out


def test_a_response(cli):
    stored, now = (
        json.loads(Path("response.json").read_text()),
        cli("response", "impulse.wav", "--json").json,
    )
    assert stored.keys() <= now.keys()
    for name in ("points", "room"):
        assert stored[name][0].keys() <= now[name][0].keys()
    assert now["inverted"] is stored["inverted"] is True
    assert read_frd("response.frd").level_db == pytest.approx(20 * np.log10(0.5), abs=1e-3)
    assert cli("show", "response.frd").status == 0


def test_config(cli):
    shutil.copy("config.toml", config_file("config.toml"))
    assert cli(*LOG, "--seconds", 3).status == 1
    assert json.loads(Path("event.json").read_text())["limit"] == "max 1000-2000=-30"
