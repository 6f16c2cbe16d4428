"""The history of maxima behind the spectrogram and the level history."""

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.analysis.analyzer import Analyzer
from dsp.averaging.calibration import Calibration
from dsp.averaging.welch import BinPower
from dsp.averaging.window_batch import WindowBatch
from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.measures.history import MaximumHistory, highest_by_step
from dsp.measures.levels import SoundLevelMeter
from dsp.measures.packing import pack_power, unpacked_db
from dsp.measures.spectrogram import Spectrogram
from tests.support.signals import RATE, cosine

DAY_S = 24 * 3600


@given(st.floats(-370, 370))
def test_a_packed_level_is_within_a_hundredth_of_a_decibel(level_db):
    power = np.array([10 ** (level_db / 10), 0], np.float32)
    assert unpacked_db(pack_power(power)) == pytest.approx([level_db, -np.inf], abs=0.01)


@given(st.integers(0, 2**32), st.sampled_from([5, 30, 60]), st.integers(1, 900))
def test_a_step_holds_all_that_is_under_it_and_nothing_from_afar(seed, span_s, count):
    chance, history = np.random.default_rng(seed), MaximumHistory()
    values = chance.random((7000, 1))  # 70 s of 10 ms each
    cuts = [0, *np.unique(chance.integers(1, 7000, 40)), 7000]
    for first, stop in itertools.pairwise(cuts):
        history.add(0.01 * first + 0.005, 0.01, values[first:stop], None)
    step_s, stretch = span_s / count, history.snapshot().tier_covering(span_s)
    first = int(70 / step_s) - count
    is_known, highest = highest_by_step(stretch.slices, 0, step_s, first, count)
    assert is_known[1:].all()
    blur = span_s / 300 / 0.01 + 1
    for step, found in zip(first + np.flatnonzero(is_known)[1:], highest[1:], strict=True):
        start, stop = step * step_s / 0.01, (step + 1) * step_s / 0.01
        assert found >= values[int(start + 1e-3) : int(np.ceil(stop - 1e-3))].max()
        assert found <= values[max(0, int(start - blur)) : int(stop + blur)].max()


def spectra_after(days, size, channels):
    """Just enough hops to fill every tier: far apart at first, and closer towards the end."""
    info, settings = StreamInfo("test", source_kinds.ARRAY, RATE, channels), Settings(size=size)
    grid, measure = Analyzer(info, settings, Calibration()).grid, Spectrogram(info, settings)
    power = np.full((1, channels, size // 2 + 1), 1e-9)
    power[0, -1, size // 3] = 1
    hop, age_s = size // 4, days * DAY_S
    while age_s > 0:
        centre = round((days * DAY_S - age_s) * RATE)
        measure.add_hops(WindowBatch(grid, centre, hop, BinPower(power, power[..., :0])))
        measure.mark_gap()
        age_s -= max(hop / RATE, min(age_s, DAY_S) / 700)
    return measure


@pytest.mark.heavy
def test_memory_is_bounded_and_flat_and_pooling_loses_no_tone():
    megabytes = []
    for days in (2, 4):
        tracemalloc.start()
        measure = spectra_after(days, 16384, 2)
        megabytes.append(tracemalloc.get_traced_memory()[0] / 1e6)
        tracemalloc.stop()
    assert megabytes[1] == pytest.approx(megabytes[0], rel=0.03)
    assert megabytes[1] < 100
    for span_s in (5, 600, DAY_S):
        row = next(measure.reading().rows(span_s))
        loud_hz = np.flatnonzero(row.level_db[1] > -1) * row.bin_hz
        assert loud_hz == pytest.approx(np.full(len(loud_hz), RATE / 3), rel=0.002)
        assert row.level_db[1, 16384 // 3] == pytest.approx(0, abs=0.01)
        assert row.level_db[0].max() == pytest.approx(-90, abs=0.01)


@pytest.mark.parametrize("span_s", [5, 10, 13, 30, 300, 3600, 12 * 3600, DAY_S])
def test_every_span_has_some_hundreds_of_slices(span_s, two_days):
    slices = two_days.history.tier_covering(span_s).overlapping(span_s, 2 * DAY_S / span_s - 1, 1)
    assert 230 < len(slices) <= 640
    assert slices[0].start_s < 2 * DAY_S - span_s * 0.995


@pytest.fixture(scope="module")
def two_days():
    return spectra_after(2, 4096, 1).reading()


def test_the_level_history_leaves_a_gap_of_known_length_empty():
    meters = SoundLevelMeter(StreamInfo("test", source_kinds.ARRAY, RATE, 1), Settings())
    meters.add_samples(cosine(1000, 0, 2)[None])
    meters.mark_gap()
    meters.mark_lost(3 * RATE)
    meters.add_samples(cosine(1000, 0, 1)[None])
    is_known, highest = highest_by_step(
        meters.reading().history.tier_covering(6).slices, 0, 1, 0, 6
    )
    assert is_known.tolist() == [True, True, False, False, False, True]
    assert highest == pytest.approx([0.5] * 3, rel=0.01)
