"""Keys at their slowest: 8 channels on the loopback, all panes, 160x48 and a full history."""

import re
import time

import numpy as np
import pyte

from tests.bench.loopback import loopback, started, watch
from tests.bench.results import report
from tests.support.tools import sox

SEVEN_ONE = "front-left,front-right,front-center,lfe,rear-left,rear-right,side-left,side-right"
# Each key, and what the screen holds once it has had its effect.
KEYS = [
    *[("]", "N 8192"), ("w", "hamming"), ("a", "avg slow"), ("m", "max hold"), ("k", "A-weighted")],
    *[(")", "span 30 s"), (",", "FROZEN"), ("[", "N 4096"), (" ", "^(?!.*FROZEN)")],
    *[("f", "FILTER"), ("W", "Saved .*wav"), ("b", "1/1 octave"), ("?", "Keys")],
]
EACH_S, SLOW_S = 3, 9
SLOW_KEYS = "k,[f"  # each has a minute of sound analysed again


def sent_after(terminal, key, seconds):
    """Seconds since the key, and bytes. They are emulated later, which would cost a core now."""
    began, pieces = time.monotonic(), []
    terminal.press(key)
    while time.monotonic() - began < seconds:
        if data := terminal.read(0.002):
            pieces.append((time.monotonic() - began, data))
    return pieces


def answer_s(screen, stream, pieces, effect):
    """Until the screen shows the effect or that it is working, and until the work is done."""
    done_s = np.inf
    first_s = 0 if "WORKING" in screen.display[0] else np.inf  # on the key before
    for seconds, data in pieces:
        stream.feed(data)
        if done_s == np.inf:
            text = "".join(screen.display)
            if re.search(effect, text) or "WORKING" in text:
                first_s = min(first_s, seconds)
                done_s = np.inf if "WORKING" in text else seconds
    return first_s, done_s


def run():
    sox("-n -r 48000 -c 8 -t f32 pink.raw synth 160 pinknoise vol -20dB")
    with loopback() as server:
        server.add_sink("eight", SEVEN_ONE)
        server.play_unmixed("eight", SEVEN_ONE, "pink.raw")
        with started("--device", "Monitor of Eight", "--channels", 8) as terminal:
            terminal.press("45678")
            watch(terminal, 60)
            repainted = sent_after(terminal, "?", 1) + sent_after(terminal, "?", 1)
            sent = [
                sent_after(terminal, key, SLOW_S if key in SLOW_KEYS else EACH_S) for key, _ in KEYS
            ]
    stream = pyte.ByteStream(screen := pyte.Screen(160, 48))
    stream.feed(b"".join(data for _, data in repainted))
    first_s, done_s = np.array(
        [answer_s(screen, stream, own, effect) for own, (_, effect) in zip(sent, KEYS, strict=True)]
    ).T
    for name, seconds, most in (("answer", first_s, 100), ("effect", done_s, np.inf)):
        slowest = (f"{KEYS[n][0]!r} {1e3 * seconds[n]:.0f}" for n in np.argsort(-seconds)[:5])
        report(f"slowest {name}, ms", 1e3 * seconds.max(), ", ".join(slowest), most=most)
    report("input was lost", any(b"LOST" in data for own in sent for _, data in own), most=0)
