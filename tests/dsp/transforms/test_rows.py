"""The transforms' `n` and `axis`, against numpy on every shape, order and type."""

import itertools

import numpy as np
import pytest

import dsp

PEERS = {"fft": "fft", "ifft": "ifft", "rfft": "rfft", "irfft": "irfft"}
PEERS |= {"dft": "fft", "idft": "ifft"}
SHAPES = [(7,), (1, 256), (3, 128), (130, 5), (40, 8), (2, 3, 257), (200, 2), (0, 4), (2, 0, 256)]


def random_values(name, shape):
    real, imaginary = np.random.default_rng(1).normal(size=(2, *shape))
    return real if name == "rfft" else real + 1j * imaginary


def assert_like_numpy(name, values, **keywords):
    before = np.array(values)
    precise = before.astype(complex if before.dtype.kind == "c" else float)
    expected = getattr(np.fft, PEERS[name])(precise, **keywords)
    result = getattr(dsp, name)(values, **keywords)
    assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
    assert abs(result - expected).max(initial=0) <= 1e-14 * abs(expected).max(initial=0)
    assert np.array_equal(values, before)
    assert not np.shares_memory(result, values)


@pytest.mark.parametrize("name", PEERS)
def test_any_shape_axis_and_length(name):
    for shape, n in itertools.product(SHAPES, (None, 1, 6, 129, 256)):
        for axis in range(-1, len(shape)):
            # numpy refuses the first, and leaves its result unset for the second.
            least = 2 if name == "irfft" and n is None else 1
            if shape[axis] >= least or (n and name != "irfft"):
                assert_like_numpy(name, random_values(name, shape), n=n, axis=axis)


@pytest.mark.parametrize("name", PEERS)
def test_any_order_type_and_norm(name):
    values = 20 * random_values(name, (4, 256))
    read_only = values.copy()
    read_only.flags.writeable = False
    unaligned = np.frombuffer(bytearray(1) + values.tobytes(), values.dtype, offset=1)
    layouts = [np.asfortranarray(values), values[::-1, ::-2], read_only, values.tolist()]
    layouts += [np.broadcast_to(values[0], (3, 256)), unaligned.reshape(4, 256)]
    types = (bool, np.int16, np.float16, np.float32, np.longdouble, ">f8")
    for array in layouts + [values.real.astype(dtype) for dtype in types]:
        assert_like_numpy(name, array)
    for norm, n in itertools.product((None, "backward", "ortho", "forward"), (2, 100, 256)):
        assert_like_numpy(name, values, norm=norm, n=n)


def test_a_nan_spoils_only_its_own_row():
    for n in (4, 256):
        values = np.ones((9, n))
        values[3, 1] = np.nan
        assert np.isnan(dsp.rfft(values)).any(axis=1).tolist() == [row == 3 for row in range(9)]


def test_haar_along_an_axis():
    columns = np.array([[3, 1], [3, 1], [7, 1]])
    expected = [[6.5, 1.5], [-0.5, 0.5], [0, 0], [7 / 2**0.5, 1 / 2**0.5]]
    assert np.allclose(dsp.haar(columns, n=4, axis=0), expected)
    assert np.allclose(dsp.ihaar(expected, axis=0), [*columns, [0, 0]])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"n": 0}, "n must be at least 1"),
        ({"n": 2.5}, "n must be a whole number"),
        ({"axis": 2}, "axis=2.*from -2 to 1"),
        ({"axis": None}, "axis must be a whole number"),
    ],
)
def test_errors_name_the_argument(keywords, words):
    with pytest.raises(ValueError, match=words):
        dsp.fft(np.ones((2, 4)), **keywords)


def test_a_sound_is_not_transformed_across_its_channels_by_default():
    sound = dsp.generate("sine", seconds=0.01, channels=2)
    assert np.allclose(dsp.rfft(sound, axis=0), np.fft.rfft(sound.samples, axis=0))
    with pytest.raises(ValueError, match="axis=0"):
        dsp.rfft(sound)


def test_probe_names_an_argument_that_is_no_number():
    with pytest.raises(TypeError, match="hz must be a number"):
        dsp.probe([1, 2], "1k", 48000)
