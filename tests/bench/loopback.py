"""A private PulseAudio, and what a program costs while it listens."""

import contextlib
import os
import time
from dataclasses import dataclass

import numpy as np
import psutil

from tests.support.pulse import PulseServer
from tests.support.terminal import Terminal
from tests.support.tools import FFTOP

FRAME_END, PICTURES_END = b"\x1b[m", b"\x1b[?2026l"


@contextlib.contextmanager
def loopback():
    with PulseServer() as server:
        os.environ.update(server.environment)
        yield server


def until_sent(terminal, text):
    """Seconds until the text is sent. The screen is not emulated, which would cost a core."""
    began, start = time.monotonic(), len(terminal.received)
    terminal.wait_until(lambda: text.encode() in terminal.received[start:])
    return time.monotonic() - began


def started(*flags, size=(160, 48)):
    terminal = Terminal([FFTOP, *map(str, flags)], size, emulate=False)
    until_sent(terminal, "Spectrum")
    return terminal


def cpu_s(process):
    """With that of the programs it has run, and of those that are still running."""
    parent, total = psutil.Process(process.pid), 0
    for member in (parent, *parent.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += sum(member.cpu_times()[:4])
    return total


@dataclass
class Cost:
    cpu_percent: float
    kb_per_s: float
    worst_kb_per_s: float  # over any 5 s
    frames_per_s: float


def watch(terminal, seconds):
    began, cpu, arrivals = time.monotonic(), cpu_s(terminal.process), []
    terminal.received.clear()
    while (now := time.monotonic() - began) < seconds:
        arrivals.append((now, len(terminal.read())))
    times, counts = np.array(arrivals).T
    worst = max(counts[(times >= at) & (times < at + 5)].sum() for at in times)
    frames = terminal.received.count(PICTURES_END) or terminal.received.count(FRAME_END)
    return Cost(
        100 * (cpu_s(terminal.process) - cpu) / now,
        counts.sum() / now / 1e3,
        worst / 5e3,
        frames / now,
    )
