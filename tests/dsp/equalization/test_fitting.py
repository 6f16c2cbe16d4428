"""The filters that are fitted, judged by scipy's response of the figures as they are printed."""

import numpy as np
import pytest
import soundfile

import dsp
from dsp.equalization.objective import peak_derivatives, peak_gains_db, warped
from dsp.offline.equalize import equalize
from tests.support.equalizing import (
    HZ,
    highpass_db,
    judged,
    lowpass_db,
    measured_room,
    peaks_db,
    typed,
)

RESONANCES = [(42, 10, 5), (85, 12, 10), (160, 6, 4)]
FINE_HZ = np.geomspace(2, 23900, 20000)


def test_the_model_of_a_peak_and_its_derivatives_match_the_biquad():
    def biquads_db(peaks):
        centres_hz = np.arctan(np.exp(peaks[:, 0])) * 48000 / np.pi
        return peaks_db(HZ, zip(centres_hz, peaks[:, 1], np.exp(peaks[:, 2]), strict=True))

    peaks = np.column_stack([warped(np.array([200, 12000])), [-9, 4], np.log([6, 0.8])])
    assert peak_gains_db(peaks, warped(HZ)).sum(axis=0) == pytest.approx(
        biquads_db(peaks), abs=1e-6
    )
    steps = 1e-4 * np.eye(6).reshape(6, 2, 3)
    slopes = [(biquads_db(peaks + step) - biquads_db(peaks - step)) / 2e-4 for step in steps]
    assert peak_derivatives(peaks, warped(HZ)) == pytest.approx(np.array(slopes), abs=1e-3)


@pytest.mark.parametrize("max_boost_db", [0, 6])
@pytest.mark.parametrize("noise_db", [0, 0.5])
def test_three_resonances_give_three_filters(noise_db, max_boost_db):
    noise = np.random.default_rng(1).normal(0, noise_db, len(HZ))
    result = equalize((HZ, 75 + peaks_db(HZ, RESONANCES) + noise), max_boost_db=max_boost_db)
    assert result.level_db == pytest.approx(75, abs=0.3)
    for found, (hz, gain_db, q) in zip(result.filters, RESONANCES, strict=True):
        assert found.frequency_hz == pytest.approx(hz, rel=0.01)
        assert found.gain_db == pytest.approx(-gain_db, abs=0.5)
        assert found.q == pytest.approx(q, rel=0.1)
    assert result.preamp_db == 0


def test_too_few_filters_go_to_the_largest_resonances():
    result = equalize((HZ, peaks_db(HZ, [(30, 3, 8), (70, 12, 5), (200, 9, 5)])), filters=2)
    assert [one.frequency_hz for one in result.filters] == pytest.approx([70, 200], rel=0.02)


@pytest.mark.parametrize(
    "level_db",
    [
        0 * HZ,
        0.9 * np.sin(9 * np.log(HZ)),
        np.random.default_rng(0).normal(0, 0.7, len(HZ)),
        peaks_db(HZ, [(100, 0.4, 1)]),
        peaks_db(HZ, [(1000, 10, 8)]),
    ],
    ids=["flat", "ripple", "noise", "slight", "outside"],
)
def test_a_response_that_is_flat_in_the_range_gets_no_filter(level_db):
    result = equalize((HZ, 70 + level_db), max_boost_db=6)
    assert (result.filters, result.preamp_db, result.warnings) == ((), 0, [])


@pytest.mark.parametrize(
    "level_db",
    [
        peaks_db(HZ, [(70, -20, 8)]),
        peaks_db(HZ, [(100, -25, 5)]),
        peaks_db(HZ, [(200, -6, 10)]),
        highpass_db(HZ, 80, 2) + lowpass_db(HZ, 8000, 2),
        highpass_db(HZ, 40, 1),
        np.maximum(highpass_db(HZ, 100, 4), -30),
    ],
    ids=["null", "deep null", "shallow null", "both ends", "gentle", "into noise"],
)
def test_neither_a_null_nor_a_roll_off_is_boosted(level_db):
    assert equalize((HZ, level_db), to_hz=20000, max_boost_db=12).filters == ()


def test_a_broad_dip_is_filled_and_the_null_and_roll_off_beside_it_are_not():
    level_db = peaks_db(HZ, [(70, -20, 8), (180, -5, 1.5)]) + highpass_db(HZ, 30, 4)
    result = equalize((HZ, level_db), max_boost_db=9)
    roll_off_db, null_db, dip_db = peaks_db(np.array([25.0, 70, 180]), typed(result))
    assert roll_off_db < 0.3
    assert null_db < 1
    assert dip_db == pytest.approx(5, abs=0.5)


@pytest.mark.parametrize("max_boost_db", [2.55, 6])
def test_the_summed_boost_keeps_to_its_limit_and_the_preamp_undoes_it(max_boost_db):
    result = equalize((HZ, peaks_db(HZ, [(100, -10, 1)])), max_boost_db=max_boost_db)
    top_db = peaks_db(FINE_HZ, typed(result)).max()
    assert max_boost_db - 0.5 < top_db <= max_boost_db + 1e-3
    assert -0.101 < top_db + result.preamp_db <= 1e-3
    filtered_db = result.measured_db + peaks_db(result.frequency_hz, typed(result))
    assert result.predicted_db == pytest.approx(filtered_db, abs=1e-6)


def test_a_rise_that_goes_on_past_the_range_is_not_followed_into_the_midrange():
    result = equalize((HZ, peaks_db(HZ, [(350, 10, 0.7)])), level_db=0)
    assert all(20 <= one.frequency_hz <= 300 for one in result.filters)
    assert result.excess_after_db < 0.2 * result.excess_before_db
    assert peaks_db(HZ[HZ > 700], typed(result)).min() > -1


def check_room(seed, max_boost_db):
    result = equalize(measured_room(seed), max_boost_db=max_boost_db)
    assert 1 <= len(result.filters) <= 8
    for hz, gain_db, q in typed(result):
        assert 20 <= hz <= 300
        assert abs(gain_db) >= 0.5
        assert (hz, gain_db, q) == (round(hz, 1), round(gain_db, 1), round(q, 2))
    gain_db = peaks_db(FINE_HZ, typed(result))
    assert gain_db.max() <= min(max_boost_db, -result.preamp_db) + 1e-3
    assert np.abs(gain_db[FINE_HZ > 1000]).max() < 0.5
    assert result.cut_below_db < 1
    assert result.excess_after_db < 0.5 * result.excess_before_db
    return result


def test_the_same_room_gives_the_same_filters():
    assert check_room(1, 0).as_json() == equalize(measured_room(1)).as_json()


@pytest.mark.heavy
@pytest.mark.parametrize("max_boost_db", [0, 6])
@pytest.mark.parametrize("seed", range(12))
def test_simulated_rooms(seed, max_boost_db):
    check_room(seed, max_boost_db)


def check_real_room(result, raw_hz, raw_db):
    points = np.array([list(point.values()) for point in result.as_json()["points"]])
    _, measured_db, target_db, predicted_db = points[(points[:, 0] >= 20) & (points[:, 0] <= 300)].T
    removed, cut_db = judged(measured_db - target_db, predicted_db - measured_db)
    assert removed >= 0.8
    assert cut_db < 1
    assert 1 - result.excess_after_db / result.excess_before_db == pytest.approx(removed)
    assert result.cut_below_db == pytest.approx(cut_db)

    is_inside = (raw_hz >= 20) & (raw_hz <= 300) & np.isfinite(raw_db)
    gain_db = peaks_db(raw_hz[is_inside], typed(result))
    removed, cut_db = judged(raw_db[is_inside] - result.level_db, gain_db)
    assert removed >= 0.8
    assert cut_db < 1


def test_a_real_living_room(corpus):
    path = corpus / "responses" / "living-room.frd"
    check_real_room(equalize(path), *np.loadtxt(path, usecols=(0, 1)).T)


@pytest.mark.heavy
def test_a_real_recorded_sweep(corpus):
    recorded, rate = soundfile.read(corpus / "rooms" / "sweep_recorded_room.wav")
    played, _ = soundfile.read(corpus / "rooms" / "sweep_stimulus.wav")
    response = dsp.response(recorded, rate, played)
    raw = np.array([(point.frequency_hz, point.gain_db) for point in response.points], float)
    check_real_room(equalize(response), *raw.T)
