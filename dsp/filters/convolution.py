"""Filtering by transform, edit and inverse, over a stream (overlap-save)."""

import numpy as np

from dsp.basics.arrays import Complexes, Floats
from dsp.basics.units import next_power_of_two
from dsp.transforms.fourier import irfft, rfft


class Convolver:
    """Each block is transformed together with the samples before it, so there are no seams."""

    def __init__(self, taps: Floats, channels: int) -> None:
        self._taps = taps
        self._earlier = np.zeros((channels, len(taps) - 1))
        self._responses: dict[int, Complexes] = {}

    def __call__(self, samples: Floats) -> Floats:
        """Channels by time; as many out as in."""
        joined = np.hstack([self._earlier, samples])
        self._earlier = joined[:, samples.shape[1] :]
        length = joined.shape[1]
        size = next_power_of_two(length)
        if size not in self._responses:
            self._responses[size] = rfft(np.pad(self._taps, (0, size - len(self._taps))))
        padded = np.pad(joined, ((0, 0), (0, size - length)))
        wrapped = np.array([irfft(rfft(row) * self._responses[size], size) for row in padded])
        return wrapped[:, len(self._taps) - 1 : length]
