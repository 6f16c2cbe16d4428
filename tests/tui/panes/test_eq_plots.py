"""What the plots of a room correction show."""

import numpy as np
import pytest

from dsp.offline.equalize import equalize
from tui.panes.eq_plots import eq_plots

HZ = np.geomspace(5, 20000, 1200)


def room_db(hz):
    """Return a broad resonance at 100 Hz, over a speaker that falls away below 40 Hz."""
    return 75 + 8 * np.exp(-((np.log2(hz / 100) / 0.4) ** 2)) - 10 * np.log10(1 + (40 / hz) ** 8)


def test_the_curves_are_where_their_axes_say():
    levels, filters = eq_plots(equalize((HZ, room_db(HZ))))
    drawn = {label: mark.values(200) for mark, label in levels.legend if label != "fitted range"}
    true_db = room_db(levels.x.middles(200))
    in_view = true_db > levels.y.low + 0.5
    assert drawn["measured"][in_view] == pytest.approx(true_db[in_view], abs=0.3)
    assert drawn["target"] == pytest.approx(75, abs=0.1)
    gain_db = filters.marks[0].values(200)
    assert gain_db.min() == pytest.approx(-8, abs=0.7)
    assert (drawn["predicted"] - drawn["measured"])[in_view] == pytest.approx(
        gain_db[in_view], abs=0.05
    )
    assert filters.x == levels.x


def test_the_fitted_range_fills_the_plot_and_a_roll_off_leaves_it():
    levels, _ = eq_plots(equalize((HZ, room_db(HZ))))
    assert np.ptp(levels.x.share([20, 300])) > 0.75
    assert 55 < levels.y.low < 65 < 83 < levels.y.high < 86
    [measured] = [mark for mark, label in levels.legend if label == "measured"]
    assert np.isnan(measured.values(200)[levels.x.middles(200) < 22]).all()
