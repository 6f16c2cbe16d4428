"""The Frame: the analyzer's results at one moment, which panes, logs and reports all read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from dsp.averaging.grid import FrequencyGrid
from dsp.basics.arrays import Floats
from dsp.basics.messages import Message
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.basics.units import level_db
from dsp.measures.base import Measure, MeasureType
from dsp.measures.weighted import WeightedMeanSquare
from dsp.peaks.phases import Component
from dsp.spectra.spectrum import Spectrum
from dsp.transforms import welch_kernels
from dsp.transforms.windows import window_samples

Reading = TypeVar("Reading")
MIN_TAPERED_SAMPLES = 64  # a taper would leave too little of fewer samples


@dataclass(frozen=True)
class LongWindowPeaks:
    """A channel's peaks from a window longer than the spectrum's, and the note that says so."""

    peaks: list[Component]  # strongest first, and never empty
    method: Message


@dataclass(frozen=True, eq=False)
class Frame:
    """The spectrum, sample statistics and measures' readings at one moment of the stream.

    A Frame is immutable, so threads can share it. Its methods count channels from 0. Totals run
    from the start of the stream, or of a log's interval. A level is None for silence.
    """

    grid: FrequencyGrid
    settings: Settings
    position: int  # just past the newest sample
    frames: int  # sample frames analysed, without those lost in gaps
    lost_frames: int
    totals: Floats  # channels by the columns named in `welch_kernels`: SUM, SQUARES, PEAK...
    recent: Floats  # the newest samples, channels by time
    spectrum: Spectrum | None  # None until a window has filled
    readings: Mapping[MeasureType, Any]  # of the measures that run
    # The spectrum before the monitor's filter, if one is on.
    unfiltered: Spectrum | None = None
    # By channel: the peaks that a span's report lists in place of the spectrum's own.
    long_window_peaks: Mapping[int, LongWindowPeaks] = field(default_factory=dict)

    def reading(self, measure: type[Measure[Reading]]) -> Reading | None:
        """Return a measure's reading, or None if it is not running or has no reading yet."""
        return self.readings.get(measure)

    @property
    def info(self) -> StreamInfo:
        return self.grid.info

    @property
    def channel(self) -> int:
        """The channel that is shown, counted from 0."""
        return self.settings.channel - 1

    @property
    def a4_hz(self) -> float | None:
        """The tuning of note names, or None if the stream is not sound and so has no notes."""
        return self.settings.a4 if self.info.is_sound else None

    def clipped(self, channel: int) -> int:
        """Return the number of clipped samples."""
        return int(self.totals[channel, welch_kernels.CLIPPED])

    def invalid(self, channel: int) -> int:
        """Return the number of NaN and infinite samples."""
        return int(self.totals[channel, welch_kernels.INVALID])

    def peak_db(self, channel: int) -> float | None:
        """Return the highest sample in dBFS, unweighted and uncalibrated."""
        return level_db(float(self.totals[channel, welch_kernels.PEAK]) ** 2)

    def dc(self, channel: int) -> float | None:
        """Return the mean of the valid samples: the DC offset, where full scale is 1."""
        valid = self.frames - self.invalid(channel)
        return float(self.totals[channel, welch_kernels.SUM]) / valid if valid else None

    def sampled_rms_db(self, channel: int) -> float | None:
        """Return the RMS level in dBFS, unweighted and uncalibrated."""
        valid = self.frames - self.invalid(channel)
        return (
            level_db(2 * float(self.totals[channel, welch_kernels.SQUARES]) / valid)
            if valid
            else None
        )

    def rms_db(self, channel: int) -> float | None:
        """Return the RMS level, frequency-weighted and calibrated.

        With A or C weighting, the measure `WeightedMeanSquare` must be running.
        """
        valid = self.frames - self.invalid(channel)
        if not valid:
            return None
        if self.settings.weighting == "Z":
            mean_square = self.totals[channel, welch_kernels.SQUARES] / valid
        else:
            mean_square = self.readings[WeightedMeanSquare][channel] * self.frames / valid
        return self.calibrated_db(float(mean_square), channel)

    def calibrated_db(self, mean_square: float, channel: int) -> float | None:
        """Convert a mean square of weighted samples to dBFS, or to dB SPL if calibrated.

        A full-scale sine, whose mean square is 1/2, is 0 dBFS (AES17).
        """
        mic_gain = self.spectrum.mic_gain(channel) if self.spectrum else 1.0
        level = level_db(2 * mean_square * mic_gain)
        return None if level is None else level + (self.grid.calibration.spl_offset_db or 0)

    def recent_levels_db(self, channel: int) -> tuple[float | None, float | None]:
        """Return the RMS and peak levels of `recent` in dBFS, unweighted and uncalibrated.

        The RMS is tapered, so that incomplete cycles at the ends do not make it jitter.
        """
        squares = self.recent[channel] ** 2
        if not len(squares):
            return None, None
        taper = window_samples(
            "hann" if len(squares) >= MIN_TAPERED_SAMPLES else "rect", len(squares)
        )
        return level_db(2 * float(np.average(squares, weights=taper))), level_db(squares.max())
