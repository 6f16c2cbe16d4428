"""A whole file's spectrogram as a PNG against sox's, the median of 3 interleaved runs."""

import os

import numpy as np

from tests.bench.headless import cost, write
from tests.bench.results import report
from tests.support.tools import FFTOP, need, which

# sox's largest picture at which its FFT is fast. It has half our bins; by default, an eighth.
LARGE = "-x", "1332", "-y", "1025"


def ours(name):
    return cost(FFTOP, "analyze", name, "--spectrogram", "--image", "ours.png")


def peers(name, *size):
    return cost(which("sox"), name, "-n", "spectrogram", *size, "-o", "sox.png")


def run():
    need("sox")
    write("warm.wav", 1, 48000, 2)
    ours("warm.wav")  # matplotlib lists the fonts once
    held_mb = []
    for minutes in (10, 60):
        write("long.wav", 60 * minutes, 48000, 2)
        runs = [(ours("long.wav"), peers("long.wav"), peers("long.wav", *LARGE)) for _ in range(3)]
        (ours_s, ours_mb), (default_s, _), (large_s, _) = np.median(runs, axis=0)
        for peer, peer_s in (("sox", default_s), ("sox at 1025 lines", large_s)):
            detail = f"{ours_s:.2f} s, {peer_s:.2f} s"
            report(f"spectrogram {minutes} min, over {peer}", ours_s / peer_s, detail, most=2)
        held_mb.append(ours_mb)
        os.remove("long.wav")
    growth = held_mb[1] / held_mb[0]
    report("spectrogram of 60 min, memory over 10 min", growth, f"{held_mb[1]:.0f} MB", most=1.1)
