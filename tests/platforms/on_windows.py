"""Tests that need Windows' own Python. test_wine.py runs them there; pytest does not find them."""

import signal
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

from dsp.events import hooks
from dsp.sources.devices import portaudio_thread
from dsp.sources.devices.capture import DeviceSource
from dsp.storage import atomic_writes
from tests.support.tools import wait_until
from tui.console.stderr import stop_requests

pytestmark = pytest.mark.platforms

LOCK_A_FILE = """
import subprocess, sys, time
if sys.argv[1:]:
    held = open("held", "w")
    time.sleep(100)
else:
    subprocess.Popen([sys.executable, __file__, "grandchild"])
    time.sleep(100)
"""


@pytest.fixture
def tone():
    soundfile.write("in.wav", 0.1 * np.sin(2 * np.pi * 997 * np.arange(48000) / 48000), 48000)
    return "in.wav"


def can_remove(path):
    """Windows removes no file that a living process has open."""
    try:
        path.unlink()
    except PermissionError:
        return False
    return True


def test_a_hung_command_is_ended_with_its_children(monkeypatch):
    monkeypatch.setattr(hooks, "TIMEOUT_S", 8)
    Path("hang.py").write_text(LOCK_A_FILE)
    told = []
    command = hooks.EventCommand(f'"{sys.executable}" hang.py', lambda m: told.append(m.text))
    command.submit(dict.fromkeys(hooks.ENVIRONMENT_FIELDS))
    wait_until(Path("held").exists)
    assert not can_remove(Path("held"))
    command.close()
    assert "was ended" in told[0]
    wait_until(lambda: can_remove(Path("held")), 10)


def test_a_failing_command_is_reported():
    told = []
    command = hooks.EventCommand("echo no broker 1>&2 & exit 7", lambda m: told.append(m.text))
    command.submit(dict.fromkeys(hooks.ENVIRONMENT_FIELDS))
    command.close()
    assert told == ["--on-event failed with status 7: no broker"]


def test_a_file_that_is_held_briefly_is_replaced():
    path = Path("a.png")
    path.write_text("old")
    with path.open() as reader, atomic_writes.atomic_replace(path) as scratch:
        scratch.write_text("new")
        threading.Timer(0.5, reader.close).start()
    assert path.read_text() == "new"


def test_an_image_that_stays_held_is_refused_and_kept(cli, tone):
    Path("a.png").write_text("old")
    with open("a.png"):
        done = cli("analyze", tone, "--image", "a.png")
    done.assert_refused("a.png", "another program", status=3)
    assert Path("a.png").read_text() == "old"
    assert not list(Path().glob("*.part"))


def test_held_metrics_do_not_end_the_log(cli, tone):
    Path("m.prom").touch()
    with open("m.prom"):
        done = cli("log", tone, "--every", 0.1, "--metrics", "m.prom")
    assert done.status == 0
    assert len(done.out.splitlines()) == 11
    assert done.err.count("another program") == 1


@pytest.mark.parametrize("zone", ["", "-05:00"])
def test_dates_before_1970_are_logged(cli, zone):
    rows = [f"1958-03-01T00:{n // 60:02}:{n % 60:02}{zone},{n % 7}\n" for n in range(256)]
    Path("old.csv").write_text("time,value\n" + "".join(rows))
    done = cli("log", "old.csv", "--every", 128, "--size", 32)
    times = [line.split(",")[0] for line in done.out.splitlines()[1:]]
    assert [time[:23] for time in times] == ["1958-03-01T00:00:00.000", "1958-03-01T00:02:08.000"]
    assert times[0].endswith(zone or "+09:00")  # the rig's own


def test_ctrl_break_asks_to_stop():
    with stop_requests() as stop:
        signal.raise_signal(signal.SIGBREAK)
        assert stop.wait(5)


def test_wasapi_opens_on_the_thread_that_replaces_a_stuck_one():
    portaudio_thread.call_with_timeout(portaudio_thread.portaudio)
    portaudio_thread._queues.clear()
    with DeviceSource(None, None, None) as source:
        assert source.device.host_api == "Windows WASAPI"
        wait_until(lambda: len(source.read(4800).samples))
