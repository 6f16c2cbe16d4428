"""What the measures skip or fold for speed changes nothing."""

import numpy as np
import pytest

import dsp
from dsp.averaging.ring import RingBuffer, new_totals
from dsp.measures.periods import PeriodFinder
from dsp.transforms import welch_kernels
from tests.support.signals import RATE, cosine, noise


@pytest.mark.parametrize("length", [32, 33, 100, 1001, 4096])
def test_the_folded_autocorrelation_is_the_padded_one(length):
    def lags(x):
        size = 2 ** int(np.ceil(np.log2(2 * length)))
        r = np.fft.irfft(abs(np.fft.rfft(x, size)) ** 2, 4 * size)[: 4 * length // 3]
        return r / r[0]

    x, window = np.random.default_rng(1).normal(1, 1, length), np.hanning(length + 1)[:-1]
    finder = PeriodFinder(length)
    finder(x)
    expected = lags((x - np.average(x, weights=window)) * window) / lags(window)
    assert finder._lags[: len(expected)] == pytest.approx(expected, abs=1e-12)


def test_a_true_peak_between_samples_below_an_earlier_peak_is_found():
    """At a quarter of the rate and 45 degrees, the samples are 3 dB under the wave."""
    burst = cosine(RATE / 4, -5, 0.1, deg=45) * np.hanning(RATE // 10)
    x = np.concatenate([cosine(100, -6, 4) * np.hanning(4 * RATE), noise(-60, 3), burst])
    report = dsp.analyze(x, RATE, measure="loudness")
    assert report.loudness.true_peak_dbtp == pytest.approx(-5, abs=0.02)


def test_the_median_pitch_is_the_middle_note_by_power():
    x = np.concatenate([cosine(hz, -10, 2) for hz in (3000, 55, 441, 440, 442)])
    pitch = dsp.analyze(x, RATE, measure="pitch").channels[0].pitch
    assert pitch.frequency_hz == pytest.approx(441, abs=0.02)


@pytest.mark.parametrize("channels", [1, 2, 3])
@pytest.mark.parametrize("odd", [np.nan, -np.inf, 1e200, -1.0, 0.25])
def test_an_odd_sample_counts_in_its_own_channel_alone(channels, odd):
    x = np.random.default_rng(1).uniform(-0.5, 0.5, (1000, channels))
    x[300, -1] = odd
    ring, totals = RingBuffer(channels, 1000), new_totals(channels)
    ring.write(x, 1.0, totals)
    is_valid = abs(x) < 1e100
    x = np.where(is_valid, x, 0)
    assert np.array_equal(ring.data, x.T)
    expected = {
        welch_kernels.SUM: x.sum(axis=0),
        welch_kernels.SQUARES: (x**2).sum(axis=0),
        welch_kernels.PEAK: abs(x).max(axis=0),
        welch_kernels.CLIPPED: (abs(x) >= 1).sum(axis=0),
        welch_kernels.INVALID: (~is_valid).sum(axis=0),
    }
    for column, values in expected.items():
        assert totals[:, column] == pytest.approx(values, abs=1e-12)


def test_the_ringing_of_the_filters_own_start_hides_no_true_peak():
    """The burst's crests lie midway between the oversampled points, which are 0.17 dB lower."""
    burst = 0.96 * cosine(RATE / 4, 0, 0.1, deg=11.25) * np.hanning(RATE // 10)
    x = np.concatenate([np.full(RATE // 10, 0.95), 0.95 * np.hanning(2000)[1000:], burst])
    report = dsp.analyze(x, RATE, measure="loudness")
    assert report.loudness.true_peak_dbtp == pytest.approx(20 * np.log10(0.96), abs=0.02)
