"""The Haar wavelet scalogram of the newest samples: level by scale and time."""

from dsp.basics.arrays import Floats, power_db
from dsp.transforms.haar import haar


def scalogram_db(samples: Floats) -> list[Floats]:
    """Return the levels in dB of the Haar details: one array over time per scale, finest first.

    It uses the newest samples, as many as the largest power of two that fits. A level is the height
    of the square wavelet, so that scales can be compared.
    """
    if len(samples) < 2:
        return []
    n = 1 << (len(samples).bit_length() - 1)
    coefficients = haar(samples[-n:])
    counts = [n >> level for level in range(1, n.bit_length())]
    return [power_db(coefficients[count : 2 * count] ** 2 * count / n) for count in counts]
