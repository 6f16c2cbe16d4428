"""Everything known about one moment of the stream. Immutable, so threads can share it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from dsp.averaging.grid import Grid
from dsp.basics.arrays import Floats
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.basics.units import level_db
from dsp.measures.base import Measure, MeasureType
from dsp.measures.weighted import Weighted
from dsp.spectra.spectrum import Spectrum
from dsp.transforms import hops
from dsp.transforms.windows import window_samples

Reading = TypeVar("Reading")
LEAST_TAPERED = 64  # samples; of fewer a taper would leave too little


@dataclass(frozen=True, eq=False)
class Frame:
    """Channels count from 0 here. Totals run from the start of the stream or of the interval."""

    grid: Grid
    settings: Settings
    position: int  # just past the newest sample
    frames: int
    lost_frames: int
    totals: Floats
    recent: Floats  # the newest samples, channels by time
    spectrum: Spectrum | None  # None until a window has filled
    readings: Mapping[MeasureType, Any]  # of the measures that run
    unfiltered: Spectrum | None = None

    def reading(self, measure: type[Measure[Reading]]) -> Reading | None:
        """None unless it runs and has one."""
        return self.readings.get(measure)

    @property
    def info(self) -> StreamInfo:
        return self.grid.info

    @property
    def channel(self) -> int:
        """The one shown."""
        return self.settings.channel - 1

    @property
    def a4_hz(self) -> float | None:
        """The tuning of note names; None where the stream is not sound, and gets none."""
        return self.settings.a4 if self.info.is_sound else None

    def clipped(self, channel: int) -> int:
        return int(self.totals[channel, hops.CLIPPED])

    def invalid(self, channel: int) -> int:
        """NaN and infinite samples."""
        return int(self.totals[channel, hops.INVALID])

    def peak_db(self, channel: int) -> float | None:
        return level_db(float(self.totals[channel, hops.PEAK]) ** 2)

    def dc(self, channel: int) -> float | None:
        valid = self.frames - self.invalid(channel)
        return float(self.totals[channel, hops.SUM]) / valid if valid else None

    def sampled_rms_db(self, channel: int) -> float | None:
        valid = self.frames - self.invalid(channel)
        return level_db(2 * float(self.totals[channel, hops.SQUARES]) / valid) if valid else None

    def rms_db(self, channel: int) -> float | None:
        """Weighted and calibrated. Weighting needs the measure Weighted."""
        if not (valid := self.frames - self.invalid(channel)):
            return None
        if self.settings.weighting == "Z":
            mean_square = self.totals[channel, hops.SQUARES] / valid
        else:
            mean_square = self.readings[Weighted][channel] * self.frames / valid
        return self.calibrated_db(float(mean_square), channel)

    def calibrated_db(self, mean_square: float, channel: int) -> float | None:
        """Of weighted samples. A full-scale sine, of mean square 1/2, is 0 dBFS (AES17)."""
        mic_gain = self.spectrum.mic_gain(channel) if self.spectrum else 1.0
        level = level_db(2 * mean_square * mic_gain)
        return None if level is None else level + (self.grid.calibration.spl_offset_db or 0)

    def recent_levels_db(self, channel: int) -> tuple[float | None, float | None]:
        """RMS and peak of `recent`, as sampled. A taper keeps part-cycles from shaking the RMS."""
        squares = self.recent[channel] ** 2
        if not len(squares):
            return None, None
        taper = window_samples("hann" if len(squares) >= LEAST_TAPERED else "rect", len(squares))
        return level_db(2 * float(np.average(squares, weights=taper))), level_db(squares.max())
