import numpy as np
import pytest

from dsp.spectra.smoothing import smoothed


@pytest.mark.parametrize("fraction", [1, 3, 48])
def test_it_is_the_mean_power_of_the_band(fraction):
    power = np.random.default_rng(1).exponential(size=2049)
    places = np.geomspace(80, 1400, 50)
    fine = np.repeat(power, 1000)  # bin k reaches from k - 0.5 to k + 0.5
    ratio = 2 ** (0.5 / fraction)
    edges = np.rint((np.column_stack([places / ratio, places * ratio]) + 0.5) * 1000).astype(int)
    expected = [fine[low:high].mean() for low, high in edges]
    assert smoothed(power, places, fraction) == pytest.approx(expected, rel=2e-3)


def test_a_flat_floor_stays_flat_to_both_ends_and_beside_a_tone_200_db_louder():
    power = np.full(2049, 1e-20)
    power[[0, 100]] = 1
    places = np.array([0.1, 1, 1.3, 50, 200, 2040, 2048])
    assert smoothed(power, places, 3) == pytest.approx(power[1] * np.ones(7), rel=1e-9, abs=0)
