"""Keys at their slowest: 8 channels on the loopback, all panes, 160x48 and a full history."""

import time

import numpy as np

from tests.bench.loopback import loopback, started, watch
from tests.bench.results import report
from tests.support.tools import sox

SEVEN_ONE = "front-left,front-right,front-center,lfe,rear-left,rear-right,side-left,side-right"
# Each key, and what is sent once it has had its effect.
KEYS = [
    *[("]", "8192"), ("[", "4096"), ("w", "hamming"), ("a", "slow"), ("m", "max hold")],
    *[("k", "A-weighted"), ("b", "1/1 octave"), ("f", "FILTER"), (")", "30"), ("t", "TONE")],
    *[(",", "FROZEN"), ("]", "8192"), ("s", "Saved"), ("W", "Saved"), (" ", "│"), ("?", "Keys")],
]


def answer_s(terminal, key, effect):
    """Until the screen shows either, and until the work is done."""
    terminal.received.clear()
    began, first = time.monotonic(), None
    terminal.press(key)
    while effect.encode() not in terminal.received:
        terminal.read(0.002)
        if first is None and b"WORKING" in terminal.received:
            first = time.monotonic() - began
        assert time.monotonic() - began < 60, key
    return first or time.monotonic() - began, time.monotonic() - began


def run():
    sox("-n -r 48000 -c 8 -t f32 pink.raw synth 180 pinknoise vol -20dB")
    with loopback() as server:
        server.add_sink("eight", SEVEN_ONE)
        server.play_unmixed("eight", SEVEN_ONE, "pink.raw")
        with started("--device", "Monitor of Eight", "--channels", 8) as terminal:
            terminal.press("45678")
            watch(terminal, 62)
            answers, was_lost = [], False
            for key, effect in KEYS:
                answers.append(answer_s(terminal, key, effect))
                watch(terminal, 3)
                was_lost |= b"LOST" in terminal.received
    first_s, done_s = np.array(answers).T
    for name, seconds, most in (("answer", first_s, 100), ("effect", done_s, np.inf)):
        slowest = ", ".join(
            f"{KEYS[n][0]!r} {1e3 * seconds[n]:.0f}" for n in np.argsort(-seconds)[:4]
        )
        report(f"slowest {name}, ms", 1e3 * seconds.max(), slowest, most=most)
    report("input was lost", was_lost, most=0)
