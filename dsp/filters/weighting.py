"""A, C and Z frequency weighting (IEC 61672-1), as a curve and as a filter."""

import functools

import numpy as np

from dsp.basics.arrays import Complexes, Floats, power_db
from dsp.basics.stream import StreamInfo
from dsp.filters.biquads import BiquadCascade
from dsp.filters.seamless import FilterDesign, SeamlessFilter
from dsp.transforms.fir import correlate

_LOW_POLES_HZ = {
    "A": (20.598997, 20.598997, 107.652649, 737.862231),
    "C": (20.598997, 20.598997),
}
_HIGH_POLE_HZ = 12194.217  # a double pole
C_POLES_HZ = _LOW_POLES_HZ["C"][0], _HIGH_POLE_HZ  # both are double poles
_CORRECTION_HALF_TAPS = 20
SETTLING_S = 0.15  # the double pole at 20.6 Hz has died away by 140 dB


def _power_gain(weighting: str, frequency_hz: Floats) -> Floats:
    """Return the power gain of the analogue A or C filter, not yet normalised at 1 kHz."""
    squared = frequency_hz**2
    gain = (1 + squared / _HIGH_POLE_HZ**2) ** -2
    for pole_hz in _LOW_POLES_HZ[weighting]:
        gain = gain * squared / (squared + pole_hz**2)
    return gain


def weighting_db(weighting: str, frequency_hz: Floats) -> Floats:
    """Return the gain in dB of weighting "A", "C" or "Z" at each frequency; 0 dB at 1 kHz."""
    if weighting == "Z":
        return np.zeros(np.shape(frequency_hz))
    return power_db(_power_gain(weighting, frequency_hz) / _power_gain(weighting, np.array(1e3)))


def c_response(frequency_hz: Floats) -> Complexes:
    """Return the complex frequency response of the analogue C-weighting filter."""
    (low, high), s = C_POLES_HZ, 1j * frequency_hz
    at_1_khz = np.sqrt(_power_gain("C", np.array(1e3)))
    return np.asarray((s / (s + low) * high / (s + high)) ** 2 / at_1_khz)


@functools.lru_cache(maxsize=4)
def _design(weighting: str, rate_hz: float) -> tuple[Floats, Floats]:
    """Design a digital weighting filter. Returns second-order sections and FIR taps.

    The sections hold the analogue poles, mapped by the matched z-transform. A short linear-phase
    FIR filter, fitted by least squares, corrects their magnitude to the analogue curve. A bilinear
    filter alone is 16 dB low at 20 kHz at 48 kHz.
    """
    low_poles = np.exp(-2 * np.pi * np.array(_LOW_POLES_HZ[weighting]) / rate_hz)
    high_pole = np.exp(-2 * np.pi * _HIGH_POLE_HZ / rate_hz)
    sections = np.array(
        [
            [1, 0, 0, 1, -2 * high_pole, high_pole**2],
            *([1, -2, 1, 1, -a - b, a * b] for a, b in low_poles.reshape(-1, 2)[::-1]),
        ]
    )
    angle = np.linspace(0, np.pi, 1025)[1:]
    delay = np.exp(-1j * angle)
    iir_response = ((1 - delay) / (1 - low_poles[:, None] * delay)).prod(axis=0) / (
        1 - high_pole * delay
    ) ** 2
    target = 10 ** (weighting_db(weighting, angle * rate_hz / (2 * np.pi)) / 20)
    relative_gain = abs(iir_response) / target
    cosines = np.cos(np.outer(angle, np.arange(_CORRECTION_HALF_TAPS + 1)))
    cosine_terms = np.linalg.lstsq(cosines * relative_gain[:, None], np.ones(len(angle)))[0]
    return sections, np.concatenate(
        [cosine_terms[:0:-1] / 2, cosine_terms[:1], cosine_terms[1:] / 2]
    )


class _WeightingFilter:
    """The sections and the FIR correction in series, on blocks of channels by time."""

    def __init__(self, weighting: str, rate_hz: float, channels: int) -> None:
        sections, self._taps = _design(weighting, rate_hz)
        self._sections = BiquadCascade(sections, channels)
        self._history = np.zeros((channels, len(self._taps) - 1))

    def __call__(self, samples: Floats) -> Floats:
        joined = np.ascontiguousarray(np.hstack([self._history, self._sections(samples)]))
        self._history = joined[:, samples.shape[1] :]
        weighted = np.empty(samples.shape)
        for row, out in zip(joined, weighted, strict=True):
            correlate(row, self._taps, out)  # the taps are symmetric, so this is a convolution
        return weighted


def weighting_filter(weighting: str, info: StreamInfo) -> SeamlessFilter:
    """Return an A- or C-weighting filter for a stream, with no delay and no start transient."""
    design = FilterDesign(
        lambda: _WeightingFilter(weighting, info.rate_hz, info.channels),
        round(SETTLING_S * info.rate_hz) + 2 * _CORRECTION_HALF_TAPS,
        _CORRECTION_HALF_TAPS,
        blocks_dc=True,
    )
    return SeamlessFilter(design, info.rate_hz, info.channels)
