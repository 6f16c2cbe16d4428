"""The averaged spectrum of all channels, with its levels, peaks and phases."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from dsp.averaging.dc_offset import find_offset, without_offset
from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.joins import serving_index
from dsp.averaging.welch import LOW_BINS, BinPower, detrended, padded_bins
from dsp.basics.arrays import Complexes, Floats, power_db
from dsp.basics.stream import StreamInfo
from dsp.basics.units import wrap_deg
from dsp.peaks.detection import TonePower
from dsp.peaks.finding import SpectralPeak, Strongest, find_peaks, find_strongest
from dsp.peaks.merging import merged_peaks, peak_ranges_hz, search_range_hz, strongest_of_windows
from dsp.peaks.phases import Component, PhaseWindow, measure_phases, with_phases
from dsp.spectra.blending import BlendedAxis, blended_axis
from dsp.transforms.windows import window_samples

RangeHz = tuple[float, float] | None
# A longer window's phase is carried to the chosen window's start, but no further than this.
MAX_PHASE_SHIFT_WINDOWS = 2


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The averaged spectrum of a stream at one moment.

    Channels count from 0. Derived values are computed when first asked for, and then kept.

    With multi-resolution, `longer` has the spectra of the longer windows. Peaks, components,
    `strongest` and the `blended_` methods draw on all windows; the rest is of the chosen size.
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
    longer: tuple["Spectrum", ...] = ()  # each of twice the size of the one before
    _bins: dict[int, Complexes] = field(default_factory=dict, init=False)
    _blended: dict[int, Floats] = field(default_factory=dict, init=False)
    _tones: dict[object, TonePower] = field(default_factory=dict, init=False)
    _found: dict[object, list[SpectralPeak]] = field(default_factory=dict, init=False)
    _merged: dict[int, list[tuple[int, SpectralPeak]]] = field(default_factory=dict, init=False)
    _phases: dict[object, tuple[Floats, Floats]] = field(default_factory=dict, init=False)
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

    @property
    def windows(self) -> tuple["Spectrum", ...]:
        """This spectrum and those of the longer windows, in the order of `axis.parts`."""
        return (self, *self.longer)

    @functools.cached_property
    def axis(self) -> BlendedAxis:
        """The frequencies of the blended curve, and which window serves each."""
        return blended_axis(tuple(window.grid for window in self.windows))

    def window_at(self, frequency_hz: float) -> "Spectrum":
        """Return the one of `windows` that serves a frequency."""
        return self.windows[serving_index(self.axis.joins_hz, frequency_hz)]

    def blended_power(self, channel: int) -> Floats:
        """Return the power at `axis.frequency_hz`, weighted and calibrated, for `grid.bin_unit`."""
        if channel not in self._blended:
            powers = [window.power[channel] for window in self.windows]
            self._blended[channel] = self.axis.blend(powers)
            self._blended[channel].flags.writeable = False  # all callers share it
        return self._blended[channel]

    def blended_hold(self, channel: int) -> Floats | None:
        """Return the max hold as `blended_power` returns the power, or None if there is none."""
        if self.hold is None:
            return None
        return self.axis.blend([window.highest_power[channel] for window in self.windows])

    def with_longer(self, longer: tuple["Spectrum", ...]) -> "Spectrum":
        """Return this spectrum with other longer windows, keeping what is known of its own."""
        spectrum = replace(self, longer=longer)
        for cache in ("_bins", "_tones", "_found", "_phases"):
            object.__setattr__(spectrum, cache, getattr(self, cache))
        return spectrum

    def shown_on(self, grid: FrequencyGrid, *, with_hold: bool) -> "Spectrum":
        """Return the same average with the weighting, calibration and density of `grid`."""
        longer = tuple(
            window.shown_on(replace(grid, size=window.size), with_hold=with_hold)
            for window in self.longer
        )
        return replace(self, grid=grid, hold=self.hold if with_hold else None, longer=longer)

    @property
    def highest_power(self) -> Floats:
        """`hold`, or `power` while this window has no max hold yet."""
        return self.power if self.hold is None else self.hold

    def _split_offset(self, mean: BinPower, channel: int) -> tuple[Floats, float]:
        """Return a channel's unpadded power without its DC offset, and that offset."""
        channel_mean = BinPower(mean.power[channel], mean.low[channel])
        offset = find_offset(self.grid, channel_mean.power, channel_mean.low)
        return without_offset(self.grid, channel_mean, np.array(offset)), offset

    def tones(self, channel: int) -> TonePower:
        """Return a channel's power, prepared for finding peaks."""
        if channel not in self._tones:
            self._tones[channel] = self._as_tones(*self._split_offset(self.mean, channel))
        return self._tones[channel]

    def _tones_in(self, channel: int, range_hz: RangeHz) -> TonePower:
        """Return `tones`, for finding the peaks in a range of frequencies, or with None in all."""
        if range_hz is None:
            return self.tones(channel)
        if (channel, range_hz) not in self._tones:
            first, last = (int(min(hz / self.grid.step_hz, self.size)) for hz in range_hz)
            if first > LOW_BINS:
                # Only the lowest bins need the exact offset, and the fit that finds it is slow.
                mean = BinPower(self.power[channel], self.mean.low[channel])
                offset = mean.low[0].real
                tones = self._as_tones(without_offset(self.grid, mean, np.array(offset)), offset)
            else:
                tones = self.tones(channel)
            self._tones[channel, range_hz] = replace(tones, sought=range(first, last + 1))
        return self._tones[channel, range_hz]

    def _as_tones(self, power: Floats, offset: float) -> TonePower:
        power[0] *= 4  # DC and Nyquist, which a one-sided spectrum does not double
        if self.size % 2 == 0:
            power[-1] *= 4
        return TonePower(self.grid, power, float(offset), self.independent_windows)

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

    def _find_peaks(self, channel: int, range_hz: RangeHz) -> list[SpectralPeak]:
        """Return the peaks of this window alone, in a range of frequencies or in all."""
        if (channel, range_hz) not in self._found:
            tones = self._tones_in(channel, range_hz)
            uniform_power = functools.cache(lambda: self.uniform_power(channel)[0])
            found = find_peaks(tones, uniform_power)
            self._found[channel, range_hz] = found
        return self._found[channel, range_hz]

    @functools.cached_property
    def _peak_ranges(self) -> dict[int, tuple[float, float]]:
        """The lowest and highest Hz of the peaks that each of `windows` gives, by its index."""
        return peak_ranges_hz(self.axis.joins_hz)

    def _peaks_by_window(self, channel: int) -> list[tuple[int, SpectralPeak]]:
        """Return the peaks to list, each with the index in `windows` of the one that found it."""
        if channel not in self._merged:
            found = {
                index: self.windows[index]._find_peaks(channel, search_range_hz(*range_hz))
                for index, range_hz in self._peak_ranges.items()
            }
            grids = [window.grid for window in self.windows]
            self._merged[channel] = merged_peaks(grids, self.axis.joins_hz, found)
        return self._merged[channel]

    def peaks(self, channel: int) -> list[SpectralPeak]:
        """Return a channel's peaks, strongest first. Their `bin` is one of the chosen size."""
        if not self.longer:
            return self._find_peaks(channel, None)
        if channel not in self._peaks:
            self._peaks[channel] = [
                replace(peak, bin=round(peak.bin / 2**index)) if index else peak
                for index, peak in self._peaks_by_window(channel)
            ]
        return self._peaks[channel]

    def strongest(self, channel: int) -> Strongest:
        """Return the highest point above 0 Hz: a bin, or a sinusoid's top between bins."""
        if not self.longer:
            return find_strongest(self.tones(channel), self.peaks(channel))
        tones = [
            self.windows[index]._tones_in(channel, search_range_hz(*range_hz))
            for index, range_hz in self._peak_ranges.items()
        ]
        return strongest_of_windows(tones, list(self._peak_ranges.values()), self.peaks(channel))

    def _phase_window(self, channel: int, range_hz: RangeHz) -> PhaseWindow:
        return PhaseWindow(self._tones_in(channel, range_hz), self.bins(channel)[:: self.pad])

    def _measure_phases(
        self, channel: int, peaks: list[SpectralPeak], range_hz: RangeHz = None
    ) -> tuple[Floats, Floats]:
        """Return the degrees of this window's `peaks`: at `start`, and between the channels."""
        key = channel, tuple(peaks)
        if key not in self._phases:
            partner, sign = (0, 1) if channel else (1, -1)
            other = self._phase_window(partner, range_hz) if self.info.channels > 1 else None
            own = self._phase_window(channel, range_hz)
            self._phases[key] = measure_phases(peaks, own, other, sign)
        return self._phases[key]

    def _phases_by_window(self, channel: int) -> tuple[Floats, Floats]:
        """Do as `_measure_phases` for the merged peaks, each in the window that found it."""
        merged = self._peaks_by_window(channel)
        degrees, channel_deg = np.full((2, len(merged)), np.nan)
        for index, window in enumerate(self.windows):
            rows = [row for row, (source, _) in enumerate(merged) if source == index]
            if not rows:
                continue
            peaks = [merged[row][1] for row in rows]
            range_hz = search_range_hz(*self._peak_ranges[index])
            at_own_start, channel_deg[rows] = window._measure_phases(channel, peaks, range_hz)
            hz = np.array([peak.frequency_hz for peak in peaks])
            degrees[rows] = at_own_start + hz * self._degrees_per_hz_since(window)
        return degrees, channel_deg

    def _degrees_per_hz_since(self, window: "Spectrum") -> float:
        """Return how far a phase turns from the start of `window` to `start`; NaN if too far."""
        frames = self.start - window.start
        if abs(frames) > MAX_PHASE_SHIFT_WINDOWS * window.size:
            return np.nan
        return 360 * frames / self.info.rate_hz

    def peak_phase_deg(self, channel: int, number: int) -> float | None:
        """Return `components(channel)[number].phase_deg`, for a fraction of the work."""
        index, range_hz, peak = 0, None, self.peaks(channel)[number]
        if peak.width_hz is not None:
            return None
        if self.longer:
            index, peak = self._peaks_by_window(channel)[number]
            range_hz = search_range_hz(*self._peak_ranges[index])
        window = self.windows[index]
        if (key := (channel, peak)) not in window._phases:
            own = window._phase_window(channel, range_hz)
            window._phases[key] = measure_phases([peak], own, None, 1)
        degrees = float(window._phases[key][0][0]) + self.phase_offset_deg
        degrees += peak.frequency_hz * self._degrees_per_hz_since(window)
        return None if np.isnan(degrees) else wrap_deg(degrees)

    def components(self, channel: int) -> list[Component]:
        """Return a channel's peaks with their phases at `start`, strongest first."""
        if channel not in self._components:
            peaks = self.peaks(channel)
            if not peaks:
                return []
            if self.longer:
                degrees, channel_deg = self._phases_by_window(channel)
            else:
                degrees, channel_deg = self._measure_phases(channel, peaks)
            self._components[channel] = with_phases(
                peaks, degrees + self.phase_offset_deg, channel_deg, self.grid.step_hz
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
