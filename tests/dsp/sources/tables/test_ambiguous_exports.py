"""Exports whose stamps, headings or rising columns can pass for something else."""

from pathlib import Path

import numpy as np
import pytest

from dsp.basics.errors import InputError
from tests.support.tables import COUNT, A, B, N, assert_read, columns, opened, rows

TIME_S = N / 100
WARMING = np.round(50 - 30 * np.exp(-N / 60), 4)
STAMP = "{at:%Y-%m-%d %H:%M:%S.%f}"


# Each holds A and B. With it, the seconds from row to row.
TIMES = {
    "ctime": (rows("{at:%a %b %d %H:%M:%S %Y},{a},{b}", "when,a,b\n", step_s=1), 1),
    "ctime between spaces": (rows("{at:%a %b %d %H:%M:%S %Y} {a} {b}", step_s=1), 1),
    "date last": (rows("{at:%H:%M:%S.%f %Y-%m-%d},{a},{b}", "when,a,b\n"), 0.01),
    "packed time": (rows("{at:%Y%m%d%H%M%S},{a},{b}", "TIMESTAMP,a,b\n", step_s=1), 1),
    "packed date": (rows("{at:%Y%m%d},{a},{b}", "DATE,a,b\n", step_s=86400), 86400),
    "clock and ms": (
        columns("Time,ms,a,b\n", [f"10:00:{n // 100:02}" for n in N], N % 100 * 10, A, B),
        0.01,
    ),
    "epoch and µs": (columns("", 1_700_000_000 + N // 100, N % 100 * 10_000, A, B), 0.01),
    "a coarse clock beside a fine one": (
        columns("timestamp,elapsed,a,b\n", 1_700_000_000 + N // 100, TIME_S, A, B),
        0.01,
    ),
    "ticks beside seconds": (columns("timer,time,a,b\n", 328 * N, TIME_S, A, B), 0.01),
    "a counter by twos": (columns("# fs=100\n", 2 * N % 256, A, B), 0.01),
    "an interval for each channel": (
        rows("{a},{b}", "Sample Interval,0.01,Sample Interval,0.01\nCH1,CH2\n"),
        0.01,
    ),
    "signs in a fixed place": (rows("{t},{a:=+10.5f},{b:=+10.5f}", "t (s),a,b\n"), 0.01),
    "a semicolon after each row": (rows("{t},{a},{b};", "t (s),a,b;\n"), 0.01),
    "decimal commas after a stamp": (
        rows("[{at:%H:%M:%S}] {a} {b}", step_s=1).replace(".", ","),
        1,
    ),
}


@pytest.mark.parametrize("name", TIMES)
def test_times_and_cells(name):
    text, step_s = TIMES[name]
    assert_read(text, 1 / step_s)


@pytest.mark.parametrize("stamp", [f"[{STAMP}]", "{at:%H:%M:%S.%f} ->"])
def test_whole_numbers_after_a_terminals_stamp(stamp):
    assert_read(rows(stamp + " {a:.0f},{b:.0f}"), 100, (A.round(), B.round()))


def test_decimal_commas_in_a_consoles_line_are_not_split():
    with pytest.raises(InputError, match="can mark decimals"):
        opened(rows("[{at:%H:%M:%S}] {a};{b}", step_s=1).replace(".", ","))


def test_a_counter_by_twos_shows_lost_rows():
    kept = np.delete(N, [50, 51])
    source, _ = opened(columns("# fs=100\n", 2 * kept % 256, A[kept]))
    assert (source.info.frames, "2 samples are missing" in source.warnings[0]) == (COUNT, True)


def test_each_channels_copy_of_jittered_times():
    times_s = np.round(TIME_S + 0.003 * np.sin(N), 4)
    source, samples = opened(columns("x1,a,x2,b\n", times_s, A, times_s, B))
    assert source.info.rate_hz == pytest.approx(100, rel=1e-3)
    assert np.array_equal(samples, np.column_stack([A, B]))


# Each holds A and B. With it, their names and units.
TITLES = {
    "a serial number": (
        rows("{t},{a},{b}", 't (s),"Temp, °C (LGR S/N: 12)","RH, % (LGR S/N: 12)"\n'),
        ("Temp", "RH", "°C", "%"),
    ),
    "a buoy": (
        rows(
            "{at:%Y %m %d %H %M} {a} {b}",
            "#YY MM DD hh mm WSPD GST\n#yr mo dy hr mn m/s m/s\n",
            step_s=600,
        ),
        ("WSPD", "GST", "m/s", "m/s"),
    ),
    "names among settings": (
        rows(",{a},{b}", "TraceName,U1,I1\nVUnit,V,A\nMode,Normal,Normal\nHResolution,1e-2,1e-2\n"),
        ("U1", "I1", "V", "A"),
    ),
    "x = 1": (rows("x = {a} y = {b}", "rate: 100\n"), ("x", "y", "", "")),
    "words under the names": (
        rows(STAMP + ",{a},{b}", "Timestamp,a,b\nlocal,north,south\n"),
        ("a", "b", "", ""),
    ),
    "a zone among the units": (
        rows(STAMP + ",{a},{b}", "Timestamp,a,b\nUTC,m/s,m/s\n"),
        ("a", "b", "m/s", "m/s"),
    ),
    "a zone in a name": (
        rows(STAMP + ",{a},{b}", '"Date Time, GMT-05:00",a,b\n'),
        ("a", "b", "", ""),
    ),
    "ranges under the names": (
        rows("{t},{a},{b}", "t (s),a,b\nRange,2.5V,5.0V\n"),
        ("a", "b", "", ""),
    ),
    "gains under the names": (rows("{t},{a},{b}", "t (s),a,b\nProbe,10,10\n"), ("a", "b", "", "")),
    "supply rails": (rows("{t},{a},{b}", "t (s),3.3V,5V\n"), ("3.3V", "5V", "", "")),
}


@pytest.mark.parametrize("name", TITLES)
def test_names_and_units(name):
    text, titles = TITLES[name]
    source, samples = opened(text)
    assert (*source.info.names, *source.info.units) == titles
    assert np.array_equal(samples, np.column_stack([A, B]))


def test_a_commented_count_is_no_name():
    assert assert_read(rows("{t} {a}", "# channels 1\n"), 100, [A]).info.names == ("",)


def test_a_rule_under_the_name_is_no_missing_sample():
    assert assert_read(rows("{a}", "# fs=100\nvolts\n------\n"), 100, [A]).warnings == []


def test_the_samples_beside_a_scopes_settings_are_kept():
    settings = ["Record Length,300,Points", "Sample Interval,0.01,s", "Trigger Point,0,Samples"]
    assert_read(columns("", settings + [",,"] * (COUNT - 3), TIME_S, A), 100, [A])


def test_a_sensor_whose_rows_are_all_left_out():
    source = assert_read(rows("ACC {a}\nGPS {b} {a} {b}") + "ACC 0\n", 1, [[*A, 0]], rate=1)
    assert "GPS" in source.warnings[0]


@pytest.mark.parametrize(
    ("heading", "rate_hz"),
    [
        ("Flow rate: 5\nSample rate: 100", 100),
        ("Trigger interval: 5\nfs=100", 100),
        ("Logging interval: 00:00:10", 0.1),
        ("Sample rate: 48 000 Hz", 48000),
        ("Sample rate: 48,000 Hz", 48000),
        ("Sample rate: 44 100 Hz", 44100),
        ("Sample rate: 176 400 Hz", 176400),
        ("Sample rate: 1\u00a0000\u00a0000", 1e6),
        ("rate 250 250", 250),
        ("rate 250 250 Hz", 250),
        ("Heart rate: 72\nSampling period: 10 ms", 100),
        ("10 ms/sample", 100),
        ("Rate: 100 Hertz", 100),
        ("tInc = 0.01", 100),
    ],
)
@pytest.mark.parametrize(("mark", "separator"), [("", ","), ("# ", ","), ("", " ")])
def test_stated_rates(heading, rate_hz, mark, separator):
    text = f"{mark}{heading}\n" + rows("{a},{b}", "a,b\n").replace(",", separator)
    assert assert_read(text, rate_hz).warnings == []


@pytest.mark.parametrize("heading", ["Flow rate: 5", "Sample time: 10:20:30"])
def test_what_is_no_sample_rate(heading):
    with pytest.raises(InputError, match="states no sample rate"):
        opened(rows("{a},{b}", f"{heading}\na,b\n"))


def test_a_rate_that_may_be_something_elses_is_quoted():
    source = assert_read(rows("{a},{b}", "Refresh rate: 60 Hz\na,b\n"), 60)
    assert "'Refresh rate: 60 Hz'" in source.warnings[0]


def test_ticks_that_disagree_with_the_stated_rate_are_refused():
    with pytest.raises(InputError, match="unit is unknown"):
        opened(columns("# fs=1000\ntime,a\n", 20 * N, A))


@pytest.mark.parametrize(("counter", "names"), [("", "volts\n"), ("", ""), ("{i},", "")])
def test_a_heading_that_comes_again_starts_a_run_at_its_own_rate(counter, names):
    text = rows(counter + "{a}", f"# fs=100\n{names}") + rows(counter + "{b}", f"# fs=200\n{names}")
    assert "2 runs" in assert_read(text, 100, [A]).warnings[-1]
    assert_read(text, 200, [B], run=2)


def test_a_first_row_that_may_be_a_heading_is_named():
    source, _ = opened(columns("1700000000,1700000000\n", A, B), rate=100)
    assert "row 1 lies far" in source.warnings[0]


@pytest.mark.parametrize(
    ("name", "values"), [("T", A), ("T", WARMING), ("T (°C)", WARMING), ("level", WARMING)]
)
def test_a_first_signal_is_no_time(name, values):
    assert_read(columns(f"# fs=100\n{name},b\n", values, B), 100, (values, B))


@pytest.mark.parametrize(
    ("name", "values"), [("period (ms)", WARMING), ("saw", N % 50 / 50), ("Time base (V)", N / 50)]
)
def test_a_later_signal_that_rises_is_no_time(name, values):
    assert_read(columns(f"t (s),{name},b\n", TIME_S, values, B), 100, (values, B))


def test_signals_named_like_hours_and_minutes():
    signals = (7 * N % 20, 11 * N % 50, B)
    assert_read(columns("# fs=100\nh,m,b\n", *signals), 100, signals)


def test_bare_uneven_times_are_resampled_to_the_rate_asked_for():
    times_s = np.cumsum(np.random.default_rng(1).exponential(0.002, 1000))
    _, samples = opened(columns("", times_s, np.sin(2 * np.pi * 3 * times_s)), rate=100)
    grid_s = times_s[0] + np.arange(len(samples)) / 100
    assert samples == pytest.approx(np.sin(2 * np.pi * 3 * grid_s)[:, None], abs=0.01)


def test_our_own_logs_limit_columns_are_names(cli):
    Path("l.csv").write_text(
        "time_s,volts,max_45-65=-60_db\n" + "".join(f"{n},{n % 2},-70.{n}\n" for n in range(40))
    )
    assert cli("analyze", "l.csv", "--column", "volts", "--json").json["channels"][0]["dc"] == 0.5
