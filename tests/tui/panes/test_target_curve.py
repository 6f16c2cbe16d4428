"""A response or house curve as the reference."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import trim_mean

from dsp.formats.reference_reading import read_reference
from dsp.spectra.target_curve import TargetCurve
from tests.support.signals import RATE, noise, silence
from tests.tui.panes.test_history_spans import analyzer_fed, drawn
from tests.tui.panes.test_tilt import lines_of, pane_plot
from tui.panes.spectrum import SpectrumPane

HOUSE = TargetCurve("house", np.array([20.0, 100, 400, 20000]), np.array([86.0, 86, 80, 74]))


def through_house(*, is_pink, bump_db=0):
    """Noise with the house curve's shape, and a bump from 6 to 12 kHz."""
    bins = np.fft.rfft(noise(-30, 20))
    hz = np.fft.rfftfreq(20 * RATE, 1 / RATE).clip(10)
    gain_db = np.interp(np.log(hz), np.log(HOUSE.frequency_hz), HOUSE.level_db) - 80
    gain_db += bump_db * ((hz > 6000) & (hz < 12000)) - is_pink * 10 * np.log10(hz / 1000)
    return np.fft.irfft(bins * 10 ** (gain_db / 20))


@pytest.mark.parametrize(
    "settings", [{"bands": 3}, {"bands": 6, "weighting": "A"}, {}, {"density": True}]
)
def test_the_difference_is_zero_but_for_the_bump(settings):
    samples = through_house(is_pink="bands" in settings, bump_db=6)
    plot = pane_plot(
        analyzer_fed(samples, average="all", **settings), traces=[HOUSE], shows_difference=True
    )
    hz, (above_db,) = plot.x.middles(200), lines_of(plot)
    assert np.nanmax(abs(above_db[(hz > 100) & (hz < 5000)])) < 0.8
    assert np.nanmax(abs(above_db[(hz > 7200) & (hz < 11000)] - 6)) < 0.4


def test_the_zoom_does_not_move_the_match():
    one = analyzer_fed(through_house(is_pink=True, bump_db=6), average="all", bands=3)
    plot = pane_plot(one, traces=[HOUSE], zoom_hz=(7200, 11000))
    live_db, target_db = lines_of(plot)[-2:]
    assert np.nanmean(live_db - target_db) == pytest.approx(6, abs=0.3)


@pytest.mark.parametrize("shows_difference", [False, True])
def test_silence_matches_nothing(shows_difference):
    one = analyzer_fed(silence(1))
    canvas = drawn(
        SpectrumPane, one, size=(120, 23), traces=[HOUSE], shows_difference=shows_difference
    )
    assert "no sound to match" in canvas.lines()[-1]


def test_a_house_curve_of_two_points_is_read_and_ends_where_it_ends():
    Path("house.txt").write_text("30 6\n120 0\n")
    target, _ = read_reference("house.txt", 1)
    levels_db = target.at(np.array([20.0, 60, 200]))
    assert levels_db == pytest.approx([np.nan, 3, np.nan], nan_ok=True)
    assert target.match_range_hz(24000) == (30, 120)


@pytest.mark.parametrize("name", ["living-room.frd", "headphone-target.txt", "autoeq-result.csv"])
def test_real_curves_are_laid_over_the_sound(corpus, name):
    target, _ = read_reference(str(corpus / "responses" / name), 1)
    plot = pane_plot(analyzer_fed(noise(-20, 2), bands=3), traces=[target], shows_difference=True)
    hz, (above_db,) = plot.x.middles(200), lines_of(plot)
    is_matched = (hz > 200) & (hz < 5000) & np.isfinite(above_db)
    assert trim_mean(above_db[is_matched], 0.25) == pytest.approx(0, abs=1)
