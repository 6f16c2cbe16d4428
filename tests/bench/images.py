"""A whole file's spectrogram as a PNG against sox's, the median of 3 interleaved runs."""

import os

import numpy as np

from tests.bench.headless import cost, write
from tests.bench.results import report
from tests.support.tools import FFTOP, need, which


def ours(name):
    return cost(FFTOP, "analyze", name, "--spectrogram", "--image", "ours.png")


def peers(name):
    """The same channel at the same size; 513 lines is the nearest at which sox's FFT is fast."""
    size = "-x", "1332", "-y", "513"
    return cost(which("sox"), name, "-n", "remix", "1", "spectrogram", *size, "-o", "sox.png")


def run():
    need("sox")
    write("warm.wav", 1, 48000, 2)
    ours("warm.wav")  # matplotlib lists the fonts once
    held_mb = []
    for minutes in (10, 60):
        write("long.wav", 60 * minutes, 48000, 2)
        runs = [(ours("long.wav"), peers("long.wav")) for _ in range(3)]
        (ours_s, ours_mb), (peer_s, _) = np.median(runs, axis=0)
        detail = f"{ours_s:.2f} s, {peer_s:.2f} s"
        report(f"spectrogram of {minutes} min, over sox", ours_s / peer_s, detail, most=1)
        held_mb.append(ours_mb)
        os.remove("long.wav")
    growth = held_mb[1] / held_mb[0]
    report("spectrogram of 60 min, memory over 10 min", growth, f"{held_mb[1]:.0f} MB", most=1.1)
