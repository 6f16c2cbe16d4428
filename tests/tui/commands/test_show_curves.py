from pathlib import Path

import numpy as np
import pytest

from dsp.storage.frd import Curve
from tests.support.tools import ROOT
from tui.console.curves import curve_plots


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
    assert levels == pytest.approx(0, abs=0.05)


def test_nothing_is_drawn_where_points_were_left_out():
    hz = np.r_[np.geomspace(20, 200, 100), np.geomspace(2000, 20000, 100)]
    at_hz, levels = drawn(hz, -20 * np.log10(hz))
    assert np.isnan(levels[(at_hz > 220) & (at_hz < 1800)]).all()
    assert levels[at_hz < 200] == pytest.approx(-20 * np.log10(at_hz[at_hz < 200]), abs=0.2)


def test_the_phase_wraps_the_short_way():
    _, phases = drawn(np.array([100.0, 200]), np.zeros(2), phase_deg=np.array([170.0, -170]))
    assert (abs(phases) >= 170).all()
