"""`analyze` on a table of three columns against numpy.loadtxt, whole processes, the median of 3."""

import sys
from pathlib import Path

import numpy as np

from tests.bench.headless import cost
from tests.bench.results import report
from tests.support.tools import FFTOP

LOADTXT = "import numpy; numpy.loadtxt('2.csv', delimiter=',', skiprows=1)"


def write(name, rows):
    random = np.random.default_rng(1)
    with open(name, "w") as file:
        file.write("time (s),a,b\n")
        for first in range(0, rows, 10**6):
            table = np.c_[(first + np.arange(10**6)) / 1e4, random.normal(size=(10**6, 2))]
            file.write("%.4f,%.6f,%.6f\n" * 10**6 % tuple(table.ravel().tolist()))


def run():
    write("2.csv", 2_000_000)
    Path("comma.csv").write_text(Path("2.csv").read_text().replace(",", ";").replace(".", ","))
    commands = (
        (sys.executable, "-c", LOADTXT),
        *((FFTOP, "analyze", n) for n in ("2.csv", "comma.csv")),
    )
    peer, plain, comma = np.median([[cost(*command) for command in commands] for _ in range(3)], 0)
    report(
        "2 million rows, over loadtxt",
        plain[0] / peer[0],
        f"{plain[0]:.2f} s, {plain[1]:.0f} MB",
        most=4,
    )
    report("with semicolons and decimal commas", comma[0] / peer[0], f"{comma[0]:.2f} s", most=4)
    write("20.csv", 20_000_000)
    seconds, megabytes = cost(FFTOP, "analyze", "20.csv")
    report("20 million rows, time over 2 million", seconds / plain[0], f"{seconds:.1f} s", most=10)
    report("their memory", megabytes / plain[1], f"{megabytes:.0f} MB", most=10)
