"""The time to the first spectrum of a tone on the loopback (median of 5), and the first use."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from tests.bench.loopback import loopback, until_sent, watch
from tests.bench.results import report
from tests.support.terminal import Terminal
from tests.support.tools import FFTOP, sox

PRECOMPILE_S = 20
# Keys that need kernels of their own, and what is sent once each has had its effect.
FIRST_USES = [
    *[("5", "LUFS"), ("6", "THD"), ("9", "Findings"), ("4", "Spectrogram"), ("7", "Two channels")],
    *[("k", "A-weighted"), ("b", "octave"), ("f", "FILTER"), ("d", "speed-up")],
]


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


def first_use():
    """Open the monitor on an empty cache, watch it precompile, and then time the keys."""
    cache = Path("first-use").absolute()
    env = {"NUMBA_CACHE_DIR": str(cache), "FFTOP_PRECOMPILE": "1"}
    with Terminal([FFTOP], (160, 48), env, emulate=False) as terminal:
        until_sent(terminal, "█")
        opened = time.time()
        frames_per_s = watch(terminal, PRECOMPILE_S).frames_per_s
        was_lost = b"LOST" in terminal.received
        files = set(cache.glob("*/*"))
        last_file_s = max(path.stat().st_mtime for path in files) - opened
        keys_s = {}
        for key, effect in FIRST_USES:
            terminal.press(key)
            keys_s[key] = until_sent(terminal, effect)
            watch(terminal, 1)
        late = [path for path in set(cache.glob("*/*")) - files if "precompiled" not in path.name]
    report("frames a second while precompiling", frames_per_s, least=29)
    report("input was lost while precompiling", was_lost, most=0)
    detail = f"before that, the last file was written at {last_file_s:.1f} s"
    report(f"kernels compiled after {PRECOMPILE_S} s", len(late), detail, most=0)
    slowest = sorted(keys_s, key=keys_s.get, reverse=True)[:4]
    detail = ", ".join(f"{key!r} {1e3 * keys_s[key]:.0f}" for key in slowest)
    report("slowest first use of a key after that, ms", 1e3 * max(keys_s.values()), detail)


def run():
    sox("-n -r 48000 -c 2 tone.wav synth 180 sine 1000 vol -20dB")
    sox("-n -r 48000 -c 2 noise.wav synth 90 pinknoise vol -20dB")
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
        server.play("noise.wav")  # a steady tone changes few frames, and only changes are sent
        first_use()
