"""Low-pass filtering and decimation, for the detectors that look at low frequencies."""

import numpy as np

from dsp.basics.arrays import Floats
from dsp.transforms.compiled import summing_kernel


@summing_kernel
def _fill_decimated(samples: Floats, taps: Floats, factor: int, out: Floats) -> None:
    for index in range(len(out)):
        source = samples[index * factor :]
        total = 0.0
        for k in range(len(taps)):
            total += taps[k] * source[k]
        out[index] = total


def decimated(samples: Floats, taps: Floats, factor: int) -> Floats:
    """Filter one channel by the FIR `taps`, and keep every `factor`th value.

    Value n is the sum over the samples from `n * factor` on. Only whole sums are returned.
    """
    out = np.empty(max(0, (len(samples) - len(taps)) // factor + 1))
    _fill_decimated(samples, taps, factor, out)
    return out
