"""The frequencies of a spectrum's bins, and the factors that turn their power into levels."""

import functools
from dataclasses import dataclass

import numpy as np

from dsp.averaging.calibration import Calibration
from dsp.averaging.welch import one_sided_factors
from dsp.basics.arrays import Floats
from dsp.basics.stream import StreamInfo
from dsp.transforms.windows import noise_bandwidth_bins


@dataclass(frozen=True)
class FrequencyGrid:
    """The bins of a window of `size` samples, zero-padded to `pad` times that length.

    Its arrays have one value for each bin from 0 Hz to Nyquist, `size * pad // 2 + 1` in all.
    """

    info: StreamInfo
    size: int
    pad: int
    window: str
    weighting: str
    density: bool
    calibration: Calibration

    def __hash__(self) -> int:
        """Hash only a few fields, because every frame looks up several grids in caches."""
        return hash((self.size, self.pad, self.info.rate_hz))

    @property
    def bin_hz(self) -> float:
        """The spacing of the bins, with zero-padding."""
        return self.info.rate_hz / (self.size * self.pad)

    @property
    def step_hz(self) -> float:
        """The spacing of the bins without zero-padding."""
        return self.info.rate_hz / self.size

    @property
    def resolution_hz(self) -> float:
        """The window's equivalent noise bandwidth."""
        return noise_bandwidth_bins(self.window) * self.info.rate_hz / self.size

    @functools.cached_property
    def frequency_hz(self) -> Floats:
        length = self.size * self.pad
        return np.arange(length // 2 + 1) * float(self.info.rate_hz) / length

    @functools.cached_property
    def one_sided(self) -> Floats:
        """The factors for a one-sided spectrum: 2 for each bin, but 1 at DC and Nyquist."""
        return one_sided_factors(self.size * self.pad)

    @functools.cached_property
    def gain(self) -> Floats:
        """Weighting and calibration, as a factor on power."""
        return 10 ** (self.calibration.correction_db(self.weighting, self.frequency_hz) / 10)

    @functools.cached_property
    def band_gain(self) -> Floats:
        """The factors on power that make the bins add up to the signal's power (Parseval)."""
        return self.gain * (2 / self.one_sided) * (self.bin_hz / self.resolution_hz)

    @functools.cached_property
    def unpadded_band_gain(self) -> Floats:
        return self.band_gain[:: self.pad] * self.pad

    @functools.cached_property
    def shown_gain(self) -> Floats:
        """The factors on power for the spectrum as shown: per bin, or per Hz with `density`."""
        return self.band_gain / self.bin_hz if self.density else self.gain

    def correction_db(self, frequency_hz: Floats) -> Floats:
        return self.calibration.correction_db(self.weighting, frequency_hz)

    def level_unit(self, channel: int) -> str:
        return self.calibration.unit(self.info, self.weighting, channel)

    def bin_unit(self, channel: int) -> str:
        return self.level_unit(channel) + ("/Hz" if self.density else "")
