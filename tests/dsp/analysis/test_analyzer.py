import itertools
from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import dsp
from dsp.basics.settings import SIZES, WINDOWS
from dsp.basics.stream import Block
from dsp.live.replay import reconfigured
from dsp.measures.pitch import PitchTracker
from dsp.transforms.windows import COEFFICIENTS
from tests.support.analysis import fed_analyzer, new_analyzer
from tests.support.signals import RATE, cosine, noise, rms_db, silence


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize(("size", "overlap", "pad"), [(4096, 75, 1), (256, 50, 4), (16, 0, 1)])
def test_the_average_is_welchs(window, size, overlap, pad):
    x = noise(seconds=size * 20 / RATE) + 0.01
    spectrum = (
        fed_analyzer(x, size=size, overlap=overlap, pad=pad, window=window, average="all")
        .frame()
        .spectrum
    )
    taper = scipy.signal.windows.general_cosine(size, COEFFICIENTS[window], sym=False)
    hz, power = scipy.signal.welch(
        x,
        RATE,
        taper,
        noverlap=size * overlap // 100,
        nfft=size * pad,
        detrend=False,
        scaling="spectrum",
    )
    power[1:-1] *= 2  # a sine's amplitude; DC and Nyquist are not doubled
    assert spectrum.grid.frequency_hz == pytest.approx(hz)
    assert spectrum.level_db(0) == pytest.approx(10 * np.log10(power), abs=1e-6)


@pytest.mark.parametrize("size", SIZES)
def test_a_full_scale_sine_is_0_dbfs_at_every_size(size):
    x = cosine(RATE / 4, seconds=size / RATE, deg=20)
    for window in ("rect", "hann", "blackman-harris"):
        frame = fed_analyzer(x, size=size, window=window, pad=2).frame()
        assert frame.spectrum.level_db(0)[size // 2] == pytest.approx(0, abs=1e-6)
        assert frame.rms_db(0) == pytest.approx(0, abs=1e-9)


@given(st.lists(st.integers(0, 20000), max_size=8))
def test_the_figures_do_not_depend_on_how_the_sound_is_cut(cuts):
    x, cut = noise(seconds=0.5), new_analyzer(max_hold=True)
    edges = [0, *sorted(cuts), len(x)]
    for start, stop in itertools.pairwise(edges):
        cut.feed(Block(x[start:stop, None], start))
        cut.frame()
    whole, parts = fed_analyzer(x, max_hold=True).frame(), cut.frame()
    assert parts.spectrum.power == pytest.approx(whole.spectrum.power, rel=1e-12)
    assert np.array_equal(parts.spectrum.hold, whole.spectrum.hold)
    assert parts.rms_db(0) == whole.rms_db(0)


@pytest.mark.parametrize(("average", "fall_db_per_s"), [("fast", 34.74), ("slow", 4.343)])
def test_averages_decay_by_their_time_constants_and_the_hold_stays(average, fall_db_per_s):
    one = fed_analyzer(
        np.append(cosine(1500, -20, 10), silence(0.256)), average=average, max_hold=True
    )
    before = one.frame().spectrum.level_db(0)[128]
    one.feed(Block(silence(1.024)[:, None], one.ring.end))
    after = one.frame().spectrum
    assert (before - after.level_db(0)[128]) / 1.024 == pytest.approx(fall_db_per_s, abs=0.01)
    assert after.hold[0, 128] == pytest.approx(0.01)


def test_a_new_size_fills_at_once_from_what_was_heard():
    one = fed_analyzer(cosine(997, -20, 6))
    one = reconfigured(one, replace(one.settings, size=262144), ())
    (peak,) = one.frame().spectrum.components(0)
    assert (peak.frequency_hz, peak.level_db) == pytest.approx((997, -20), abs=0.001)


def test_no_window_spans_a_gap():
    one = fed_analyzer(cosine(1500, seconds=0.5), max_hold=True)
    one.feed(Block(-cosine(1500, seconds=0.5)[:, None], 24000 + 777))
    frame = one.frame()
    assert frame.lost_frames == 777
    assert frame.spectrum.hold[0, 140:].max() < 1e-20  # the jump would splatter


def test_the_tail_counts():
    x = np.append(silence(4096 * 3 / RATE), cosine(6000, seconds=900 / RATE))
    channel = dsp.analyze(x, RATE).channels[0]
    assert channel.rms_db == pytest.approx(rms_db(x))
    assert channel.peaks[0].frequency_hz == pytest.approx(6000, abs=20)


def test_short_input_is_analysed_at_its_own_length():
    report = dsp.analyze(cosine(3000, -6, 1000 / RATE), RATE)
    assert report.settings["size"] == 1000
    assert "shorter than the window" in report.warnings[0]
    assert report.channels[0].peaks[0].level_db == pytest.approx(-6, abs=0.01)


@pytest.mark.parametrize("length", [1, 2, 3, 5, 16, 17, 100])
@pytest.mark.parametrize("scale", [0, 1e-200, 1, 1e90])
def test_tiny_input_with_every_measure(length, scale):
    x = np.random.default_rng(length).normal(size=(length, 2)) * scale
    report = dsp.analyze(
        x,
        RATE,
        bands=3,
        weighting="A",
        max="45-65=-60",
        measure="pitch,distortion,loudness,transfer,levels",
    )
    assert report.to_dict()["frames"] == length


def test_one_invalid_sample_is_named_in_the_singular():
    x = cosine(997, -20, 0.2)
    x[100] = np.nan
    assert dsp.analyze(x, RATE).warnings[0].startswith("1 sample is NaN or infinite")


def test_nan_and_infinity_are_counted_and_poison_nothing():
    x = cosine(997, -20, 2)
    x[[100, 30000, 70000]] = np.nan, np.inf, -np.inf
    report = dsp.analyze(x, RATE, measure="loudness", weighting="C")
    channel = report.channels[0]
    assert channel.invalid == 3
    assert "3 samples are NaN or infinite" in report.warnings[0]
    assert (channel.rms_db, channel.peaks[0].level_db) == pytest.approx((-20, -20), abs=0.01)
    assert report.loudness.integrated_lufs == pytest.approx(-23.01, abs=0.1)


def test_beyond_full_scale_is_measured_as_it_is():
    x = cosine(1000, 6)
    channel = dsp.analyze(x, RATE).channels[0]
    assert (channel.rms_db, channel.peak_db) == pytest.approx((6, 6))
    assert channel.clipped == (abs(x) >= 32767 / 32768).sum()


def test_a_full_scale_square_wave_and_silence():
    assert dsp.analyze(np.tile([1, 1, -1, -1], 4096), RATE).channels[0].rms_db == pytest.approx(
        3.01, abs=0.001
    )
    quiet = dsp.analyze(silence(1), RATE).channels[0]
    assert (quiet.rms_db, quiet.peak_db, quiet.peaks) == (None, None, [])


def test_channels_are_never_mixed():
    report = dsp.analyze(np.column_stack([cosine(440, -10), -cosine(440, -10)]), RATE)
    assert [c.peaks[0].level_db for c in report.channels] == pytest.approx([-10, -10], abs=0.01)


def test_a_measure_costs_nothing_while_it_is_off():
    one = fed_analyzer(noise(), [PitchTracker])
    one = reconfigured(one, one.settings, ())
    assert not one.measures
    assert not one.frame().readings
