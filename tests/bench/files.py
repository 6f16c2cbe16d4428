"""Twenty files on two cores over the same on one, the median of 3 interleaved runs."""

import os
import shutil

import numpy as np

from tests.bench.headless import cost, write
from tests.bench.results import report
from tests.support.tools import FFTOP, need, which

NAMES = [f"{number}.wav" for number in range(20)]


def seconds_on(cores, command):
    return cost(which("taskset"), "-c", ",".join(map(str, cores)), FFTOP, command, *NAMES)[0]


def run():
    need("taskset")
    cores = sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2:
        print("  this needs two cores")
        return
    for length_s in (10, 180):
        write(NAMES[0], length_s, 48000, 2)
        for name in NAMES[1:]:
            shutil.copy(NAMES[0], name)
        for command in ("analyze", "check"):
            cost(FFTOP, command, NAMES[0])  # compiles
            runs = [(seconds_on(cores, command), seconds_on(cores[:1], command)) for _ in range(3)]
            two_s, one_s = np.median(runs, axis=0)
            title = f"{command} 20 x {length_s} s, over one core"
            report(title, two_s / one_s, f"{two_s:.2f} s, {one_s:.2f} s", most=0.7)
