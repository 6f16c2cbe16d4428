"""The unsmoothed frequency response, kept so that a result can be smoothed again.

A *point* is a frequency in the report, 48 to the octave. A *cell* is one of the `CELLS_PER_POINT`
narrow bands around a point. Smoothing averages cells.
"""

from dataclasses import dataclass

from dsp.basics.arrays import Complexes, Floats
from dsp.basics.messages import Message

CELLS_PER_POINT = 7  # odd, so that one cell is centred on the point


@dataclass(frozen=True)
class FrequencyGap:
    """A frequency range that could not be measured, and the reason."""

    low_hz: float
    high_hz: float
    reason: Message


@dataclass(frozen=True, eq=False)
class HarmonicSpectra:
    """A harmonic's power, and what could imitate it, by the cell of the frequency played."""

    level: Floats
    fundamental: Floats  # through a window of the same length, which cuts as much of the decay
    noise: Floats
    spill: Floats  # what lies just before the harmonic: the next one's decay, or a click
    range_hz: tuple[float, float]  # the played frequencies at which the harmonic can be measured


@dataclass(frozen=True, eq=False)
class ResponseCurves:
    """A frequency response at the points and by cell, before any smoothing."""

    point_hz: Floats
    exact: Complexes  # the transfer function at the points, with the delay taken out
    exact_delay_s: Floats  # the group delay at the points
    cell_hz: Floats
    level: Floats  # the power gain by cell
    weighted_delay_s: Floats  # the group delay by cell times `level`, ready for averaging
    noise: Floats | None  # the noise's power by cell, on the scale of `level`
    harmonics: list[HarmonicSpectra]
    gaps: list[FrequencyGap]
    # False if the delay, and so the phase, is unknown.
    is_timed: bool
    messages: list[Message]  # those that do not depend on the smoothing
