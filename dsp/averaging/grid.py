"""Where a spectrum's bins lie, and how their power becomes a level."""

import functools
from dataclasses import dataclass

import numpy as np

from dsp.averaging.calibration import Calibration
from dsp.averaging.welch import mirror_factors
from dsp.basics.arrays import Floats
from dsp.basics.stream import StreamInfo
from dsp.transforms.windows import noise_bandwidth_bins


@dataclass(frozen=True)
class Grid:
    info: StreamInfo
    size: int
    pad: int
    window: str
    weighting: str
    density: bool
    calibration: Calibration

    @property
    def bin_hz(self) -> float:
        return self.info.rate_hz / (self.size * self.pad)

    @property
    def step_hz(self) -> float:
        """From one unpadded bin to the next."""
        return self.info.rate_hz / self.size

    @property
    def resolution_hz(self) -> float:
        """The width of the noise that one bin takes in."""
        return noise_bandwidth_bins(self.window) * self.info.rate_hz / self.size

    @functools.cached_property
    def frequency_hz(self) -> Floats:
        length = self.size * self.pad
        return np.arange(length // 2 + 1) * float(self.info.rate_hz) / length

    @functools.cached_property
    def mirror(self) -> Floats:
        return mirror_factors(self.size * self.pad)

    @functools.cached_property
    def gain(self) -> Floats:
        """Weighting and calibration, as a factor on power."""
        return 10 ** (self.calibration.correction_db(self.weighting, self.frequency_hz) / 10)

    @functools.cached_property
    def band_gain(self) -> Floats:
        """Power times this adds up over bins to the power of the signal (Parseval)."""
        return self.gain * (2 / self.mirror) * (self.bin_hz / self.resolution_hz)

    @functools.cached_property
    def unpadded_band_gain(self) -> Floats:
        return self.band_gain[:: self.pad] * self.pad

    @functools.cached_property
    def shown_gain(self) -> Floats:
        return self.band_gain / self.bin_hz if self.density else self.gain

    def correction_db(self, frequency_hz: Floats) -> Floats:
        return self.calibration.correction_db(self.weighting, frequency_hz)

    def level_unit(self, channel: int) -> str:
        return self.calibration.unit(self.info, self.weighting, channel)

    def bin_unit(self, channel: int) -> str:
        return self.level_unit(channel) + ("/Hz" if self.density else "")
