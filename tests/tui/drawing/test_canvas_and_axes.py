"""The canvas, the axes, and what reaches a terminal."""

import io

import numpy as np
import pyte
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.basics.settings import Settings
from dsp.live.view import Status, View
from dsp.measures.distortion import DistortionMeter
from dsp.measures.levels import SoundLevelMeter
from dsp.measures.limits import Limits
from dsp.measures.loudness import LoudnessMeter
from dsp.measures.pitch import PitchTracker
from dsp.measures.spectrogram import Spectrogram
from dsp.measures.transfer import TransferMeter
from dsp.measures.true_peak import TruePeak
from dsp.sources.signals.demo import DemoSource
from dsp.spectra import trigger
from tests.support.pixel_terminal import decoded_sixel
from tests.support.signals import RATE, cosine
from tui.drawing import marks
from tui.drawing.axes import FrequencyAxis, LevelAxis
from tui.drawing.canvas import Appearance, Canvas
from tui.drawing.encoder import Encoder
from tui.drawing.palette import HEAT_RAMP, Colour, Palette
from tui.drawing.pixels.colours import CLEAR, MAP, MAP_STEPS, SHADE, colours
from tui.drawing.pixels.kitty import png
from tui.drawing.pixels.sixel import sixel
from tui.panes.registry import PANES
from tui.panes.scene import DisplayOptions, Scene
from tui.panes.transfer import fitted_range_db


@given(st.integers(0, 2**32))
def test_the_changes_sent_leave_a_terminal_equal_to_the_canvas(seed):
    chance, terminal = np.random.default_rng(seed), pyte.Screen(30, 12)
    canvas, encoder, stream = Canvas.blank(30, 12, Appearance()), Encoder(), pyte.Stream(terminal)
    for _ in range(8):
        canvas.cells[:, 7:11] = canvas.cells[:, 6:10].copy()
        marks.heat(canvas.part(0, 6, None, 1), chance.random((2, 30)))
        canvas.part(0, 0, None, 6).clear()
        marks.bars(canvas.part(0, 1, None, 5), chance.random(30) * 5)
        canvas.text(int(chance.integers(-3, 30)), 0, "a 漢字\x1b[2J", Colour.WARN)
        stream.feed(encoder.changes(canvas, range(6, 11)))
        assert terminal.display == canvas.lines()
        colours = [
            style.color.get_truecolor().hex[1:] for style in canvas.appearance.palette.styles
        ]
        for (y, x), char in np.ndenumerate(canvas.chars[1:]):
            cell = terminal.buffer[y + 1][x]
            assert cell.bg == colours[canvas.background[y + 1, x]]
            assert char == ord(" ") or cell.fg == colours[canvas.foreground[y + 1, x]]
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
    measures = {
        SoundLevelMeter,
        LoudnessMeter,
        TruePeak,
        PitchTracker,
        DistortionMeter,
        TransferMeter,
    }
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
            canvas = Canvas.blank(width + 2, height + 2, Appearance())
            kind().draw(
                canvas.part(1, 1, width, height),
                Scene(view, DisplayOptions(cursor_hz=220)),
                is_focused=True,
            )
            canvas.part(1, 1, width, height).clear()
            assert not "".join(canvas.lines()).strip()


@pytest.mark.parametrize("theme", ["dark", "light", "terminal"])
@pytest.mark.parametrize("depth", ["truecolor", "256", "16", "pixels"])
def test_louder_is_never_nearer_the_paper_in_lightness(theme, depth):
    if depth == "pixels":
        ramp = colours(Palette(theme, "256"))[MAP : MAP + MAP_STEPS]
    else:
        styles = Palette(theme, depth).styles[HEAT_RAMP:]
        ramp = np.array([style.color.get_truecolor() for style in styles])
    shares = ramp / 255  # IEC 61966-2-1
    linear = np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4)
    luminance = linear @ [0.2126, 0.7152, 0.0722]
    steps = np.diff(luminance) * (-1 if theme == "light" and depth != "16" else 1)
    assert (steps >= 0).all()
    assert (steps > 0).sum() >= (3 if theme == "terminal" or depth == "16" else 12)


@pytest.mark.parametrize("width", [1, 7, 999])
@pytest.mark.parametrize("height", [1, 6, 19])
def test_any_picture_decodes_to_itself(width, height):
    picture = np.random.default_rng(width).integers(0, SHADE, (height, width), np.uint8)
    picture[:, width // 2 :], picture[-1, -1] = 7, CLEAR
    expected = np.dstack([colours(Palette())[picture], 255 * (picture != CLEAR)])
    from_png = np.array(Image.open(io.BytesIO(png(picture, Palette()))).convert("RGBA"))
    assert (from_png == expected).all()
    from_sixel = decoded_sixel(sixel(picture, Palette(), 256).encode())
    assert (from_sixel[..., 3] == expected[..., 3]).all()
    assert abs(from_sixel - expected)[picture != CLEAR].max(initial=0) <= 2  # whole percents


@pytest.mark.parametrize("rows", [3, 6, 20])
@pytest.mark.parametrize(("low_db", "high_db"), [(-0.1, 0.1), (-72, -60), (-45, 31), (58, 61)])
def test_the_transfer_plots_range_fits_its_curve(low_db, high_db, rows):
    top_db, span_db = fitted_range_db(np.linspace(low_db, high_db, 200), (20, 40))
    heights = LevelAxis.holding(top_db - span_db, top_db, rows).heights([low_db, high_db])
    assert 0 <= heights[0] < heights[1] <= rows
    assert span_db <= max(10, 2 * (high_db - low_db))
