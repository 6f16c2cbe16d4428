import numpy as np
import pytest

from dsp.transforms.benchmark_loops import repeated_direct, repeated_fast, repeated_textbook


@pytest.mark.parametrize("n", [2, 16, 32, 64, 128, 1024])
@pytest.mark.parametrize("count", [1, 3])
def test_what_is_timed_is_the_whole_transform(n, count):
    x = np.random.default_rng(n).uniform(-0.5, 0.5, n)
    assert abs(repeated_direct(x)(count) - np.fft.fft(x)).max() < 1e-13
    assert abs(repeated_textbook(x)(count) - np.fft.fft(x)).max() < 1e-13
    assert abs(repeated_fast(x)(count) - np.fft.rfft(x)).max() < 1e-13
