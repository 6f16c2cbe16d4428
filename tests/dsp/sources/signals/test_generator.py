import itertools

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from dsp.basics.errors import InputError
from dsp.basics.spec import FILTERS, SIGNALS, parse_limit, parse_spec
from dsp.filters.zero_phase import ZeroPhaseFilter
from dsp.sources.signals.generator import make_wave
from tests.support.signals import RATE, cosine, rms_db


def made(spec, seconds=1):
    return make_wave([spec], RATE)(0, seconds * RATE)


def test_a_sine_is_a_cosine_at_its_phase_even_after_a_week():
    wave = make_wave(["sine:hz=997.5,db=-20,deg=45"], RATE)
    for position in (0, 7 * 86400 * RATE):
        assert wave(position, RATE) == pytest.approx(cosine(997.5, -20, 1, 45), abs=1e-11)


@pytest.mark.parametrize("kind", SIGNALS)
def test_every_kind_is_the_same_however_it_is_cut(kind):
    spec = kind + ":seed=3" * ("seed" in SIGNALS[kind])
    wave, edges = make_wave([spec], RATE), [0, 1, 1000, 33333, RATE]
    parts = [wave(start, stop - start) for start, stop in itertools.pairwise(edges)]
    assert np.concatenate(parts) == pytest.approx(made(spec), abs=1e-9)
    assert abs(made(spec)).max() > 0.05


def test_a_square_wave_has_its_odd_harmonics_and_no_aliases():
    amplitudes, odd = abs(np.fft.rfft(made("square:hz=1234,db=0"))) * 2 / RATE, np.arange(1, 20, 2)
    assert amplitudes[1234 * odd] == pytest.approx(4 / np.pi / odd, rel=1e-5)
    assert np.delete(amplitudes, 1234 * odd).max() < 1e-6


def test_the_sweep_is_logarithmic():
    wanted = scipy.signal.chirp(np.arange(RATE) / RATE, 20, 1, 20000, "logarithmic", phi=-90)
    assert made("sweep:from=20,to=20000,seconds=1,db=0") == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize(("kind", "db_per_decade"), [("white", 0), ("pink", -10)])
def test_noise_has_its_level_and_slope(kind, db_per_decade):
    x = made(f"{kind}:db=-30,seed=1", 30)
    hz, power = (a[10:1700] for a in scipy.signal.welch(x, RATE, nperseg=4096))
    assert rms_db(x) == pytest.approx(-30, abs=0.1)
    assert np.polyfit(np.log10(hz), 10 * np.log10(power), 1)[0] == pytest.approx(
        db_per_decade, abs=0.05
    )
    assert not np.array_equal(x[:RATE], made(f"{kind}:db=-30,seed=2"))


@pytest.mark.parametrize("sigma", [1, 8, 12, 14.4])
def test_gaussian_delivers_its_sigma_inside_its_range(sigma):
    x = made(f"gaussian:min=50,max=100,sigma={sigma},seed=1", 10)
    assert x.std() == pytest.approx(sigma, rel=0.005)
    assert 50 <= x.min() < x.max() <= 100


def test_too_wide_a_sigma_is_refused_with_the_largest():
    with pytest.raises(InputError, match=r"14\.43"):
        made("gaussian:min=50,max=100,sigma=14.5")


def specs(kinds):
    numbers = st.floats() | st.floats(0, 30000) | st.integers(-50, 50) | st.text(max_size=3)

    def of(kind):
        pairs = st.dictionaries(st.sampled_from([*kinds[kind]]), numbers)
        return pairs.map(lambda d: f"{kind}:" + ",".join(f"{k}={v}" for k, v in d.items()))

    return st.text() | st.sampled_from([*kinds]).flatmap(of)


@given(specs(SIGNALS))
def test_any_signal_spec_gives_samples_or_our_error(text):
    try:
        assert np.isfinite(make_wave([text], RATE)(0, 100)).all()
    except InputError as error:
        assert error.remedy


@given(specs(FILTERS))
def test_any_filter_spec_gives_a_filter_or_our_error(text):
    try:
        if parse_spec(text, FILTERS).values.get("hz", 0) > 5:  # lower ones only take longer
            assert ZeroPhaseFilter([text], 8000, 1).delay > 0
    except InputError as error:
        assert error.remedy


@given(st.text("0123456789.-=ek n", max_size=12))
def test_any_limit_is_read_or_refused(text):
    try:
        limit = parse_limit("max", text)
        assert 0 <= limit.low_hz < limit.high_hz
    except InputError as error:
        assert "LOW-HIGH=DB" in error.remedy
