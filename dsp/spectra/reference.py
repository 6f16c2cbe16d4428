"""A stored spectrum that can be drawn over spectra of any size, sample rate and weighting."""

import re
from dataclasses import dataclass

import numpy as np

from dsp.averaging.grid import FrequencyGrid
from dsp.basics.arrays import Floats, power_db
from dsp.filters.weighting import weighting_db
from dsp.spectra.bands import OctaveBandLevels, band_frequencies, bands_of
from dsp.spectra.spectrum import Spectrum
from dsp.spectra.uneven_bins import BinSpacing, UnevenBins, bin_frequencies_hz, uneven_bins_of


@dataclass(frozen=True, eq=False)
class ReferenceTrace:
    """One channel's levels in dB for each bin from 0 Hz, kept for comparison.

    With multi-resolution the bins are `uneven`, and `bin_hz` and `resolution_hz` are the treble's.
    """

    name: str
    channel: int  # from 1
    bin_hz: float
    resolution_hz: float
    level_db: Floats
    unit: str
    uneven: UnevenBins | None = None

    @classmethod
    def of(cls, spectrum: Spectrum, channel: int, name: str) -> "ReferenceTrace":
        """Copy one `channel` of a spectrum, counted from 0."""
        grid = spectrum.grid
        levels, unit = power_db(spectrum.blended_power(channel)), grid.bin_unit(channel)
        uneven = uneven_bins_of(spectrum.axis)
        return cls(name, channel + 1, grid.bin_hz, grid.resolution_hz, levels, unit, uneven)

    @property
    def spacing(self) -> BinSpacing:
        return self.uneven or self.bin_hz

    @property
    def frequency_hz(self) -> Floats:
        return bin_frequencies_hz(self.spacing, len(self.level_db))

    def _parse_unit(self) -> tuple[str, str, bool]:
        """Split a unit such as "dBFS(A)/Hz" into base unit, weighting, and whether it is per Hz."""
        match = re.fullmatch(r"(.*?)(?:\(([AC])\))?(/Hz)?", self.unit, re.DOTALL)
        assert match  # every part is optional
        return match[1], match[2] or "Z", bool(match[3])

    @property
    def base_unit(self) -> str:
        return self._parse_unit()[0]

    def levels_as(self, weighting: str, density: bool) -> Floats:
        """Return the levels under another weighting, per bin or per Hz. The calibration stays."""
        _, stored_weighting, stored_density = self._parse_unit()
        hz = np.maximum(self.frequency_hz, 1e-3 * self.bin_hz)
        noise_share = self.uneven.noise_share(hz) if self.uneven else 1.0
        per_hz_db = (stored_density - density) * power_db(self.resolution_hz * noise_share)
        return (
            self.level_db
            + weighting_db(weighting, hz)
            - weighting_db(stored_weighting, hz)
            + per_hz_db
        )

    def bands_as(self, grid: FrequencyGrid, fraction: int) -> OctaveBandLevels:
        """Return the trace's levels in 1/`fraction` octave bands, with the weighting of `grid`."""
        density = 10 ** (self.levels_as(grid.weighting, True) / 10)
        bin_hz = self.uneven.runs[0].bin_hz if self.uneven else self.bin_hz
        if self.uneven:  # bands are summed over even bins
            hz = self.frequency_hz
            density = np.interp(np.arange(round(hz[-1] / bin_hz) + 1) * bin_hz, hz, density)
        resolution_hz = self.resolution_hz * (bin_hz / self.bin_hz)
        frequencies = band_frequencies(fraction, grid.info.rate_hz)
        return bands_of(density * bin_hz, bin_hz, resolution_hz, *frequencies)
