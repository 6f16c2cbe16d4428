from pathlib import Path

import numpy as np
import pytest

from dsp.equalization.filters import EqFilter
from dsp.equalization.positions import is_gap
from dsp.formats.filter_reading import FilterFile
from dsp.formats.frd import Curve
from tests.support.tools import ROOT
from tui.console.frd_predictions import predicted_curve

FILTERS = "Preamp: -2 dB\nFilter 1: ON PK Fc 160 Hz Gain 9 dB Q 8\n"


@pytest.mark.heavy
def test_a_filter_between_two_points_is_drawn_and_named(cli):
    Path("flat.frd").write_text("20 70 0\n20480 70 0.1\n")
    Path("eq.txt").write_text(FILTERS)
    done = cli("show", "flat.frd", "--eq", "eq.txt", "--image", "a.svg")
    assert (done.status, done.err) == (0, "")
    assert "the highest 77.00 dB at 160 Hz" in done.out
    applied = "eq.txt: applied 1 peak and a preamp of -2 dB, at 48 kHz"
    assert applied in done.out
    picture = Path("a.svg").read_text()
    assert all(text in picture for text in (applied, "Phase", "flat.frd with eq.txt, dB"))


def test_the_phase_turns_as_the_analogue_peak_does_and_a_gap_stays():
    hz = np.r_[np.geomspace(50, 200, 13), np.geomspace(2000, 4000, 13)]
    curve = Curve("a", hz, 0 * hz, np.full(len(hz), 175.0), "dB", [])
    predicted = predicted_curve(curve, FilterFile((EqFilter("peak", 100, 12, 2),)))
    s, amplitude = 1j * predicted.frequency_hz / 100, 10 ** (12 / 40)
    peak = (s**2 + s * amplitude / 2 + 1) / (s**2 + s / amplitude / 2 + 1)
    expected_deg = np.angle(peak * np.exp(1j * np.radians(175)), deg=True)
    assert predicted.phase_deg == pytest.approx(expected_deg, abs=0.05)
    assert predicted.frequency_hz[:-1][is_gap(predicted.frequency_hz)] == pytest.approx([200])


def test_only_responses_take_filters(cli):
    Path("eq.txt").write_text(FILTERS)
    Path("flat.frd").write_text("20 70\n20000 70\n")
    stored = ROOT / "tests/fixtures/format-1"
    cli("show", stored / "snapshot.csv", "--eq", "eq.txt").assert_refused("--eq", "response")
    cli("show", stored / "log.csv", "--eq", "eq.txt").assert_refused("--eq", "a log")
    cli("show", "missing.frd", "--eq", "eq.txt").assert_refused("missing.frd")
    cli("show", "flat.frd", "--eq", "missing.txt").assert_refused("missing.txt")
