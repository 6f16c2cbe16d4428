from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import dsp
from dsp.formats.frd import Curve, read_frd, write_frd
from tests.support.tools import ROOT
from tui.console.frd_plots import curve_plots, levels_db
from tui.drawing.description import Scale


def drawn(hz, level_db, smooth=None, phase_deg=None):
    plot = curve_plots([Curve("a", hz, level_db, phase_deg, "dB", [])], smooth)[-1]
    return plot.x.middles(200), plot.marks[0].values(200)


def test_curves_are_printed_and_saved_with_their_phase(cli):
    Path("woofer.frd").write_text("20 -6 10\n200 3 -20\n2000 -12 -170\n")
    Path("tweeter.txt").write_text("1000;-20,5\n20000;1,5\n")
    done = cli("show", "woofer.frd", "tweeter.txt", "--image", "both.svg")
    assert done.status == 0
    assert "tweeter.txt, dB" in done.out
    assert "woofer.frd: 3 points from 20 to 2000 Hz, the highest 3.00 dB at 200 Hz" in done.out
    assert "Phase" in Path("both.svg").read_text()
    snapshot = ROOT / "tests/fixtures/format-1/snapshot.csv"
    cli("show", "woofer.frd", snapshot).assert_refused("snapshot", "on its own")
    done = cli("show", "woofer.frd", "missing.frd")
    assert (done.status, "woofer.frd" in done.out, "missing.frd" in done.err) == (2, True, True)


@pytest.mark.parametrize("spaced", [np.linspace, np.geomspace])
def test_smoothing_is_in_power(spaced):
    """A comb of 1 + cos has a mean power of 1, and a mean level of -3 dB."""
    hz = spaced(1000, 8000, 20000)
    _, levels = drawn(hz, 10 * np.log10(1 + 1e-9 + np.cos(hz / 2)), smooth=1)
    assert levels[20:-20] == pytest.approx(0, abs=0.05)  # at the ends the window narrows


def test_nothing_is_drawn_where_points_were_left_out():
    hz = np.r_[np.geomspace(20, 200, 100), np.geomspace(2000, 20000, 100)]
    at_hz, levels = drawn(hz, -20 * np.log10(hz))
    assert np.isnan(levels[(at_hz > 220) & (at_hz < 1800)]).all()
    assert levels[at_hz < 200] == pytest.approx(-20 * np.log10(at_hz[at_hz < 200]), abs=0.2)


@pytest.mark.parametrize("smooth", [None, 12])
def test_a_long_step_of_a_typed_house_curve_is_joined(smooth):
    hz = np.array([20.0, 30, 40, 10000, 14000, 20000])
    level_db = np.array([6.0, 6, 6, 0, -1, -2])
    at_hz, levels = drawn(hz, level_db, smooth)
    assert np.isfinite(levels).all()
    if smooth is None:
        assert levels == pytest.approx(np.interp(np.log(at_hz), np.log(hz), level_db))


def test_the_phase_wraps_the_short_way():
    _, phases = drawn(np.array([100.0, 200]), np.zeros(2), phase_deg=np.array([170.0, -170]))
    assert (abs(phases) >= 170).all()


def test_no_phase_is_drawn_beside_a_point_that_has_none():
    hz = np.array([100.0, 200, 400, 800, 1600])
    at_hz, phases = drawn(hz, np.zeros(5), phase_deg=np.array([10, 10, np.nan, 20, 20]))
    assert np.isnan(phases[(at_hz > 200) & (at_hz < 800)]).all()
    assert phases[at_hz > 800] == pytest.approx(20)


@pytest.mark.parametrize(("saved", "smooth"), [(48, 1), (48, 3), (48, 12), (48, 48), (3, 3)])
def test_a_saved_response_is_smoothed_as_response_smooths_it(saved, smooth):
    """A slope of 24 dB an octave, and a comb that 48 points to the octave can follow."""
    room = np.zeros(9600)
    room[[0, 24]] = 1, 0.5
    impulse = signal.sosfilt(signal.butter(4, 300, "high", fs=48000, output="sos"), room)
    write_frd("a.frd", dsp.response(impulse, 48000, smooth=saved))
    points = dsp.response(impulse, 48000, smooth=smooth).points
    hz, gain_db = np.array([(p.frequency_hz, p.gain_db) for p in points], float).T
    half_step = 2 ** (1 / 96)
    x = Scale(hz[0] / half_step, hz[-1] * half_step, "", is_log=True)  # a column for each point
    shown_db = levels_db(read_frd("a.frd"), x, smooth, len(hz))
    inside = (hz > 100) & (hz < 19000)
    assert shown_db[inside] == pytest.approx(gain_db[inside], abs=0.1)


def test_column_chooses_the_level(cli):
    Path("a.csv").write_text("frequency,raw,error,target\n20,1.5,2.5,3.5\n40,1,2,3\n")
    assert "a.csv (raw): 2 points from 20 to 40 Hz, the highest 1.50" in cli("show", "a.csv").out
    assert "the highest 3.50 dB" in cli("show", "a.csv", "--column", "Target").out
    cli("show", "a.csv", "--column", "x").assert_refused("raw (2), error (3), target (4)")
    snapshot = ROOT / "tests/fixtures/format-1/snapshot.csv"
    cli("show", snapshot, "--column", "raw").assert_refused("--channel")
