"""Tables in the layouts that instruments, loggers, simulators and consoles write."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp.basics.errors import InputError
from tests.support.strategies import seeds
from tests.support.tables import COUNT, PLAIN, A, B, opened, rows


def with_line(text, number, line):
    lines = text.split("\n")
    return "\n".join([*lines[: number - 1], line, *lines[number - 1 :]])


# Each holds A and B at 100 Hz. With it, their names and units.
LAYOUTS = {
    "numbers in the heading": (
        rows("{t},{a},{b}", "Scale,0.1,0.2\n,-2,-3\n,2,3\nTime (s),A,B\n"),
        "A B",
    ),
    "settings with no names below": (
        rows(",{a},{b}", '"VUnit","V","V"\n"HResolution",1e-2,1e-2\n'),
        ":V :V",
    ),
    "footer": (rows("{t},{a},{b}", "t,a,b\n", ",,\nMean,0.1,0.1\nEnd of file\n"), "a b"),
    "a tag before the names": (rows("{t},{a},{b}", ";Gain, low\n;Headers, time,Ax,Ay\n"), "Ax Ay"),
    "commented names": (
        rows("{t:e}, {a}, {b}", "% Rig 2\n% Time (s), A (V), B (mA)\n"),
        "A:V B:mA",
    ),
    "commented, between spaces": (
        rows("{t} {a} {b}", "# time [s] u [V] p [Pa]\n#----\n"),
        "u:V p:Pa",
    ),
    "a name too few": (
        rows("{i}\t{t}\t{a}\t{b}", "time_s\ta\tb\n"),
        "a b",
    ),
    "R's row names": (rows('"{i}" {a} {b}', '# fs = 100\n"a" "b"\n'), "a b"),
    "pandas' index": (rows("{i},{a},{b}", "# rate: 100 Hz\n,0,1\n"), "0 1"),
    "names, units, processing": (
        rows(
            '"{at:%Y-%m-%d %H:%M:%S.%f}",{i},{a},{b}',
            '"TOA5","Site","CR1000","7"\n"TIMESTAMP","RECORD","U","T"\n'
            '"TS","RN","Volts","Deg C"\n"","","Smp","Smp"\n',
        ),
        "U:V T:Deg_C",
    ),
    "units in the cells": (rows("{ms} ms,{a} V,{b}A", "t,u,i\n"), "u:V i:A"),
    "a simulator's probes": (rows("{t:e}\t{a}\t{b}", "time\tV(out)\tI(R1)\n"), "V(out):V I(R1):A"),
    "a time for each channel": (rows(" {t:e} {a} {t:e} {b}"), ": :"),
    "time last": (rows("{a},{b},{t:.2f}"), ": :"),
    "time twice": (rows("{ns},{t},{a},{b}", "time,seconds_elapsed,z,y\n"), "z y"),
    "epoch in seconds": (rows("{a};{b};{epoch:.2f}", "a;b;received\n"), "a b"),
    "epoch in ns": (rows("{ns},{a},{b}", "stamp,a,b\n"), "a b"),
    "epoch in ms": (rows("1700000{ms:06},{a},{b}"), ": :"),
    "millis": (rows("{ms},{a},{b}", "millis,a,b\n"), "a b"),
    "year to second": (rows("{at:%Y %m %d %H %M %S.%f} {a} {b}"), ": :"),
    "named fields": (rows("{at:%H,%M,%S.%f},{a},{b}", "hour,min,sec,a,b\n"), "a b"),
    "date and time apart": (
        rows("{at:%d.%m.%Y};{at:%H:%M:%S.%f};{a};{b}", "Datum;Zeit;a;b\n"),
        "a b",
    ),
    "American": (
        rows("{i},{at:%m/%d/%y %I:%M:%S.%f %p},{a},{b},", '"#","Date Time","a","b","Note"\n'),
        "a b",
    ),
    "a clock past midnight": (
        rows("{wrap}, {a}, {b}, {at:%H:%M:%S.%f}", "%Sample Rate = 100.0 Hz\n"),
        ": :",
    ),
    "a counter that wraps": (rows("{wrap},{a},{b}", "Sampling Period,1e-2\n\n"), ": :"),
    "a counter last": (rows("{a},{b},{i}", "dt = 10 ms\na,b,packet\n"), "a b"),
    "a label column": (rows("{t},walk,{a},{b}", "time_s,what,a,b\n"), "a b"),
    "console with a clock": (rows("{at:%H:%M:%S.%f} -> x:{a},y:{b}", "Booting v1.2\n"), "x y"),
    "console with units": (rows("t={ms} ms  X: {a} g  Y: {b} g"), "X:g Y:g"),
    "JSON lines": (rows('{{"time": {t}, "x": {a}, "y": {b}}}'), "x y"),
    "sensors that take turns": (
        rows("ACC,{ms},{a}\nGYR,{ms},{b}", "kind,time_ms,x\n"),
        "ACC_x GYR_x",
    ),
    "quoted names and units": (
        rows("'0:{t:06.3f}',{a},{b}", "'Elapsed time','II','V5'\n'hh:mm:ss.mmm','mV','mV'\n"),
        "II:mV V5:mV",
    ),
    "pages": (
        with_line(
            rows("{i}\t{t:e}\t{a}\t{b}\t", "Index   time   v(1)   v(2)\n------\n"),
            60,
            "\f\nIndex   time   v(1)   v(2)\n------",
        ),
        "v(1):V v(2):V",
    ),
    "joined in mid-line": (rows("{ms},{a},{b}", "3,0.5\n").replace("3,0.5", "13,0.5", 1), None),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    content, titles = LAYOUTS[name]
    source, samples = opened(content, time_unit=None if titles else "ms")
    assert source.info.rate_hz == 100
    assert np.array_equal(samples, np.column_stack([A, B]))
    if titles:
        found = (
            f"{n}:{u}" if u or not n else n
            for n, u in zip(source.info.names, source.info.units, strict=True)
        )
        assert " ".join(title.replace(" ", "_") for title in found) == titles


def test_a_unit_that_changes_from_cell_to_cell():
    cells = (f"{1000 * a:.2f} mV" if abs(a) < 1 else f"{a} V" for a in A)
    source, samples = opened("".join(f"{n / 100} {cell}\n" for n, cell in enumerate(cells)))
    assert (source.info.units, samples[:, 0]) == (("V",), pytest.approx(A))


def test_lines_among_the_rows_are_counted_and_the_first_is_named():
    text = with_line(with_line(with_line(PLAIN, 200, "time (s),a,b"), 90, "; 3.7 V"), 5, "ZEROED")
    source, samples = opened(text)
    assert len(samples) == COUNT
    assert source.warnings == [
        "3 lines among the rows are no samples and left out, from row 5, 'ZEROED'"
    ]
    assert (
        source.info.table_description
        == "rows 2 to 304, time in column 1 (time), 100 Hz from those times"
    )


def test_a_consoles_other_reading_is_no_sample():
    source, samples = opened(with_line(rows("x: {a}"), 50, "battery: 3.7"), rate=1)
    assert samples[:, 0].tolist() == A.tolist()
    assert "battery" in source.warnings[0]


def test_runs_are_never_joined():
    text = (
        "time\tV(o)\n"
        + rows("{t}\t{a}", "Step R=1K (Run: 1/2)\n")
        + rows("{t}\t{b}", "Step R=2K (Run: 2/2)\n")
    )
    source, samples = opened(text)
    assert samples[:, 0].tolist() == A.tolist()
    assert any("2 runs" in warning for warning in source.warnings)
    assert opened(text, run=2)[1][:, 0].tolist() == B.tolist()


def test_a_column_at_another_rate_is_left_out_with_a_warning_and_can_be_picked():
    text = "t (s),a,b\n" + "".join(
        f"{n / 100},{A[n]},{'' if n % 4 else B[n]}\n" for n in range(COUNT)
    )
    source, samples = opened(text)
    assert (samples.shape, "column 3 (b)" in source.warnings[0]) == ((COUNT, 1), True)
    source, samples = opened(text, column=("b",))
    assert (source.info.rate_hz, samples[:, 0].tolist()) == (25, B[::4].tolist())


def test_a_column_of_what_is_no_number_is_named():
    assert "column 2 (a)" in opened(rows("{t},{a}xyz,{b}", "t (s),a,b\n"))[0].warnings[0]


def test_names_that_cannot_be_placed_are_not_guessed():
    with pytest.raises(InputError, match="no columns of numbers called 'a'"):
        opened(rows("{b},{a},{b}", "a,b\n"), column=("a",), rate=1)


def test_newest_first():
    head, *lines = PLAIN.splitlines(True)
    assert opened(head + "".join(lines[::-1]))[1][:, 0].tolist() == A.tolist()


def test_values_wrapped_over_rows():
    text = "NPTS= 300, DT= .0100 SEC\n" + "".join(
        " ".join(map(str, row)) + "\n" for row in A.reshape(-1, 5)
    )
    source, samples = opened(text)
    assert (source.info.rate_hz, samples[:, 0].tolist()) == (100, A.tolist())


@pytest.mark.parametrize(
    ("text", "lost"),
    [
        ("".join(line for n, line in enumerate(PLAIN.splitlines(True)) if not 50 < n < 60), 9),
        (PLAIN.replace(f"0.50,{A[50]}", "0.50,"), 1),
        (rows("{a}", "rate: 100\n").replace(f"{A[50]}\n", "\n", 1), 1),
        (rows("{wrap},{a}", "rate: 100\n").replace(f"50,{A[50]}\n", ""), 1),
    ],
    ids=["rows", "cell", "blank line", "counter"],
)
def test_what_is_missing_is_a_gap(cli, text, lost):
    Path("t.csv").write_text(text)
    report = cli("analyze", "t.csv", "--json").json
    assert (report["rate_hz"], report["frames"], report["lost_frames"]) == (100, COUNT - lost, lost)
    assert re.search("row 5[23]", " ".join(report["warnings"]))
    peak = report["channels"][0]["peaks"][0]
    assert (peak["frequency_hz"], peak["level_db"]) == pytest.approx((70 / 2 / np.pi, 0), abs=0.05)


@pytest.mark.parametrize("text", ['v\n1\n""\n3\n4\n', "v\n1\n\n3\n4\n", "a,b\n1,5\n,2\n3,1\n"])
def test_transform_names_an_empty_cell(cli, text):
    Path("t.csv").write_text(text)
    cli("transform", "t.csv").assert_refused("row 3", "empty")


def tone_in(cli, times, stamps, *flags, hz=7):
    np.savetxt(
        "t.csv", np.c_[stamps, np.sin(2 * np.pi * hz * times)], "%.9f", ",", header="time (s),x"
    )
    report = cli("analyze", "t.csv", "--json", *flags).json
    peak = report["channels"][0]["peaks"][0]
    assert (peak["frequency_hz"], peak["level_db"]) == pytest.approx((hz, 0), abs=0.06)
    return report


EVEN = np.arange(2000) / 100
RANDOM = np.random.default_rng(1)
STAMPS = {
    "rounded": np.round(EVEN / 0.03) * 0.03,
    "whole seconds": np.floor(EVEN),
    "jittered": EVEN + RANDOM.normal(0, 0.004, 2000),
    "in packets": np.ceil(EVEN / 0.047) * 0.047 + np.arange(2000) * 1e-8,
    "late once": np.maximum(EVEN, np.where(EVEN > 8, 8.3, 0)),
}


@pytest.mark.parametrize("name", STAMPS)
def test_careless_stamps_on_even_samples_give_the_fitted_rate(cli, name):
    report = tone_in(cli, EVEN, STAMPS[name])
    assert (report["frames"], report["lost_frames"]) == (2000, 0)
    assert "fitted rate" in report["warnings"][0]


def test_jitter_and_a_gap_together(cli):
    kept = np.r_[:900, 950:2000]
    assert tone_in(cli, EVEN[kept], STAMPS["in packets"][kept])["lost_frames"] == pytest.approx(
        50, abs=1
    )


UNEVEN = {
    "two steps": np.r_[np.arange(1000) * 1e-4, 0.1 + np.arange(900) * 1e-3],
    "random": np.cumsum(RANDOM.exponential(3e-4, 3000)),
    "finer at each crossing": np.cumsum(np.tile(np.r_[[1e-5] * 30, [1e-3] * 10], 100)),
    "a fifth is lost": np.flatnonzero(RANDOM.random(4000) > 0.2) * 5e-4,
}


@pytest.mark.parametrize("flags", [(), ("--rate", 1900)])
@pytest.mark.parametrize("name", UNEVEN)
def test_truly_uneven_samples_are_resampled_whatever_the_rate(cli, name, flags):
    assert "resampled" in tone_in(cli, UNEVEN[name], UNEVEN[name], *flags, hz=50)["warnings"][0]


def test_a_logic_analysers_edges_are_held(cli):
    edges = np.cumsum(np.tile([0.0009, 0.0001], 200))
    np.savetxt(
        "t.csv", np.c_[edges, np.tile([1, 0], 200)], ["%.6f", "%d"], ",", header="Time [s],D0"
    )
    channel = cli("analyze", "t.csv", "--json").json["channels"][0]
    assert (channel["dc"], channel["peaks"][0]["frequency_hz"]) == pytest.approx(
        (0.1, 1000), rel=0.01
    )


TIME_STYLES = {
    "{t:.2f}": "time (s)",
    "{ms}": "t_ms",
    "{at:%Y-%m-%dT%H:%M:%S.%f}Z": "when",
    "{at:%H:%M:%S.%f}": "clock",
    "{epoch:.2f}": "ts",
    "{ns}": "timestamp",
}
NOTES = ["Rig 7", "Gain|2.5", "Range|-1.5|1.5", "# 3 probes", "", "Date|2024-03-01", "|1|2"]
STRAYS = ["ZEROED", "--- page 2 ---", "# battery 3.7", "", "overrun at 12"]


@settings(max_examples=3 * settings().max_examples)
@given(
    st.lists(st.sampled_from(NOTES), max_size=5),
    st.lists(st.sampled_from([*NOTES[:5], "||"]), max_size=3),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (" ", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(list(TIME_STYLES)),
    st.lists(st.sampled_from(STRAYS), max_size=3),
    seeds,
)
def test_known_samples_come_back_however_they_are_written(
    above, below, marks, encoding, time, strays, seed
):
    random = np.random.default_rng(seed)
    columns = [(time, TIME_STYLES[time]), ("{a}", "a (µV)"), ("{b}", "b")]
    columns = columns[1:] + columns[:1] if seed % 3 == 0 else columns
    columns = [("{wrap}", "n"), *columns] if seed % 2 else columns
    forms, names = zip(*columns, strict=True)
    lines = rows("|".join(forms)).splitlines()
    for stray in strays:
        lines.insert(random.integers(1, COUNT), stray)
    text = random.choice(["\n", "\r\n"]).join([*above, "|".join(names), *lines, *below])
    source, samples = opened(text.replace(".", marks[1]).replace("|", marks[0]).encode(encoding))
    assert (source.info.rate_hz, source.info.names, source.info.units) == (
        100,
        ("a", "b"),
        ("µV", ""),
    )
    assert np.array_equal(samples, np.column_stack([A, B]))


@pytest.mark.parametrize(
    ("name", "rate", "shape"),
    [
        ("tek-MSO2014.csv", 312500, (2984, 2)),
        ("keysight-2ch.csv", 500000, (999, 2)),
        ("rohde-schwarz.csv", 8333.33, (10000, 3)),
        ("labview-no-x.lvm", 1023.5, (16384, 3)),
        ("labview-multi-x.lvm", 51200, (3, 2)),
        ("heartpy-datetime.csv", 100.56, (2999, 1)),
        ("nab-taxi-iso.csv", 1 / 1800, (10320, 1)),
        ("serial-labels.log", None, (388, 4)),
        ("physionet-100m.mat", None, (21600, 1)),
    ],
)
def test_real_exports(corpus, name, rate, shape):
    source, samples = opened((corpus / "tables" / name).read_bytes(), rate=None if rate else 1)
    assert (source.info.rate_hz, samples.shape) == (pytest.approx(rate or 1, rel=1e-3), shape)


def test_a_spreadsheets_own_spellings():
    text = 'date,site,x\n45000,"two\nlines",(1.5)\n45001,a,2.5-\n45002,a,3.5\n45003,a,1.5\n'
    source, samples = opened(text)
    assert source.info.rate_hz == pytest.approx(1 / 86400)
    assert samples[:, 0].tolist() == [-1.5, -2.5, 3.5, 1.5]
