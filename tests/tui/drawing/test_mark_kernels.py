"""The compiled loops that draw each frame, and the cells that are kept between paints."""

import numpy as np
import pytest

from dsp.peaks import noise_around
from dsp.spectra import trigger
from tests.support.signals import cosine
from tests.tui.panes.test_history_spans import analyzer_fed, scene
from tui.drawing import mark_kernels, marks
from tui.drawing.axes import FLOOR_DB, FrequencyAxis, draw_grid_line
from tui.drawing.canvas import Appearance, Canvas
from tui.drawing.palette import Colour
from tui.drawing.warm_up import warm_up_drawing
from tui.panes.spectrum import SpectrumPane
from tui.panes.waveform import WaveformPane


def area(width, height, glyphs="braille"):
    return Canvas.blank(width + 2, height + 2, Appearance(glyphs=glyphs)).part(1, 1, width, height)


@pytest.mark.parametrize(
    ("glyph", "lines"), [("", ["    ▄█", "  ▂███"]), ("░", ["    ░░", "   ░░░"])]
)
def test_bars_rise_in_eighths_or_in_whole_cells(glyph, lines):
    canvas = area(6, 2)
    marks.bars(canvas, np.array([np.nan, -np.inf, 0.25, 1, 1.5, np.inf]), glyph=glyph)
    assert canvas.lines() == lines


@pytest.mark.parametrize(("margin", "line"), [(-1, "⡇⢀ "), (0.01, "⡇⢀⡈")])
def test_strokes_outside_the_plot_are_dropped_or_kept_on_its_edge(margin, line):
    canvas = area(3, 1)
    lows = np.array([0.1, np.nan, 0.5, 0.1, -5, 5])
    highs = np.array([0.9, 0.5, np.nan, 0.1, -4, np.inf])
    marks.strokes(canvas, lows, highs, Colour.TRACE, margin)
    assert canvas.lines() == [line]


def test_a_column_has_its_highest_bin_or_a_level_between_two():
    power = np.array([1, 100, 0, 0, 10, 1e-3])
    coarse = FrequencyAxis(-0.5, 7.5, is_log=False, columns=4)
    assert coarse.highest_of_power(power, 1.0) == pytest.approx(
        [20, FLOOR_DB, 10, np.nan], nan_ok=True
    )
    fine = FrequencyAxis(0.1, 0.9, is_log=False, columns=2)
    assert fine.highest_of_power(power, 1.0) == pytest.approx([0.3 * 20, 0.7 * 20])


@pytest.mark.parametrize("centre", [1, 5, 20, 64, 120, 128])
def test_the_noise_around_a_bin_is_the_louder_sides_lower_quartile(centre):
    power = np.random.default_rng(centre).exponential(size=129)
    mirrored = np.concatenate([power, power[-2:0:-1]])
    reach = np.clip(centre, 12, 32)
    distances = np.ceil(reach * np.arange(1, 17) / 16).astype(int)
    above, below = mirrored[centre + distances], mirrored[centre - distances]
    if centre < reach:
        below = above * (1 + distances / centre) ** 2
    found = noise_around.noise_around(power, 256, np.array([centre]), 12, 2)
    assert found == pytest.approx([max(np.sort(below)[3], np.sort(above)[3])])


def test_a_stamp_follows_its_size_look_and_arguments_and_not_later_drawing():
    def stamped(width, glyphs, row):
        canvas = area(width, 2, glyphs)
        canvas.text(0, 1, "old")
        canvas.stamp(draw_grid_line, row)
        lines = canvas.lines()
        canvas.text(0, 0, "new")
        return lines

    assert stamped(2, "braille", 0) == stamped(2, "braille", 0) == ["┈┈", "  "]
    assert stamped(2, "braille", 1) == ["  ", "┈┈"]
    assert stamped(3, "braille", 0) == ["┈┈┈", "   "]
    assert stamped(2, "ascii", 0) == [". ", "  "]


def test_after_the_warm_up_no_pane_waits_for_a_drawing_kernel():
    kernels = (
        *(mark_kernels.fill_bars, mark_kernels.add_strokes, mark_kernels.reduce_to_columns),
        *(trigger._extremes, noise_around._write_noise),
    )
    warm_up_drawing()
    compiled = [list(kernel.signatures) for kernel in kernels]
    one = analyzer_fed(cosine(9000, -10, 0.3), max_hold=True)
    for display in ({}, {"shows_all_channels": True, "tilt": 3}):
        for kind in (SpectrumPane, WaveformPane):
            kind().draw(area(80, 20), scene(one, **display), is_focused=False)
    assert [kernel.signatures for kernel in kernels] == compiled
