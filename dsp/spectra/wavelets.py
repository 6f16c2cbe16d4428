"""The newest samples as Haar details: scale against time."""

from dsp.basics.arrays import Floats, power_db
from dsp.transforms.haar import haar


def scalogram_db(samples: Floats) -> list[Floats]:
    """Finest scale first, of the newest power-of-two samples.

    A level is the height of the square wavelet, so that scales compare.
    """
    if len(samples) < 2:
        return []
    n = 1 << len(samples).bit_length() - 1
    coefficients = haar(samples[-n:])
    counts = [n >> level for level in range(1, n.bit_length())]
    return [power_db(coefficients[count : 2 * count] ** 2 * count / n) for count in counts]
