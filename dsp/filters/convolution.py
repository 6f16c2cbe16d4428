"""Fast convolution of a stream with an FIR filter, by the overlap-save method."""

import numpy as np

from dsp.basics.arrays import Complexes, Floats
from dsp.basics.units import next_power_of_two
from dsp.transforms.fourier import irfft, rfft


class Convolver:
    """An FIR filter that keeps the last `len(taps) - 1` samples from one block to the next."""

    def __init__(self, taps: Floats, channels: int) -> None:
        self._taps = taps
        self._history = np.zeros((channels, len(taps) - 1))
        self._response_by_size: dict[int, Complexes] = {}

    def __call__(self, samples: Floats) -> Floats:
        """Filter the next block, channels by time. The result has the same shape."""
        joined = np.hstack([self._history, samples])
        self._history = joined[:, samples.shape[1] :]
        length = joined.shape[1]
        size = next_power_of_two(length)
        if size not in self._response_by_size:
            self._response_by_size[size] = rfft(np.pad(self._taps, (0, size - len(self._taps))))
        padded = np.pad(joined, ((0, 0), (0, size - length)))
        circular = np.array(
            [irfft(rfft(row) * self._response_by_size[size], size) for row in padded]
        )
        return circular[:, len(self._taps) - 1 : length]
