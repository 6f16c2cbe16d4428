"""Rates that a heading states, stamps of arrival, and dates spread over columns."""

import numpy as np
import pytest

from dsp.basics.errors import InputError
from tests.support.tables import COUNT, A, B, N, assert_read, columns, opened, rows

COUNTS = "--- Created by a monitor at 30 Hz ---\nEpoch Period (hh:mm:ss) "


@pytest.mark.parametrize(
    ("heading", "rate_hz"),
    [
        (COUNTS + "00:00:05\n-------,,", 0.2),
        (COUNTS + "00:00:00", 30),
        ("Epoch length: 30 s", 1 / 30),
        ("Measurement Frequency,85.7 Hz", 85.7),
        ("511 // Peak index\n1.25E-5 // Sample interval (seconds)\n0.0 // Start time", 80000),
        ("48000 // Sample rate\n300 // Length", 48000),
        ("2 kHz sampling rate", 2000),
        ("5 ms sample interval", 200),
        ("Rig 7\n256 Hz", 256),
        ("1000 samples/s", 1000),
    ],
)
@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_stated_rates(heading, rate_hz, separator):
    text = f"{heading}\n" + rows("{a},{b}", "a,b\n")
    assert assert_read(text.replace(",", separator), rate_hz).warnings == []


@pytest.mark.parametrize("heading", ["Rig\n300", "Rig\n48213", "50 Hz\n60 Hz", "Frequency: 50 Hz"])
def test_numbers_that_are_no_rate(heading):
    with pytest.raises(InputError, match="states no sample rate"):
        opened(rows("{a},{b}", f"{heading}\na,b\n"))


@pytest.mark.parametrize(
    "heading", ["2 kHz", "Rig\n2000 Hz", "2000 Hz sample rate", "5E-4 // Time step\n* Data start"]
)
def test_a_rate_over_one_column_is_no_sample_and_no_name(heading):
    info = assert_read(rows("{a}", f"{heading}\n"), 2000, [A]).info
    assert info.units == ("",)
    assert info.names in (("",), ("Rig",))


def test_a_row_of_counts_is_no_sample():
    assert_read(rows("{a},{b}", "0.5 msec/sample\nCH1,CH2\n300,300\n"), 2000)


def test_signals_called_day_and_night():
    assert_read(rows("{at:%Y-%m-%d},{a},{b}", "Date,Day,Night\n", step_s=86400), 1 / 86400)


def test_a_bare_rate_is_quoted():
    assert "'500'" in assert_read(rows("{a},{b}", "Rig\n500\na,b\n"), 500).warnings[0]


@pytest.mark.parametrize("subframes", [1, 2, 10])
def test_a_motion_captures_first_section(subframes):
    head = "Devices\n1000\n,,Plate,\nFrame,Sub Frame,Fx,Fy\n,,N,N\n"
    text = columns(head, N // subframes + 1, N % subframes, A, B)
    source = assert_read(text, 1000)
    assert (source.info.names, source.info.units, source.warnings) == (("Fx", "Fy"), ("N", "N"), [])
    head = "\nTrajectories\n100\n,,Heel,\nFrame,Sub Frame,X,Y\n,,mm,mm\n"
    text += columns(head, N[:30] + 1, 0 * N[:30], B[:30], A[:30])
    assert "another table" in assert_read(text, 1000).warnings[-1]


@pytest.mark.parametrize("signals", [(A,), (A, B)])
def test_a_start_and_a_rate_in_the_first_rows(signals):
    text = columns("", *(np.r_[1.7e9, 64, signal] for signal in signals))
    assert assert_read(text, 64, signals).info.table_description.startswith("rows 3 to 302")


def arriving(packet, seed, count=3000):
    """Rows of a 200 Hz device, each stamped a little after the last of its packet was taken."""
    random, n = np.random.default_rng(seed), np.arange(count)
    delays_s = random.exponential(0.004, count)[n // packet]
    times_s = (n // packet + 1) * packet / 200.2 + delays_s + n % packet * 0.0003
    return n, np.maximum.accumulate(times_s).round(3), random.normal(size=count).round(3)


@pytest.mark.parametrize("packet", [1, 2, 10, 100])
@pytest.mark.parametrize("seed", range(3))
def test_a_stated_rate_wins_over_times_of_arrival(packet, seed):
    n, times_s, values = arriving(packet, seed)
    text = columns("%Sample Rate = 200.0 Hz\n", n % 256, values, 1.7e9 + times_s)
    assert assert_read(text, 200, [values]).info.frames == len(n)


def test_a_pause_is_a_gap_unless_the_rows_catch_up():
    n, times_s, values = arriving(100, 0)
    head = "# fs = 200\nx,time (s)\n"
    paused = assert_read(columns(head, values, times_s + 20 * (n >= 1500)), 200, [values])
    assert paused.info.frames == pytest.approx(3000 + 20 * 200, abs=10)
    held_up_s = np.where(n >= 1500, np.maximum(times_s, 11), times_s)
    assert assert_read(columns(head, values, held_up_s), 200, [values]).info.frames == 3000


def test_a_counter_shows_rows_lost_from_packets():
    n, times_s, values = (np.delete(part, [700, 701]) for part in arriving(100, 0))
    text = columns("# fs = 200\nindex,x,time (s)\n", n % 256, values, times_s)
    assert assert_read(text, 200, [values]).info.frames == 3000


def test_true_times_win_over_a_rate_that_is_not_theirs():
    assert_read(rows("{t},{a},{b}", "# fs = 400\nt (s),a,b\n"), 100)


@pytest.mark.parametrize(
    ("form", "names", "step_s"),
    [
        ("%Y,%m,%d,%H,%M,%S", "Year,Month,Day,Hour,Minute,Second,Depths\n", 181),
        ("%Y,%m,%d,%H,%M,%S", "", 181),
        ("%Y,%m,%d,%H,%M,%S", "", 3600),
        ("%d,%m,%Y,%H,%M", "Day,Month,Year,Hour,Minute,a,b\n", 600),
        ("%d,%m,%Y,%H,%M", "", 600),
        ("%m,%d,%Y,%H,%M", "", 600),
        ("%m,%d,%Y", "Month,Day,Year,a,b\n", 86400),
        ("%Y,%j,%H", "Year,DOY,Hour,a,b\n", 3600),
        ("%Y,%j,%H%M", "Year,Day,HHMM,a,b\n", 1800),
        ("%Y-%m-%d,%H,%M", "Date,Hour,Minute,a,b\n", 600),
        ("%Y%m%d,%H%M%S", "Date,Time,a,b\n", 30),
        ("%H:%M:%S,%Y-%m-%d", "Time,Date,a,b\n", 7200),
        ("%Y-%m-%d %H:%M,%Y,%m,%d,%w", "When,Year,Month,Day,Weekday,a,b\n", 3600),
    ],
)
def test_all_of_a_dates_columns_are_time(form, names, step_s):
    assert_read(rows("{at:" + form + "},{a},{b}", names, step_s=step_s), 1 / step_s)


def test_a_signal_after_a_date_is_no_field_of_it():
    warmth = 20 + N // 40 % 3
    dates = rows("{at:%Y,%m,%d,%H,%M}", step_s=600).split()
    assert len(dates) == COUNT
    assert_read(columns("", dates, warmth, B), 1 / 600, (warmth, B))
