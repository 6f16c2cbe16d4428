import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dsp
from dsp.basics.settings import WINDOWS
from dsp.spectra import trigger
from tests.support.analysis import fed_analyzer
from tests.support.signals import RATE, cosine, degrees_apart, noise

frequencies, phases = st.floats(100, 20000), st.floats(-180, 180)


@given(
    frequencies,
    phases,
    st.floats(-100, 0),
    st.sampled_from([44100, 48000, 96000]),
    st.sampled_from([0.1, 0.5]),
)
def test_a_sine_anywhere_with_the_default_window(hz, deg, db, rate, seconds):
    (peak,) = dsp.analyze(cosine(hz, db, seconds, deg, rate), rate).channels[0].peaks
    assert peak.frequency_hz == pytest.approx(hz, abs=0.01)
    assert peak.level_db == pytest.approx(db, abs=0.01)
    assert degrees_apart(peak.phase_deg, deg) < 0.1


@pytest.mark.parametrize("window", WINDOWS)
@given(frequencies, phases, st.sampled_from([1, 4]))
def test_one_sine_is_one_peak_with_every_window(window, hz, deg, pad):
    (peak,) = dsp.analyze(cosine(hz, -20, 0.3, deg), RATE, window=window, pad=pad).channels[0].peaks
    assert peak.level_db == pytest.approx(-20, abs=0.3 if window == "rect" else 0.1)


def test_peaks_come_strongest_first_with_either_phase_reference():
    t = 2 * np.pi * np.arange(4096) / 16
    x = np.cos(7 * t) + 0.3 * np.sin(3 * t) + 0.5 * np.sin(2 * t)
    for reference, wanted in (("cosine", [0, -90, -90]), ("sine", [90, 0, 0])):
        peaks = dsp.analyze(x, 16, phase_ref=reference).channels[0].peaks
        assert [p.frequency_hz for p in peaks] == pytest.approx([7, 2, 3])
        assert [10 ** (p.level_db / 20) for p in peaks] == pytest.approx([1, 0.5, 0.3])
        assert [p.phase_deg for p in peaks] == pytest.approx(wanted, abs=1e-3)


def test_a_weak_tone_beside_a_strong_one_is_found_and_noise_is_not():
    x = cosine(1000, -6, 2) + cosine(3217, -96, 2) + noise(-90, 2)
    assert [round(p.frequency_hz) for p in dsp.analyze(x, RATE).channels[0].peaks] == [1000, 3217]
    assert not dsp.analyze(noise(seconds=2), RATE).channels[0].peaks


@given(st.integers(0, 5000))
def test_a_harmonics_relative_phase_stands_still(start):
    x = cosine(311, -10, 0.4, 10) + cosine(933, -20, 0.4, 70)
    first, third = fed_analyzer(x[start:]).frame().spectrum.components(0)
    assert (first.harmonic, third.harmonic) == (1, 3)
    assert third.harmonic_phase_deg == pytest.approx(70 - 3 * 10, abs=0.1)


@given(st.floats(60, 15000), phases)
def test_the_triggered_waveform_starts_at_a_rising_zero(hz, deg):
    x, period = cosine(hz, 0, 4096 / RATE, deg), RATE / hz
    start = trigger.trigger(x, period, 3 * period)
    lows, highs = trigger.envelope(x, start, 3 * period, 300, period)
    assert (lows + highs) / 2 == pytest.approx(
        np.sin(2 * np.pi * (np.arange(300) + 0.5) / 100), abs=0.03
    )


@given(st.integers(0, 4095), st.sampled_from([None, 48.0]))
def test_no_spike_is_lost_from_the_waveform(at, period):
    x = cosine(1000, -20, 4096 / RATE)
    x[at] = 0.9
    span = 4095 if period is None else 200
    highs = trigger.envelope(x, trigger.trigger(x, period, span), span, 60, period)[1]
    assert highs.max() == pytest.approx(0.9)
