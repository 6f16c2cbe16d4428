"""A key that takes time says so, and a rewind's measures follow its spectrum."""

import threading

import numpy as np
import pytest

from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.live.commands import Command
from dsp.live.pipeline import AnalysisSetup, Pipeline
from dsp.live.rewind import FrozenAnalysis
from dsp.measures.base import Measure
from tests.support.pilot import running_app
from tests.support.signals import RATE, cosine
from tests.support.tools import wait_until


async def test_working_shows_until_the_key_has_had_its_effect():
    async with running_app("sine:hz=1500") as app:
        await app.wait_for("1500.00")
        release = threading.Event()

        class SlowCommand(Command):
            def apply(self, session):
                release.wait(30)

        app.monitor.submit(SlowCommand())
        await app.press("]", "WORKING")
        assert "N 4096" in app.text
        release.set()
        await app.wait_for("N 8192")
        await app.wait_gone("WORKING")


def test_the_spectrum_comes_first_and_each_measure_hears_only_its_own_past():
    release = threading.Event()

    class Short(Measure):
        lookback_s, frames = 1, 0

        def add_samples(self, samples):
            release.wait(30)
            self.frames += samples.shape[1]

        def reading(self):
            return self.frames / RATE

    class Long(Short):
        lookback_s = 20

    info = StreamInfo("test", source_kinds.DEVICE, RATE, 1)
    live = Pipeline(info, AnalysisSetup(Settings()), Calibration(), 0, 30 * RATE)
    live.feed([Block(np.concatenate([cosine(1500, -20, 28), cosine(3000, -20, 2)])[:, None], 0)])
    moment = FrozenAnalysis(live, AnalysisSetup(Settings(), frozenset([Short, Long])), 27 * RATE)
    assert moment.frame.spectrum.peaks(0)[0].frequency_hz == pytest.approx(1500)
    assert moment.is_working
    assert not moment.frame.readings
    release.set()
    wait_until(lambda: not moment.is_working)
    assert 1 <= moment.frame.reading(Short) < 4  # and at most a block more
    assert moment.frame.reading(Long) == pytest.approx(20, abs=0.2)


async def test_a_wait_for_the_budget_of_next_to_nothing_does_not_stop_the_screen():
    waits_s, written = [1e-9], []

    class Link:
        budget_kb_per_s, write = 32, written.append

        def wait_s(self):
            return waits_s.pop() if waits_s else 0

    async with running_app("pink") as app:
        await app.wait_for("Spectrum")
        app.app.screen.output.link = Link()
        await app.wait_until(lambda: len(written) > 3)
