"""The waits between attempts to connect, and a stream that returns with other channels."""

from itertools import islice

import numpy as np
import pytest

from dsp.sources.network.receiver import fit_channels, growing_waits


def test_the_waits_double_up_to_a_cap():
    assert list(islice(growing_waits(), 7)) == [0.5, 1, 2, 4, 8, 15, 15]


@pytest.mark.parametrize(
    ("frame", "fitted"), [([1], [1, 1]), ([1, 2], [1]), ([1, 2], [1, 2]), ([1, 2], [1, 2, 0])]
)
def test_other_channels_change_no_level(frame, fitted):
    assert fit_channels(np.array([frame], float), len(fitted)).tolist() == [fitted]
