import numpy as np
import pyfar
import pytest

from dsp.spectra.smoothing import FractionalOctaveSmoother, cell_edges_hz, smoothed, smoothed_points


@pytest.mark.parametrize("fraction", [1, 3, 48])
def test_it_is_the_mean_power_of_the_band(fraction):
    power = np.random.default_rng(1).exponential(size=2049)
    places = np.geomspace(80, 1400, 50)
    fine = np.repeat(power, 1000)  # bin k reaches from k - 0.5 to k + 0.5
    ratio = 2 ** (0.5 / fraction)
    edges = np.rint((np.column_stack([places / ratio, places * ratio]) + 0.5) * 1000).astype(int)
    per_octave = 1 / ((np.arange(len(fine)) + 0.5) / 1000 - 0.5)
    expected = [np.average(fine[low:high], weights=per_octave[low:high]) for low, high in edges]
    assert smoothed(power, places, fraction) == pytest.approx(expected, rel=2e-3)


def test_a_flat_floor_stays_flat_to_both_ends_and_beside_a_tone_200_db_louder():
    power = np.full(2049, 1e-20)
    power[[0, 100]] = 1
    places = np.array([0.1, 1, 1.3, 50, 200, 2040, 2048])
    assert smoothed(power, places, 3) == pytest.approx(power[1] * np.ones(7), rel=1e-9, abs=0)


@pytest.mark.parametrize("fraction", [1, 3, 12])
def test_it_agrees_with_pyfar(fraction):
    bins = np.arange(4097)
    power = (1.25 + np.cos(bins / 30)) / (1 + (bins / 500) ** 6)
    signal = pyfar.Signal(np.sqrt(power), 8192, 8192, domain="freq")
    # pyfar averages the magnitude that it is given, so it is given the power.
    signal.freq = power
    theirs, _ = pyfar.dsp.smooth_fractional_octave(signal, fraction)
    ours = smoothed(power, bins[200:2500], fraction)
    assert 10 * np.log10(ours / abs(theirs.freq[0, 200:2500])) == pytest.approx(0, abs=0.1)


def test_a_window_narrows_beside_unknown_cells_and_takes_nothing_from_them():
    hz = np.geomspace(100, 1600, 401)
    is_known = (hz < 300) | (hz > 500)
    smoother = FractionalOctaveSmoother(cell_edges_hz(hz), hz, 1, is_known=is_known)
    found = smoother(np.where(is_known, np.log(hz), np.inf))
    assert found[is_known] == pytest.approx(np.log(hz[is_known]))
    assert np.isnan(found[~is_known]).all()


@pytest.mark.parametrize("hz", [np.geomspace(20, 2e4, 4), np.linspace(20, 2e4, 9000)])
def test_a_slope_of_24_db_an_octave_is_smoothed_alike_at_any_spacing(hz):
    at_hz = np.geomspace(100, 1e4, 30)
    mean_of_window = (2**4 - 2**-4) / (8 * np.log(2))  # of 2 ** (8 x), for x within 1/2 of 0
    error = smoothed_points(hz, hz**8, at_hz, 1) / (mean_of_window * at_hz**8)
    assert 10 * np.log10(error) == pytest.approx(0, abs=0.05)
