"""A sound measures the same wherever the recording starts or ends."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dsp
from dsp.measures.levels import SoundLevelMeter
from dsp.measures.true_peak import TruePeak
from tests.support.analysis import fed_analyzer
from tests.support.logs import logged
from tests.support.signals import RATE, cosine, noise, placed, rms_db
from tests.support.strategies import hertz, phases, seeds

weightings, offsets = st.sampled_from("AC"), st.sampled_from([0, 0.01, -0.5])


def weight_db(weighting, hz):
    """IEC 61672-1, annex E."""
    f2 = np.square(hz)
    c = 12194.217**2 * f2 / ((f2 + 20.598997**2) * (f2 + 12194.217**2))
    if weighting == "C":
        return 20 * np.log10(c) + 0.062
    return 20 * np.log10(c * f2 / np.sqrt((f2 + 107.65265**2) * (f2 + 737.86223**2))) + 2.0


@given(hertz(20, 20000), phases, weightings, offsets, st.floats(0.3, 1.5), st.floats(-80, -10))
def test_weighted_levels_of_a_tone(hz, deg, weighting, offset, seconds, db):
    x = np.rint((cosine(hz, db, seconds, deg) + offset) * 2**31) / 2**31
    levels = dsp.analyze(x, RATE, weighting=weighting, measure="levels").channels[0].levels
    found = levels.leq_db, levels.max_fast_db, levels.max_slow_db
    assert found == pytest.approx([db + weight_db(weighting, hz)] * 3, abs=0.2)


@given(seeds, weightings, st.integers(0, RATE), st.integers(RATE // 10, RATE))
def test_a_span_of_rumble_reads_as_it_does_within_the_whole(seed, weighting, first, length):
    hz = np.fft.rfftfreq(2 * RATE, 1 / RATE)[1:]
    bins = np.fft.rfft(noise(0, 2, seed))[1:] / (1 + (hz / 30) ** 3)
    whole = np.fft.irfft(np.append(0, bins))
    # The standard's own filter, which is causal: zeros at 0 Hz, and real poles.
    poles = [20.598997] * 2 + [107.65265, 737.86223] * (weighting == "A")
    turn = np.prod([1j * hz / (1j * hz + pole) for pole in poles], axis=0)
    response = 10 ** (weight_db(weighting, hz) / 20) * np.exp(1j * np.angle(turn))
    weighted = np.fft.irfft(np.append(0, bins * response))
    length += RATE // 2 * (weighting == "C")  # C rings for longer than a brief span lasts
    span = slice(min(first, 2 * RATE - length), min(first, 2 * RATE - length) + length)
    found = dsp.analyze(whole[span], RATE, weighting=weighting).channels[0].rms_db
    assert found == pytest.approx(rms_db(weighted[span]), abs=0.2)


@given(hertz(50, 20000), phases, st.integers(1000, 20000), st.sampled_from([44100, 48000]))
def test_the_true_peak_of_a_tone(hz, deg, length, rate):
    x = np.rint(cosine(hz * rate / RATE, -0.5, length / rate, deg, rate) * 2**23) / 2**23
    found = dsp.analyze(x, rate, measure="loudness").loudness.true_peak_dbtp
    assert found == pytest.approx(-0.5, abs=0.1)


@given(st.integers(0, 999))
def test_a_peak_in_the_first_or_last_samples_is_not_lost(at):
    x = placed(np.array([0.5]), at / 999, 1000 + 5000 * (at % 2))
    assert dsp.analyze(x, RATE, measure="loudness").loudness.true_peak_dbtp == pytest.approx(
        -6.02, abs=0.1
    )


@given(phases, offsets)
def test_loudness_does_not_hear_the_step_up_to_an_offset(deg, offset):
    found = dsp.analyze(cosine(997, -60, 0.5, deg) + offset, RATE, measure="loudness").loudness
    assert found.max_momentary_lufs == pytest.approx(-63.01, abs=0.1)


@given(hertz(20, 2000), phases, st.floats(0.3, 0.7))
def test_so_it_is_in_a_log_and_in_the_monitor(hz, deg, every):
    x, wanted = cosine(hz, -20, 2, deg), -20 + weight_db("A", hz)
    rows = logged(x, weighting="A", every=every, measure="levels,loudness")[:2]
    assert rows[["rms_db", "max_fast_db"]].to_numpy() == pytest.approx(wanted, abs=0.2)
    assert rows.true_peak_dbtp.to_numpy() == pytest.approx(-20, abs=0.1)
    frame = fed_analyzer(x, [SoundLevelMeter, TruePeak], weighting="A").frame()
    assert frame.calibrated_db(frame.readings[SoundLevelMeter].max_fast[0], 0) == pytest.approx(
        wanted, abs=0.2
    )
    assert frame.readings[TruePeak] == pytest.approx(-20, abs=0.1)


def test_a_burst_at_the_very_start_reads_as_iec_61672_says():
    x = placed(cosine(4000, -10, 0.2), 0, 2 * RATE)
    levels = dsp.analyze(x, RATE, measure="levels").channels[0].levels
    wanted = -10 + 10 * np.log10(1 - np.exp(-0.2 / np.array([0.125, 1])))
    assert (levels.max_fast_db, levels.max_slow_db) == pytest.approx(wanted, abs=0.02)
