"""The FFT of real samples of any even length, from a complex FFT of half as many points.

The method is that of `butterflies.real_fft`, one bin at a time.
"""

import numpy as np

from dsp.basics.arrays import Complexes
from dsp.transforms.compiled import kernel
from dsp.transforms.twiddles import roots_of_unity


def joining_twiddles(n: int) -> tuple[Complexes]:
    """Return the twiddles of `join_halves` for `n` real samples, as a plan for `PlanCache`."""
    return (0.5 - 0.5j * roots_of_unity(np.arange(n // 4 + 1), n),)


@kernel
def join_halves(z: Complexes, twiddles: Complexes, out: Complexes) -> None:
    """Write bins 0 to N/2 into `out`, from `z`, the FFT of (even samples + i odd samples)."""
    points = len(z)
    out[0], out[points] = z[0].real + z[0].imag, z[0].real - z[0].imag
    for k in range(1, len(twiddles)):
        mirror = np.uint64(points - k)
        a, b = z[k], z[mirror].conjugate()
        t = (a - b) * twiddles[k]
        out[k], out[mirror] = b + t, (a - t).conjugate()
