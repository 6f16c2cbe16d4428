"""Integer samples keep their meaning, with a warning if they look like unscaled sound."""

import re
import warnings

import numpy as np
import pytest

import dsp
from tests.support.signals import RATE, cosine, rms_db
from tests.support.sweeps import hall_impulse

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TONE = cosine(1500, -20, 0.2)


def codes(result):
    return [message.code for message in result.messages]


@pytest.mark.parametrize(
    ("dtype", "scale", "zero"), [("int16", 2**15, 0), ("int32", 2**31, 0), ("uint8", 2**7, 128)]
)
def test_the_advice_gives_the_right_level(dtype, scale, zero):
    samples = np.round(TONE * scale + zero).astype(dtype)
    with pytest.warns(UserWarning, match=dtype) as caught:
        report = dsp.analyze(samples, RATE)
    assert [warning.filename for warning in caught] == [__file__]
    assert str(caught[0].message) == report.warnings[0]
    assert report.channels == dsp.analyze(samples.astype(float), RATE).channels
    advice = re.search("give `(.*)`", report.warnings[0])[1]
    scaled = dsp.analyze(eval(advice, {"samples": samples}), RATE)
    assert scaled.channels[0].rms_db == pytest.approx(rms_db((samples - float(zero)) / scale))


@pytest.mark.parametrize(
    "call",
    [
        pytest.param(lambda x: dsp.check(x, RATE), marks=pytest.mark.heavy),
        lambda x: dsp.response(x, RATE),
        lambda x: dsp.analyze(x.tolist(), RATE),
        lambda x: dsp.analyze(dsp.Sound(x, RATE)),
        lambda x: dsp.analyze(dsp.Sound(x / 32768, RATE).with_samples(x)),
    ],
)
def test_each_way_in_warns_once(call):
    impulse = hall_impulse(0.5)
    with pytest.warns(UserWarning, match="32768") as caught:
        result = call(np.round(20000 * impulse / abs(impulse).max()).astype(np.int16))
    assert [warning.filename for warning in caught] == [__file__]
    assert codes(result).count("unscaled-integers") == 1


@pytest.mark.heavy
def test_an_integer_stimulus_warns():
    sweep = dsp.stimulus(seconds=1, decay_s=1).samples
    with pytest.warns(UserWarning, match="`stimulus / 32768`"):
        result = dsp.response(sweep, RATE, np.round(sweep * 32768).astype(np.int16))
    assert "unscaled-integers" in codes(result)


@pytest.mark.parametrize("samples", [np.tile(np.int16([0, 3, 0, -3]), 500), np.int16([-32768, 0])])
def test_the_quietest_and_the_loudest_recordings_warn(samples):
    with pytest.warns(UserWarning):
        dsp.analyze(samples, RATE)


@pytest.mark.parametrize(
    "samples",
    [
        [0, 1, 0, -1],
        np.tile(np.int16([0, 1, 0, -1]), 500),
        [1, 2, 3, 4] * 500,
        np.int32([1, 2, 3, 4]),
        np.zeros(100, np.int16),
        [True, False] * 50,
        TONE * 32768,
    ],
)
def test_small_integers_and_floats_do_not_warn(samples):
    assert "unscaled-integers" not in codes(dsp.analyze(samples, RATE))


def test_the_transforms_do_not_warn():
    samples = np.int16([30000, 0, -30000, 0])
    with warnings.catch_warnings(record=True) as caught:
        dsp.fft(samples), dsp.rfft(samples), dsp.haar(samples), dsp.probe(samples, 1, 4)
    assert not caught
