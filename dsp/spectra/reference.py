"""A kept spectrum, to be laid over spectra of any size, rate and weighting."""

import re
from dataclasses import dataclass

import numpy as np

from dsp.averaging.grid import Grid
from dsp.basics.arrays import Floats, power_db
from dsp.filters.weighting import weighting_db
from dsp.spectra.bands import Bands, band_frequencies, bands_of
from dsp.spectra.spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class Trace:
    name: str
    channel: int  # from 1
    bin_hz: float
    resolution_hz: float
    level_db: Floats
    unit: str

    @classmethod
    def of(cls, spectrum: Spectrum, channel: int, name: str) -> "Trace":
        grid = spectrum.grid
        levels, unit = spectrum.level_db(channel), grid.bin_unit(channel)
        return cls(name, channel + 1, grid.bin_hz, grid.resolution_hz, levels, unit)

    def _parts(self) -> tuple[str, str, bool]:
        match = re.fullmatch(r"(.*?)(?:\(([AC])\))?(/Hz)?", self.unit, re.DOTALL)
        assert match  # every part is optional
        return match[1], match[2] or "Z", bool(match[3])

    @property
    def base_unit(self) -> str:
        return self._parts()[0]

    def levels_as(self, weighting: str, density: bool) -> Floats:
        """It keeps the calibration it was taken with."""
        _, own_weighting, own_density = self._parts()
        hz = np.maximum(np.arange(len(self.level_db)), 1e-3) * self.bin_hz
        per_hz_db = (own_density - density) * power_db(self.resolution_hz)
        return (
            self.level_db
            + weighting_db(weighting, hz)
            - weighting_db(own_weighting, hz)
            + per_hz_db
        )

    def bands_as(self, grid: Grid, fraction: int) -> Bands:
        power = 10 ** (self.levels_as(grid.weighting, True) / 10) * self.bin_hz
        frequencies = band_frequencies(fraction, grid.info.rate_hz)
        return bands_of(power, self.bin_hz, self.resolution_hz, *frequencies)
