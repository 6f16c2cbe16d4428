"""From the command to the first spectrum of a tone on the loopback, the median of 5."""

import os
import subprocess
import sys
import time

import numpy as np

from tests.bench.loopback import loopback, until_sent
from tests.bench.results import report
from tests.support.terminal import Terminal
from tests.support.tools import FFTOP, sox


def first_spectrum_s(**env):
    began = time.monotonic()
    with Terminal([FFTOP], (160, 48), env, emulate=False) as terminal:
        until_sent(terminal, "█")
        return time.monotonic() - began


def imports_s():
    began = time.monotonic()
    subprocess.run(
        [sys.executable, "-c", "import numba, textual.app, sounddevice"],
        check=True,
        capture_output=True,
    )
    return time.monotonic() - began


def run():
    sox("-n -r 48000 -c 2 tone.wav synth 90 sine 1000 vol -20dB")
    with loopback() as server:
        server.play("tone.wav")
        first_spectrum_s()
        ours_s, peer_s = np.median([(first_spectrum_s(), imports_s()) for _ in range(5)], axis=0)
        report(
            "start, over the imports", ours_s / peer_s, f"{ours_s:.2f} s, {peer_s:.2f} s", most=2
        )
        report(
            "start with no cache, s",
            first_spectrum_s(NUMBA_CACHE_DIR=os.path.abspath("new")),
            most=10,
        )
