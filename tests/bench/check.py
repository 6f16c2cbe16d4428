"""`fftop check` on ten minutes of stereo, against ffmpeg's astats: the median of 3 runs in turn."""

import os
import resource

import numpy as np

from tests.bench.headless import cost, write
from tests.bench.results import report
from tests.support.tools import FFTOP, need, which

ASTATS = "-nostdin -v error -i 10.wav -af astats -f null -"


def cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(*command):
    """Seconds, CPU seconds and MB."""
    before_s = cpu_s()
    seconds, mb = cost(*command)
    return seconds, cpu_s() - before_s, mb


def run():
    need("ffmpeg")
    write("10.wav", 600, 48000, 2)
    write("1.wav", 60, 48000, 2)
    timed(FFTOP, "check", "1.wav")  # which may have to compile
    commands = [(FFTOP, "check", "10.wav"), (which("ffmpeg"), *ASTATS.split())]
    ours, peer = np.median([[timed(*command) for command in commands] for _ in range(3)], axis=0)
    for column, name in enumerate(("time", "CPU time")):
        detail = f"{ours[column]:.2f} s, {peer[column]:.2f} s"
        report(f"check 10 min, {name} over astats", ours[column] / peer[column], detail, most=1)
    os.remove("10.wav")
    write("60.wav", 3600, 48000, 2)
    long_mb = timed(FFTOP, "check", "60.wav")[2]
    detail = f"{long_mb:.0f} MB, {ours[2]:.0f} MB"
    report("check 60 min, memory over 10 min", long_mb / ours[2], detail, most=1.02)
