"""An averaged spectrum, with everything that can be read from it."""

import functools
from dataclasses import dataclass, field

import numpy as np

from dsp.arrays import Complexes, Floats, power_db
from dsp.measures.calibration import Calibration
from dsp.measures.peaks import Component, find_components
from dsp.measures.welch import mirror_factors
from dsp.stream import StreamInfo
from dsp.transforms.fourier import rfft
from dsp.transforms.windows import noise_bandwidth_bins, window_samples


@dataclass(frozen=True)
class Grid:
    """Where the bins lie and how their power becomes a level."""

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
    def shown_gain(self) -> Floats:
        return self.band_gain / self.bin_hz if self.density else self.gain

    def level_unit(self, channel: int) -> str:
        return self.calibration.unit(self.info, self.weighting, channel)

    def bin_unit(self, channel: int) -> str:
        return self.level_unit(channel) + "/Hz" * self.density


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Channels count from 0 here. What is derived is computed when first asked for."""

    grid: Grid
    power: Floats  # channels by bins: amplitude squared, before weighting and calibration
    hold: Floats | None
    independent_windows: float
    samples: Floats  # the one window that the phases are from
    start: int  # its position in the stream
    phase_offset_deg: float
    _bins: dict[int, Complexes] = field(default_factory=dict, init=False)
    _components: dict[int, list[Component]] = field(default_factory=dict, init=False)

    @property
    def info(self) -> StreamInfo:
        return self.grid.info

    @property
    def size(self) -> int:
        return self.grid.size

    @property
    def pad(self) -> int:
        return self.grid.pad

    @property
    def window(self) -> str:
        return self.grid.window

    def correction_db(self, frequency_hz: Floats) -> Floats:
        return self.grid.calibration.correction_db(self.grid.weighting, frequency_hz)

    def level_db(self, channel: int) -> Floats:
        return power_db(self.power[channel] * self.grid.shown_gain)

    def even_power(self, channel: int) -> Floats:
        """Unpadded bins, with DC and Nyquist scaled as their neighbours are."""
        return np.asarray(self.power[channel, :: self.pad] * 4 / self.grid.mirror[:: self.pad] ** 2)

    def bins(self, channel: int) -> Complexes:
        """The transform of `samples`, scaled to amplitude."""
        if channel not in self._bins:
            window = window_samples(self.window, self.size)
            padded = np.zeros(self.size * self.pad)
            padded[: self.size] = self.samples[channel] * window
            self._bins[channel] = rfft(padded) * (self.grid.mirror / window.sum())
        return self._bins[channel]

    def phase_deg(self, channel: int) -> Floats:
        """Of each bin; NaN where the bin is exactly zero."""
        bins = self.bins(channel)
        degrees = 180 - (180 - np.degrees(np.angle(bins)) - self.phase_offset_deg) % 360
        return np.where(bins == 0, np.nan, degrees)

    def components(self, channel: int) -> list[Component]:
        if channel not in self._components:
            self._components[channel] = find_components(self, channel)
        return self._components[channel]

    def mic_gain(self, channel: int) -> float:
        """What the microphone's correction does to the power of this weighted sound."""
        mic = self.grid.calibration.mic
        if mic is None or not (corrected := self.power[channel] * self.grid.band_gain).any():
            return 1.0
        as_heard = corrected * 10 ** (mic.at(self.grid.frequency_hz) / 10)
        return float(corrected.sum() / as_heard.sum())
