"""The spectrogram and the level history, from seconds to a day."""

import re

import numpy as np
import pytest

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.live.replay import reconfigured
from dsp.live.view import Status, View
from dsp.measures.levels import SoundLevelMeter
from dsp.measures.spectrogram import Spectrogram
from dsp.measures.whole_spectrogram import WholeSpectrogram
from tests.support.signals import RATE, cosine, noise, silence
from tui.drawing.canvas import Appearance, Canvas, PixelFormat
from tui.panes.meters import MetersPane
from tui.panes.scene import DisplayOptions, Scene, spans_s
from tui.panes.spectrogram import SpectrogramPane

DAY_S = 24 * 3600
RUNNING = Status("running", False, False, False, False, False, None, 0, False, 0)
KITTY, SIXEL = (Appearance(pixels=PixelFormat(protocol, 10, 20)) for protocol in ("kitty", "sixel"))


def analyzer_fed(samples, measure=Spectrogram, rate=RATE, kind=source_kinds.ARRAY, **settings):
    info = StreamInfo("test", kind, rate, 1, len(samples))
    one = Analyzer(info, Settings(**settings), Calibration(), [measure], history_frames=2**18)
    one.feed(Block(samples[:, None], 0))
    return one


def scene(one, **display):
    return Scene(View(one.frame(), RUNNING, 0, 0), DisplayOptions(**display))


def drawn(kind, one, look=KITTY, size=(80, 23), **display):
    canvas = Canvas.blank(*size, look)
    kind().draw(canvas, scene(one, **display), is_focused=False)
    return canvas


def mark(kind, one, **display):
    (plot,) = drawn(kind, one, **display).plots.values()
    return plot.marks[0]


def by_row(one, count, **display):
    """The highest level of each row, from the start of the stream."""
    flow = mark(SpectrogramPane, one, **display).scrolling
    newest = flow.newest(count)
    return np.fmax.reduce(flow.levels_db(100, count, newest, newest + 1), axis=1)[::-1]


def test_a_click_of_one_sample_shows_a_day_later_in_its_row():
    x = silence(DAY_S, 50)
    x[5400 * 50] = 1
    levels_db = by_row(analyzer_fed(x, rate=50, size=256), 24, span_s=DAY_S)
    assert len(levels_db) == 24
    assert np.flatnonzero(levels_db > -200).tolist() == [1]
    # One sample under a Hann window of 256; the hops may miss its top by 1.4 dB.
    assert levels_db[1] == pytest.approx(20 * np.log10(2 / 128) - 0.7, abs=0.72)


def test_a_click_shows_a_day_later_in_the_level_history():
    x = silence(DAY_S, 1)
    x[5400] = 1
    levels_db = mark(MetersPane, analyzer_fed(x, SoundLevelMeter, rate=1), span_s=DAY_S).values(24)
    assert np.flatnonzero(levels_db > -200).tolist() == [1]
    assert levels_db[1] == pytest.approx(10 * np.log10(2 * (1 - np.exp(-1 / 0.125))), abs=0.01)


def test_widening_shows_the_past_at_once():
    one = analyzer_fed(np.concatenate([cosine(1500, -20, 4), silence(46)]))
    assert np.nanmax(mark(SpectrogramPane, one, span_s=10).levels_db(200, 60)) < -200
    levels_db = mark(SpectrogramPane, one, span_s=60).levels_db(200, 60)
    column = int(200 * np.log(1500 / 20) / np.log(24000 / 20))
    assert levels_db[47:49, column] == pytest.approx([-20, -20], abs=0.01)
    assert levels_db[:45].max() < -200
    assert np.isnan(levels_db[51:]).all()  # before the stream began


@pytest.mark.parametrize(("size", "span_s"), [(4096, 5), (256, 30), (65536, 10), (4096, 120)])
def test_a_row_that_is_over_never_changes_and_none_is_left_black(size, span_s):
    x, first = noise(seconds=6), 2 * RATE
    one = analyzer_fed(x[:first], size=size)
    before = by_row(one, 600, span_s=span_s)
    for start in range(first, len(x), 7001):
        one.feed(Block(x[start : start + 7001, None], start))
        now = by_row(one, 600, span_s=span_s)
        assert now[: len(before) - 1].tolist() == before[:-1].tolist()
        assert now.min() > -60
        before = now
    assert len(now) * span_s / 600 == pytest.approx(6 - size / 2 / RATE, abs=0.35)


def test_a_gap_stays_a_gap_and_a_change_of_size_makes_none():
    one = analyzer_fed(noise(seconds=2), size=32768)
    one = reconfigured(one, Settings(size=1024), [Spectrogram])
    one.feed(Block(noise()[:, None], 2 * RATE))
    one.feed(Block(noise()[:, None], 4 * RATE))
    is_empty = np.isnan(by_row(one, 100, span_s=10))
    assert is_empty[31:39].all()
    assert not is_empty[:30].any()
    assert not is_empty[40:].any()


def test_the_flow_starts_afresh_only_when_old_rows_would_look_different():
    one = analyzer_fed(noise())
    key = mark(SpectrogramPane, one).scrolling.key
    one.feed(Block(noise()[:, None], RATE))
    assert mark(SpectrogramPane, one).scrolling.key == key
    assert mark(SpectrogramPane, one, span_s=30).scrolling.key != key
    assert mark(SpectrogramPane, one, is_log=False).scrolling.key != key
    weighted = reconfigured(one, Settings(weighting="A"), [Spectrogram])
    assert mark(SpectrogramPane, weighted).scrolling.key != key


def test_characters_move_by_whole_cells_and_rest_while_nothing_changes():
    x, pane, canvas = noise(seconds=5), SpectrogramPane(), Canvas.blank(80, 23, Appearance())
    one = analyzer_fed(x[: 4 * RATE])
    pane.draw(canvas, scene(one), is_focused=False)
    plot = canvas.part(6, 1, 73, 20)  # half a second a row
    before = plot.cells.copy()
    plot.clear()
    pane.animate(scene(one))
    assert not "".join(plot.lines()).strip()
    one.feed(Block(x[4 * RATE :, None], 4 * RATE))
    pane.animate(scene(one))
    assert (plot.cells[:, 3:] == before[:, 1:-2]).all()
    assert pane.scrolls(one.frame())


def ages(canvas):
    return {line[1:6].strip(): row for row, line in enumerate(canvas.lines()[1:-2])}


def test_the_gutter_names_exact_ages_and_follows_the_wipe():
    one = analyzer_fed(noise(seconds=3.3))
    canvas = drawn(SpectrogramPane, one, span_s=DAY_S)
    assert "span 24 h" in canvas.lines()[-1]
    assert [ages(canvas)[label] for label in ("now", "-6h", "-12h")] == [0, 5, 10]
    # 3.26 s of 10 lies 6.5 rows of 20 above the bottom edge.
    wiped = ages(drawn(SpectrogramPane, one, SIXEL))
    assert [wiped[label] for label in ("now", "-3s", "-4s", "-9s")] == [13, 19, 1, 11]


def test_a_table_is_shown_whole_whatever_the_span():
    x = np.concatenate([cosine(0.1, 0, 3000, rate=1), silence(7000, 1)])
    one = analyzer_fed(x, WholeSpectrogram, 1, source_kinds.TABLE, size=64)
    heat = mark(SpectrogramPane, one)
    assert heat.scrolling is None
    assert (heat.levels_db(50, 10).max(axis=1) > -10)[[0, 5, 7, 9]].tolist() == [0, 0, 1, 1]
    levels_db = mark(MetersPane, analyzer_fed(x, SoundLevelMeter, 1, source_kinds.TABLE)).values(10)
    assert (levels_db > -10)[[0, 2, 4, 9]].tolist() == [1, 1, 0, 0]


def test_a_files_length_is_one_of_the_spans():
    assert spans_s(analyzer_fed(silence(7.5), kind=source_kinds.FILE).frame())[:3] == [5, 7.5, 10]


@pytest.mark.parametrize("width", [72, 80, 160])
@pytest.mark.parametrize(("level_db", "shift_db"), [(-20, 0), (-60, 0), (-40, -20)])
def test_a_bar_ends_under_the_label_of_its_level(width, level_db, shift_db):
    one = analyzer_fed(cosine(1000, level_db, 1), SoundLevelMeter)
    canvas = drawn(MetersPane, one, Appearance(), (width, 12), shift_db=shift_db)
    _, scale, bar, *_ = canvas.lines()
    assert abs(bar.rindex("■") - (re.search(rf"{level_db}\b", scale).start() + 1)) <= 1
    assert bar.count("■") + bar.count("·") >= 30
    assert all(title in "".join(canvas.lines()) for title in ("slow", "crest", "DC"))
    (plot,) = canvas.plots.values()
    assert plot.y.grid[0] == shift_db
