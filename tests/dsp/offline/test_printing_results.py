"""Results print in a few lines, and are still the plain data that they were."""

import copy
import pickle

import numpy as np
import pytest

import dsp
from tests.support.signals import RATE, cosine, noise
from tests.support.sweeps import hall_impulse


def short(value, max_lines=12):
    text = repr(value)
    assert len(text.splitlines()) <= max_lines and len(text) <= 130 * max_lines, text
    return text


def test_settings_print_what_differs_from_the_defaults():
    assert repr(dsp.Settings()) == repr(dsp.Settings(size="4096", window="HANN")) == "Settings()"
    settings = dsp.Settings(size=512, measure="pitch", max="45-65=-60")
    assert repr(settings) == "Settings(size=512, measure=('pitch',), max=('45-65=-60',))"
    assert eval(repr(settings), {"Settings": dsp.Settings}) == settings


def test_a_report_prints_its_levels():
    report = dsp.analyze(cosine(1500, -20), RATE, bands=48, max="1k-2k=-30")
    assert "Channel 1: RMS -20.00 dBFS, strongest -20.00 at 1500 Hz" in short(report)
    assert "max 1k-2k=-30: broken" in repr(report)
    channel = report.channels[0]
    assert f"1 peak, {len(channel.bands)} bands" in short(channel, 2)
    assert f"... {len(channel.bands) - 6} more ..." in short(channel.bands, 7)


@pytest.mark.heavy
def test_64_channels_print_in_a_few_lines():
    samples = np.tile(cosine(1500, 6, 0.2).clip(-1, 1)[:, None], 64)
    report = dsp.analyze(samples, RATE, size=512)
    assert "and 60 more in .channels" in short(report)
    assert "Channel 64" in short(report.channels, 13)


@pytest.mark.heavy
def test_many_findings_print_in_a_few_lines():
    samples = np.tile(cosine(997, 6, 0.5).clip(-1, 1)[:, None], 64)
    assert "more in .findings" in short(dsp.check(samples, RATE))


@pytest.mark.heavy
def test_a_transfer_function_prints_in_a_few_lines():
    transfer = dsp.analyze(np.tile(noise()[:, None], 2), RATE, measure="transfer").transfer
    assert len(transfer.points) == 2048 and "2042 more" in short(transfer, 7)


@pytest.mark.heavy
def test_a_responses_curve_is_there_as_arrays():
    sweep = dsp.stimulus(seconds=1, decay_s=1)
    result = dsp.response(sweep.samples / 2, RATE, sweep)
    is_known = [point.gain_db is not None for point in result.points]
    assert np.isfinite(result.gain_db).tolist() == is_known and not all(is_known)
    midrange = (result.frequency_hz > 200) & (result.frequency_hz < 5000)
    assert result.gain_db[midrange] == pytest.approx(20 * np.log10(0.5), abs=0.01)
    assert result.phase_deg[midrange] == pytest.approx(0, abs=0.1)


def test_silence_prints():
    assert "digital silence" in short(dsp.analyze(np.zeros(5000), RATE))


@pytest.mark.heavy
def test_a_response_prints_in_a_few_lines_and_keeps_its_data():
    result = dsp.response(hall_impulse(), RATE, bands=3)
    assert f"points: {len(result.points)}, " in short(result)
    short(result.points, 10), short(result.room, 10), short(result.decays[0], 1)
    assert isinstance(result.points, list) and len(result.points) > 400
    assert pickle.loads(pickle.dumps(result.points)) == copy.deepcopy(result.points)
    assert result.to_dict()["points"][200]["gain_db"] == result.points[200].gain_db


@pytest.mark.heavy
def test_an_equalization_of_many_positions_prints_in_a_few_lines():
    hz = np.geomspace(20, 20000, 500)
    level_db = 6 * np.sin(20 * np.log(hz)) + noise(-20, 1)[:500]
    result = dsp.equalize([(hz, level_db)] * 64, filters=12, to_hz=2000)
    assert "64 responses" in short(result, 14) and "more in .filters" in repr(result)


def test_advice_names_arguments_but_the_json_is_the_commands():
    report = dsp.analyze(cosine(5), RATE, size=256)
    assert "raise `size`" in " ".join(report.warnings) and "--" not in repr(report)
    as_json = report.to_dict()
    assert "raise --size" in " ".join(as_json["warnings"])
    assert as_json["warnings"] == [message["text"] for message in as_json["messages"]]
