"""The result of a response measurement. The fields of these classes are the keys of its JSON.

A value that cannot be measured is None, and `messages` say why.
"""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.formatting import fixed
from dsp.basics.messages import Message, python_texts_of, texts_of
from dsp.basics.printing import counted, first_few, short_repr, summary
from dsp.responses.curve_types import ResponseCurves

FORMAT = 1
POINTS_PER_OCTAVE = 48
HARMONICS = (2, 3, 4, 5)

# The `subject` of a message about the summary line, and of one about the room's table. The other
# messages are about the points.
SUMMARY, ROOM = "summary", "room"


@dataclass(frozen=True)
class Point:
    """The response at one frequency. The overall delay is taken out of phase and group delay."""

    frequency_hz: float
    gain_db: float | None  # recorded over played
    phase_deg: float | None
    group_delay_s: float | None
    thd_db: float | None
    harmonics_db: list[float | None]  # against the fundamental, at the frequency played
    noise_db: float | None  # on the scale of `gain_db`

    def __repr__(self) -> str:
        return short_repr(self)


@dataclass(frozen=True)
class RoomBand:
    """The room acoustic parameters of ISO 3382 in one octave or third-octave band."""

    center_hz: float
    edt_s: float | None
    t20_s: float | None
    t30_s: float | None
    c50_db: float | None
    c80_db: float | None
    d50: float | None
    # ISO 3382-2's measures of how far the decay is from a straight line.
    nonlinearity_permille: float | None = None  # of T30's fit, or else of T20's
    curvature_percent: float | None = None  # by how much T30 exceeds T20

    def __repr__(self) -> str:
        return short_repr(self)


@dataclass(frozen=True, eq=False)
class Decay:
    """An energy decay curve (Schroeder integral) to plot, from the onset down to the noise."""

    center_hz: float | None  # None for all bands together
    step_s: float
    level_db: Floats = field(repr=False)  # from 0 down


@dataclass(frozen=True, eq=False)
class Room:
    """A room's parameters and decay curves by band, with the reasons for any that are missing."""

    bands: list[RoomBand]
    decays: list[Decay]
    messages: list[Message]

    @property
    def warnings(self) -> list[str]:
        """The texts of all `messages`, notes too."""
        return texts_of(self.messages)


def _gains_text(points: list[Point]) -> str:
    gains_db = {point.frequency_hz: point.gain_db for point in points if point.gain_db is not None}
    if not gains_db:
        return f"{len(points)}, none with a gain"
    return (
        f"{len(points)}, with gains of {min(gains_db.values()):z.1f} to "
        f"{max(gains_db.values()):z.1f} dB from {min(gains_db):.0f} to {max(gains_db):.0f} Hz"
    )


def _decay_times_text(bands: list[RoomBand]) -> str:
    times_s = [band.t30_s for band in bands if band.t30_s is not None]
    if not times_s:
        return f"{counted(len(bands), 'band')}, no T30"
    return f"{counted(len(bands), 'band')}, T30 from {min(times_s):.2f} to {max(times_s):.2f} s"


@dataclass(frozen=True, eq=False)
class Response:
    """A measured system's frequency response, distortion, delay, polarity and room parameters."""

    source: str
    rate_hz: float
    messages: list[Message]
    delay_s: float | None
    drift_ppm: float | None
    inverted: bool | None
    points: list[Point]
    room: list[RoomBand]
    # For plots and files; not in the JSON.
    impulse: Floats = field(repr=False)  # linear, ungated and not normalised
    peak: int = field(repr=False)  # the sample of `impulse` that `delay_s` is the time of
    decays: list[Decay] = field(repr=False)
    smooth: int | None = None  # of `points`, as a fraction of an octave
    gate_s: float | None = None  # nothing is known below 1 / gate_s Hz
    spl_at_0_db: float | None = None  # the sound level of a gain of 0 dB, where calibrated
    _curves: ResponseCurves | None = field(default=None, repr=False)  # to smooth anew

    @property
    def warnings(self) -> list[str]:
        """The texts of all `messages`, notes too, as worded for Python."""
        return python_texts_of(self.messages)

    @property
    def frequency_hz(self) -> Floats:
        """The frequencies of `points`, as an array."""
        return np.array([point.frequency_hz for point in self.points], np.float64)

    @property
    def gain_db(self) -> Floats:
        """The gains of `points`, as an array with NaN where they are unknown."""
        return np.array([point.gain_db for point in self.points], np.float64)

    @property
    def phase_deg(self) -> Floats:
        """The phases of `points`, as an array with NaN where they are unknown."""
        return np.array([point.phase_deg for point in self.points], np.float64)

    def __repr__(self) -> str:
        delay_ms = None if self.delay_s is None else 1000 * self.delay_s
        polarity = {True: "inverted", False: "normal", None: "unknown"}[self.inverted]
        lines = [
            f"delay {fixed(delay_ms)} ms, polarity {polarity}",
            f"points: {_gains_text(self.points)}",
            f"room: {_decay_times_text(self.room)}",
            f"impulse: {counted(len(self.impulse), 'sample')}",
            *first_few(self.warnings, "warnings"),
        ]
        return summary(f"Response of {self.source} at {self.rate_hz:g} Hz", lines)

    def to_dict(self) -> dict[str, Any]:
        """Return the report as `--json` prints it."""
        return {
            "format": FORMAT,
            "source": self.source,
            "rate_hz": self.rate_hz,
            "warnings": texts_of(self.messages),
            "delay_s": self.delay_s,
            "drift_ppm": self.drift_ppm,
            "inverted": self.inverted,
            "points": [asdict(point) for point in self.points],
            "room": [asdict(band) for band in self.room],
            "smooth": self.smooth,
            "gate_s": self.gate_s,
            "spl_at_0_db": self.spl_at_0_db,
            "messages": [message.to_dict() for message in self.messages],
        }
