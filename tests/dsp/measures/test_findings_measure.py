"""The measure `findings`: its positions, totals and serial numbers."""

import numpy as np
import pytest

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.measures.findings import FindingsMeter

RATE = 48000


def test_positions_are_the_streams_after_a_late_start_and_a_gap():
    start = 10 * RATE
    samples = np.tile(0.25 * np.sin(0.13 * np.arange(3 * RATE))[:, None], 2)
    samples += np.random.default_rng(1).normal(0, 1e-4, samples.shape)
    samples[20_000, 0] += 0.1
    samples[100_000:100_480, 1] = 0
    info = StreamInfo("", source_kinds.ARRAY, RATE, 2)
    analyzer = Analyzer(info, Settings(), Calibration(), [FindingsMeter], position=start)
    analyzer.feed(Block(samples[:50_000], start))
    early = analyzer.frame().reading(FindingsMeter)
    analyzer.feed(Block(samples[51_234:], start + 51_234))
    analyzer.finish()
    reading = analyzer.frame().reading(FindingsMeter)
    assert (reading.glitches, reading.dropouts, early.dropouts) == ((1, 0), (0, 1), (0, 0))
    found = [(n.serial, n.occurrence.kind, n.occurrence.position - start) for n in reading.latest]
    assert found == [
        (1, "glitch", pytest.approx(20_000, abs=96)),
        (2, "dropout", pytest.approx(100_000, abs=96)),
    ]
