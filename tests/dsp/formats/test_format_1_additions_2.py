"""The second set of additions to format 1, as first written. Every later version opens them.

The logs and the capture are of 440 Hz at -20 dB, at 8 kHz, with four samples left out at 1.5 s
and 50 ms of silence at 2.5 s. The multi-resolution snapshot is of 46.875 Hz at -20 dB and 1500 Hz
at -32 dB. The filters were fitted to a flat response with the two `PEAKS`. The preset was saved
from the monitor.
"""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas
import pytest
import soundfile
import yaml

from dsp.formats.filter_reading import read_filters
from dsp.formats.snapshot_reading import read_traces
from tests.support.config import preset_file
from tests.support.equalizing import peaks_db, typed
from tests.support.tools import ROOT
from tui.presets.files import load_preset

PEAKS = [(50, 9, 4), (120, 6, 5)]  # Hz, dB and Q
CUTS = np.array(PEAKS) * [1, -1, 1]


@pytest.fixture(autouse=True)
def copies(isolated_folder):
    shutil.copytree(ROOT / "tests/fixtures/format-1-additions-2", ".", dirs_exist_ok=True)


def test_a_preset():
    shutil.copy("bench.toml", preset_file("bench"))
    preset = load_preset("bench")
    assert preset.settings == {
        "size": 8192,
        "window": "flattop",
        "multi_resolution": True,
        "tilt": 3,
    }
    assert sorted(preset.panes) == ["1", "2", "3", "4"]


def test_a_multi_resolution_snapshot(cli):
    (trace,), warnings = read_traces("snapshot.csv")
    hz = trace.uneven.frequency_hz
    assert warnings == []
    assert (hz[1] - hz[0], hz[-1] - hz[-2]) == (8000 / 4096, 8000 / 256)
    assert np.interp([46.875, 1500], hz, trace.level_db) == pytest.approx([-20, -32], abs=1e-3)
    done = cli("show", "snapshot.csv")
    assert (done.status, done.err) == (0, "")


@pytest.mark.parametrize(("name", "flags"), [("log.csv", ()), ("log.jsonl", ("--json",))])
def test_logs_with_findings_are_shown_and_continued(cli, name, flags):
    leq_db = -20 + 10 * np.log10(2.95 / 3)
    assert f"Leq {leq_db:.2f} dBFS over 3 s" in cli("show", name).out
    tone = "--signal", "sine:hz=440,db=-20", "--seconds", 1
    done = cli("log", *tone, "--measure", "findings", *flags, "-o", name)
    assert (done.status, done.err) == (0, "")
    rows = pandas.read_json(name, lines=True) if flags else pandas.read_csv(name)
    assert rows.glitches.tolist() == [0, 1, 0, 0]
    assert rows.dropouts.tolist() == [0, 0, 1, 0]


def test_a_captured_glitch_is_shown_and_found_again(cli):
    done = cli("show", "glitch.csv")
    assert (done.status, done.err) == (0, "")
    event = json.loads(Path("glitch.json").read_text())["event"]
    assert (event["kind"], event["time_s"]) == ("glitch", 1.5)
    assert soundfile.info("glitch.wav").duration == 3
    findings = cli("check", "glitch.wav", "--json").json["findings"]
    (glitch,) = (finding for finding in findings if finding["kind"] == "glitch")
    assert glitch["times_s"] == pytest.approx([1.5], abs=1e-3)


def test_equalizer_apo_filters():
    stored = read_filters("filters.txt")
    assert (stored.preamp_db, stored.messages) == (0, ())
    assert typed(stored) == pytest.approx(CUTS, rel=0.01)


def pipewire_peaks(path):
    pattern = r'bq_peaking control = { "Freq" = (\S+) "Q" = (\S+) "Gain" = (\S+) }'
    return [
        (float(hz), float(db), float(q))
        for hz, q, db in re.findall(pattern, Path(path).read_text())
    ]


def camilladsp_peaks(path):
    filters = yaml.safe_load(Path(path).read_text())["filters"].values()
    biquads = [one["parameters"] for one in filters if one["type"] == "Biquad"]
    return [(one["freq"], one["gain"], one["q"]) for one in biquads]


def test_pipewire_and_camilladsp_filters_are_still_written_under_their_names(cli):
    """fftop does not read these two, but users' configurations refer to the names in them."""
    hz = np.geomspace(20, 20000, 480)
    np.savetxt("room.frd", np.column_stack([hz, 75 + peaks_db(hz, PEAKS)]), "%.3f")
    assert cli("eq", "room.frd", "-o", "now.conf", "-o", "now.yml").status == 0
    for name in ("filters", "now"):
        assert pipewire_peaks(f"{name}.conf") == pytest.approx(CUTS, rel=0.01)
        assert camilladsp_peaks(f"{name}.yml") == pytest.approx(CUTS, rel=0.01)
        assert 'node.name = "fftop_eq" ' in Path(f"{name}.conf").read_text()
        (step,) = yaml.safe_load(Path(f"{name}.yml").read_text())["pipeline"]
        assert step["names"] == ["fftop_preamp", "fftop_1", "fftop_2"]
