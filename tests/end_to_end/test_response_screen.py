"""The response screen's gate, loop channel, positions and EQ, with real sweeps."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from dsp.formats.filter_reading import read_filters
from tests.end_to_end.test_sweeps import curve, through_sox
from tests.support.tools import fftop

pytestmark = pytest.mark.heavy


def sweep(screen):
    screen.press("Enter")
    screen.wait_for("Esc stops")
    screen.wait_gone("Esc stops")


def open_screen(monitor, *flags):
    screen = monitor(*flags, size=(80, 24))
    screen.press("R")
    screen.wait_for("Enter plays a sweep")
    screen.press("[", "dddddd")
    screen.wait_for("in 2 s at -20 dBFS, decay 2 s, no loop, no gate")
    return screen


def saved_report(screen):
    before = set(Path().glob("*.json"))
    screen.press("s")
    [path] = screen.wait_until(lambda: set(Path().glob("*.json")) - before)
    return json.loads(path.read_text())


def test_the_loop_channel_times_the_sweep(pulse, monitor):
    screen = open_screen(monitor)
    screen.press("l")
    screen.wait_for("loop 2")
    sweep(screen)
    assert saved_report(screen)["delay_s"] == pytest.approx(0, abs=1 / 48000)


def test_the_gate_removes_an_echo_from_the_sweep_already_made(pulse, monitor):
    with through_sox(pulse, "echo 1 1 30 0.5"):
        screen = open_screen(monitor, "--device", "Monitor of Far")
        sweep(screen)
    hz, gain_db = curve(saved_report(screen))
    assert np.ptp(gain_db[hz < 200]) == pytest.approx(20 * np.log10(1.5 / 0.5), abs=0.3)
    screen.press(",,,,,,,,,")
    screen.wait_for("unknown with a gate of 6 ms")
    report = saved_report(screen)
    hz, gain_db = curve(report)
    assert report["gate_s"] == 0.006
    assert np.isnan(gain_db[hz < 160]).all()
    assert gain_db[hz > 200] == pytest.approx(0, abs=0.1)
    screen.press("7")
    screen.wait_for(r"No filters: [\s\S]*167\s+(│\s+│\s+)?Hz")


def test_positions_are_fitted_and_saved(pulse, monitor):
    Path("house.txt").write_text("20 3\n120 3\n160 0\n20000 0\n")
    flags = "--device", "Monitor of Far", "--reference", "house.txt", "--spl-offset", 100
    with through_sox(pulse, "equalizer 60 4q 12"):
        screen = open_screen(monitor, *flags)
        sweep(screen)
        screen.press("k", "k")
        screen.wait_for("already position 1")
        screen.press("Down", "Down", "nnn")  # neither may change the fit
        sweep(screen)
    screen.press("6")
    screen.wait_for("k keeps it as position 2")
    screen.press("k")
    screen.wait_for(r"2 positions, 1/6 octave[\s\S]*power average")
    screen.press("7")
    screen.wait_for(r"2 positions.*target house.txt[\s\S]*Preamp[\s\S]*predicted")
    shown = re.findall(r"│ +\d +([\d.]+) +(-[\d.]+) +([\d.]+)", screen.text)
    screen.press("s")
    screen.wait_for(r"PipeWire[\s\S]*CamillaDSP[\s\S]*Equalizer APO[\s\S]*--target\s")

    files = sorted(Path().glob("*-position*.frd"))
    first, second = (np.loadtxt(file, comments="*")[:, :2] for file in files)
    assert second == pytest.approx(first, abs=0.1)
    filter_set = read_filters(next(Path().glob("fftop-*.txt")))
    saved = filter_set.filters
    assert fftop("eq", *files, "--target", "house.txt", "-o", "again.txt").returncode == 0
    assert saved == read_filters("again.txt").filters
    assert [tuple(map(float, row)) for row in shown] == [
        (one.frequency_hz, one.gain_db, one.q) for one in saved
    ]
    assert filter_set.gain_db(np.array([60.0])) == pytest.approx(3 - 12, abs=1)
    assert len([*Path().glob("*.conf"), *Path().glob("*.yml")]) == 2

    screen.press("S")
    screen.wait_for(r"Saved \S+png")
    screen.press("K")
    screen.wait_for(r"1 position, 20 to[\s\S]*Preamp")
    screen.press("X")
    screen.wait_for(r"1 position, 1/6[\s\S]*X again")
    screen.press("X")
    screen.wait_for("differs from seat to seat")
