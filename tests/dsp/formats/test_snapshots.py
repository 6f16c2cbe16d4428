"""Saving a spectrum, and reading it back after other programs have had it."""

import json
from pathlib import Path

import numpy as np
import pandas
import pytest

from dsp.formats.snapshot_reading import read_traces
from tests.support.signals import cosine, noise, wav


@pytest.fixture
def snapshot(cli):
    wav("a.wav", np.column_stack([cosine(1500, -20), cosine(3000, -40)]) + noise(-80)[:, None])
    assert cli("analyze", "a.wav", "--size", 256, "--csv", "a.csv").status == 0
    return pandas.read_csv("a.csv")


def test_it_holds_every_bin_of_every_channel(snapshot):
    assert snapshot.bin.tolist() == [*range(129)] * 2
    assert snapshot.frequency_hz.tolist() == (snapshot.bin * 187.5).tolist()
    assert snapshot.amplitude[[8, 129 + 16]].tolist() == pytest.approx([0.1, 0.01], rel=1e-3)
    assert json.loads(Path("a.json").read_text())["settings"]["size"] == 256


@pytest.mark.parametrize(
    "saving",
    [
        {"sep": ";", "decimal": ",", "encoding": "utf-8-sig", "lineterminator": "\r\n"},
        {"sep": "\t", "encoding": "utf-16"},
        {"quoting": 1, "decimal": ","},
        {"float_format": "%.6E", "index": True},
    ],
)
def test_after_a_spreadsheet(snapshot, saving):
    snapshot.to_csv("b.csv", **{"index": False} | saving)
    traces, warnings = read_traces("b.csv")
    assert (warnings, [trace.bin_hz for trace in traces]) == ([], [187.5] * 2)
    assert np.concatenate([t.level_db for t in traces]) == pytest.approx(
        snapshot.level_db, abs=1e-3
    )


def test_after_sorting_by_level(snapshot):
    snapshot.sort_values("level_db").to_csv("b.csv", index=False)
    traces = sorted(read_traces("b.csv")[0], key=lambda trace: trace.channel)
    assert np.concatenate([t.level_db for t in traces]) == pytest.approx(snapshot.level_db)


@pytest.mark.parametrize(
    ("row", "column", "value", "words"),
    [
        (8, "unit", "dBFS.", "row 10: no other row has the unit 'dBFS.'"),
        (0, "unit", "dB FS", "row 2: no other row"),
        (128, "frequency_hz", 24.0, "bin 128 at 24 Hz"),
        (8, "bin", 80, "bin 80 at 1500 Hz"),
    ],
)
def test_a_cell_that_contradicts_the_rest(snapshot, cli, row, column, value, words):
    snapshot.loc[row, column] = value
    snapshot.to_csv("b.csv", index=False)
    cli("show", "b.csv").assert_refused(words)


def test_two_sizes_that_start_at_the_same_time(snapshot):
    fine = snapshot[snapshot.channel == 1]
    coarse = fine[::2].assign(bin=range(65))
    pandas.concat([fine, coarse]).to_csv("b.csv", index=False)
    assert [trace.bin_hz for trace in read_traces("b.csv")[0]] == [187.5, 375]


def test_rounded_frequencies_are_no_contradiction(snapshot):
    snapshot.round({"frequency_hz": 0}).to_csv("b.csv", index=False)
    traces, warnings = read_traces("b.csv")
    assert (warnings, traces[0].bin_hz) == ([], 187.5)


def test_rows_that_were_filtered_out_are_counted(snapshot):
    snapshot.drop([7, 8, 9]).to_csv("b.csv", index=False)
    assert read_traces("b.csv")[1] == [
        "channel 1 has no row for 3 of its 129 bins, from bin 7; they are shown as silent"
    ]


def test_show_overlays_and_names_what_is_wrong(snapshot, cli):
    text = Path("a.csv").read_text()
    Path("cut.csv").write_text(text[: text.rindex("dBFS") - 3])
    done = cli("show", "a.csv", "cut.csv")
    assert done.status == 0
    assert "a.csv" in done.out
    assert "cut.csv" in done.out
    assert "row 259 is cut short" in done.err
    Path("bad.csv").write_text(text.replace(",375", ",abc", 1))
    cli("show", "bad.csv").assert_refused("row 4", "frequency_hz", "abc")
    cli("show", "a.wav").assert_refused("a.wav")
    cli("show", "none.csv").assert_refused("none.csv")


def test_other_peoples_files_are_left_alone(snapshot, cli):
    Path("mine.json").write_text("{}")
    assert cli("analyze", "a.wav", "--csv", "mine.csv").status == 0
    assert Path("mine.json").read_text() == "{}"
    cli("analyze", "a.wav", "--csv", "a.wav").assert_refused("is the input")
    cli("analyze", "a.wav", "--csv", "none/a.csv").assert_refused("cannot write", status=3)


def test_a_units_name_is_no_formula_and_no_escape(cli):
    rows = "".join(f"{n},{n % 3}\n" for n in range(32))
    Path("=\x1b[2J.csv").write_text('time (s),"x (=1+1,\x1b[2J)"\n' + rows)
    done = cli("analyze", "=\x1b[2J.csv", "--csv", "out.csv", "--plot")
    assert done.status == 0
    assert "\x1b" not in done.out + done.err + Path("out.csv").read_text()
    assert pandas.read_csv("out.csv").unit.str.startswith("dB re 1").all()
