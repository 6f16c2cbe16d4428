"""The installed command on live streams that stop and return: a private Icecast, and HLS."""

import io
import json
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas
import psutil
import pytest

from tests.support.icecast import IcecastServer, clear_proxies
from tests.support.tools import FFTOP, has_ended, wait_until

pytestmark = pytest.mark.heavy
RATE = 44100


@pytest.fixture
def icecast(tmp_path, monkeypatch):
    clear_proxies(monkeypatch)
    with IcecastServer(tmp_path) as server:
        server.start()
        server.send(RATE)
        yield server


@contextmanager
def running(*arguments):
    command = [FFTOP, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            yield run
        finally:
            run.kill()


def text_of(name):
    return Path(name).read_text() if Path(name).exists() else ""


def rows():
    text = text_of("log.csv").rpartition("\n")[0]
    return pandas.read_csv(io.StringIO(text)) if "\n" in text else []


def is_up():
    lines = [line for line in text_of("m.prom").splitlines() if line.startswith("fftop_up")]
    return bool(lines) and float(lines[0].split()[-1]) == 1


def ends_with_sound():
    log = rows()
    return len(log) >= 4 and not log.lost_frames[-4:].any()


def test_a_log_accounts_for_every_second_of_an_outage(icecast):
    flags = "-o", "log.csv", "--metrics", "m.prom", "--measure", "findings"
    with running("log", icecast.address, *flags, "--on-event", "cat >> events") as run:
        wait_until(ends_with_sound)
        assert is_up()
        icecast.kill()
        killed_at = time.time()
        wait_until(lambda: '"lost"' in text_of("events"))  # with no server to return to
        assert not is_up()
        icecast.start()
        icecast.send(rate=48000, channels=1)
        wait_until(lambda: is_up() and rows().lost_frames.any() and ends_with_sound())
        children = psutil.Process(run.pid).children()
        stopped_at = time.time()
        run.send_signal(signal.SIGINT)
        errors = run.communicate()[1]
    assert run.returncode == 0
    assert len(children) == 1
    assert has_ended(children[0])
    for words in ("input lost", "the input is back", "1 ch at 48000 Hz"):
        assert errors.count(words) == 1
    log = rows().query("channel == 2")
    times = np.array([time.timestamp() for time in pandas.to_datetime(log.time)])
    assert np.diff(times) == pytest.approx(1, abs=0.01)
    assert 0 < stopped_at - times[-1] < 9  # the delay is at most 7 s
    assert log.time_s.tolist() == list(range(len(log)))
    assert log.rms_db.iloc[-2] == pytest.approx(-20, abs=0.6)  # LAME scales by 0.95
    lost = [e for e in map(json.loads, text_of("events").splitlines()) if e["kind"] == "lost"]
    assert len(lost) == 1
    assert pandas.Timestamp(lost[0]["time"]).timestamp() == pytest.approx(killed_at, abs=1.5)


def test_a_silent_connection_is_lost_and_a_killed_fftop_leaves_no_ffmpeg(icecast):
    with running("log", icecast.address, "-o", "log.csv", "--metrics", "m.prom") as run:
        wait_until(lambda: len(rows()))
        icecast.server.send_signal(signal.SIGSTOP)
        wait_until(lambda: not is_up())
        icecast.server.send_signal(signal.SIGCONT)
        wait_until(is_up)
        icecast.server.send_signal(signal.SIGSTOP)
        [ffmpeg] = psutil.Process(run.pid).children()
        run.kill()
        wait_until(lambda: has_ended(ffmpeg))


@pytest.mark.parametrize("command", ["analyze", "check"])
def test_a_span_ends_with_an_error_when_the_sender_leaves(icecast, command):
    with running(command, icecast.address, "--seconds", 600) as run:
        wait_until(lambda: any(t for t in psutil.Process(run.pid).children() if is_decoding(t)))
        icecast.stop_sending()
        errors = run.communicate()[1]
    assert run.returncode == 3
    assert "stopped delivering sound" in errors


def is_decoding(process):
    """Return whether an ffmpeg has written a second of samples."""
    try:
        return process.io_counters().write_chars > 16 * RATE
    except psutil.Error:
        return False
