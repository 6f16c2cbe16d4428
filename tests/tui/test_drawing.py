"""The canvas, the axes, and what reaches a terminal."""

import numpy as np
import pyte
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics.settings import Settings
from dsp.live.view import Status, View
from dsp.measures.distortion import DistortionMeter
from dsp.measures.levels import Meters
from dsp.measures.limits import Limits
from dsp.measures.loudness import LoudnessMeter
from dsp.measures.pitch import PitchTracker
from dsp.measures.spectrogram import Spectrogram
from dsp.measures.transfer import TransferMeter
from dsp.measures.true_peak import TruePeak
from dsp.sources.signals.demo import DemoSource
from dsp.spectra import trigger
from tests.support.signals import RATE, cosine
from tui.drawing import marks
from tui.drawing.axes import FrequencyAxis
from tui.drawing.canvas import Canvas, Look
from tui.drawing.encoder import Encoder
from tui.drawing.inks import Ink
from tui.panes.registry import PANES
from tui.panes.scene import Display, Scene


@given(st.integers(0, 2**32))
def test_the_changes_sent_leave_a_terminal_equal_to_the_canvas(seed):
    chance, terminal = np.random.default_rng(seed), pyte.Screen(30, 12)
    canvas, encoder, stream = Canvas.blank(30, 12, Look()), Encoder(), pyte.Stream(terminal)
    for _ in range(8):
        canvas.cells[:, 7:11] = canvas.cells[:, 6:10].copy()
        marks.heat(canvas.part(0, 6, None, 1), chance.random((2, 30)))
        canvas.part(0, 0, None, 6).clear()
        marks.bars(canvas.part(0, 1, None, 5), chance.random(30) * 5)
        canvas.text(int(chance.integers(-3, 30)), 0, "a 漢字\x1b[2J", Ink.WARN)
        stream.feed(encoder.changes(canvas, range(6, 11)))
        assert terminal.display == canvas.lines()
        colours = [style.color.get_truecolor().hex[1:] for style in canvas.look.palette.styles]
        for (y, x), char in np.ndenumerate(canvas.chars[1:]):
            cell = terminal.buffer[y + 1][x]
            assert cell.bg == colours[canvas.paper[y + 1, x]]
            assert char == ord(" ") or cell.fg == colours[canvas.ink[y + 1, x]]
    assert encoder.changes(canvas) == ""


@given(st.integers(2, 2048), st.integers(1, 400), st.booleans())
def test_a_narrow_peak_survives_any_width_and_the_low_end_has_no_holes(peak, columns, is_log):
    level_db = np.where(np.arange(2049) == peak, -3.0, -90)
    axis = FrequencyAxis(20, 24000, is_log, columns)
    shown = axis.highest(level_db, RATE / 4096)
    assert shown[axis.column(peak * RATE / 4096)] == -3
    assert shown.min() >= -90


@given(st.floats(100, 5000), st.floats(-180, 180))
def test_the_trigger_holds_a_tone_still(hz, deg):
    samples, period = cosine(hz, 0, 0.1, deg)[:4096], RATE / hz
    start = trigger.trigger(samples, period, 3 * period)
    assert (360 * start / period + deg) % 360 == pytest.approx(270, abs=0.1)


@given(st.integers(0, 4095), st.integers(1, 400))
def test_no_spike_is_lost(at, columns):
    samples = np.where(np.arange(4096) == at, -1.0, 0)
    assert trigger.envelope(samples, 0, 4095, columns, None)[0].min() == -1


@pytest.fixture(scope="module")
def view():
    source = DemoSource()
    measures = {Meters, LoudnessMeter, TruePeak, PitchTracker, DistortionMeter, TransferMeter}
    measures |= {Spectrogram, Limits}
    analyzer = Analyzer(
        source.info, Settings(max_hold=True, max="40-60=-50"), Calibration(), measures
    )
    analyzer.feed(source.read(2 * RATE))
    return View(
        analyzer.frame(),
        Status("running", False, False, False, False, False, None, 0, False, 0),
        0,
        2,
    )


@pytest.mark.parametrize("kind", PANES)
def test_every_pane_at_every_small_size_stays_in_its_box(kind, view):
    for width in (*range(14), 21, 33, 47, 400):
        for height in (*range(9), 120):
            canvas = Canvas.blank(width + 2, height + 2, Look())
            kind().draw(
                canvas.part(1, 1, width, height),
                Scene(view, Display(cursor_hz=220)),
                is_focused=True,
            )
            canvas.part(1, 1, width, height).clear()
            assert not "".join(canvas.lines()).strip()
