import numpy as np
import pytest
from scipy import signal

import dsp
from tests.support.logs import logged
from tests.support.signals import RATE, cosine, noise, silence

POLES = -2 * np.pi * np.array([20.598997, 20.598997, 12194.217, 12194.217])


def levels(x, rate=RATE, **settings):
    return dsp.analyze(x, rate, measure="levels", **settings).channels[0].levels


def c_gain(hz):
    gains = signal.freqs_zpk([0, 0], POLES, 1, 2 * np.pi * np.append(hz, 1000))[1]
    return gains[:-1] / abs(gains[-1])


def analogue_peak_db(x, rate):
    """Of the band-limited wave through the samples, which lie between silences."""
    bins = np.fft.rfft(x) * c_gain(np.fft.rfftfreq(len(x), 1 / rate))
    return 20 * np.log10(16 * abs(np.fft.irfft(bins, 16 * len(x))).max()) + 3.01


def fast_db(x):
    decay = np.exp(-1 / (0.125 * RATE))
    return 10 * np.log10(2 * signal.lfilter([1 - decay], [1, -decay], x**2) + 1e-300)


def wandering():
    swell = 10 ** np.sin(np.arange(4 * RATE) / RATE * 2.3)
    return np.concatenate([silence(0.2), noise(-40, 4) * swell])


@pytest.mark.parametrize("scale_db", [0, -600, 900])
def test_percentiles_are_numpys(scale_db):
    found = levels(wandering() * 10 ** (scale_db / 20), spl_offset=100)
    wanted = np.percentile(fast_db(wandering()), [90, 50, 10]) + 100 + scale_db
    assert [found.l10_db, found.l50_db, found.l90_db] == pytest.approx(wanted, abs=0.1)


def test_each_row_has_its_own_percentiles():
    rows, fast = logged(wandering(), measure="levels", every=1.4), fast_db(wandering())
    wanted = np.percentile(fast.reshape(3, -1), [90, 50, 10], axis=1).T
    wanted[0, 2] = np.nan  # a seventh of the first row is digital silence
    found = rows[["l10_db", "l50_db", "l90_db"]].to_numpy()
    assert found == pytest.approx(wanted, abs=0.1, nan_ok=True)


def test_a_short_tone_has_its_weighted_level_throughout():
    found = levels(cosine(100, -20, 0.5), weighting="A")
    assert [found.l10_db, found.l90_db] == pytest.approx([-39.14] * 2, abs=0.1)


def test_digital_silence_has_no_level_and_says_so():
    report = dsp.analyze(np.append(cosine(1000, -20, 2), silence(8)), RATE, measure="levels")
    found = report.channels[0].levels
    assert (found.l10_db, found.l90_db) == (pytest.approx(-20, abs=0.1), None)
    assert any("percentile" in warning for warning in report.warnings)


@pytest.mark.parametrize("rate", [44100, 48000])
@pytest.mark.parametrize("hz", [31.5, 500, 4000, 8000])
def test_c_peak_is_the_analogue_filters(rate, hz):
    for cycles in (0.5, 1):
        x = np.pad(cosine(hz, -6, cycles / hz, -90, rate), rate // 5)
        assert levels(x, rate).c_peak_db == pytest.approx(analogue_peak_db(x, rate), abs=0.2)
    for deg in (0, 77):
        cut = levels(cosine(hz, -40, 0.31, deg, rate) + 0.5, rate, weighting="A", spl_offset=100)
        assert cut.c_peak_db == pytest.approx(63.01 + 20 * np.log10(abs(c_gain(hz)[0])), abs=0.2)


def test_a_click_at_a_rows_end_is_that_rows():
    x = cosine(1000, -60, 2)
    x[RATE - 14 :][:6] += cosine(8000, -20, 1 / 8000, -90)
    first, second = logged(x, measure="levels").c_peak_db
    assert first == pytest.approx(analogue_peak_db(x, RATE), abs=0.2)
    assert second < -50
