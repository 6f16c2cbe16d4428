"""An equaliser's peak and shelf filters, and what a set of them does to each frequency.

They are the digital biquads of Bristow-Johnson's Audio EQ Cookbook, at 48 kHz.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import Complexes, Floats

RATE_HZ = 48_000  # of most sound servers; another rate changes only the top two octaves

FilterType = Literal["peak", "low_shelf", "high_shelf"]
Coefficients = tuple[float, float, float]


@dataclass(frozen=True)
class EqFilter:
    """One peak or shelf. A shelf has half of its gain, in dB, at `frequency_hz`."""

    type: FilterType
    frequency_hz: float
    gain_db: float
    q: float

    def coefficients(self) -> tuple[Coefficients, Coefficients]:
        """Return the biquad's numerator and denominator, in rising powers of 1/z."""
        amplitude = 10 ** (self.gain_db / 40)
        angle = 2 * math.pi * self.frequency_hz / RATE_HZ
        cosine, alpha = math.cos(angle), math.sin(angle) / (2 * self.q)
        if self.type == "peak":
            return (
                (1 + alpha * amplitude, -2 * cosine, 1 - alpha * amplitude),
                (1 + alpha / amplitude, -2 * cosine, 1 - alpha / amplitude),
            )
        # A high shelf is a low shelf mirrored about a quarter of the rate: z becomes -z.
        sign = 1 if self.type == "low_shelf" else -1
        cosine *= sign
        above, below = amplitude + 1, amplitude - 1
        damping = 2 * math.sqrt(amplitude) * alpha
        return (
            (
                amplitude * (above - below * cosine + damping),
                amplitude * 2 * sign * (below - above * cosine),
                amplitude * (above - below * cosine - damping),
            ),
            (
                above + below * cosine + damping,
                -2 * sign * (below + above * cosine),
                above + below * cosine - damping,
            ),
        )

    def response(self, hz: ArrayLike) -> Complexes:
        """Return the complex gain at each frequency. Above 24 kHz it keeps its value there."""
        return _biquad_response(np.array(self.coefficients()), hz)

    def single_precision_response(self, hz: ArrayLike) -> Complexes:
        """Return the complex gain with the coefficients divided by a0 and rounded to float32."""
        coefficients = np.array(self.coefficients())
        rounded = (coefficients / coefficients[1, 0]).astype(np.float32)
        return _biquad_response(rounded.astype(np.float64), hz)


def _biquad_response(coefficients: Floats, hz: ArrayLike) -> Complexes:
    """Return the complex gain at `hz`. The rows of `coefficients` are b0 to b2, and a0 to a2."""
    angle = 2 * np.pi * np.minimum(np.asarray(hz, dtype=np.float64) / RATE_HZ, 0.5)
    delay = np.exp(-1j * angle)
    (b0, b1, b2), (a0, a1, a2) = coefficients
    gain = (b0 + delay * (b1 + delay * b2)) / (a0 + delay * (a1 + delay * a2))
    return np.asarray(gain, dtype=np.complex128)


@dataclass(frozen=True)
class FilterSet:
    """Filters in series, after a gain that is the same at every frequency."""

    filters: tuple[EqFilter, ...]
    preamp_db: float = 0.0

    def gain_db(self, hz: ArrayLike) -> Floats:
        """Return the gain in dB at each frequency, with the preamp."""
        total = np.full(np.shape(hz), float(self.preamp_db))
        for one in self.filters:
            total += 20 * np.log10(np.abs(one.response(hz)))
        return total

    def phase_deg(self, hz: ArrayLike) -> Floats:
        """Return the phase in degrees at each frequency. It is continuous, not wrapped."""
        total = np.zeros(np.shape(hz))
        for one in self.filters:
            total += np.angle(one.response(hz), deg=True)
        return total
