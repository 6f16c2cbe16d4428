"""The compiled filters against scipy's and numpy's."""

import numpy as np
import pytest
from scipy import signal

from dsp.filters.biquads import BiquadCascade
from dsp.transforms.fir import correlate


@pytest.mark.parametrize("order", [2, 4, 6])
def test_sections_carry_on_from_block_to_block(order):
    sections = signal.butter(order, 0.05, "high", output="sos")
    x = np.random.default_rng(1).normal(size=(5000, 3)).T
    run = BiquadCascade(sections, 3)
    y = np.hstack([run(part) for part in np.hsplit(x, [1, 1, 700, 3001])])
    assert y == pytest.approx(signal.sosfilt(sections, x), abs=1e-12)


def test_silence_ends_in_zeros_and_not_in_denormals():
    impulse = np.eye(1, 200_000)
    assert not BiquadCascade(signal.butter(4, 0.05, output="sos"), 1)(impulse)[0, -1000:].any()


@pytest.mark.parametrize("outputs", [1, 31, 32, 64, 65, 1000])
@pytest.mark.parametrize("taps", [1, 32, 41])
def test_correlate_fills_its_output_and_no_more(outputs, taps):
    random = np.random.default_rng(2)
    wave, weights = random.normal(size=outputs + taps - 1), random.normal(size=taps)
    out = np.zeros(outputs + 64)
    correlate(wave, weights, out[:outputs])
    assert out == pytest.approx(np.pad(np.correlate(wave, weights), (0, 64)), abs=1e-12)
