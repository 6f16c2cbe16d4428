"""Run the installed command and reference tools (sox, ffmpeg), and wait on conditions."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

ROOT = Path(__file__).parents[2]
FFTOP = os.environ.get("FFTOP_COMMAND") or str(Path(sys.executable).parent / "fftop")
TIMEOUT_S = 40  # for a busy machine, or a first compile; nothing should take that long


def which(tool):
    return shutil.which(tool, path=os.environ["PATH"] + ":/usr/sbin:/sbin")


def need(*tools):
    """Skip the test if a tool is not installed; in CI, fail it."""
    if missing := [tool for tool in tools if not which(tool)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"not installed: {', '.join(missing)}"
        )


def isolate(home, monkeypatch):
    """Hide the user's home, terminal, locale and sound server from the test."""
    for name in ("HOME", "XDG_CONFIG_HOME", "XDG_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(home))
    for name in (
        "SSH_CONNECTION",
        "SSH_TTY",
        "NO_COLOR",
        "LC_ALL",
        "LC_CTYPE",
        "DISPLAY",
        "COLUMNS",
        "STY",
        "TMUX",
        "ZELLIJ",
    ):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PULSE_SERVER", f"unix:{home}/none")
    monkeypatch.setenv("LANG", "C.UTF-8")
    monkeypatch.setenv("TERM", "xterm-256color")
    monkeypatch.setenv("COLORTERM", "truecolor")


def wait_until(condition, timeout_s=TIMEOUT_S):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def sox(line):
    need("sox")
    subprocess.run(["sox", "-D", *line.split()], check=True)


def ffmpeg(*arguments, log="error"):
    need("ffmpeg")
    command = ["ffmpeg", "-nostdin", "-v", log, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True)


def ffmpeg_samples(path, channels):
    # Opus leaves its upsampling to the decoder, so ask for the reference one.
    decoder = (
        ("-request_sample_fmt", "flt", "-c:a", "libopus") if str(path).endswith(".opus") else ()
    )
    raw = ffmpeg(*decoder, "-i", path, "-f", "f64le", "-").stdout
    return np.frombuffer(raw).reshape(-1, channels)


def fftop(*arguments, **options):
    options = {"capture_output": True, "timeout": TIMEOUT_S, "check": False} | options
    return subprocess.run([FFTOP, *map(str, arguments)], **options)
