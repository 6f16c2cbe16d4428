"""What `equalize` takes: positions, targets, levels, partial curves and wrong arguments."""

import json

import numpy as np
import pytest

from dsp import equalize
from dsp.basics.errors import InputError
from tests.support.equalizing import HZ, highpass_db, lowpass_db, peaks_db, typed

MODE_DB = 75 + peaks_db(HZ, [(60, 9, 5)])


def codes(result):
    return [message.code for message in result.messages]


def at(result, levels_db, hz):
    return np.interp(np.log(hz), np.log(result.frequency_hz), levels_db)


def write(path, heading, *columns):
    np.savetxt(path, np.column_stack(columns), header=heading, comments="* ")
    return path


def test_positions_on_different_grids_are_averaged_in_power_where_all_are_known():
    linear_hz = np.arange(0, 8000, 0.5)
    result = equalize([(HZ, np.full(len(HZ), 70)), (linear_hz, np.full(len(linear_hz), 76))])
    assert result.measured_db == pytest.approx(10 * np.log10((10**7 + 10**7.6) / 2))
    assert result.frequency_hz[[0, -1]] == pytest.approx([10, 8000], rel=0.015)
    assert [one.level_db.mean() for one in result.positions] == pytest.approx([70, 76])
    assert (result.filters, result.warnings) == ((), [])


def test_a_position_at_another_volume_is_warned_of():
    assert codes(equalize([(HZ, MODE_DB), (HZ, MODE_DB - 20)])) == ["eq-position-levels"]


def test_a_house_curve_gives_the_shape_and_the_midrange_the_level():
    house_db = np.interp(np.log(HZ), np.log([20, 200]), [6, 0])
    result = equalize((HZ, MODE_DB + house_db), ([20, 200], [106, 100]))
    assert result.level_db == pytest.approx(75, abs=0.05)
    targets_db = at(result, result.target_db, [12, 63.2, 1000])
    assert targets_db == pytest.approx([81, 78, 75], abs=0.05)
    assert typed(result) == [pytest.approx((60, -9, 5), abs=0.2)]


def test_a_stated_level_is_the_targets_at_1_khz():
    result = equalize((HZ, MODE_DB), ([10, 10000], [3, 0]), level_db=78)
    assert at(result, result.target_db, [100, 1000]) == pytest.approx([79, 78])
    assert codes(result) == []


def test_a_level_far_from_the_response_is_warned_of():
    assert codes(equalize((HZ, MODE_DB - 100), level_db=75)) == ["eq-target-level"]


@pytest.mark.parametrize("top_hz", [320, 20000])
def test_a_subwoofer_is_matched_over_its_passband(top_hz):
    level_db = np.maximum(MODE_DB + highpass_db(HZ, 20, 4) + lowpass_db(HZ, 120, 4), 40)
    result = equalize((HZ[top_hz > HZ], level_db[top_hz > HZ]))
    assert codes(result) == ["eq-no-midrange"]
    assert result.level_db == pytest.approx(75, abs=1)
    assert [one.gain_db for one in result.filters] == pytest.approx([-9], abs=1)


def test_the_part_of_the_range_that_was_measured_is_fitted():
    result = equalize((HZ[HZ > 45], MODE_DB[HZ > 45]))
    assert codes(result) == ["eq-partial-range"]
    assert result.range_hz == pytest.approx((45, 300), rel=0.025)
    assert typed(result) == [pytest.approx((60, -9, 5), abs=0.2)]


def test_a_gap_is_noted_and_left_out_of_the_json():
    result = equalize((HZ, np.where((HZ > 100) & (HZ < 150), np.nan, MODE_DB)))
    assert codes(result) == ["eq-gap"]
    report = json.loads(json.dumps(result.as_json(), allow_nan=False))
    assert list(report)[:7] == [
        "format",
        "sources",
        "warnings",
        "level_db",
        "preamp_db",
        "filters",
        "points",
    ]
    assert list(report["filters"][0]) == ["type", "frequency_hz", "gain_db", "q"]
    assert not [point for point in report["points"] if 100 < point["frequency_hz"] < 150]


def test_the_corners_of_a_curve_typed_by_hand_are_joined():
    result = equalize(([20, 40, 45, 51, 20000], [75, 75, 85, 75, 75]))
    assert (result.level_db, codes(result)) == (75, [])


def test_files_are_read_with_their_unit_and_column(tmp_path):
    path = write(tmp_path / "seat.txt", "Freq(Hz) Left(dB) Right(dB)", HZ, 0 * HZ, MODE_DB)
    assert equalize(path).filters == ()
    assert len(equalize([str(path)], column="3").filters) == 1
    spl = write(tmp_path / "spl.frd", "Freq(Hz) SPL(dB)", HZ, MODE_DB)
    assert "target 75.0 dB SPL" in repr(equalize(spl))
    with pytest.raises(InputError, match="cannot be averaged"):
        equalize([path, spl])
    with pytest.raises(InputError, match="impedance"):
        equalize(write(tmp_path / "woofer.txt", "Freq(Hz) Z(Ohms)", HZ, 8 + 0 * HZ))


@pytest.mark.parametrize(
    ("responses", "words"),
    [
        ((HZ[HZ > 160], MODE_DB[HZ > 160]), "covers under an octave"),
        ([([20, 100], [0, 0]), ([200, 900], [0, 0])], "in common under an octave"),
        ([], "responses is empty"),
        (MODE_DB, "no frequency response"),
        ((HZ, MODE_DB[1:]), "1100 frequencies and 1099 levels"),
        ((HZ[::-1], MODE_DB), "must rise"),
        ((HZ, np.nan * HZ), "under two known levels"),
        ((HZ, HZ), "too large"),
    ],
)
def test_what_cannot_be_fitted_is_an_error(responses, words):
    with pytest.raises(InputError, match=words):
        equalize(responses)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("from_hz", 0),
        ("to_hz", 30),
        ("to_hz", "300"),
        ("filters", 0),
        ("filters", 2.5),
        ("max_boost_db", -1),
        ("level_db", np.nan),
    ],
)
def test_a_wrong_argument_is_named(name, value):
    with pytest.raises(InputError, match=name):
        equalize((HZ, MODE_DB), **{name: value})
