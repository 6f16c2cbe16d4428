"""A response or a house curve: a shape that the live spectrum is compared with."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, power_db
from dsp.spectra.smoothing import smoothed_points

# Levels are matched here, clear of room modes and of the roll-off of speakers and microphones.
MATCH_RANGE_HZ = (200.0, 5000.0)
# The band called 20 Hz is centred on 19.95, and counts as on a curve that starts at 20.
END_MARGIN = 0.01  # of the frequency


@dataclass(frozen=True, eq=False)
class TargetCurve:
    """Levels in dB at two or more rising frequencies. Only their differences have a meaning."""

    name: str
    frequency_hz: Floats
    level_db: Floats
    path: str = ""  # of its file, as the user gave it; `name` is only a label

    def at(self, hz: Floats, smooth: int | None = None) -> Floats:
        """Return the level at each of `hz`, or its mean power over 1/`smooth` octave.

        Points are joined by straight lines over octaves. Beyond the ends the level is NaN.
        """
        if smooth:
            top_db = self.level_db.max()
            power = np.maximum(10 ** ((self.level_db - top_db) / 10), 1e-30)
            level_db = top_db + power_db(smoothed_points(self.frequency_hz, power, hz, smooth))
        else:
            level_db = np.interp(np.log(hz), np.log(self.frequency_hz), self.level_db)
        low_hz = (1 - END_MARGIN) * self.frequency_hz[0]
        high_hz = (1 + END_MARGIN) * self.frequency_hz[-1]
        return np.where((hz >= low_hz) & (hz <= high_hz), level_db, np.nan)

    def match_range_hz(self, nyquist_hz: float) -> tuple[float, float] | None:
        """Return the range in which levels are matched, or None if it is all above `nyquist_hz`.

        A curve with less than an octave in MATCH_RANGE_HZ, as a subwoofer's, is matched all over.
        """
        first_hz = float(self.frequency_hz[0])
        last_hz = min(float(self.frequency_hz[-1]), nyquist_hz)
        low_hz, high_hz = max(first_hz, MATCH_RANGE_HZ[0]), min(last_hz, MATCH_RANGE_HZ[1])
        if high_hz >= 2 * low_hz:
            return low_hz, high_hz
        return (first_hz, last_hz) if last_hz > first_hz else None
