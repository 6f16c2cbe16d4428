import numpy as np
import pytest
import scipy.signal

from dsp.measures.delay import find_lag
from dsp.measures.delay_screening import DelayScreening

LENGTH, MAX_LAG = 20000, 4080  # as at 8 kHz
SCREENING = DelayScreening(LENGTH, MAX_LAG)


def white(seed, shape=(2, LENGTH)):
    return np.random.default_rng(seed).normal(size=shape)


def tones(radians):
    return np.sin(radians * np.arange(LENGTH) + np.array([[0], [1]]))


@pytest.mark.parametrize("delay", [0, -777, 4001])
@pytest.mark.parametrize("band", [(0.001, 0.999), (0.3, 0.31), (0.002, 0.02)])
def test_every_delay_that_the_search_finds_passes_as_it_sinks_into_noise(band, delay):
    x = white(1, LENGTH + 2 * MAX_LAG)
    y = scipy.signal.sosfilt(scipy.signal.butter(2, band, "band", output="sos"), x)
    clean = np.array([x[MAX_LAG:][:LENGTH], -y[MAX_LAG - delay :][:LENGTH]])
    pairs = [clean + white(2) * [[0], [level]] for level in np.geomspace(0.05, 50, 13)]
    found = [pair for pair in pairs if find_lag(pair, MAX_LAG + 100)]
    assert 0 < len(found) < len(pairs)
    assert all(map(DelayScreening(LENGTH, MAX_LAG + 100).may_have_delay, found))


def test_silence_and_a_lone_tone_are_ruled_out():
    assert not SCREENING.may_have_delay(white(1) * [[1], [0]])
    for radians in (0.04, 0.785, 2.2):
        assert not SCREENING.may_have_delay(tones(radians) + 1e-4 * white(1))


def test_unrelated_noise_is_mostly_ruled_out():
    assert sum(SCREENING.may_have_delay(white(seed)) for seed in range(50)) <= 5
