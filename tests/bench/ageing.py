"""Whether a measure costs more after an hour of sound than after a minute."""

import time

import numpy as np

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.measures.limits import Limits
from dsp.measures.reported import measures_for
from dsp.measures.spectrogram import Spectrogram
from dsp.measures.whole_spectrogram import WholeSpectrogram
from tests.bench.results import report

RATE = 8000  # what a measure keeps grows with time, not with the rate; so an hour is soon over
SIZE = 512  # about as many hops a second, and so rows, as the usual size gives at 48 kHz
READINGS_PER_S, ROUNDS = 30, 15
MOST_GROWTH = 1.25  # what timing alone can differ by


def changing(number):
    """Its pitch and level are new each time, which is what fills histograms."""
    random = np.random.default_rng(number)
    hz, size = 100 * 2 ** random.uniform(0, 4), 10 ** random.uniform(-2.5, -0.5)
    tone = np.sin(2 * np.pi * hz * (np.arange(RATE) / RATE) ** 1.01)
    wave = size * (tone + random.normal(0, 0.03, RATE))
    return np.column_stack([wave, np.roll(wave, 5)])


def steady(number):
    """For distortion, which tries shorter windows too while no one tone holds much of the sound."""
    noise = np.random.default_rng(number).normal(0, 0.001 * (1 + number % 10), (RATE, 2))
    return 0.5 * np.sin(2 * np.pi * 997 * np.arange(RATE) / RATE)[:, None] + noise


def aged(settings, measures, second, seconds):
    info = StreamInfo("ageing", source_kinds.ARRAY, RATE, 2)
    analyzer = Analyzer(info, settings, Calibration(), measures)
    for first in range(0, seconds, 10):
        samples = np.vstack([second(number) for number in range(first, first + 10)])
        analyzer.feed(Block(samples, analyzer.ring.end))
    return analyzer


def watched_s(analyzer, samples):
    """The time for these samples, fed and read as the monitor does."""
    began = time.perf_counter()
    for part in np.array_split(samples, READINGS_PER_S):
        analyzer.feed(Block(part, analyzer.ring.end))
        for measure in analyzer.measures.values():
            measure.reading()
    return time.perf_counter() - began


def run():
    cases = {}
    for name in ("pitch", "distortion", "loudness", "transfer", "levels"):
        settings = Settings(average="all", measure=name)
        cases[name] = settings, measures_for(settings)
    cases["limits"] = Settings(max=("100-400=-30",)), {Limits}
    cases["spectrogram"] = Settings(size=SIZE), {Spectrogram}
    cases["whole spectrogram"] = Settings(size=SIZE), {WholeSpectrogram}
    for name, case in cases.items():
        second = steady if name == "distortion" else changing
        pair = aged(*case, second, 60), aged(*case, second, 3600)
        rounds = [[watched_s(one, second(10_000 + n)) for one in pair] for n in range(ROUNDS)]
        young_s, old_s = np.transpose(rounds)
        detail = f"{1e3 * np.median(old_s):.1f} ms, {1e3 * np.median(young_s):.1f} ms a second"
        growth = np.median(old_s / young_s)
        report(f"{name} after 60 min, over after 1", growth, detail, most=MOST_GROWTH)
