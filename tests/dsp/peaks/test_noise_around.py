"""The noise beside a candidate for a peak."""

import numpy as np
import pytest

from dsp.peaks.noise_around import noise_around


@pytest.mark.parametrize("centre", [1, 5, 20, 64, 120, 128])
def test_the_noise_around_a_bin_is_the_louder_sides_lower_quartile(centre):
    power = np.random.default_rng(centre).exponential(size=129)
    mirrored = np.concatenate([power, power[-2:0:-1]])
    reach = np.clip(centre, 12, 32)
    distances = np.ceil(reach * np.arange(1, 17) / 16).astype(int)
    above, below = mirrored[centre + distances], mirrored[centre - distances]
    if centre < reach:
        below = above * (1 + distances / centre) ** 2
    found = noise_around(power, 256, np.array([centre]), 12, 2)
    assert found == pytest.approx([max(np.sort(below)[3], np.sort(above)[3])])
