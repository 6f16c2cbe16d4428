"""The strongest thing is always reported, and an offset hides nothing."""

from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import dsp
from dsp.basics.settings import WINDOWS
from tests.support.analysis import fed_analyzer
from tests.support.logs import logged
from tests.support.signals import RATE, coloured_noise, cosine, degrees_apart, noise, rms_db
from tests.support.strategies import hertz, phases, seeds

TIME_S = np.arange(2 * RATE) / RATE


def channel(x, rate=RATE, **settings):
    return dsp.analyze(x, rate, **settings).channels[0]


@given(hertz(500, 15000), st.floats(25, 300))
def test_a_drifting_tone_is_one_broad_peak_at_its_mean(hz, drift_hz):
    x = 0.1 * scipy.signal.chirp(TIME_S, hz - drift_hz / 2, 2, hz + drift_hz / 2)
    (peak,) = channel(x).peaks
    assert peak.frequency_hz == pytest.approx(hz, abs=0.5)
    assert peak.level_db == pytest.approx(-20, abs=0.1)
    assert peak.width_hz == pytest.approx(drift_hz, rel=0.1, abs=3)
    assert peak.phase_deg is None


@given(hertz(300, 5000), st.floats(0, 40), st.sampled_from([5, 6, 7]))
def test_vibrato_is_one_peak_at_its_middle(hz, depth_hz, per_s):
    turns = hz * TIME_S + depth_hz / per_s * np.sin(2 * np.pi * per_s * TIME_S) / (2 * np.pi)
    x = 0.1 * np.cos(2 * np.pi * turns)
    assert channel(x).peaks[0].frequency_hz == pytest.approx(hz, abs=0.5)
    assert logged(x, every=2).frequency_hz[0] == pytest.approx(hz, abs=0.5)
    monitor = fed_analyzer(x, average="all")
    monitor.finish()
    live = monitor.frame().spectrum.components(0)[0]
    assert live.frequency_hz == pytest.approx(hz, abs=0.5)


@given(seeds, hertz(1000, 8000), st.floats(8, 20))
def test_a_resonance_comes_before_a_weaker_tone(seed, hz, q):
    ringing = scipy.signal.lfilter(*scipy.signal.iirpeak(hz, q, RATE), noise(0, 4, seed))
    first, *others = channel(ringing + cosine(100, -40, 4)).peaks
    assert first.frequency_hz == pytest.approx(hz, abs=hz / q / 4)
    assert first.width_hz == pytest.approx(hz / q, rel=0.5)
    assert [(round(p.frequency_hz), p.width_hz) for p in others] == [(100, None)]


def test_a_ringing_in_one_noisy_window_comes_before_the_hum():
    random, hum = np.random.default_rng(5), cosine(50, 35, 32, rate=125)
    ringing = scipy.signal.lfilter(*scipy.signal.iirpeak(0.35, 4, 125), random.normal(0, 3e4, 8000))
    rumble = scipy.signal.lfilter(
        *scipy.signal.butter(1, 0.6, fs=125), random.normal(0, 12e3, 8000)
    )
    peaks = channel((ringing + rumble)[4000:] + hum, 125).peaks
    assert [peak.frequency_hz for peak in peaks] == pytest.approx([0.35, 50], abs=0.03)


@given(seeds, st.sampled_from([0, -1, -2]), st.sampled_from([1000, 5000, 20000, 100000]))
def test_noise_has_no_tone_but_a_highest_point(seed, exponent, length):
    x = coloured_noise(exponent, length, seed)
    assert not channel(x).peaks
    assert channel(x).strongest.frequency_hz > 0


def test_the_highest_point_is_that_of_the_spectrum():
    x = noise(-20, 2)
    hz, power = scipy.signal.welch(x, RATE, "hann", 4096, 3072, detrend=False, scaling="spectrum")
    found = channel(x + 0.5).strongest
    assert found.frequency_hz == hz[power.argmax()]
    assert found.level_db == pytest.approx(10 * np.log10(2 * power.max()), abs=0.01)
    assert vars(channel(cosine(997, -20)).strongest) == pytest.approx(
        {"frequency_hz": 997, "level_db": -20}, abs=0.01
    )


@given(seeds, hertz(2000, 16000))
def test_the_edge_of_a_band_of_noise_is_no_tone(seed, hz):
    bins = np.fft.rfft(noise(-20, 2, seed))
    assert not channel(np.fft.irfft(bins * (np.arange(len(bins)) / 2 < hz))).peaks


@given(hertz(200, 10000), st.floats(4, 10), phases, st.floats(-20, 0))
def test_two_close_tones_stay_two_sinusoids(hz, bins_apart, deg, db):
    other_hz = hz + bins_apart * RATE / 4096
    peaks = channel(cosine(hz, -6) + cosine(other_hz, db - 6.1, deg=deg)).peaks
    assert [peak.frequency_hz for peak in peaks] == pytest.approx([hz, other_hz], abs=0.5)
    assert [peak.width_hz for peak in peaks] == [None, None]


@given(st.floats(2, 12), phases, st.floats(-60, 0), st.sampled_from([500, 4096, 6000, 30000]))
def test_an_offset_hides_no_tone(cycles, deg, db, length):
    hz = cycles * 100 / min(length, 4096)
    peak = channel(9.81 + cosine(hz, db, length / 100, deg, 100), 100).peaks[0]
    assert peak.frequency_hz == pytest.approx(hz, rel=0.01)
    assert peak.level_db == pytest.approx(db, abs=0.2)
    assert degrees_apart(peak.phase_deg, deg) < 3


@given(
    st.sampled_from([8000, 48000, 192000, 384000]),
    st.sampled_from(WINDOWS[1:]),
    st.floats(0.01, 0.5),
)
def test_an_offset_breaks_no_limit_and_fills_no_band(rate, window, offset):
    x = noise(-90, 1, rate=rate)
    settings = {"max": "45-65=-80", "bands": 1, "window": window, "pad": 2}
    plain, raised = (dsp.analyze(samples, rate, **settings) for samples in (x, x + offset))
    assert raised.limits[0].level_db == pytest.approx(plain.limits[0].level_db, abs=0.1)
    levels = [[band.level_db for band in r.channels[0].bands] for r in (plain, raised)]
    assert levels[1] == pytest.approx(levels[0], abs=0.1)
    assert raised.channels[0].below_bands_db == pytest.approx(rms_db(x + offset), abs=0.01)
    assert not logged(x + offset, rate, every=0.5, **settings).attrs["was_broken"]


def test_hum_on_an_offset_still_breaks_its_limit_and_a_range_from_zero_holds_the_offset():
    x = cosine(50, -40, rate=192000) + 0.1
    limits = dsp.analyze(x, 192000, max=("10-150=-50", "0-150=0")).limits
    assert [limit.level_db for limit in limits] == pytest.approx([-40, rms_db(x)], abs=0.5)
    assert logged(x, 192000, max="10-150=-50")["max_10-150=-50_db"][0] == pytest.approx(-40, abs=1)


@pytest.mark.parametrize("length", [3000, 30000])
def test_detrend_takes_a_ramp_away(length):
    x = np.arange(length) / 10 + cosine(0.5, -6, length / 100, rate=100)
    peak = channel(x, 100, detrend="linear").peaks[0]
    assert (peak.frequency_hz, peak.level_db) == pytest.approx((0.5, -6), abs=0.01)
    assert channel(x, 100, detrend="mean").strongest.frequency_hz < 0.1


@pytest.mark.parametrize(
    ("rate", "unit", "note"), [(1000, " (g)", None), (48000, " (V)", None), (48000, "", "A3")]
)
def test_only_a_table_of_sound_gets_note_names(cli, rate, unit, note):
    table = np.column_stack([np.arange(9000) / rate, cosine(220, 0, 9000 / rate, rate=rate)])
    np.savetxt(Path("a.csv"), table, delimiter=",", header=f"time (s),z{unit}", comments="")
    flags = "analyze", "a.csv", "--measure", "pitch"
    found = cli(*flags, "--json").json["channels"][0]
    assert (found["name"], found["pitch"]["note"]) == ("z", note)
    assert ("A3" in cli(*flags).out) == bool(note)
