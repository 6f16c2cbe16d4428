"""Pixels beside characters: 160x48 cells of 9x18, 30 frames a second, pink noise."""

from dataclasses import astuple

import numpy as np

from tests.bench.loopback import Cost, loopback, until_sent
from tests.bench.monitor import settled
from tests.bench.results import report
from tests.support.pixel_terminal import PixelTerminal
from tests.support.tools import FFTOP, sox

PROTOCOLS = ("off", "kitty", "sixel")
ROUNDS = 2


def cost(protocol, keys, *flags):
    command = [FFTOP, "--graphics", protocol, *flags]
    terminal = PixelTerminal(command, protocol, (160, 48), emulate=False)
    until_sent(terminal, "Spectrum")
    return settled(terminal, keys, seconds=8)


def run():
    sox("-n -r 48000 -c 2 pink.wav synth 400 pinknoise vol -10dB")
    with loopback() as server:
        server.play("pink.wav")
        for name, keys, most in (("default panes", "", 2.5), ("with the spectrogram", "4", 3.5)):
            rounds = [[astuple(cost(p, keys)) for p in PROTOCOLS] for _ in range(ROUNDS)]
            characters, *pictures = (Cost(*figures) for figures in np.mean(rounds, axis=0))
            for protocol, ours in zip(PROTOCOLS[1:], pictures, strict=True):
                report(
                    f"{protocol}, {name}: CPU over characters",
                    ours.cpu_percent / characters.cpu_percent,
                    f"{ours.cpu_percent:.1f}%, {characters.cpu_percent:.1f}%",
                    most=most,
                )
                report(f"{protocol}, {name}: MB/s", ours.kb_per_s / 1e3, most=1.5)
                report(f"{protocol}, {name}: frames a second", ours.frames_per_s)
        for protocol in PROTOCOLS[1:]:
            tight = cost(protocol, "4", "--bandwidth", "400")
            report(f"{protocol}, --bandwidth 400: worst 5 s, kB/s", tight.worst_kb_per_s, most=400)
