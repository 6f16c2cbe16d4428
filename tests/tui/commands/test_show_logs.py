"""`fftop show` on logs: the figures against numpy on the sound, or worked out by hand."""

import re
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
import soundfile

from dsp.logs.reading import read_log
from dsp.logs.summary import summarize_log
from dsp.logs.text import open_log_text
from tests.support.tools import ROOT
from tui.console.log_plots import log_plots
from tui.console.log_times import time_scale

HEADER = "time,time_s,channel,rms_db,peak_db,unit,lost_frames,l10_db,max_1-9=-6_ok,band_100_db\n"
BEGAN = datetime(2027, 2, 1, 23, 58, 7, 250000, timezone(timedelta(hours=1)))
BURST = [-40.5] * 150 + [-10.5] + [-40.5] * 149
BURST_LEQ = f"Leq {10 * np.log10((299 * 10**-4.05 + 10**-1.05) / 300):.2f} dBFS over 5 min"


def lines(levels, *, after_s=0, every_s=1, lost=None, unit="dBFS", began=BEGAN, zone=None):
    rows = []
    for row, db in enumerate(levels):
        time = began + timedelta(seconds=after_s + row * every_s)
        time = time.astimezone(zone(time)) if zone else time
        level, ok = ("", "") if db is None else (db, str(db < -20).lower())
        rows.append(
            f"{time.isoformat(timespec='milliseconds')},{row * every_s:.1f},1,{level},{level},"
            f"{unit},{(lost or {}).get(row, 0)},-1,{ok},{level}\n"
        )
    return rows


def write(name, rows):
    Path(name).write_text(HEADER + "".join(rows))
    return name


def read(*names):
    return read_log([open_log_text(name) for name in names])


def redated(text, form):
    return re.sub(r"20\S{21}\+\d\d:00", lambda m: f"{datetime.fromisoformat(m[0]):{form}}", text)


@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_figures_are_those_of_the_sound(cli, flags):
    gains = np.repeat([0.01, 0.2, 0, 0.02, 0.05, 0.01], 8000)[:, None] * [1, 0.5]
    sound = np.random.default_rng(1).normal(size=gains.shape) * gains
    soundfile.write("a.wav", sound, 8000, "DOUBLE")
    cli("log", "a.wav", "--bands", 1, "--max", "100-3000=-42", "-o", "a.log", *flags)
    out = cli("show", "a.log", "--channel", 2).out
    assert f"Leq {10 * np.log10(2 * np.mean(sound[:, 1] ** 2)):.2f} dBFS over 6 s" in out
    assert f"Peak {20 * np.log10(abs(sound[:, 1]).max()):.2f} dBFS" in out
    assert "no gaps" in out
    assert "Bands" in out
    cli("show", "a.log", "--channel", 3).assert_refused("no channel 3", "1, 2")


def test_a_shorter_last_row_is_within_the_stated_range(cli):
    sound = np.random.default_rng(1).normal(size=26000) * np.repeat([0.01, 0.2], [24000, 2000])
    soundfile.write("a.wav", sound, 8000, "DOUBLE")
    cli("log", "a.wav", "-o", "a.csv")
    low, high = re.search(r"\((\S+) to (\S+), as a last", cli("show", "a.csv").out).groups()
    assert float(low) < 10 * np.log10(2 * np.mean(sound**2)) < float(high)


@pytest.mark.parametrize("name", ["log.csv", "log.jsonl"])
def test_the_first_versions_logs(cli, name):
    done = cli("show", ROOT / "tests/fixtures/format-1" / name)
    assert "Leq -20.00 dBFS over 2 s\n" in done.out
    assert not done.err


def test_rotated_files_in_any_order_and_twice(cli):
    rows = lines(BURST)
    first, second = write("n-20270201.csv", rows[:113]), write("n-20270202.csv", rows[113:])
    hour = write("n-20270202-00.csv", rows[113:])
    done = cli("show", second, first, hour, second, "--image", "n.png")
    assert BURST_LEQ in done.out
    assert "Loudest row -10.50 dBFS at 2027-02-02 00:00:37" in done.out
    assert "1 event, in 1 s of rows; no gaps" in done.out
    assert not done.err
    assert Path("n.png").read_bytes().startswith(b"\x89PNG")


def test_a_restart_with_longer_rows_after_a_torn_one(cli):
    rows = [*lines([-30] * 10), "2027-02-01T23:58:17.250+01:00,10.0,1,-3\n"]
    done = cli("show", write("a.csv", rows + lines([-50] * 3, after_s=100, every_s=10)))
    assert f"Leq {10 * np.log10((10e-3 + 30e-5) / 40):.2f} dBFS over 40 s" in done.out
    assert "1 gap, 1 min 30 s in all" in done.out
    assert "1 row is cut short" in done.err


def test_a_torn_last_cell_is_no_burst():
    Path("a.csv").write_text((HEADER + "".join(lines([-35.5] * 3)))[:-4])
    assert np.nanmax(read("a.csv").bands_db) == -35.5


def test_silence_is_heard_and_lost_frames_are_not():
    levels = [-30, None, -30, -10, None, None, -30, -30]
    whole = summarize_log(read(write("a.csv", lines(levels, lost={3: 6000, 4: 8000, 5: 8000}))))
    assert whole.leq_db == pytest.approx(10 * np.log10((4e-3 + 0.25e-1) / 5.25))
    assert (len(whole.gaps), whole.gap_s) == (1, 2.75)


def test_a_loss_at_an_unknown_rate_is_said(cli):
    out = cli("show", write("a.csv", lines([-30, -10, -30, -30], lost={1: 500}))).out
    assert "over at most 4 s (-30.00 to" in out
    assert "1 gap, of unknown length" in out


@pytest.mark.parametrize("after_s", [0, 20.3])
def test_two_sources_are_not_summed(cli, after_s):
    names = write("a.csv", lines(BURST)), write("b.csv", lines([-33] * 99, after_s=after_s))
    cli("show", *names).assert_refused("a.csv and b.csv", "two sources")


def test_units_are_not_mixed_and_the_peak_keeps_its_own(cli):
    write("b.csv", lines([-3, -3], after_s=900, unit="dB SPL(A)"))
    cli("show", write("a.csv", lines(BURST)), "b.csv").assert_refused("dBFS", "dB SPL(A)")
    assert "Peak -3.00 dBFS at" in cli("show", "b.csv").out


def test_what_is_no_log_or_has_no_rows(cli):
    Path("b.csv").write_text("1,2\n")
    cli("show", write("a.csv", []), "b.csv").assert_refused("b.csv is not")
    cli("show", "a.csv").assert_refused("no rows yet")


@pytest.mark.parametrize(
    ("form", "is_european", "encoding"),
    [
        ("%d.%m.%Y %H:%M", True, "utf-8-sig"),
        ("%m/%d/%Y %I:%M %p", False, "utf-16"),
        ("%d/%m/%Y %H:%M:%S", False, "cp1252"),
        ("%Y-%m-%d %H:%M:%S", True, "utf-8"),
    ],
)
def test_a_spreadsheets_copy(cli, form, is_european, encoding):
    text = (HEADER + "".join(lines(BURST))).replace("true", "TRUE").replace("false", "FALSE")
    text = redated(text, form)
    if is_european:
        text = re.sub(r"(;-?\d+)\.", r"\1,", text.replace(",", ";"))
    Path("copy.csv").write_text(text, encoding, newline="\r\n")
    for names in (["copy.csv"], ["copy.csv", write("a.csv", lines(BURST))]):
        out = cli("show", *names).out
        assert BURST_LEQ in out
        assert "Loudest row -10.50 dBFS at 2027-02-02 00:00:37" in out
        assert "1 event, in 1 s of rows; no gaps" in out


def test_without_clock_times(cli):
    rows = [row[row.index(",") :] for row in lines(BURST[:100]) + lines(BURST[100:])]
    done = cli("show", write("a.csv", rows))
    assert BURST_LEQ in done.out
    assert "-10.50 dBFS at 150 s" in done.out
    assert "no clock times" in done.err


@pytest.mark.parametrize("form", [None, "%Y-%m-%d %H:%M"])
def test_the_hour_that_the_clocks_repeat(form):
    change = datetime(2027, 10, 31, 1, tzinfo=UTC)
    rows = lines(
        [-30] * 480,
        every_s=30,
        began=change - timedelta(hours=2),
        zone=lambda time: timezone(timedelta(hours=1 + (time < change))),
    )
    log = read(write("a.csv", [redated(row, form) for row in rows] if form else rows))
    whole = summarize_log(log)
    assert (whole.sound_s, len(whole.gaps)) == (4 * 3600, 0)
    ticks = [((s - log.start_s[0]) / 3600, label) for s, label in time_scale(log).ticks(4)]
    assert ticks == list(enumerate(["01:00", "02:00", "02:00", "03:00", "04:00"]))


@pytest.mark.parametrize("row", [0, 9999, 10000, 19999])
def test_one_row_shows_among_many(row):
    levels = [-10 if index == row else -60 for index in range(20000)]
    log = read(write("a.csv", lines(levels)))
    level, bands = log_plots(log, summarize_log(log), "")
    marks = {label: mark for mark, label in level.legend}
    for columns in (2, 74):
        place = [row * columns // 20000]
        assert np.flatnonzero(marks["loudest row"].values(columns) == -10).tolist() == place
        assert np.flatnonzero(np.isfinite(marks["event"].bounds(columns)[0])).tolist() == place
        assert np.flatnonzero(bands.heat.levels_db(columns, 4)[0] == -10).tolist() == place


@pytest.mark.parametrize("cell", ["(40.5)", "40.5-", "-40.5 dB", '"-40.5"', "−4.05E+01"])
def test_a_spreadsheets_number_formats(cli, cell):
    rows = [row.replace("-40.5", cell) for row in lines(BURST)]
    assert BURST_LEQ in cli("show", write("a.csv", rows)).out


def test_a_spreadsheets_error_is_no_silence(cli):
    rows = lines([-30] * 5)
    rows[2] = rows[2].replace("-30", "#VALUE!", 1)
    done = cli("show", write("a.csv", rows))
    assert "Leq -30.00 dBFS over 4 s" in done.out
    assert "damaged" in done.err


def test_a_workbook(cli):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["time", "time_s", "rms_db", "unit", "max_ok"])
    for second, db in enumerate(BURST):
        time = BEGAN.replace(tzinfo=None) + timedelta(seconds=second)
        book.active.append([time, second, db, "dBFS", db < -20])
    book.save("a.xlsx")
    out = cli("show", "a.xlsx").out
    assert BURST_LEQ in out
    assert "at 2027-02-02 00:00:37\n1 event" in out


@pytest.mark.parametrize(
    ("lost", "words"),
    [({}, "Digital silence for 3 s"), (dict.fromkeys(range(3), 8000), "Nothing was heard")],
)
def test_a_log_without_a_level(cli, lost, words):
    done = cli("show", write("a.csv", lines([None] * 3, lost=lost)))
    assert words in done.out
    assert not done.err


def test_a_devices_unsteady_clock_makes_no_gaps():
    levels, lost = [-10] * 20 + [None] * 20 + [-30] * 20, dict.fromkeys(range(20, 40), 800)
    rows = [
        lines(levels, every_s=0.1, lost=lost, after_s=0.03 * (row % 2))[row] for row in range(60)
    ]
    whole = summarize_log(read(write("a.csv", rows)))
    assert (len(whole.events), len(whole.gaps)) == (1, 1)
    assert (whole.sound_s, whole.gap_s) == pytest.approx((4, 2))
