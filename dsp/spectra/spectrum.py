"""An averaged spectrum, with everything that can be read from it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from dsp.averaging.grid import Grid
from dsp.averaging.offset import find_offset, without_offset
from dsp.averaging.welch import Bins, detrended, padded_bins
from dsp.basics.arrays import Complexes, Floats, power_db
from dsp.basics.stream import StreamInfo
from dsp.basics.units import wrap_deg
from dsp.peaks.detection import TonePower
from dsp.peaks.finding import Peak, find_peaks
from dsp.peaks.phases import Component, PhaseWindow, with_phases
from dsp.transforms.windows import window_samples


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Channels count from 0 here. What is derived is computed when first asked for."""

    grid: Grid
    mean: Bins
    even_mean: Callable[[], Bins]  # in which every sample counts the same: for bands and limits
    hold: Floats | None
    independent_windows: float
    samples: Floats  # the one window that the phases are from
    start: int  # its position in the stream
    detrend: str
    phase_offset_deg: float
    _bins: dict[int, Complexes] = field(default_factory=dict, init=False)
    _tones: dict[int, TonePower] = field(default_factory=dict, init=False)
    _peaks: dict[int, list[Peak]] = field(default_factory=dict, init=False)
    _components: dict[int, list[Component]] = field(default_factory=dict, init=False)

    @property
    def power(self) -> Floats:
        """Channels by bins: amplitude squared, before weighting and calibration."""
        return self.mean.power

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

    def level_db(self, channel: int) -> Floats:
        return power_db(self.power[channel] * self.grid.shown_gain)

    def _split(self, mean: Bins, channel: int) -> tuple[Floats, float]:
        own = Bins(mean.power[channel], mean.low[channel])
        offset = find_offset(self.grid, own.power, own.low)
        return without_offset(self.grid, own, np.array(offset)), offset

    def tones(self, channel: int) -> TonePower:
        if channel not in self._tones:
            power, offset = self._split(self.mean, channel)
            power *= 4 / self.grid.mirror[:: self.pad] ** 2
            self._tones[channel] = TonePower(self.grid, power, offset, self.independent_windows)
        return self._tones[channel]

    def even_power(self, channel: int) -> tuple[Floats, float]:
        """With every sample counting the same: the unpadded bins without the offset; its power."""
        mean = self.even_mean()
        power, offset = self._split(mean, channel)
        surplus = np.broadcast_to(mean.dc_surplus, self.info.channels)[channel]
        return power, 2 * offset**2 + float(surplus)

    def bins(self, channel: int) -> Complexes:
        """The transform of `samples`, scaled to amplitude."""
        if channel not in self._bins:
            window = window_samples(self.window, self.size)
            tapered = detrended(self.samples[channel], self.detrend) * window
            bins = padded_bins(tapered[None], self.size * self.pad)[0]
            self._bins[channel] = bins * (self.grid.mirror / window.sum())
        return self._bins[channel]

    def phase_deg(self, channel: int) -> Floats:
        """Of each bin; NaN where the bin is exactly zero."""
        bins = self.bins(channel)
        degrees = wrap_deg(np.degrees(np.angle(bins)) + self.phase_offset_deg)
        return np.where(bins == 0, np.nan, degrees)

    def peaks(self, channel: int) -> list[Peak]:
        """Strongest first."""
        if channel not in self._peaks:
            tones = self.tones(channel)
            self._peaks[channel] = find_peaks(tones, lambda: self.even_power(channel)[0])
        return self._peaks[channel]

    def _phase_window(self, channel: int) -> PhaseWindow:
        return PhaseWindow(self.tones(channel), self.bins(channel)[:: self.pad])

    def components(self, channel: int) -> list[Component]:
        """The peaks with their phases."""
        if not (peaks := self.peaks(channel)):
            return []
        if channel not in self._components:
            partner, sign = (0, 1) if channel else (1, -1)
            other = self._phase_window(partner) if self.info.channels > 1 else None
            self._components[channel] = with_phases(
                peaks, self._phase_window(channel), other, sign, self.phase_offset_deg
            )
        return self._components[channel]

    def mic_gain(self, channel: int, weighting: str | None = None) -> float:
        """What the microphone's correction does to the power of this weighted sound."""
        mic = self.grid.calibration.mic
        if mic is None:
            return 1.0
        grid = replace(self.grid, weighting=weighting) if weighting else self.grid
        corrected = self.even_mean().power[channel] * grid.band_gain
        if not corrected.any():
            return 1.0
        as_heard = corrected * 10 ** (mic.at(self.grid.frequency_hz) / 10)
        return float(corrected.sum() / as_heard.sum())
