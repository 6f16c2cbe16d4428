"""Whole processes on long and on wide files, the median of 3 interleaved runs."""

import os
import subprocess
import sys
import time

import numpy as np
import soundfile

from tests.bench.results import report
from tests.support.tools import FFTOP

WELCH = """
import soundfile, scipy.signal
samples, rate = soundfile.read("10.wav")
scipy.signal.welch(samples, rate, "hann", 4096, 3072, detrend=False, scaling="spectrum", axis=0)
"""


def write(name, seconds, rate, channels):
    tone = 0.1 * np.sin(2 * np.pi * 997 * np.arange(rate) / rate)
    second = tone[:, None] + np.random.default_rng(1).normal(0, 0.01, (rate, channels))
    with soundfile.SoundFile(name, "w", rate, channels, "PCM_24") as file:
        for _ in range(seconds):
            file.write(second)


def cost(*command):
    """Seconds, and the most MB held. Linux counts a parent's memory too, so a small one forks."""
    script = (
        "import os, sys\n"
        "quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]\n"
        "pid = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet)\n"
        "_, status, usage = os.wait4(pid, 0)\n"
        "print(usage.ru_maxrss)\n"
        "sys.exit(bool(status))"
    )
    began = time.monotonic()
    kib = int(subprocess.check_output([sys.executable, "-S", "-c", script, *command]))
    return time.monotonic() - began, kib * 1024 / 1e6


def run():
    write("10.wav", 600, 48000, 2)
    runs = [(cost(FFTOP, "analyze", "10.wav"), cost(sys.executable, "-c", WELCH)) for _ in range(3)]
    (ours_s, ours_mb), (peer_s, peer_mb) = np.median(runs, axis=0)
    report(
        "analyze 10 min, over welch", ours_s / peer_s, f"{ours_s:.2f} s, {peer_s:.2f} s", most=1 / 3
    )
    report("analyze 10 min, MB", ours_mb, f"welch {peer_mb:.0f}", most=300)
    write("100.wav", 6000, 48000, 2)
    long_s, long_mb = cost(FFTOP, "analyze", "100.wav")
    report("analyze 100 min, memory over 10 min", long_mb / ours_mb, f"{long_s:.1f} s", most=1.02)
    os.remove("100.wav")
    write("wide.wav", 20, 192000, 64)
    wide_s = np.median([cost(FFTOP, "log", "wide.wav")[0] for _ in range(3)])
    report("log 64 ch at 192 kHz, times real time", 20 / wide_s, least=2)
