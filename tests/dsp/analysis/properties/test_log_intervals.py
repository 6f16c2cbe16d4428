"""Each row of a log describes only its own interval."""

import io
import os
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.logs import logged
from tests.support.signals import RATE, cosine, noise, placed, rms_db, silence, total_db, wav
from tests.support.strategies import hertz

sizes = st.sampled_from([1024, 4096, 65536])


@given(st.lists(st.tuples(hertz(200, 5000), st.floats(-80, -6)), min_size=2, max_size=3), sizes)
def test_each_row_has_its_own_tone(tones, size):
    parts = [cosine(hz, db, 0.5) + cosine(2 * hz, db - 40, 0.5) for hz, db in tones]
    rows = logged(
        np.concatenate([*parts, silence(0.5)]),
        every=0.5,
        size=size,
        bands=1,
        max="10-20000=0",
        measure="pitch,distortion,loudness",
    )
    hz, db = np.array(tones).T
    for column in ("frequency_hz", "strongest_hz", "pitch_hz"):
        assert rows[column][:-1].tolist() == pytest.approx(hz, rel=1e-3)
    for column in ("level_db", "max_10-20000=0_db", "true_peak_dbtp"):
        assert rows[column][:-1].tolist() == pytest.approx(db, abs=0.2)
    assert rows.thd_db[:-1].to_numpy() == pytest.approx(-40, abs=0.1)
    stale = ["frequency_hz", "pitch_hz", "thd_db", "true_peak_dbtp", "band_1000_db"]
    assert rows.iloc[-1][[*stale, "max_10-20000=0_db"]].isna().all()


@given(st.integers(-600, 100), sizes, hertz(500, 8000))
def test_a_burst_on_a_boundary_is_counted_once(shift, size, hz):
    x = np.roll(placed(cosine(hz, -6, 0.01, -90), 0, RATE), RATE // 2 + shift)
    rows = logged(x, every=0.5, size=size, bands=1)
    bands = rows.filter(like="band_")
    assert total_db(bands.stack().dropna()) == pytest.approx(rms_db(x) + 3.01, abs=0.2)
    assert bands.notna().any(axis=1).tolist() == rows.rms_db.notna().tolist()


def test_a_burst_whose_halves_are_harmless_breaks_the_limit_in_one_row():
    x = np.roll(placed(cosine(1000, -6, 0.01), 0, 3 * RATE), RATE - 240)
    whole_db = logged(x, every=3, max="700-1400=0")["max_700-1400=0_db"][0]
    limit = f"700-1400={whole_db - 1:.1f}"
    rows = logged(x, max=limit)
    assert rows[f"max_{limit}_ok"].tolist() == [True, False, True]
    assert rows.attrs["was_broken"]


@pytest.mark.parametrize("size", [4096, 131072])
def test_a_breach_is_not_left_over_in_later_rows(size):
    rows = logged(np.append(cosine(1000, -6, 3), noise(-90, 3)), size=size, max="700-1400=-40")
    assert rows["max_700-1400=-40_ok"].tolist() == [False] * 3 + [True] * 3


def test_rows_too_short_to_resolve_a_limit_are_judged_by_whole_windows():
    rows = logged(cosine(200, -6) + cosine(50, -70), every=0.025, max="35-65=-60")
    assert not rows.attrs["was_broken"]
    assert rows["max_35-65=-60_db"][10:-1].to_numpy() == pytest.approx(-70, abs=1)


def test_a_delay_is_not_left_over():
    x = noise(-20, 2)
    pair = np.vstack([np.column_stack([x, np.roll(x, 48)]), np.zeros((RATE, 2))])
    rows = logged(pair, measure="transfer")[::2]
    assert rows.delay_s.tolist() == pytest.approx([0.001, 0.001, np.nan], abs=1e-6, nan_ok=True)


@pytest.fixture
def in_berlin(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    ("written", "first"),
    [
        ("%Y-%m-%dT%H:%M:%S.%f-05:00", "2021-07-04T13:58:59.000-05:00"),
        ("%Y-%m-%d %H:%M:%S.%f", "2021-07-04T13:58:59.000+02:00"),
        ("%s.%f", "2021-07-04T13:58:59.000+02:00"),
        ("%H:%M:%S.%f", "2020-01-02T13:58:59.000+01:00"),
    ],
)
def test_rows_carry_a_tables_clock(cli, in_berlin, written, first):
    start = datetime(2021, 7, 4, 13, 58, 59)
    lines = [f"{start + timedelta(seconds=n / 50):{written}},{n % 5}" for n in range(200)]
    Path("a.csv").write_text("\n".join(["time,x", *lines]))
    os.utime("a.csv", (datetime(2020, 1, 2, 12).timestamp(),) * 2)
    done = cli("log", "a.csv", "--start", 1)
    times = map(datetime.fromisoformat, pandas.read_csv(io.StringIO(done.out)).time)
    assert [
        (t - timedelta(seconds=n)).isoformat("T", "milliseconds") for n, t in enumerate(times, 1)
    ] == [first] * 3
    assert ("have no date" in done.err) == written.startswith("%H")


def test_an_older_log_goes_on_in_its_own_columns(cli):
    flags = wav("a.wav", cosine(1000, -6) + cosine(2000, -46)), "--measure", "distortion"
    header = (
        "time,time_s,channel,rms_db,peak_db,unit,frequency_hz,level_db,lost_frames,"
        "thd_db,thd_n_db,snr_db,sinad_db,sfdr_db,enob"
    )
    Path("old.csv").write_text(header + "\n")
    assert "without thd_percent, thd_n_percent" in cli("log", *flags, "-o", "old.csv").err
    assert [line.count(",") for line in Path("old.csv").read_text().splitlines()] == [14, 14]
    for _ in range(2):
        assert "without" not in cli("log", *flags, "-o", "new.csv").err
    assert Path("new.csv").read_text().startswith(f"{header},thd_percent,thd_n_percent\n")
    assert pandas.read_csv("new.csv").thd_percent.tolist() == pytest.approx([1, 1], abs=1e-3)
    cli("log", "a.wav", "-o", "old.csv").assert_refused("another file")
