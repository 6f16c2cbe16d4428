"""Whole processes on long and on wide files, the median of 3 interleaved runs; and ageing."""

import os
import subprocess
import sys
import time

import numpy as np
import soundfile

from tests.bench import ageing
from tests.bench.results import report
from tests.support.tools import FFTOP, need, which

WELCH = """
import soundfile, scipy.signal
samples, rate = soundfile.read("10.wav")
scipy.signal.welch(samples, rate, "hann", 4096, 3072, detrend=False, scaling="spectrum", axis=0)
"""


EBUR128 = "-nostdin -v error -i 10.wav -af ebur128=peak=true -f null -"
ONE_MORE = (
    "--measure pitch",
    "--measure distortion",
    "--measure levels",
    "--weighting A",
    "--measure levels --weighting A",
)
MOST_OVER_PLAIN = {  # the others' target is 2
    "--measure distortion": 2.5,
    "transfer with no delay to find": 2.5,
    "transfer of unrelated noise": 2.5,
}


def write(name, seconds, rate, channels, delay=None, amplitude=0.1):
    """A tone in noise. With `delay`, each channel is the one before, so many frames later."""
    tone = amplitude * np.sin(2 * np.pi * 997 * np.arange(rate) / rate)
    second = tone[:, None] + np.random.default_rng(1).normal(0, 0.01, (rate, channels))
    if delay is not None:
        second = np.column_stack([np.roll(second[:, 0], n * delay) for n in range(channels)])
    with soundfile.SoundFile(name, "w", rate, channels, "PCM_24") as file:
        for _ in range(seconds):
            file.write(second)


def cost(*command):
    """Seconds, and the most MB held. Linux counts a parent's memory too, so a small one forks."""
    script = (
        "import os, sys\n"
        "quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]\n"
        "pid = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet)\n"
        "_, status, usage = os.wait4(pid, 0)\n"
        "print(usage.ru_maxrss)\n"
        "sys.exit(bool(status))"
    )
    began = time.monotonic()
    kib = int(subprocess.check_output([sys.executable, "-S", "-c", script, *command]))
    return time.monotonic() - began, kib * 1024 / 1e6


def analyze(name, flags=""):
    return FFTOP, "analyze", name, *flags.split()


def ten_minutes():
    """Gives the MB that plain `analyze` holds, and welch."""
    write("10.wav", 600, 48000, 2)
    write("delayed.wav", 600, 48000, 2, delay=100)
    write("noise.wav", 600, 48000, 2, amplitude=0)
    write("warm.wav", 3, 48000, 2)
    cost(*analyze("warm.wav", "--measure pitch,distortion,loudness,transfer,levels --weighting A"))
    commands = {
        "plain": analyze("10.wav"),
        "welch": (sys.executable, "-c", WELCH),
        "--measure loudness": analyze("10.wav", "--measure loudness"),
        "ebur128": (which("ffmpeg"), *EBUR128.split()),
        **{flags: analyze("10.wav", flags) for flags in ONE_MORE},
        "--measure transfer": analyze("delayed.wav", "--measure transfer"),
        # Channels that share only a tone have no delay, so the search for one never ends.
        "transfer with no delay to find": analyze("10.wav", "--measure transfer"),
        # Without the tone, narrow bands are searched as well.
        "transfer of unrelated noise": analyze("noise.wav", "--measure transfer"),
    }
    runs = [[cost(*command) for command in commands.values()] for _ in range(3)]
    seconds, mb = (dict(zip(commands, own, strict=True)) for own in np.median(runs, axis=0).T)
    pairs = [("plain", "welch", 0.11), ("--measure loudness", "ebur128", 0.8)]
    pairs += [(name, "plain", MOST_OVER_PLAIN.get(name, 2)) for name in list(commands)[4:]]
    for ours, peer, most in pairs:
        detail = f"{seconds[ours]:.2f} s, {seconds[peer]:.2f} s"
        report(f"{ours}, over {peer}", seconds[ours] / seconds[peer], detail, most=most)
    os.remove("delayed.wav")
    os.remove("noise.wav")
    return mb["plain"], mb["welch"]


def run():
    need("ffmpeg")
    ours_mb, peer_mb = ten_minutes()
    report("analyze 10 min, MB", ours_mb, f"welch {peer_mb:.0f}", most=300)
    write("100.wav", 6000, 48000, 2)
    long_s, long_mb = cost(FFTOP, "analyze", "100.wav")
    report("analyze 100 min, memory over 10 min", long_mb / ours_mb, f"{long_s:.1f} s", most=1.02)
    os.remove("100.wav")
    write("wide.wav", 20, 192000, 64)
    wide_s = np.median([cost(FFTOP, "log", "wide.wav")[0] for _ in range(3)])
    report("log 64 ch at 192 kHz, times real time", 20 / wide_s, least=2)
    ageing.run()
