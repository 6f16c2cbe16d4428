"""An accelerated week of `log`, with limits, captures, a command, metrics and rotation."""

import subprocess
import time
from pathlib import Path

import numpy as np
import psutil

from tests.bench.results import report
from tests.support.tools import FFTOP

WEEK_S, EVERY_S, EVENT_EVERY_S = 7 * 86400, 60, 600
START_S = EVENT_EVERY_S // 2  # a click on the very first sample has no length for --for to count
FLAGS = (
    f"--signal pink:db=-60 --signal impulse:hz={1 / EVENT_EVERY_S},db=-1 --rate 1000 --size 1024 "
    f"--start {START_S} --seconds {WEEK_S} --every {EVERY_S} "
    "--bands 3 --weighting A --measure levels "
    "--max 20-400=-45 --min 20-400=-120 --for 0.01 --capture --out-dir events "
    "-o noise.csv --rotate hour --metrics noise.prom"
)


def lines(pattern):
    return [line for path in Path().glob(pattern) for line in path.read_text().splitlines()]


def run():
    command = [FFTOP, "log", *FLAGS.split(), "--on-event", "cat >> runs"]
    began, held = time.monotonic(), []
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as child:
        process = psutil.Process(child.pid)
        while child.poll() is None:
            if Path("runs").exists() and (memory := process.memory_info().rss):
                held.append((memory, process.num_threads(), process.num_fds()))
            time.sleep(0.2)
    # Medians, as a run of the command has pipes open for a moment.
    days = [np.median(day, axis=0) for day in np.array_split(np.array(held), 7)]
    (memory, threads, files), second = np.max(days[2:], axis=0), days[1]
    report("times real time, at 1 kHz", WEEK_S / (time.monotonic() - began))
    report(
        "memory, most over the second day's",
        memory / second[0],
        f"{memory / 1e6:.0f} MB",
        most=1.02,
    )
    report("threads more than then", threads - second[1], f"{threads:.0f}", most=0)
    report("open files more than then", files - second[2], f"{files:.0f}", most=0)
    rows = [line for line in lines("noise-*.csv") if not line.startswith("time")]
    report("rows missing or doubled", abs(len(rows) - WEEK_S // EVERY_S), f"{len(rows)}", most=0)
    runs = len(lines("runs"))
    report("events without one run", abs(runs - WEEK_S // EVENT_EVERY_S), f"{runs}", most=0)
