"""The averaged spectrum of all channels, with its levels, peaks and phases."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from dsp.averaging.dc_offset import find_offset, without_offset
from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.welch import BinPower, detrended, padded_bins
from dsp.basics.arrays import Complexes, Floats, power_db
from dsp.basics.stream import StreamInfo
from dsp.basics.units import wrap_deg
from dsp.peaks.detection import TonePower
from dsp.peaks.finding import SpectralPeak, find_peaks
from dsp.peaks.phases import Component, PhaseWindow, with_phases
from dsp.transforms.windows import window_samples


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The averaged spectrum of a stream at one moment.

    Channels count from 0. Derived values are computed when first asked for, and then kept.
    """

    grid: FrequencyGrid
    mean: BinPower
    uniform_mean: Callable[[], BinPower]  # weights all samples alike; for bands and limits
    hold: Floats | None  # each bin's highest power so far, with max hold
    independent_windows: float
    samples: Floats  # the one window that the phases are from
    start: int  # its position in the stream
    detrend: str
    phase_offset_deg: float
    _bins: dict[int, Complexes] = field(default_factory=dict, init=False)
    _tones: dict[int, TonePower] = field(default_factory=dict, init=False)
    _peaks: dict[int, list[SpectralPeak]] = field(default_factory=dict, init=False)
    _components: dict[int, list[Component]] = field(default_factory=dict, init=False)

    @property
    def power(self) -> Floats:
        """The power, channels by bins, as amplitude squared before weighting and calibration."""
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
        """Return the level of each bin, weighted and calibrated, in `grid.bin_unit`."""
        return power_db(self.power[channel] * self.grid.shown_gain)

    def _split_offset(self, mean: BinPower, channel: int) -> tuple[Floats, float]:
        """Return a channel's unpadded power without its DC offset, and that offset."""
        channel_mean = BinPower(mean.power[channel], mean.low[channel])
        offset = find_offset(self.grid, channel_mean.power, channel_mean.low)
        return without_offset(self.grid, channel_mean, np.array(offset)), offset

    def tones(self, channel: int) -> TonePower:
        """Return a channel's power, prepared for finding peaks."""
        if channel not in self._tones:
            power, offset = self._split_offset(self.mean, channel)
            power *= 4 / self.grid.one_sided[:: self.pad] ** 2
            self._tones[channel] = TonePower(self.grid, power, offset, self.independent_windows)
        return self._tones[channel]

    def uniform_power(self, channel: int) -> tuple[Floats, float]:
        """Return the uniform mean's unpadded power without DC offset, and the power at 0 Hz."""
        mean = self.uniform_mean()
        power, offset = self._split_offset(mean, channel)
        surplus = np.broadcast_to(mean.dc_surplus, self.info.channels)[channel]
        return power, 2 * offset**2 + float(surplus)

    def bins(self, channel: int) -> Complexes:
        """Return the complex FFT of the window `samples`, scaled to amplitude."""
        if channel not in self._bins:
            window = window_samples(self.window, self.size)
            tapered = detrended(self.samples[channel], self.detrend) * window
            bins = padded_bins(tapered[None], self.size * self.pad)[0]
            self._bins[channel] = bins * (self.grid.one_sided / window.sum())
        return self._bins[channel]

    def phase_deg(self, channel: int) -> Floats:
        """Return the phase of each bin in degrees; NaN where the bin is exactly zero."""
        bins = self.bins(channel)
        degrees = wrap_deg(np.degrees(np.angle(bins)) + self.phase_offset_deg)
        return np.where(bins == 0, np.nan, degrees)

    def peaks(self, channel: int) -> list[SpectralPeak]:
        """Return a channel's peaks, strongest first."""
        if channel not in self._peaks:
            tones = self.tones(channel)
            self._peaks[channel] = find_peaks(tones, lambda: self.uniform_power(channel)[0])
        return self._peaks[channel]

    def _phase_window(self, channel: int) -> PhaseWindow:
        return PhaseWindow(self.tones(channel), self.bins(channel)[:: self.pad])

    def components(self, channel: int) -> list[Component]:
        """Return a channel's peaks with their phases, strongest first."""
        peaks = self.peaks(channel)
        if not peaks:
            return []
        if channel not in self._components:
            partner, sign = (0, 1) if channel else (1, -1)
            other = self._phase_window(partner) if self.info.channels > 1 else None
            self._components[channel] = with_phases(
                peaks, self._phase_window(channel), other, sign, self.phase_offset_deg
            )
        return self._components[channel]

    def mic_gain(self, channel: int, weighting: str | None = None) -> float:
        """Return the factor by which the microphone correction changes the weighted total power."""
        mic = self.grid.calibration.mic
        if mic is None:
            return 1.0
        grid = replace(self.grid, weighting=weighting) if weighting else self.grid
        corrected = self.uniform_mean().power[channel] * grid.band_gain
        if not corrected.any():
            return 1.0
        uncorrected = corrected * 10 ** (mic.at(self.grid.frequency_hz) / 10)
        return float(corrected.sum() / uncorrected.sum())
