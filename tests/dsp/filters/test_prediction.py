"""The compiled Burg's method against its definition."""

import numpy as np
import pytest

from dsp.filters.prediction import fit_predictor, peak_prediction_errors


def burg(samples, order, weights):
    """The model and its errors. Each order's errors are computed afresh, by convolution."""
    model = np.ones(1)
    for stage in range(1, order + 1):
        forward = np.convolve(samples, model, "valid")[1:]
        backward = np.convolve(samples, model[::-1], "valid")[:-1]
        w = weights[stage // 2 :][: len(forward)]
        reflection = -2 * (w @ (forward * backward)) / (w @ (forward**2 + backward**2))
        model = np.append(model, 0) + reflection * np.append(model, 0)[::-1]
    return model, np.convolve(samples, model, "valid")


def tone_in_noise(length):
    return np.sin(0.3 * np.arange(length)) + np.random.default_rng(1).normal(0, 0.1, length)


@pytest.mark.parametrize(("length", "order"), [(4, 1), (9, 3), (101, 32), (1000, 333)])
def test_the_model_is_burgs_with_any_weights(length, order):
    samples, weights = tone_in_noise(length), np.random.default_rng(2).uniform(0.1, 1, length)
    expected = burg(samples, order, weights)[0]
    assert fit_predictor(samples, order, weights) == pytest.approx(expected, abs=1e-10)


def test_each_block_gives_its_own_models_largest_error():
    samples, block, order = tone_in_noise(308), 100, 8
    parts = [samples[first : first + block + order] for first in (0, 100, 200)]
    expected = [abs(burg(part, order, np.ones(len(part)))[1]).max() for part in parts]
    assert peak_prediction_errors(samples, block, order) == pytest.approx(expected, rel=1e-10)
