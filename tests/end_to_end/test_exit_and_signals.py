"""However the real process is ended or held up, the terminal and the files are left whole."""

import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas
import psutil
import pytest

from tests.support.saved import saved, sidecar
from tests.support.terminal import Terminal
from tests.support.tools import FFTOP, TIMEOUT_S, fftop, need, wait_until

BINS = 2049


def recording(monitor, *arguments, **options):
    screen = monitor(
        "--every",
        0.1,
        *arguments or ("--signal", "sine"),
        ready=r"\d Hz +-|Phase.*\n.*\n.*no tone",
        **options,
    )
    screen.press("r")
    screen.wait_for("Recording to")
    return screen, saved()[0]


def moments(path):
    return path.read_bytes().count(b"\n") // BINS


@pytest.mark.parametrize("ending", ["SIGTERM", "SIGHUP", "Ctrl+C", "hang-up"])
def test_endings(monitor, ending):
    screen, path = recording(monitor)
    if ending == "hang-up":
        screen.hang_up()
        assert screen.process.wait(TIMEOUT_S) == 0
    else:
        if ending == "Ctrl+C":
            screen.press("\x03")
        else:
            screen.process.send_signal(getattr(signal, ending))
        assert screen.wait_exit() == 0
        assert screen.is_restored()
    assert len(pandas.read_csv(path).dropna(subset="amplitude")) % BINS == 0
    assert not list(Path().glob(".*.part"))


def test_suspend_and_resume_under_a_shell():
    need("bash")
    with Terminal(["bash", "--norc", "-i"], env={"PS1": "ready> "}) as shell:
        shell.wait_for("ready>")
        shell.press(f"{FFTOP} --demo --fps 10\r")
        shell.wait_for("Spectrum")
        shell.press("\x1a")
        shell.wait_for("Stopped")
        assert shell.received.rfind(b"?1049l") > shell.received.rfind(b"?1049h")
        shell.screen.reset()
        shell.press("fg\r")
        shell.wait_for("Spectrum")
        shell.press("]")
        shell.wait_for("N 8192")
        shell.press("q")
        shell.wait_until(lambda: not psutil.Process(shell.process.pid).children())
        shell.press("echo status $?\r")
        shell.wait_for("status 0")


def test_kill_9_in_the_middle_of_saving(monitor, cli):
    screen, path = recording(monitor)
    screen.wait_until(lambda: moments(path) >= 3)
    before = path.read_bytes()
    screen.press("s" * 40)
    saved(count=4)
    screen.process.kill()
    screen.process.wait()
    assert path.read_bytes().startswith(before)
    for each in saved():
        assert each == path or len(pandas.read_csv(each).dropna(subset="amplitude")) == BINS
        assert sidecar(each)["format"] == 1
    assert cli("show", path).status == 0


def test_kill_9_of_a_log():
    with subprocess.Popen(
        [FFTOP, "log", "--signal", "sine", "--every", "0.1", "-o", "log.csv"]
    ) as log:
        wait_until(lambda: Path("log.csv").exists() and Path("log.csv").read_text().count("\n") > 4)
        log.kill()
    rows = pandas.read_csv("log.csv")
    assert len(rows) >= 4
    assert rows.rms_db.tolist() == [-20] * len(rows)


def test_a_full_disk_spoils_nothing(monitor):
    screen, path = recording(monitor)
    screen.wait_until(lambda: moments(path) >= 2)
    resource.prlimit(
        screen.process.pid, resource.RLIMIT_FSIZE, (path.stat().st_size + 200_000,) * 2
    )
    screen.wait_for("Recording stopped: cannot write")
    screen.wait_gone(" REC ")
    assert len(pandas.read_csv(path).dropna(subset="amplitude")) == moments(path) * BINS
    resource.prlimit(screen.process.pid, resource.RLIMIT_FSIZE, (50_000,) * 2)
    screen.press("W")
    screen.wait_for(r"^ cannot write|\n cannot write")
    screen.press("s", "]")
    screen.wait_for("N 8192")
    screen.press("q")
    assert screen.wait_exit() == 0
    assert {each.name for each in Path().iterdir()} == {path.name, path.with_suffix(".json").name}


def test_a_folder_that_cannot_be_written(monitor):
    screen = monitor("--signal", "sine", "--out-dir", "/proc", ready="1000.00 Hz")
    screen.press("s")
    screen.wait_for("cannot write /proc")
    screen.press("]")
    screen.wait_for("N 8192")


def test_two_instances_in_one_folder(monitor):
    screens = [monitor("--signal", f"sine:hz={hz}", ready=f"{hz}.00 Hz") for hz in (750, 1500)]
    for screen in screens:
        screen.press("s" * 5)
    paths = saved(count=10)
    for path in paths:
        rows = pandas.read_csv(path)
        assert sidecar(path)["source"] == f"sine:hz={rows.frequency_hz[rows.level_db.idxmax()]:g}"
    assert len(paths) == 10


@pytest.mark.heavy
def test_a_terminal_that_stops_reading_loses_nothing(pulse, monitor):
    fftop("generate", "pink:seed=1", "--seconds", 60, "-o", "pink.wav")
    pulse.play("pink.wav")
    screen = monitor("--every", 0.5, "--fps", 30, "--channels", 1, ready=r"rms +-2", size=(160, 48))
    screen.press("r")
    screen.wait_for("Recording to")
    (path,), process = saved(), psutil.Process(screen.process.pid)
    memory, began = process.memory_info().rss, time.monotonic()
    wait_until(lambda: moments(path) >= 22)  # ten seconds, in which nothing is read
    assert process.memory_info().rss - memory < 30e6
    waiting = len(screen.read(0))
    assert waiting < 150_000  # a few frames, of the 300
    screen.wait_for(r"history (1[1-9]|[2-6]\d) s")
    assert time.monotonic() - began > 10
    assert "LOST" not in screen.text
    assert np.diff(pandas.read_csv(path).time_s.unique()) == pytest.approx(0.5, abs=0.05)
    assert sidecar(path)["gaps"] == []


def test_a_pipe_leaves_the_keyboard_working_and_shows_its_state(monitor):
    reading, writing = os.pipe()
    tone = (3276.8 * np.sin(2 * np.pi * np.arange(16000) / 8)).round().astype("<i2").tobytes()
    os.write(writing, tone)
    screen = monitor("-", "--format", "s16le", "--rate", 8000, "--channels", 1, stdin=reading)
    os.close(reading)
    screen.wait_for(r"1000.00 Hz +-20.00")
    screen.wait_for("STALLED")
    screen.press("[")
    screen.wait_for("N 2048")
    os.close(writing)
    screen.wait_for("ENDED")
    screen.press("q")
    assert screen.wait_exit() == 0
    assert screen.is_restored()


def test_ffmpeg_shares_the_terminal_and_ends_first():
    need("ffmpeg")
    sender = "ffmpeg -v error -re -f lavfi -i sine=1500:d=4 -f wav -"
    with Terminal(["sh", "-c", f"{sender} | {FFTOP} - --fps 10"]) as screen:
        screen.wait_for("1500.00 Hz")
        screen.wait_for("ENDED")
        screen.press("]")
        screen.wait_for("N 8192")
        screen.press("q")
        assert screen.wait_exit() == 0
        assert screen.is_restored()
