"""`log` left alone: the event command, metrics, rotation and a disk that fills."""

import json
import math
import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from dsp.events import hooks
from tests.support.signals import RATE, cosine, silence, wav
from tests.support.tools import FFTOP, has_ended, wait_until

LIMIT = "--max", "900-1100=-30"
ODD_NAME = 'a "b" \\ $(touch x); `touch y`\n.wav'


def bursts(count):
    """Three seconds apart, the last at the very end."""
    return np.tile(np.concatenate([silence(2.7), cosine(1000, -20, 0.3)]), count)


def events():
    text = Path("events").read_text() if Path("events").exists() else ""
    return [json.loads(line) for line in text.splitlines()]


def metrics(path="m.prom"):
    families = text_string_to_metric_families(Path(path).read_text())
    return [sample for family in families for sample in family.samples]


def value(name, **labels):
    found = [s for s in metrics() if s.name == name and labels.items() <= s.labels.items()]
    return found[0].value if found else None


def test_each_event_has_one_run_after_its_files_and_stays_data(cli):
    os.rename(wav("in.wav", bursts(3)), ODD_NAME)
    command = (
        'cat >> events; ls out | wc -l >> counts; printf %s "$FFTOP_SOURCE" > name; echo noise'
    )
    done = cli("log", ODD_NAME, *LIMIT, "--capture", "--out-dir", "out", "--on-event", command)
    assert done.status == 1
    assert [(e["source"], e["limit"], e["channel"]) for e in events()] == [
        (ODD_NAME, "max 900-1100=-30", 1)
    ] * 3
    assert [e["level_db"] for e in events()] == pytest.approx([-20] * 3, abs=0.1)
    assert np.diff(pandas.to_datetime([e["time"] for e in events()])) / np.timedelta64(
        1, "s"
    ) == pytest.approx(3, abs=0.05)
    assert all(len(e["files"]) == 3 and all(map(os.path.isfile, e["files"])) for e in events())
    assert (np.loadtxt("counts") >= [3, 6, 9]).all()
    assert Path("name").read_text() == ODD_NAME
    assert not Path("x").exists() and not Path("y").exists()
    assert "noise" not in done.out


def test_a_failing_command_is_reported(cli):
    done = cli("log", wav("in.wav", bursts(1)), *LIMIT, "--on-event", "echo no broker >&2; exit 7")
    assert done.status == 1
    assert "failed with status 7: no broker" in done.err


def test_hung_commands_are_ended_and_the_last_event_still_runs(cli, monkeypatch):
    monkeypatch.setattr(hooks, "TIMEOUT_S", 0.3)
    monkeypatch.setattr(hooks, "MAX_WAITING", 3)
    command = "cat >> events; sleep 100 & echo $! >> children; wait"
    done = cli("log", wav("in.wav", bursts(12)), *LIMIT, "--on-event", command)
    rows = done.out.splitlines()
    assert len(rows) == 37
    assert len(events()) < 12
    assert events()[-1]["time"] > rows[-1].split(",")[0]
    assert "was ended" in done.err and "got no run" in done.err
    for pid in Path("children").read_text().split():
        assert not psutil.pid_exists(int(pid)) or has_ended(psutil.Process(int(pid)))


def test_in_the_monitor_it_stays_off_the_screen(monitor):
    command = "cat >> events; echo MESS; echo MESS > /dev/tty; echo no broker >&2; exit 1"
    screen = monitor("--signal", "sine:hz=1000", *LIMIT, "--on-event", command)
    screen.wait_for("failed with status 1: no broker")
    screen.press("q")
    assert screen.wait_exit() == 1
    assert len(events()) == 1
    assert b"MESS" not in screen.received


def test_metrics_are_the_last_row(cli):
    os.rename(wav("in.wav", np.column_stack([cosine(1000, -20, 2), silence(2)])), ODD_NAME)
    flags = "--measure", "levels,pitch", "--bands", 1, "--spl-offset", 100, "--max", "900-1100=70"
    assert cli("log", ODD_NAME, *flags, "--metrics", "m.prom").status == 1
    assert {sample.labels["source"] for sample in metrics()} == {ODD_NAME}
    for name, labels in [("rms", {}), ("leq", {}), ("band", {"center_hz": "1000"}), ("limit", {})]:
        level_db = value(f"fftop_{name}_db", channel="1", unit="dB SPL", **labels)
        assert level_db == pytest.approx(80, abs=0.05)
    assert value("fftop_peak_db", channel="1", unit="dBFS") == pytest.approx(-20, abs=0.01)
    assert value("fftop_rms_db", channel="2") == -math.inf
    assert value("fftop_frequency_hz", channel="2") is None
    assert value("fftop_limit_ok", limit="max 900-1100=70") == 0
    assert (value("fftop_up"), value("fftop_events_total")) == (0, 1)


def test_up_follows_the_input(pulse):
    command = [FFTOP, "log", "--every", "0.25", "--metrics", "m.prom"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: Path("m.prom").exists() and value("fftop_rms_db"))
            assert value("fftop_up") == 1
            pulse.stop()
            wait_until(lambda: value("fftop_up") == 0 and value("fftop_rms_db") is None)
            pulse.start()
            wait_until(lambda: value("fftop_up") == 1)
            assert value("fftop_lost_frames_total") > 0
        finally:
            process.terminate()
    assert value("fftop_up") == 0


@pytest.fixture
def berlin(monkeypatch):
    monkeypatch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize(
    ("rotation", "start", "rows_by_file"),
    [
        ("hour", "2027-10-30T23:30Z", {"20271031-01": 3, "20271031-02": 12, "20271031-03": 3}),
        ("hour", "2027-03-28T00:00Z", {"20270328-01": 6, "20270328-03": 6, "20270328-04": 6}),
        ("day", "2027-01-31T22:00Z", {"20270131": 6, "20270201": 12}),
    ],
)
def test_rotation_across_a_restart_and_a_change_of_the_clocks(
    cli, monkeypatch, berlin, rotation, start, rows_by_file
):
    first = pandas.Timestamp(start).timestamp()
    for began, seconds in ((first, 4200), (first + 4200, 6600)):
        monkeypatch.setattr("dsp.basics.source.time.time", lambda began=began: began)
        flags = (
            f"--rate 20 --size 64 --every 600 --seconds {seconds} --rotate {rotation} -o noise.csv"
        )
        assert cli("log", "--signal", "sine:hz=3", *flags.split()).status == 0
    logs = {path.stem[6:]: pandas.read_csv(path) for path in sorted(Path().glob("noise*"))}
    assert {name: len(rows) for name, rows in logs.items()} == rows_by_file
    times = [pandas.Timestamp(text).timestamp() for rows in logs.values() for text in rows.time]
    assert times == [first + 600 * row for row in range(18)]


def test_the_last_space_is_left_and_the_alarm_still_sounds(cli, monkeypatch):
    full = shutil.disk_usage(".")._replace(total=32e9, free=200e6 + RATE)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: full)
    done = cli("log", wav("in.wav", bursts(1)), *LIMIT, "--capture", "--on-event", "cat >> events")
    assert done.status == 3
    assert "nearly full" in done.err
    assert len(done.out.splitlines()) == 4
    assert [event["files"] for event in events()] == [[]]
    assert not list(Path().glob("*fftop-*"))


@pytest.mark.parametrize(
    ("flags", "words", "status"),
    [
        ("--rotate day", "-o FILE", 2),
        ("--on-event true", "no limit", 2),
        ("-o a --metrics a", "both name", 2),
        ("--metrics missing/m.prom", "cannot write", 3),
    ],
)
def test_refusals(cli, flags, words, status):
    cli("log", wav("in.wav", bursts(1)), *flags.split()).assert_refused(words, status=status)
