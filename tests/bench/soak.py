"""24 hours through the analyzer, and 10 real minutes of the monitor.

Both run with limits, meters, findings and multi-resolution. FFTOP_SOAK_HOURS and FFTOP_SOAK_MINUTES
set other lengths, which may be fractions.
"""

import math
import os
import time
from pathlib import Path

import numpy as np
import pandas
import psutil

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics.settings import Settings
from dsp.measures.findings import FindingsMeter
from dsp.measures.levels import SoundLevelMeter
from dsp.measures.limits import Limits
from dsp.measures.loudness import LoudnessMeter
from dsp.measures.pitch import PitchTracker
from dsp.measures.true_peak import TruePeak
from dsp.sources.choice import SourceChoice, open_source
from tests.bench.loopback import loopback, started, watch
from tests.bench.results import report
from tests.support.saved import saved, sidecar
from tests.support.signals import RATE, degrees_apart
from tests.support.tools import sox

HZ = 997
HOURS = float(os.environ.get("FFTOP_SOAK_HOURS", "24"))
MINUTES = float(os.environ.get("FFTOP_SOAK_MINUTES", "10"))


def turned_deg(frames):
    return 360 * (HZ * frames % RATE) / RATE


def a_day():
    source = open_source(SourceChoice(signal=(f"sine:hz={HZ}",)))
    measures = Limits, SoundLevelMeter, LoudnessMeter, TruePeak, PitchTracker, FindingsMeter
    settings = Settings(max="45-65=-60", multi_resolution=True)
    analyzer = Analyzer(source.info, settings, Calibration(), measures, history_frames=60 * RATE)
    seconds = math.ceil(HOURS * 3600)
    began, hourly = time.monotonic(), []
    for hour in range(1, math.ceil(HOURS) + 1):
        while source.position < min(hour * 3600, seconds) * RATE:
            analyzer.feed(source.read(RATE))
            frame = analyzer.frame()
        tone = frame.spectrum.components(0)[0]
        error_deg = degrees_apart(tone.phase_deg, turned_deg(frame.spectrum.start))
        hourly.append((psutil.Process().memory_info().rss, abs(tone.frequency_hz - HZ), error_deg))
    memory, error_hz, error_deg = np.array(hourly).T
    report("a day: times real time", seconds / (time.monotonic() - began), least=1)
    report("a day: frames not analysed", seconds * RATE - frame.frames, most=0)
    kinds = [finding.kind for finding in frame.readings[FindingsMeter].findings]
    report("a day: findings in a healthy tone", len(kinds), " ".join(kinds), most=0)
    report("a day: longer windows in use", len(frame.spectrum.longer), least=1)
    report("a day: memory, most over the first hour's", memory.max() / memory[0], most=1.05)
    report("a day: last error, Hz", error_hz[-1], f"first {error_hz[0]:.2g}", most=0.01)
    report("a day: last error, degrees", error_deg[-1], f"first {error_deg[0]:.2g}", most=0.1)


def ten_minutes():
    """One frame dropped anywhere, counted or not, would turn the tone by 7.5 degrees."""
    sox(f"-n -r 48000 -c 2 -b 24 tone.wav synth {60 * MINUTES + 30} sine {HZ} vol -20dB")
    events = Path("events.jsonl")
    events.touch()
    flags = "--max 45-65=-60 --every 10 --measure levels,findings --multi-resolution"
    with loopback() as server:
        server.play("tone.wav")
        with started(*flags.split(), "--on-event", f"cat >> {events}") as terminal:
            watch(terminal, 5)
            terminal.press("r")
            memory = []
            for minute in range(math.ceil(MINUTES)):
                watch(terminal, 60 * min(1, MINUTES - minute))
                memory.append(psutil.Process(terminal.process.pid).memory_info().rss)
            terminal.press("q")
            terminal.wait_exit()
    (path,) = saved()
    tone_bin = f"channel == 1 and size == 4096 and bin == {round(HZ * 4096 / RATE)}"
    rows = pandas.read_csv(path).query(tone_bin)
    phase_deg = rows.phase_deg - turned_deg((rows.time_s * RATE).round())
    report("monitor: frames lost", sidecar(path)["lost_frames"], most=0)
    found = events.read_text().splitlines()
    report("monitor: events in a healthy tone", len(found), " ".join(found[:1]), most=0)
    report(
        "monitor: memory, most over the first minute's",
        max(memory) / memory[0],
        f"{memory[0] / 1e6:.0f} MB",
        most=1.05,
    )
    report(
        "monitor: drift of phase, degrees",
        degrees_apart(phase_deg, phase_deg.iloc[0]).max(),
        f"{len(rows)} snapshots",
        most=0.1,
    )


def run():
    a_day()
    ten_minutes()
