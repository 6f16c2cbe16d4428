"""The tilt leans what is drawn, and changes no figure."""

from pathlib import Path

import numpy as np
import pytest

from dsp.spectra.reference import ReferenceTrace
from tests.support.signals import cosine, noise
from tests.tui.panes.test_history_spans import analyzer_fed, drawn
from tui.console.spectrum_plots import spectra_plot
from tui.drawing.description import Fill, Polyline
from tui.panes.spectrum import SpectrumPane


def lines_of(plot, columns=200):
    return [m.values(columns) for m in plot.marks if isinstance(m, Fill | Polyline)]


def pane_plot(one, **display):
    (plot,) = drawn(SpectrumPane, one, **display).plots.values()
    return plot


def test_the_curve_hold_reference_and_limit_lean_alike():
    one = analyzer_fed(noise(-20, 1), max_hold=True, max=("100-4000=-50",))
    traces = [ReferenceTrace.of(one.frame().spectrum, 0, "before")]
    plain, leaning = pane_plot(one, traces=traces), pane_plot(one, traces=traces, tilt=4.5)
    expected_db = 4.5 * np.log2(plain.x.middles(200) / 1000)
    assert len(lines_of(plain)) == 4
    for before, after in zip(lines_of(plain), lines_of(leaning), strict=True):
        is_drawn = np.isfinite(before)
        assert (after - before)[is_drawn] == pytest.approx(expected_db[is_drawn])
    assert "tilted +4.5 dB/octave" in leaning.title


def test_white_noise_lies_level_in_bands_tilted_down_by_3_db():
    one = analyzer_fed(noise(-20, 10), bands=3, average="all")
    plot = pane_plot(one, tilt=-3)
    hz, level_db = plot.x.middles(200), lines_of(plot)[-1]
    level_db = level_db[(hz > 200) & (hz < 16000) & np.isfinite(level_db)]
    assert np.ptp(level_db) < 1
    assert len(set(level_db)) <= 20  # one height for each band


def test_the_readings_stay_and_the_border_names_the_tilt():
    one = analyzer_fed(cosine(8000, -30, 1))
    plain, leaning = (drawn(SpectrumPane, one, tilt=t, cursor_hz=8000).lines() for t in (0, 6))
    assert leaning[0] == plain[0]
    assert "-30.00" in leaning[0]
    assert "tilted +6 dB/octave" in leaning[-1]


def test_a_printed_plot_holds_the_tilted_curve():
    trace = ReferenceTrace.of(analyzer_fed(cosine(16000, -3, 1)).frame().spectrum, 0, "a")
    plot = spectra_plot([trace], None, tilt=6)
    assert 19 < np.nanmax(lines_of(plot)[0]) < min(21.2, plot.y.high)


def test_analyze_and_show_name_the_tilt_and_keep_their_figures(cli):
    Path("flat.frd").write_text("20 0\n200 0\n20000 0\n")
    tone = ("analyze", "--signal", "sine:hz=100", "--seconds", 1)
    assert cli(*tone, "--csv", "-", "--tilt", 3).out == cli(*tone, "--csv", "-").out
    assert "tilted +3" in cli(*tone, "--csv", "a.csv", "--plot", "--tilt", 3).out
    assert "tilted +3" in cli("show", "a.csv", "--tilt", 3).out
    shown = cli("show", "flat.frd", "--tilt", 3).out
    assert "tilted +3" in shown
    assert "the highest 0.00 dB" in shown
