"""Equalizer APO's ways to give a filter's width, converted to a centre frequency and a Q.

Each conversion is exact: it gives the biquad that Equalizer APO makes at 48 kHz. A function raises
ValueError or ArithmeticError for values that make no filter.
"""

import math

from dsp.equalization.filters import RATE_HZ, EqFilter, FilterType

DEFAULT_SLOPE = 0.9  # the cookbook's S, which Equalizer APO chose to match REW's plain shelves
FULL_SLOPE_DB = 12  # an octave, where S is 1


def q_of_bandwidth(frequency_hz: float, octaves: float) -> float:
    """Return the Q of a peak that is `octaves` wide at half of its gain in dB."""
    angle = 2 * math.pi * frequency_hz / RATE_HZ
    return 0.5 / math.sinh(math.log(2) / 2 * octaves * angle / math.sin(angle))


def shelf(
    kind: FilterType,
    frequency_hz: float,
    gain_db: float,
    *,
    slope_db: float | None,
    q: float | None,
    is_centred: bool,
) -> EqFilter:
    """Return the shelf with a slope in dB an octave, or else with a Q, or else the default one.

    The frequency of one with a slope or a Q is its corner, unless it `is_centred` (LSC and HSC).
    """
    amplitude = 10 ** (gain_db / 40)
    spread = amplitude + 1 / amplitude
    is_corner = not is_centred and bool(slope_db or q)
    if q and not slope_db:
        inverse_slope = (1 / q**2 - 2) / spread + 1
    else:
        inverse_slope = FULL_SLOPE_DB / slope_db if slope_db else 1 / DEFAULT_SLOPE
        q = 1 / math.sqrt(spread * (inverse_slope - 1) + 2)
    if is_corner:
        ratio = 10 ** (abs(gain_db) / 80 * inverse_slope)
        frequency_hz *= ratio if kind == "low_shelf" else 1 / ratio
    return EqFilter(kind, frequency_hz, gain_db, q)
