"""The mean square of the samples after A or C weighting."""

from typing import Any, TypeVar

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.filters.weighting import weighting_filter
from dsp.measures.base import Measure

Reading = TypeVar("Reading")


class WeightedSquares(Measure[Reading]):
    """The base of measures that sum the squares of frequency-weighted samples."""

    depends_on_settings = ("weighting",)

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._filter = None
        if settings.weighting != "Z":
            self._filter = weighting_filter(settings.weighting, info)
        self.start_row()

    def start_row(self) -> None:
        self._squares, self._frames = np.zeros(self.info.channels), 0

    def add_samples(self, samples: Floats) -> None:
        self._add_weighted(self._filter(samples) if self._filter else samples)

    def mark_gap(self) -> None:
        if self._filter:
            self._add_weighted(self._filter.flush())

    def finish(self) -> None:
        self.mark_gap()

    def _add_weighted(self, samples: Floats | None) -> None:
        if samples is not None:
            self._add_squares(samples**2)

    def _add_squares(self, squares: Floats) -> None:
        self._squares = self._squares + squares.sum(axis=1)
        self._frames += squares.shape[1]


class WeightedMeanSquare(WeightedSquares[Floats]):
    """Measures each channel's frequency-weighted mean square, which gives its RMS level."""

    _shared: WeightedSquares[Any] | None = None

    def share_sums_of(self, other: WeightedSquares[Any]) -> None:
        """Read the sums of a measure that gets the same samples, rather than filter them again."""
        self._shared, self._filter = other, None

    def add_samples(self, samples: Floats) -> None:
        if self._shared is None:
            super().add_samples(samples)

    def reading(self) -> Floats:
        summed = self._shared or self
        return summed._squares / max(1, summed._frames)
