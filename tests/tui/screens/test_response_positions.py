"""Which sweeps may be kept together as positions, and how their average is drawn."""

from dataclasses import replace

import numpy as np
import pytest

from dsp.averaging.calibration import Calibration
from dsp.basics import source_kinds
from dsp.basics.errors import InputError
from dsp.basics.stream import StreamInfo
from dsp.live.sweep_measurement import RecordedSweep, SweepPlan
from dsp.responses.result import Point, Response
from dsp.responses.stimulus import Sweep
from tui.panes.response_plots import positions_plot
from tui.screens.response.results import KeptPositions, SweepResult, at_one_level


def flat_result(gain_db=0, name="mic", channel=1, offset_db=None, sweep_db=-20):
    points = [
        Point(1000 * 2 ** (step / 48), gain_db, None, None, None, [], None)
        for step in range(-200, 200)
    ]
    response = Response(name, 48000, [], None, None, None, points, [], np.ones(1), 0, [], 48)
    if offset_db is not None:
        response = replace(response, spl_at_0_db=offset_db + sweep_db)
    plan = SweepPlan(Sweep(db=sweep_db), None, 48000, channel)
    recorded = RecordedSweep(plan, StreamInfo(name, source_kinds.ARRAY, 48000, 2), np.zeros((1, 2)))
    return SweepResult(recorded, Calibration(spl_offset_db=offset_db), response, None)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"name": "line"}, "another input"),
        ({"channel": 2}, "another channel"),
        ({"offset_db": 100}, "another calibration"),
        ({"gain_db": None}, "no gain"),
    ],
)
def test_a_sweep_that_cannot_be_averaged_is_refused(other, words):
    positions = KeptPositions()
    positions.keep(flat_result())
    with pytest.raises(InputError, match=words):
        positions.keep(flat_result(**other))
    assert len(positions.results) == 1


def test_the_average_is_in_power_at_the_first_sweeps_level():
    results = [flat_result(0, offset_db=100), flat_result(-10, offset_db=100, sweep_db=-40)]
    plot = positions_plot(at_one_level(results))
    levels_db = {mark.label: mark.values(50) for mark in plot.marks}
    assert plot.y.unit == "dB SPL"
    assert levels_db["2"] == pytest.approx(70)
    assert levels_db["power average"] == pytest.approx(80 + 10 * np.log10(1.1 / 2))
