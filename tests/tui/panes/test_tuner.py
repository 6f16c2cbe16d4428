"""The tuner's letters and needle, on tones whose distance from a note is known."""

import numpy as np
import pytest

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.live.view import Status, View
from dsp.measures.pitch import PitchTracker
from tui.drawing.canvas import Appearance, Canvas
from tui.panes.scene import DisplayOptions, Scene
from tui.panes.tuner import TunerPane

RATE = 48000


def drawn(hz, glyphs="ascii", state="running", **settings):
    info = StreamInfo("", source_kinds.ARRAY, RATE, 1)
    analyzer = Analyzer(info, Settings(**settings), Calibration(), {PitchTracker})
    analyzer.feed(Block(0.1 * np.sin(2 * np.pi * hz * np.arange(RATE) / RATE)[:, None], 0))
    status = Status(state, False, False, False, False, False, None, 0, False, 0)
    canvas = Canvas.blank(80, 22, Appearance(glyphs=glyphs))
    scene = Scene(View(analyzer.frame(), status, 0, 1), DisplayOptions())
    TunerPane().draw(canvas, scene, is_focused=False)
    return canvas.lines()


@pytest.mark.parametrize(("cents", "advice"), [(-30, "flat"), (0, "in tune"), (40, "sharp")])
def test_the_needle_stands_over_its_label(cents, advice):
    *_, needle, labels, figures, _ = drawn(110 * 2 ** (cents / 1200))
    label = f" {cents:+} " if cents else " 0 "
    assert needle.index("###") + 1 == labels.index(label) + len(label) // 2
    assert "A2" in figures
    assert advice in figures


@pytest.mark.parametrize("glyphs", ["braille", "blocks", "console", "ascii"])
def test_the_note_fills_more_than_half_of_24_rows_in_every_glyph_set(glyphs):
    lines = drawn(329.63, glyphs)  # E4
    strokes = [line[:45].count("#") + line[:45].count("█") for line in lines[1:15]]
    assert strokes == [20] * 2 + [4] * 4 + [16] * 2 + [4] * 4 + [20] * 2
    assert "?" not in "".join(lines)


def test_the_tuning_moves_the_note():
    assert "in tune" in drawn(415, a4=415)[-2]
    assert "G#4" in drawn(415)[-2]


@pytest.mark.parametrize(
    ("hz", "state", "why"), [(0, "running", "silent"), (440, "lost", "stopped")]
)
def test_no_needle_without_a_present_pitch(hz, state, why):
    lines = drawn(hz, state=state)
    assert why in lines[-2]
    assert "#" not in lines[-4]
