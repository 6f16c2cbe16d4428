"""Peak detection: finding the bins that stand out of the noise and are not sidelobes."""

import functools
from dataclasses import dataclass

import numpy as np

from dsp.averaging.grid import FrequencyGrid
from dsp.basics.arrays import Bools, Floats, Ints
from dsp.peaks import sinusoids
from dsp.peaks.broad import noise_threshold_ratio
from dsp.peaks.noise_around import noise_around
from dsp.transforms.windows import main_lobe_bins, window_response

MAX_CANDIDATES = 128
RANGE_DB = 120  # below the strongest; further down lies the rounding of 24 bits
FLOOR_DBFS = -200
OFFSET_RANGE_DB = 260  # below an offset; further down lies the rounding of doubles
BROAD_SHARE = 0.004  # of a top, in power that no sinusoid explains: a drift of about one bin
RUMBLE_SLOPE = 2  # power falls with this power of frequency, as in brown noise
FEW_WINDOWS = 3  # with more independent windows, less of that slope is allowed for


@dataclass(frozen=True, eq=False)
class TonePower:
    """One channel's power spectrum, prepared for finding peaks.

    `power` has the unpadded bins, as amplitude squared, with the DC `offset` removed. The bins at
    DC and Nyquist are scaled as the others are.
    """

    grid: FrequencyGrid
    power: Floats
    offset: float
    independent_windows: float
    # The bins in which peaks are sought, where other windows serve the other frequencies.
    sought: range | None = None

    @property
    def nearby_power(self) -> Floats:
        """`power` up to an octave above the sought bins; what lies higher does not matter."""
        return self.power if self.sought is None else self.power[: 2 * self.sought.stop]

    def only_sought(self, bins: Ints) -> Ints:
        """Return those of `bins` in which peaks are sought."""
        if self.sought is None:
            return bins
        return np.asarray(bins[(bins >= self.sought.start) & (bins < self.sought.stop)])

    @functools.cached_property
    def rounding_floor(self) -> float:
        """The power below which there is only rounding error."""
        floor = max(
            self.power[1:].max(initial=0) * 10 ** (-RANGE_DB / 10),
            self.offset**2 * 10 ** (-OFFSET_RANGE_DB / 10),
        )
        if self.grid.info.units is None:
            floor = max(floor, 10 ** (FLOOR_DBFS / 10))
        return float(floor)

    def noise_threshold(self, bins: Ints) -> Floats:
        """Return the power that the noise around each bin does not reach by chance.

        The louder side counts, or the edge of a band of noise would be a row of tones. Near 0 Hz
        there is no lower side, and noise is taken to rise toward 0 Hz as rumble does.
        """
        power, lobe = self.power, main_lobe_bins(self.grid.window)
        chance = noise_threshold_ratio(self.independent_windows)
        if len(power) <= 6 * lobe:  # one main lobe can fill most of so short a spectrum
            return np.full(len(bins), power[1:].min() * chance)
        # Averaging removes chance maxima from a slope. Without a taper, a tone's leakage is one.
        slope = RUMBLE_SLOPE * min(1, FEW_WINDOWS / self.independent_windows) if lobe > 1 else 0
        return noise_around(power, self.grid.size, bins, max(12, 3 * lobe), slope) * chance

    def stands_out(self, bins: Ints) -> Bools:
        """Return whether each bin is above both the noise around it and the rounding floor."""
        return np.asarray(
            self.power[bins] > np.maximum(self.noise_threshold(bins), self.rounding_floor)
        )

    def local_maxima(self) -> Ints:
        """Return the bins that are local maxima."""
        power, lobe = self.nearby_power, main_lobe_bins(self.grid.window)
        beyond = self.power[sinusoids.fold(np.array([len(power)]), self.grid.size)]
        after = np.append(power[2:], beyond)
        bins = 1 + np.flatnonzero((power[1:] > power[:-1]) & (power[1:] >= after))
        # Taking out the offset can empty a bin, and the edge of that hole is no maximum.
        bins = bins[(power[bins - 1] > 0) | (bins == 1) | (bins > lobe)]
        merged_bins = lobe // 2 if lobe >= 5 else 0  # below, a flat-top lobe merges with its image
        return np.asarray(bins[bins > merged_bins])

    def peak_bins(self) -> Ints:
        """Return the local maxima that are neither noise nor leakage, strongest first."""
        bins = self.local_maxima()
        bins = bins[
            self.power[bins]
            > self.nearby_power.min() * noise_threshold_ratio(self.independent_windows)
        ]
        bins = bins[self.stands_out(bins)]
        if not len(self.only_sought(bins)):
            return np.zeros(0, np.int64)
        bins = bins[np.argsort(-self.power[bins], kind="stable")[:MAX_CANDIDATES]]
        return self.only_sought(bins[self._not_leakage(bins)])

    def _not_leakage(self, bins: Ints) -> Bools:
        """Return whether each bin is above twice the leakage from stronger ones, and that of DC.

        `bins` must be ordered from the strongest down.
        """
        power, window, size = self.power, self.grid.window, self.grid.size
        amplitude, lobe = np.sqrt(power[bins]), main_lobe_bins(window)
        three_bins = power[sinusoids.fold(bins[:, None] + sinusoids.neighbours(window), size)]
        offset = sinusoids.interpolate(three_bins, window, size)[0]
        distance = bins[:, None] - (bins + offset)
        # Beyond its main lobe a steady sinusoid on a bin leaks nothing.
        off_bin = np.where(abs(distance) < lobe, 1, 0.1 + abs(np.sin(np.pi * offset)))
        leaked = np.tril(sinusoids.leakage(window, size, distance) * off_bin * amplitude, -1)
        return np.asarray((amplitude > 2 * leaked.max(axis=1)) & self.not_from_dc(bins))

    def not_from_dc(self, bins: Ints) -> Bools:
        """Return whether each bin is above the leakage from sound too slow to form a peak."""
        power, window = self.power, self.grid.window
        leakage = sinusoids.leakage(window, self.grid.size, bins - 1)
        leaked = np.sqrt(power[0]) * np.minimum(0.5, leakage)
        if main_lobe_bins(window) > 1:
            sidelobes = 4 * np.sqrt(power[:2].max()) * leakage
            leaked = np.where(bins > main_lobe_bins(window), sidelobes, leaked)
        return np.asarray(np.sqrt(power[bins]) > leaked)

    def is_broad(self, bins: Ints, frequency: Floats, power: Floats) -> Bools:
        """Return whether more lies around each peak than fitted sinusoids and noise explain.

        `frequency` (in bins) and `power` are those of the sinusoids. Amplitudes are added, as if
        all were in phase, so that close tones explain each other.
        """
        window, size = self.grid.window, self.grid.size
        reach = max(2, main_lobe_bins(window))
        around = sinusoids.fold(bins[:, None] + np.arange(-reach, reach + 1), size)
        both_signs = np.concatenate([frequency, -frequency])
        lobes = abs(window_response(window, size, around[..., None] - both_signs))
        explained = lobes @ np.sqrt(np.tile(power, 2))
        noise = np.sqrt(self.noise_threshold(bins))[:, None] / 2
        excess = np.maximum(0, np.sqrt(self.power[around]) - explained - noise)
        return np.asarray((excess**2).sum(axis=1) > BROAD_SHARE * self.power[bins])
