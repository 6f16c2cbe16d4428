"""One channel's spectrum as plain arrays, for the library's callers and for snapshots."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dsp.basics.arrays import Floats, Ints, power_db
from dsp.spectra.spectrum import Spectrum


@dataclass(frozen=True, eq=False, repr=False)
class SpectrumArrays:
    """One channel's averaged spectrum, with a value for each bin: the columns of a snapshot.

    Attributes
    ----------
    frequency_hz : ndarray
        Rising from 0 Hz. The steps are even, except with multi-resolution.
    level_db : ndarray
        Weighted and calibrated, in `unit`. Minus infinity where a bin is exactly zero.
    phase_deg : ndarray
        At the start of one window: a report's first, or a live frame's newest. NaN where a bin is
        exactly zero.
    amplitude : ndarray
        A sinusoid's peak value, before weighting and calibration.
    size : ndarray of int
        The length in samples of the window that each bin is of.
    unit : str
        That of `level_db`, such as "dBFS".
    """

    frequency_hz: Floats
    level_db: Floats
    phase_deg: Floats
    amplitude: Floats
    size: Ints
    unit: str

    @classmethod
    def of(cls, spectrum: Spectrum, channel: int) -> Self:
        """Return the arrays of a channel, counted from 0. None shares memory with `spectrum`."""
        axis, windows = spectrum.axis, spectrum.windows
        return cls(
            np.array(axis.frequency_hz),
            power_db(spectrum.blended_power(channel)),
            axis.joined([window.phase_deg(channel) for window in windows]),
            np.sqrt(axis.blend([window.power[channel] for window in windows], shown=False)),
            np.array(axis.sizes),
            spectrum.grid.bin_unit(channel),
        )

    def __repr__(self) -> str:
        return (
            f"<Spectrum: {len(self.frequency_hz)} bins to {self.frequency_hz[-1]:g} Hz in "
            f"{self.unit}; arrays frequency_hz, level_db, phase_deg, amplitude, size>"
        )
