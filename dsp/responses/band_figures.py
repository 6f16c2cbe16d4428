"""One band's reverberation times and clarity (ISO 3382), or why it has none."""

import enum
from dataclasses import dataclass, field

import numpy as np

from dsp.basics.arrays import Floats, power_db
from dsp.responses.band_energy import BandEnergy
from dsp.responses.truncation import EnergyDecayCurve, line_through

FITS_DB = {"EDT": (0, -10), "T20": (-5, -25), "T30": (-5, -35)}
LEAST_RANGE_DB = {"EDT": 25, "T20": 35, "T30": 45, "C50": 25, "C80": 25}
EARLY_S = {"C50": 0.05, "C80": 0.08}
TAIL_MARGIN_DB = 5  # the added tail is an estimate, so at most a third of what a figure rests on
END_MARGIN_DB = 10  # ISO 3382's, where no noise floor shows and so none can be subtracted
LEAST_CYCLES = 16  # width times decay time; under it the filter's ringing shows (ISO 3382-2)
LEAST_TIME_S = 0.04  # drier than any car; a loudspeaker or a crossover alone rings this long
LEAK_MARGIN = 2 ** (1 / 12)  # a mode just outside a band's edge still belongs to it
BENT_PERMILLE, BENT_PERCENT = 10, 10  # over these, ISO 3382-2 calls a decay far from straight
NOTICEABLE_SHARE, NOTICEABLE_DB = 0.05, 1  # ISO 3382-1's just noticeable differences
MOST_RINGING_SHARE = 0.1  # of the late energy: 0.4 dB of clarity


class Lack(enum.Enum):
    UNCOVERED = enum.auto()
    NOISE = enum.auto()
    CUT = enum.auto()
    SHORT = enum.auto()
    LEAK = enum.auto()
    SECOND_SOUND = enum.auto()
    CLIPPED = enum.auto()
    FADED = enum.auto()


@dataclass(frozen=True)
class Figures:
    """Each by its name in `LEAST_RANGE_DB`."""

    values: dict[str, float | Lack]
    nonlinearities_permille: dict[str, float] = field(default_factory=dict)  # of each time's fit

    @classmethod
    def lacking(cls, lack: Lack) -> "Figures":
        return cls(dict.fromkeys(LEAST_RANGE_DB, lack))

    def get(self, name: str) -> float | None:
        return None if isinstance(value := self.values[name], Lack) else value

    def without(self, names: list[str], lack: Lack) -> "Figures":
        """These figures, with those of `names` that have a value withheld."""
        withheld = {name: lack for name in names if self.get(name) is not None}
        return Figures(self.values | withheld, self.nonlinearities_permille)

    @property
    def nonlinearity_permille(self) -> float | None:
        """ISO 3382-2's 1000 (1 - r^2), of T30's fit, or else of T20's."""
        for name in ("T30", "T20"):
            if self.get(name):
                return self.nonlinearities_permille[name]
        return None

    @property
    def curvature_percent(self) -> float | None:
        """ISO 3382-2's 100 (T30 / T20 - 1)."""
        t20_s, t30_s = self.get("T20"), self.get("T30")
        return 100 * (t30_s / t20_s - 1) if t20_s and t30_s else None

    @property
    def has_time(self) -> bool:
        return any(self.get(name) for name in FITS_DB)

    @property
    def is_dry(self) -> bool:
        """It falls as fast as a filter does."""
        return not self.has_time and Lack.SHORT in self.values.values()


def _fit(
    band: BandEnergy, curve_db: Floats, top_db: float, bottom_db: float
) -> tuple[float, float] | Lack:
    """The reverberation time in seconds, and its fit's non-linearity in permille."""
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
        return Lack.SHORT  # the curve steps over the whole range
    if (time_s := -60 / slope * band.step_s) < least_s:
        return Lack.SHORT
    heard_hz = band.frequency_hz(slice(min(middle, stop - 1), stop))
    if not band.band.low_hz / LEAK_MARGIN < heard_hz < band.band.high_hz * LEAK_MARGIN:
        return Lack.LEAK
    misses_db = fitted_db - level_db - slope * np.arange(len(fitted_db))
    return time_s, float(1000 * misses_db.var() / fitted_db.var())


def _clarity_db(band: BandEnergy, remaining: Floats, early_s: float, weak: Lack) -> float | Lack:
    split = early_s / band.step_s + band.delay_steps
    late = float(np.interp(split, np.arange(len(remaining)), remaining))
    if power_db(late / remaining[-1]) < TAIL_MARGIN_DB or late >= remaining[0]:
        return weak
    if (remaining[0] - late) * band.ringing[round(split) :].sum() > MOST_RINGING_SHARE * late:
        return Lack.SHORT
    return float(power_db(remaining[0] / late - 1))


def figures_of(band: BandEnergy, curve: EnergyDecayCurve | None, clipped_steps: int) -> Figures:
    """Every figure that the curve reaches, and that needs none of the first `clipped_steps`."""
    if curve is None:
        return Figures.lacking(Lack.CUT)
    weak = Lack.NOISE if curve.has_floor else Lack.CUT
    curve_db = power_db(curve.remaining / curve.remaining[0])
    values = Figures.lacking(weak).values
    nonlinearities = {}
    margin_db = TAIL_MARGIN_DB if curve.has_floor else END_MARGIN_DB
    for name, (top_db, bottom_db) in FITS_DB.items():
        if curve.range_db < LEAST_RANGE_DB[name] or curve_db[-1] > bottom_db - margin_db:
            continue
        if isinstance(fit := _fit(band, curve_db, top_db, bottom_db), Lack):
            values[name] = fit
        else:
            values[name], nonlinearities[name] = fit
    if values["EDT"] is Lack.LEAK:
        return Figures.lacking(Lack.LEAK)
    if values["EDT"] is not weak:
        for name, early_s in EARLY_S.items():
            values[name] = _clarity_db(band, curve.remaining, early_s, weak)
    figures = Figures(values, nonlinearities)
    if not clipped_steps:
        return figures
    clipped_to_db = curve_db[min(clipped_steps, len(curve_db) - 1)]
    spoilt = [name for name, (top_db, _) in FITS_DB.items() if clipped_to_db <= top_db]
    return figures.without([*spoilt, *EARLY_S], Lack.CLIPPED)


def without_slow_tail(figures: Figures) -> Figures:
    """The figures without the times that rest on a tail far slower than the decay before it.

    For a response that was faded before any noise floor showed: faded noise falls too, and cannot
    be told from a second slope.
    """
    if (figures.curvature_percent or 0) <= 2 * BENT_PERCENT:
        return figures
    names = ["T20", "T30"] if figures.nonlinearities_permille["T20"] > BENT_PERMILLE else ["T30"]
    return figures.without(names, Lack.FADED)


def differing(one: Figures, other: Figures) -> list[str]:
    """The names of the figures of `one` that `other` lacks, or has noticeably different."""
    names = []
    for name in LEAST_RANGE_DB:
        if (value := one.get(name)) is None:
            continue
        noticeable = NOTICEABLE_SHARE * value if name in FITS_DB else NOTICEABLE_DB
        if (other_value := other.get(name)) is None or abs(other_value - value) > noticeable:
            names.append(name)
    return names
