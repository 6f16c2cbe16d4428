"""The result of fitting filters to a measured response."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dsp.basics.arrays import Bools, Floats
from dsp.basics.messages import Message, python_texts_of, texts_of
from dsp.basics.printing import first_few, summary
from dsp.equalization.filters import EqFilter, FilterSet
from dsp.equalization.positions import Position

FORMAT = 1
MAX_PRINTED_FILTERS = 8  # all of them, unless more than the default were asked for


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


@dataclass(frozen=True, eq=False, repr=False)
class Equalization:
    """Filters that bring a measured response to a target, and the response that they predict.

    The arrays have one value for each of `frequency_hz`: 48 to the octave, over all that was
    measured. Levels are in `unit`, and `measured_db` and `predicted_db` are NaN in a gap.
    """

    sources: list[str]
    messages: list[Message]
    level_db: float  # of the target at 1 kHz
    preamp_db: float  # 0 or less: what keeps the boosts from clipping
    filters: tuple[EqFilter, ...]  # from low to high
    unit: str  # "dB" or "dB SPL"
    range_hz: tuple[float, float]  # the part of the range asked for that was measured
    frequency_hz: Floats
    measured_db: Floats  # the positions' average in power, smoothed
    target_db: Floats
    predicted_db: Floats  # measured plus the filters, without the preamp
    positions: list[Position]  # each on `frequency_hz`, and smoothed like their average

    @property
    def warnings(self) -> list[str]:
        """The texts of all `messages`, notes too, as worded for Python."""
        return python_texts_of(self.messages)

    @property
    def filter_set(self) -> FilterSet:
        return FilterSet(self.filters, self.preamp_db)

    @property
    def is_fitted(self) -> Bools:
        """Whether each point is in the range, and was measured."""
        low_hz, high_hz = self.range_hz
        is_inside = (self.frequency_hz >= low_hz) & (self.frequency_hz <= high_hz)
        return np.asarray(is_inside & np.isfinite(self.measured_db))

    @property
    def excess_before_db(self) -> float:
        """The RMS, over the range, of what the measured response has above the target."""
        return _rms(self._error_db(self.measured_db).clip(0))

    @property
    def excess_after_db(self) -> float:
        """The RMS, over the range, of what the predicted response has above the target."""
        return _rms(self._error_db(self.predicted_db).clip(0))

    @property
    def cut_below_db(self) -> float:
        """The RMS, over the range, of how much further below the target the filters take it."""
        before_db = np.minimum(self._error_db(self.measured_db), 0)
        after_db = np.minimum(self._error_db(self.predicted_db), 0)
        return _rms(np.minimum(after_db - before_db, 0))

    def _error_db(self, level_db: Floats) -> Floats:
        return np.asarray((level_db - self.target_db)[self.is_fitted])

    def to_dict(self) -> dict[str, Any]:
        """Return the result as `--json` prints it. Points in a gap are left out."""
        names = ("frequency_hz", "measured_db", "target_db", "predicted_db")
        rows = np.column_stack([getattr(self, name) for name in names])
        rows = rows[np.isfinite(self.measured_db)]
        return {
            "format": FORMAT,
            "sources": self.sources,
            "warnings": texts_of(self.messages),
            "level_db": self.level_db,
            "preamp_db": self.preamp_db,
            "filters": [
                {"type": f.type, "frequency_hz": f.frequency_hz, "gain_db": f.gain_db, "q": f.q}
                for f in self.filters
            ],
            "points": [dict(zip(names, row, strict=True)) for row in rows.tolist()],
            "unit": self.unit,
            "range_hz": list(self.range_hz),
            "excess_before_db": self.excess_before_db,
            "excess_after_db": self.excess_after_db,
            "cut_below_db": self.cut_below_db,
            "messages": [message.to_dict() for message in self.messages],
        }

    as_json = to_dict  # its first name

    def __repr__(self) -> str:
        low_hz, high_hz = self.range_hz
        sources = self.sources[0] if len(self.sources) == 1 else f"{len(self.sources)} responses"
        peaks = [
            f"peak {f.frequency_hz:g} Hz, {f.gain_db:+.1f} dB, Q {f.q:g}" for f in self.filters
        ]
        lines = [
            f"target {self.level_db:z.1f} {self.unit}, preamp {self.preamp_db:z.1f} dB",
            f"excess {self.excess_before_db:.2f} to {self.excess_after_db:.2f} dB RMS, "
            f"{self.cut_below_db:.2f} dB RMS cut below the target",
            *first_few(peaks, "filters", MAX_PRINTED_FILTERS),
            *first_few(self.warnings, "warnings"),
        ]
        return summary(f"Equalization of {sources}, {low_hz:.0f} to {high_hz:.0f} Hz", lines)
