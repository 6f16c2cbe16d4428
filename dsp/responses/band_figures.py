"""One band's reverberation times and clarity (ISO 3382), or why it has none."""

import enum
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, power_db
from dsp.responses.band_energy import BandEnergy
from dsp.responses.truncation import Integral, line_through

FITS_DB = {"EDT": (0, -10), "T20": (-5, -25), "T30": (-5, -35)}
LEAST_RANGE_DB = {"EDT": 25, "T20": 35, "T30": 45, "C50": 25, "C80": 25}
EARLY_S = {"C50": 0.05, "C80": 0.08}
TAIL_MARGIN_DB = 5  # the added tail is an estimate, so at most a third of what a figure rests on
LEAST_CYCLES = 16  # width times decay time; under it the filter's ringing shows (ISO 3382-2)
LEAST_TIME_S = 0.04  # drier than any car; a loudspeaker or a crossover alone rings this long
LEAK_MARGIN = 2 ** (1 / 12)  # a mode just outside a band's edge still belongs to it
MOST_BEND = 0.1  # 1 - r^2 of a fit; ten times what ISO 3382-2 calls far from straight
MOST_RINGING_SHARE = 0.1  # of the late energy: 0.4 dB of clarity


class Lack(enum.Enum):
    UNCOVERED = enum.auto()
    NOISE = enum.auto()
    CUT = enum.auto()
    SHORT = enum.auto()
    LEAK = enum.auto()
    BENT = enum.auto()


@dataclass(frozen=True)
class Figures:
    """Each by its name in `LEAST_RANGE_DB`."""

    values: dict[str, float | Lack]

    @classmethod
    def lacking(cls, lack: Lack) -> "Figures":
        return cls(dict.fromkeys(LEAST_RANGE_DB, lack))

    def get(self, name: str) -> float | None:
        return None if isinstance(value := self.values[name], Lack) else value

    @property
    def has_time(self) -> bool:
        return any(self.get(name) for name in FITS_DB)

    @property
    def is_dry(self) -> bool:
        """It falls as fast as a filter does."""
        return not self.has_time and Lack.SHORT in self.values.values()


def _time_s(band: BandEnergy, curve_db: Floats, top_db: float, bottom_db: float) -> float | Lack:
    first, middle, stop = np.searchsorted(
        -curve_db, [-top_db, -(top_db + bottom_db) / 2, -bottom_db]
    )
    first = max(first, round(band.delay_steps))
    least_s = max(LEAST_TIME_S, LEAST_CYCLES / band.band.width_hz)
    if stop - first < 3:
        return Lack.SHORT
    fitted_db = curve_db[first:stop]
    level_db, slope = line_through(fitted_db)
    if slope >= 0:
        return Lack.BENT
    if (time_s := -60 / slope * band.step_s) < least_s:
        return Lack.SHORT
    heard_hz = band.frequency_hz(slice(min(middle, stop - 1), stop))
    if not band.band.low_hz / LEAK_MARGIN < heard_hz < band.band.high_hz * LEAK_MARGIN:
        return Lack.LEAK
    misses_db = fitted_db - level_db - slope * np.arange(len(fitted_db))
    # The first 10 dB are a staircase of reflections, and EDT is defined on it all the same.
    is_bent = top_db < 0 and misses_db.var() > MOST_BEND * fitted_db.var()
    return Lack.BENT if is_bent else time_s


def _clarity_db(band: BandEnergy, remaining: Floats, early_s: float, weak: Lack) -> float | Lack:
    split = early_s / band.step_s + band.delay_steps
    late = float(np.interp(split, np.arange(len(remaining)), remaining))
    if power_db(late / remaining[-1]) < TAIL_MARGIN_DB or late >= remaining[0]:
        return weak
    if (remaining[0] - late) * band.ringing[round(split) :].sum() > MOST_RINGING_SHARE * late:
        return Lack.SHORT
    return float(power_db(remaining[0] / late - 1))


def figures_of(band: BandEnergy, integral: Integral | None) -> Figures:
    if integral is None:
        return Figures.lacking(Lack.CUT)
    weak = Lack.NOISE if integral.has_floor else Lack.CUT
    curve_db = power_db(integral.remaining / integral.remaining[0])
    values = Figures.lacking(weak).values
    for name, (top_db, bottom_db) in FITS_DB.items():
        if integral.range_db >= LEAST_RANGE_DB[name] and curve_db[-1] <= bottom_db - TAIL_MARGIN_DB:
            values[name] = _time_s(band, curve_db, top_db, bottom_db)
    if values["EDT"] is Lack.LEAK:
        return Figures.lacking(Lack.LEAK)
    if values["EDT"] is weak:
        return Figures(values)
    for name, early_s in EARLY_S.items():
        values[name] = _clarity_db(band, integral.remaining, early_s, weak)
    return Figures(values)
