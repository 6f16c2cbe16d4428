"""The Fourier transform straight from its definition: one sum per frequency."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Complexes, Floats, real_vector
from dsp.basics.errors import InputError
from dsp.basics.units import wrap_deg
from dsp.transforms.compiled import kernel
from dsp.transforms.scaling import scaled
from dsp.transforms.twiddles import roots

MAX_DFT_POINTS = 131072
TERMS_PER_STEP = 2**23  # some 10 ms: how often a long DFT reports and can be interrupted


@kernel
def sum_bins(x: Complexes, turns: Complexes, out: Complexes, first_bin: int) -> None:
    n = len(x)
    for offset in range(len(out)):
        k = first_bin + offset
        total, turn = 0j, 0
        for sample in x:
            total += sample * turns[turn]
            turn += k  # k times the sample's index, modulo n
            if turn >= n:
                turn -= n
        out[offset] = total


@functools.lru_cache(maxsize=2)
def circle(n: int) -> Complexes:
    return roots(np.arange(n), n)


def direct_sums(x: Complexes, progress: Callable[[float], None] | None = None) -> Complexes:
    """The unscaled DFT. `progress` is told the share done, and may raise to cancel."""
    n = len(x)
    if n > MAX_DFT_POINTS:
        raise InputError(
            f"the direct DFT takes at most {MAX_DFT_POINTS} points, not {n}",
            "Use the FFT, which gives the same result.",
        )
    out = np.empty(n, np.complex128)
    step = max(1, TERMS_PER_STEP // n)
    for first in range(0, n, step):
        sum_bins(x, circle(n), out[first : first + step], first)
        if progress:
            progress(min(1.0, (first + step) / n))
    return out


def dft(values: ArrayLike, *, norm: str = "backward") -> Complexes:
    """What `fft` gives, in N^2 steps."""
    return scaled(direct_sums, values, norm, inverse=False)


def idft(values: ArrayLike, *, norm: str = "backward") -> Complexes:
    """What `ifft` gives, in N^2 steps."""
    return scaled(direct_sums, values, norm, inverse=True)


def probe_terms(samples: Floats, hz: float, rate: float, window: Floats | None = None) -> Complexes:
    """Each sample times cos - i sin at `hz`, scaled so that the sum is the sinusoid's amplitude."""
    weights = np.ones(len(samples)) if window is None else window
    own_mirror = (2 * hz / rate) % 1 == 0  # DC and Nyquist have no negative twin to add
    turns = np.arange(len(samples)) * (hz / rate) % 1
    terms = samples * weights * np.exp(-2j * np.pi * turns)
    return np.asarray(terms * ((1 if own_mirror else 2) / weights.sum()))


def polar(value: complex) -> tuple[float, float]:
    """Magnitude, and angle in degrees in (-180, 180]."""
    return abs(value), wrap_deg(math.degrees(math.atan2(value.imag, value.real)))


def probe(samples: ArrayLike, hz: float, rate: float) -> tuple[float, float]:
    """(amplitude, phase_deg) of the cosine at `hz` in `samples`, at the first sample."""
    if not (0 < rate < math.inf and math.isfinite(hz)):
        raise InputError(f"cannot probe {hz} Hz at a rate of {rate} Hz", "Give a rate above 0.")
    return polar(complex(probe_terms(real_vector(samples), hz, rate).sum()))
