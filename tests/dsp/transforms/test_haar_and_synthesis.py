import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dsp
from dsp.spectra.wavelets import scalogram_db
from dsp.transforms.synthesis import from_sinusoids, from_wavelets


def test_known_coefficients():
    signal = np.array([3, 3, 3, 3, 7, 7, 7, 7]) / 2**0.5
    assert dsp.haar(signal) == pytest.approx([10, -4, 0, 0, 0, 0, 0, 0])
    assert dsp.ihaar([10, -4, 0, 0, 0, 0, 0, 0]) == pytest.approx(signal)
    assert dsp.haar([1, 5, 2, 8, 3, 9, 4, 11])[-1] == pytest.approx((4 - 11) / 2**0.5)


@given(st.integers(0, 6))
def test_orthonormal(exponent):
    identity = np.eye(2**exponent)
    matrix = np.array([dsp.haar(row) for row in identity])
    assert abs(matrix @ matrix.T - identity).max() < 1e-14
    assert abs(np.array([dsp.ihaar(row) for row in matrix]) - identity).max() < 1e-14


def test_a_wrong_length_names_the_right_ones():
    with pytest.raises(ValueError, match=r"power of two, not 12.*8.*16"):
        dsp.haar(range(12))


def test_a_square_wave_lies_in_one_scale_at_its_own_height():
    scales = scalogram_db(np.tile([0.1] * 4 + [-0.1] * 4, 8))
    assert scales[2] == pytest.approx([-20] * 8)
    assert all(np.isneginf(scale).all() for scale in (*scales[:2], *scales[3:]))


def test_the_error_is_the_energy_of_what_is_left_out():
    t = 2 * np.pi * np.arange(16) / 16
    x = np.cos(7 * t) + 0.3 * np.sin(3 * t) + 0.5 * np.sin(2 * t)
    two = from_sinusoids(x, 2)
    assert two.kept.tolist() == [7, 2]
    assert two.parts[two.kept] == pytest.approx([1, -0.5j])
    assert two.error_db == pytest.approx(10 * np.log10(0.09 / 1.34))


@pytest.mark.parametrize("rebuild", [from_sinusoids, from_wavelets])
def test_with_all_parts_the_error_is_rounding(rebuild):
    assert rebuild(np.random.default_rng(1).normal(size=256), 256).error_db < -280
