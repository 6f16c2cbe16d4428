import numpy as np
import pytest

import dsp
from tests.support.signals import RATE, cosine, noise, silence


def distortion(x, rate=RATE, **settings):
    return dsp.analyze(x, rate, measure="distortion", **settings).channels[0].distortion


def in_band_db(x):
    """By Parseval, from 20 Hz to 20 kHz."""
    hz = np.fft.rfftfreq(len(x), 1 / RATE)
    return 10 * np.log10((abs(np.fft.rfft(x)[(hz >= 20) & (hz <= 20000)] * 2 / len(x)) ** 2).sum())


@pytest.mark.parametrize("window", ["rect", "hann", "hft144d"])
@pytest.mark.parametrize("hz", [53.7, 997.3, 5003.1])
def test_known_harmonics_and_noise(window, hz):
    hiss = noise(-86, 4)
    got = distortion(
        cosine(hz, -6, 4) + cosine(2 * hz, -66, 4) + cosine(3 * hz, -76, 4) + hiss, window=window
    )
    snr_db = -6 - in_band_db(hiss)
    sinad_db = -10 * np.log10(1.1e-6 + 10 ** (-snr_db / 10))
    assert (got.thd_db, got.snr_db, got.sfdr_db) == pytest.approx((-59.59, snr_db, 60), abs=0.1)
    assert (got.thd_n_db, got.sinad_db) == pytest.approx((-sinad_db, sinad_db), abs=0.1)
    assert got.enob == pytest.approx((sinad_db - 1.76) / 6.02, abs=0.02)
    assert [h.level_dbc for h in got.harmonics[:2]] == pytest.approx([-60, -70], abs=0.1)
    assert (got.low_hz, got.high_hz) == (20, 20000)


@pytest.mark.parametrize("bits", [16, 24])
def test_a_rounded_sine_shows_its_own_floor(bits):
    scale = 2 ** (bits - 1)
    x = np.rint(cosine(997.31, seconds=4, rate=32000) * (scale - 1)) / scale
    got = distortion(x, 32000)
    assert got.sinad_db == pytest.approx(6.02 * bits + 1.76, abs=0.1)
    assert got.high_hz == 16000


def test_what_lies_above_20_khz_does_not_count():
    assert distortion(
        cosine(9000, 0, 2) + cosine(18000, -80, 2) + cosine(22000, -40, 2)
    ).thd_n_db == pytest.approx(-80, abs=0.1)


@pytest.mark.parametrize(
    "x", [noise(), silence(1), cosine(440) + cosine(1234)], ids=["noise", "silence", "two"]
)
def test_no_figure_without_a_dominant_tone(x):
    got = distortion(x)
    assert (got.thd_db, got.thd_n_db, got.snr_db, got.sfdr_db, got.enob) == (None,) * 5


def test_channels_analysed_on_two_threads_read_as_each_does_alone():
    channels = [
        np.clip(cosine(hz, seconds=6), -limit, limit) + noise(-80, 6, seed=hz)
        for hz, limit in ((440, 0.05), (997, 0.07), (3000, 0.09))
    ]
    together = dsp.analyze(np.column_stack(channels), RATE, measure="distortion").channels
    for samples, got in zip(channels, together, strict=True):
        alone = dsp.analyze(samples, RATE, measure="distortion").channels[0]
        assert got.distortion.thd_db is not None
        assert got.distortion == alone.distortion
