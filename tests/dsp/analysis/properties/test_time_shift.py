"""A sound measures the same wherever it lies in the recording."""

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import dsp
from dsp.basics.settings import SIZES, WINDOWS
from dsp.basics.stream import Block
from dsp.measures.limits import Limits
from dsp.measures.spectrogram import Spectrogram
from tests.support.analysis import fed_analyzer, new_analyzer
from tests.support.logs import logged
from tests.support.signals import RATE, cosine, noise, placed, rms_db, struck, total_db
from tests.support.strategies import hertz, phases, places, seeds

brief_sounds = st.one_of(
    st.just(np.array([0.9])),
    st.builds(lambda seed: noise(-10, 0.002, seed), seeds),
    st.builds(lambda hz, deg: cosine(hz, -6, 0.02, deg), hertz(100, 15000), phases),
    st.builds(lambda hz, s: struck(hz, s, 0.25), hertz(60, 8000), st.floats(0.003, 0.05)),
)
lengths = st.integers(12000, 60000)


def sum_of_bands(channel):
    return total_db([channel.below_bands_db, *(band.level_db for band in channel.bands)])


def finished(x, **settings):
    one = fed_analyzer(x, average="all", **settings)
    one.finish()
    return one.frame().spectrum


@given(brief_sounds, places, lengths, st.sampled_from(SIZES))
def test_the_bands_and_a_limit_hold_the_rms_at_any_size(sound, at, length, size):
    x = placed(sound, at, length)
    report = dsp.analyze(x, RATE, bands=3, size=size, max="0-24000=0")
    assert sum_of_bands(report.channels[0]) == pytest.approx(rms_db(x), abs=0.2)
    assert report.limits[0].level_db == pytest.approx(rms_db(x), abs=0.2)


@given(brief_sounds, places, st.sampled_from(WINDOWS), st.sampled_from([0, 50, 75, 90]), lengths)
def test_and_with_any_window_overlap_and_padding(sound, at, window, overlap, length):
    x = placed(sound, at, length)
    settings = {"window": window, "overlap": overlap, "pad": 1 + length % 2}
    channel = dsp.analyze(x, RATE, bands=1, **settings).channels[0]
    assert sum_of_bands(channel) == pytest.approx(rms_db(x), abs=0.2)


@given(places, phases, hertz(100, 400))
def test_a_quiet_burst_under_a_loud_tone_keeps_its_own_band(at, deg, hz):
    burst = placed(cosine(4000, -36, 0.02), at, RATE)
    x = burst + cosine(hz, -6, deg=deg)
    report = dsp.analyze(x, RATE, max="2800-5600=0")
    assert report.limits[0].level_db == pytest.approx(rms_db(burst), abs=0.2)


@given(places)
def test_a_burst_is_the_same_peak_anywhere(at):
    x = placed(cosine(1000, -6, 0.02), at, RATE)
    peak = dsp.analyze(x, RATE).channels[0].peaks[0]
    assert peak.frequency_hz == pytest.approx(1000, abs=5)
    assert peak.level_db == pytest.approx(rms_db(x), abs=0.5)  # less its sidelobes


@given(hertz(50, 4000), phases, lengths, st.sampled_from([None, 23]))
def test_a_tone_cut_mid_cycle_keeps_its_floor(hz, deg, length, bits):
    x = cosine(hz, -1, length / RATE, deg)
    x = x if bits is None else np.rint(x * 2**bits) / 2**bits
    spectrum = finished(x)
    assert spectrum.level_db(0)[abs(spectrum.grid.frequency_hz - hz) > 1000].max() < -120
    bands = dsp.analyze(x, RATE, bands=3).channels[0].bands
    assert max(band.level_db or -999 for band in bands if band.center_hz > hz + 3000) < -120


@given(
    seeds, st.integers(40000, 100000), st.sampled_from(["none", "mean", "linear"]), hertz(90, 9e3)
)
def test_a_steady_sound_has_welchs_spectrum_whatever_its_length(seed, length, detrend, hz):
    seconds = length / RATE
    square = np.sign(cosine(hz, 0, seconds, 0.123)) * 0.1 * (seed % 2)
    x = noise(-60, seconds, seed) + cosine(997, -20, seconds) + square + 0.3
    trend = {"none": False, "mean": "constant", "linear": "linear"}[detrend]
    power = scipy.signal.welch(x, RATE, "hann", 4096, 3072, detrend=trend, scaling="spectrum")[1]
    power[1:-1] *= 2
    spectrum = finished(x, detrend=detrend, bands=3)
    assert spectrum.level_db(0) == pytest.approx(10 * np.log10(power), abs=0.01)


@given(places, st.sampled_from([(75, "hann"), (0, "hann"), (50, "flattop")]))
def test_the_monitor_and_the_log_catch_a_burst_anywhere(at, shape):
    x = placed(cosine(1000, -6, 0.02), at, 2 * RATE)
    settings = {"max": "700-1400=-16", "overlap": shape[0], "window": shape[1]}
    one = fed_analyzer(x, [Limits], **settings)
    one.finish()
    assert one.frame().readings[Limits].events == 1
    rows = logged(x, **settings)
    assert rows.attrs["was_broken"]
    assert not rows["max_700-1400=-16_ok"].all()


@given(places)
def test_the_hold_and_the_spectrogram_show_a_click_anywhere(at):
    one = fed_analyzer(placed(np.ones(1), at, RATE), [Spectrogram], max_hold=True)
    one.finish()
    frame, top_db = one.frame(), 20 * np.log10(2 / 2048)
    highest_db = max(row.level_db[0, 1000] for row in frame.readings[Spectrogram])
    for level_db in (10 * np.log10(frame.spectrum.hold[0, 1000]), highest_db):
        assert level_db == pytest.approx(top_db - 0.7, abs=0.72)  # hops may miss the top by 1.4 dB


@given(places, st.integers(500, 20000))
def test_the_sound_beside_a_gap_counts_in_full(at, length):
    one, short = new_analyzer(average="all", bands=1), placed(cosine(1000, -6, 0.01), at, length)
    one.feed(Block(short[:, None], 0))
    one.feed(Block(np.zeros((RATE, 1)), length + 777))
    one.finish()
    channel = dsp.analysis.report.channel_report(one.frame(), 0)
    assert sum_of_bands(channel) == pytest.approx(rms_db(np.pad(short, (0, RATE))), abs=0.2)


def test_the_ends_of_a_steady_tone_do_not_break_a_minimum():
    rows = logged(cosine(1000, -20, 3), min="700-1400=-20.1")
    assert rows["min_700-1400=-20.1_db"].tolist() == pytest.approx([-20] * 3, abs=0.01)
    assert not rows.attrs["was_broken"]
