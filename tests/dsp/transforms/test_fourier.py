import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st

import dsp
from dsp.transforms.textbook import bit_reversed_order, textbook_fft

seeds = st.integers(0, 2**32)


def uniform(n, seed=0):
    return np.random.default_rng(seed).uniform(-0.5, 0.5, 2 * n).view(complex)


def error(got, wanted):
    return float(np.sqrt((abs(got - wanted) ** 2).sum() / (abs(wanted) ** 2).sum()))


@pytest.mark.parametrize("n", [2**e for e in range(19)])
def test_every_size_is_within_1e_15_of_extended_precision(n):
    x = uniform(n)
    exact, exact_real = (
        scipy.fft.fft(x.astype(np.clongdouble)),
        scipy.fft.rfft(x.real.astype(np.longdouble)),
    )
    assert error(dsp.fft(x), exact) < 1e-15
    assert error(textbook_fft(x), exact) < 1e-15
    assert error(dsp.rfft(x.real), exact_real) < 1e-15
    assert error(dsp.RealFFT(n)(x.real, np.empty(n // 2 + 1, complex)), exact_real) < 1e-15


@given(st.sampled_from([1, 2, 8, 16, 64]), seeds)
def test_against_mpmath(n, seed):
    x = uniform(n, seed)
    with mpmath.workdps(30):
        roots = [mpmath.expjpi(mpmath.mpf(-2 * k) / n) for k in range(n)]
        exact = np.array(
            [complex(mpmath.fdot(x, (roots[k * i % n] for i in range(n)))) for k in range(n)]
        )
    for transform in (dsp.fft, dsp.dft, textbook_fft):
        assert error(transform(x), exact) < 1e-15


def test_every_length_to_1024_and_large_primes():
    for n in (*range(1, 1025), 10007, 65537, 262139):
        x = uniform(n, n)
        assert error(dsp.fft(x), np.fft.fft(x)) < 2e-15, n
        assert error(dsp.ifft(x), np.fft.ifft(x)) < 2e-15, n
        assert error(dsp.irfft(dsp.rfft(x.real), n), x.real) < 3e-15, n


@pytest.mark.parametrize(
    "n", [72, 1000, 44100, 48000, 10**6, 3**11, 5**7, 7**6, 31**3, 2 * 11 * 13 * 17 * 19, 2 * 10007]
)
def test_other_lengths_are_within_1e_15_of_extended_precision(n):
    x = uniform(n)
    assert error(dsp.fft(x), scipy.fft.fft(x.astype(np.clongdouble))) < 1e-15
    assert error(dsp.rfft(x.real), scipy.fft.rfft(x.real.astype(np.longdouble))) < 1e-15
    assert np.array_equal(x, uniform(n))


def test_every_real_length_to_1024():
    for n in range(1, 1025):
        x = uniform(n, n).real
        assert error(dsp.rfft(x), np.fft.rfft(x)) < 2e-15, n


@pytest.mark.parametrize("n", [6, 128, 1000, 4096])
def test_dc_and_nyquist_are_real(n):
    assert not dsp.rfft(uniform(n).real)[[0, -1]].imag.any()


def test_threads_share_a_plan():
    rows = [uniform(44100, seed) for seed in range(16)]
    with ThreadPoolExecutor(4) as pool:
        for x, bins in zip(rows, pool.map(dsp.fft, rows), strict=True):
            assert error(bins, np.fft.fft(x)) < 2e-15


@given(st.integers(1, 300), seeds, st.sampled_from(["backward", "ortho", "forward"]))
def test_follows_numpy_in_every_norm(n, seed, norm):
    x = uniform(n, seed)
    pairs = [
        (dsp.fft, np.fft.fft),
        (dsp.dft, np.fft.fft),
        (dsp.ifft, np.fft.ifft),
        (dsp.idft, np.fft.ifft),
    ]
    for ours, theirs in pairs:
        assert error(ours(x, norm=norm), theirs(x, norm=norm)) < 3e-15
    assert error(dsp.rfft(x.real, norm=norm), np.fft.rfft(x.real, norm=norm)) < 3e-15
    assert error(dsp.irfft(x, n + 3, norm=norm), np.fft.irfft(x, n + 3, norm=norm)) < 3e-15


@given(st.integers(1, 200), seeds)
def test_twice_is_n_times_the_input_reversed(n, seed):
    x = uniform(n, seed)
    assert error(dsp.fft(dsp.fft(x)), n * np.roll(x[::-1], 1)) < 3e-15


@pytest.mark.parametrize("transform", [dsp.fft, dsp.dft, textbook_fft])
def test_three_sinusoids_in_sixteen_points(transform):
    t = 2 * np.pi * np.arange(16) / 16
    wanted = np.zeros(16, complex)
    wanted[[7, 9, 3, 13, 2, 14]] = 0.5, 0.5, -0.15j, 0.15j, -0.25j, 0.25j
    got = transform(np.cos(7 * t) + 0.3 * np.sin(3 * t) + 0.5 * np.sin(2 * t)) / 16
    assert abs(got - wanted).max() < 1e-15


def test_bit_reversal():
    assert bit_reversed_order(8).tolist() == [0, 4, 2, 6, 1, 5, 3, 7]
    assert textbook_fft(np.arange(8), 0).real.tolist() == [0, 4, 2, 6, 1, 5, 3, 7]


def test_probe():
    x = np.cos(2 * np.pi * 5 * np.arange(1000) / 1000 + np.pi / 4)
    assert dsp.probe(x, 5, 1000) == pytest.approx((1, 45))
    assert dsp.probe(x, -5, 1000) == pytest.approx((1, -45))
    assert dsp.probe(x, 6, 1000)[0] < 1e-14
    assert dsp.probe(x, 50, 1000)[0] < 1e-14
    assert dsp.probe(x + 3, 0, 1000)[0] == pytest.approx(3)


@pytest.mark.parametrize("name", ["fft", "ifft", "rfft", "irfft", "dft", "idft", "haar", "ihaar"])
def test_any_numbers_go_in_and_are_left_alone(name):
    transform, values = getattr(dsp, name), np.arange(256) % 7
    wanted = transform(values.astype(float))
    frozen = values.astype(float)
    frozen.flags.writeable = False
    strided = np.repeat(values.astype(float), 2)[::2]
    forms = [values.astype(t) for t in ("u1", ">i2", "f2", "f4", ">f8", "f8")]
    for form in (*forms, values.tolist(), list(map(Fraction, values.tolist())), frozen, strided):
        assert np.array_equal(transform(form), wanted)
        assert np.array_equal(form, values)


@pytest.mark.parametrize("bad", [[], [[1, 2], [3]], ["a"], None, 3])
def test_what_is_no_row_of_numbers_is_refused(bad):
    with pytest.raises(ValueError, match="expected"):
        dsp.fft(bad)


def test_the_direct_dft_states_its_limit():
    with pytest.raises(ValueError, match="131072"):
        dsp.dft(np.zeros(131073))


def test_a_plan_allocates_nothing_and_checks_its_arrays():
    plan, x, out = dsp.RealFFT(4096), uniform(4096).real.copy(), np.empty(2049, complex)
    plan(x, out)
    tracemalloc.start()
    plan(x, out)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 1000
    for samples, bins in ((x[:2048], out), (x, out[:-1]), (x, out.real.copy())):
        with pytest.raises(ValueError):
            plan(samples, bins)
    with pytest.raises(ValueError, match="power of two"):
        dsp.RealFFT(1000)


@pytest.mark.parametrize("lanes", ["4", "8"])
@pytest.mark.heavy
def test_right_on_a_cpu_without_wide_vectors(monkeypatch, lanes):
    monkeypatch.setenv("FFTOP_LANES", lanes)
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "")
    script = """if 1:
        import dsp, numpy as np, scipy.fft
        for e, n in enumerate([2**e for e in range(4, 19)] + [99, 1000, 44100], 4):
            x = np.random.default_rng(e).uniform(-0.5, 0.5, n)
            exact = scipy.fft.rfft(x.astype(np.longdouble))
            print(np.linalg.norm(dsp.rfft(x) - exact) / np.linalg.norm(exact))
    """
    errors = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert len(errors) == 18
    assert max(map(float, errors)) < 1e-15


def test_the_public_names():
    names = "fft ifft rfft irfft dft idft haar ihaar probe RealFFT Settings analyze"
    assert set(dsp.__all__) >= set(names.split())
    assert all(callable(getattr(dsp, name)) for name in dsp.__all__)
