"""Hypothesis strategies for the property tests."""

import math

from hypothesis import strategies as st

seeds = st.integers(0, 2**16)
phases = st.floats(-180, 180)
places = st.sampled_from([0.0, 1.0]) | st.floats(0, 0.05) | st.floats(0.95, 1) | st.floats(0, 1)


def hertz(low, high):
    """Frequencies from `low` to `high` Hz, spread evenly on a logarithmic scale."""
    return st.floats(0, 1).map(lambda share: low * math.pow(high / low, share))
