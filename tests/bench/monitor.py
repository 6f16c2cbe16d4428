"""The monitor beside cava: 160x48, 30 frames a second, pink noise on the loopback."""

import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np

from tests.bench.loopback import Cost, loopback, started, until_sent, watch
from tests.bench.results import report
from tests.support.signals import cosine
from tests.support.terminal import Terminal
from tests.support.tools import sox

CAVA = """
[general]
framerate = 30
bar_width = 1
bar_spacing = 0
[input]
method = pulse
source = loop.monitor
[output]
method = noncurses
channels = mono
"""
BARE_CAPTURE = """
import time, sounddevice
with sounddevice.RawInputStream(48000, 1200, None, 2, "float32", 0.2, callback=lambda *_: None):
    time.sleep(1000)
"""


def settled(terminal, keys="", settling_s=3, seconds=10):
    with terminal:
        watch(terminal, 1)
        terminal.press(keys)
        watch(terminal, settling_s)
        return watch(terminal, seconds)


def report_idle(name, idle, running_cava):
    report(
        f"{name}: CPU over a running cava's (%)",
        idle.cpu_percent / running_cava.cpu_percent,
        f"{idle.cpu_percent:.1f}, {running_cava.cpu_percent:.1f}",
        most=1,
    )
    report(f"{name}: kB/s", idle.kb_per_s, most=1)


def costs(server):
    sox("-n -r 48000 -c 2 pink.wav synth 200 pinknoise vol -10dB")
    Path("cava.conf").write_text(CAVA)
    player, cava = server.play("pink.wav"), ["cava", "-p", "cava.conf"]
    rounds = [
        [
            astuple(settled(started())),
            astuple(settled(Terminal(cava, (160, 48), emulate=False))),
            astuple(settled(started("--multi-resolution"))),
        ]
        for _ in range(3)
    ]
    ours, peer, multi = (Cost(*figures) for figures in np.mean(rounds, axis=0))
    for name, a, b, most in (
        ("CPU over cava's (%)", ours.cpu_percent, peer.cpu_percent, 4),
        ("bytes over cava's (kB/s)", ours.kb_per_s, peer.kb_per_s, 1),
    ):
        report(name, a / b, f"{a:.1f}, {b:.1f}", most=most)
    bare = settled(Terminal([sys.executable, "-c", BARE_CAPTURE], emulate=False))
    report("a bare PortAudio capture: CPU, %", bare.cpu_percent)
    report("frames a second", ours.frames_per_s, least=29.5)
    detail = f"{multi.cpu_percent:.1f}%, {multi.frames_per_s:.1f} frames a second"
    report(
        "--multi-resolution: CPU over plain", multi.cpu_percent / ours.cpu_percent, detail, most=1.3
    )
    every = settled(started(), "45678", 6)
    report("all eight panes: frames a second", every.frames_per_s, f"{every.cpu_percent:.0f}% CPU")
    report_idle("frozen", settled(started(), " "), peer)
    tight = settled(started("--bandwidth", 32, size=(80, 24)))
    report("--bandwidth 32, 80x24: frames a second", tight.frames_per_s, least=10)
    large = settled(started("--bandwidth", 32), "4")
    report(
        "--bandwidth 32: worst 5 s, kB/s",
        max(tight.worst_kb_per_s, large.worst_kb_per_s),
        "also 160x48 with the spectrogram",
        most=32,
    )
    player.kill()
    report_idle("silence", settled(started(), settling_s=6), peer)


def latencies():
    burst = (cosine(1000, -10, 0.15) * 32767).astype("<i2").tobytes()
    play = ["pacat", "--latency-msec=10", "--rate=48000", "--channels=1", "--format=s16le"]
    sound_s, key_s = [], []
    with (
        started("--size", 1024, "--average", "off") as terminal,
        subprocess.Popen(play, stdin=subprocess.PIPE, bufsize=0) as player,
    ):
        for trial in range(20):
            watch(terminal, 0.7 + trial / 600)  # so that the trials spread over a frame
            player.stdin.write(burst)
            sound_s.append(until_sent(terminal, "█"))
            terminal.press("t")
            key_s.append(until_sent(terminal, "TONE"))
            terminal.press("t")
    for name, seconds in (("sound", sound_s), ("key", key_s)):
        report(
            f"{name} to screen, worst of 20, ms",
            1e3 * max(seconds),
            f"median {1e3 * np.median(seconds):.0f}",
            most=100,
        )


def run():
    with loopback() as server:
        costs(server)
        latencies()
