"""Computes a band's reverberation times (EDT, T20, T30) and clarity (C50, C80), by ISO 3382."""

import enum
from dataclasses import dataclass, field

import numpy as np

from dsp.basics.arrays import Floats, power_db
from dsp.responses.band_energy import BandEnergy
from dsp.responses.energy_decay import EnergyDecayCurve, fit_line

# The part of the decay curve that each time is fitted to.
FITS_DB = {"EDT": (0, -10), "T20": (-5, -25), "T30": (-5, -35)}
# Each parameter needs this much decay between the peak and the noise.
MIN_RANGE_DB = {"EDT": 25, "T20": 35, "T30": 45, "C50": 25, "C80": 25}
EARLY_S = {"C50": 0.05, "C80": 0.08}
TAIL_MARGIN_DB = 5  # the added tail is an estimate, so at most a third of what a value rests on
END_MARGIN_DB = 10  # ISO 3382's, where no noise floor shows and so none can be subtracted
MIN_CYCLES = 16  # width times decay time; under it the filter's ringing shows (ISO 3382-2)
MIN_TIME_S = 0.04  # drier than any car; a loudspeaker or a crossover alone rings this long
LEAK_MARGIN = 2 ** (1 / 12)  # a mode just outside a band's edge still belongs to it
LEVEL_STRETCH_DB = 1  # until the curve has fallen so far, the sound may not have arrived
# A line that falls through less of its range lies on a plateau between two arrivals of sound.
MIN_FITTED_SHARE = 0.25
# Over these, ISO 3382-2 calls a decay far from straight.
MAX_NONLINEARITY_PERMILLE = 10
MAX_CURVATURE_PERCENT = 10
NOTICEABLE_SHARE, NOTICEABLE_DB = 0.05, 1  # ISO 3382-1's just noticeable differences
MAX_RINGING_SHARE = 0.1  # of the late energy: 0.4 dB of clarity


class MissingReason(enum.Enum):
    """Why a room parameter has no value. `room` has a message for each reason."""

    UNCOVERED = enum.auto()  # the band is outside the sweep or the sample rate
    NOISE = enum.auto()  # the decay is too near the noise
    CUT = enum.auto()  # the response ends before the decay does
    SHORT = enum.auto()  # the decay is no slower than the filter's ringing
    STEP = enum.auto()  # one arrival, such as the direct sound, takes most of the fitted range
    LEAK = enum.auto()  # the sound leaks in from other bands
    SECOND_SOUND = enum.auto()  # another sound interrupts the decay
    CLIPPED = enum.auto()  # the start of the sound is clipped
    FADED = enum.auto()  # the end may be noise that was faded out


@dataclass(frozen=True)
class BandParameters:
    """One band's parameters, by their names in `MIN_RANGE_DB`: each a value or why it has none."""

    values: dict[str, float | MissingReason]
    nonlinearities_permille: dict[str, float] = field(default_factory=dict)  # of each time's fit

    @classmethod
    def missing(cls, reason: MissingReason) -> "BandParameters":
        """Return a set in which every parameter is missing for the same reason."""
        return cls(dict.fromkeys(MIN_RANGE_DB, reason))

    def get(self, name: str) -> float | None:
        value = self.values[name]
        return None if isinstance(value, MissingReason) else value

    def without(self, names: list[str], reason: MissingReason) -> "BandParameters":
        """Return a copy in which those of `names` that have a value are withheld for `reason`."""
        withheld = {name: reason for name in names if self.get(name) is not None}
        return BandParameters(self.values | withheld, self.nonlinearities_permille)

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
        """Whether any of the reverberation times has a value."""
        return any(self.get(name) for name in FITS_DB)

    @property
    def is_dry(self) -> bool:
        """Whether the band has no reverberation time because it decays as fast as its filter."""
        return not self.has_time and MissingReason.SHORT in self.values.values()


def _time_of_fall_s(curve_db: Floats, top_db: float, bottom_db: float, step_s: float) -> float:
    """Return the time for 60 dB at the curve's mean slope, from where it starts to fall.

    A band's sound can arrive after the onset. The curve is level until then, which makes a fitted
    line slow however fast the decay is.
    """
    start_db = top_db - LEVEL_STRETCH_DB
    start, stop = np.searchsorted(-curve_db, [-start_db, -bottom_db])
    return float(60 * (stop - start) * step_s / (start_db - bottom_db))


def _reverberation_time(
    band: BandEnergy, curve_db: Floats, top_db: float, bottom_db: float
) -> tuple[float, float] | MissingReason:
    """Fit a line to the energy decay curve between two levels, and extend it to 60 dB.

    `curve_db` has one value a time step, with 0 dB at the onset. Returns the time in seconds and
    the fit's non-linearity in permille, or the reason that there is none.
    """
    first, middle, stop = np.searchsorted(
        -curve_db, [-top_db, -(top_db + bottom_db) / 2, -bottom_db]
    )
    first = max(first, round(band.delay_steps))
    min_time_s = max(MIN_TIME_S, MIN_CYCLES / band.band.width_hz)
    if stop - first < 3:
        return MissingReason.SHORT
    fitted_db = curve_db[first:stop]
    level_db, slope = fit_line(fitted_db)
    if slope >= 0:
        return MissingReason.SHORT  # the curve steps over the whole range
    time_s = -60 / slope * band.step_s
    if min(time_s, _time_of_fall_s(curve_db, top_db, bottom_db, band.step_s)) < min_time_s:
        return MissingReason.SHORT
    dominant_hz = band.frequency_hz(slice(min(middle, stop - 1), stop))
    if not band.band.low_hz / LEAK_MARGIN < dominant_hz < band.band.high_hz * LEAK_MARGIN:
        return MissingReason.LEAK
    if -slope * len(fitted_db) < MIN_FITTED_SHARE * (top_db - bottom_db):
        return MissingReason.STEP
    residuals_db = fitted_db - level_db - slope * np.arange(len(fitted_db))
    return time_s, float(1000 * residuals_db.var() / fitted_db.var())


def _clarity_db(
    band: BandEnergy, remaining: Floats, early_s: float, range_reason: MissingReason
) -> float | MissingReason:
    """Return the clarity: the energy before `early_s` over the energy after it, in dB.

    `remaining` is the energy decay curve. Returns `range_reason` if too little of the late energy
    was measured.
    """
    split = early_s / band.step_s + band.delay_steps
    late = float(np.interp(split, np.arange(len(remaining)), remaining))
    if power_db(late / remaining[-1]) < TAIL_MARGIN_DB or late >= remaining[0]:
        return range_reason
    if (remaining[0] - late) * band.ringing[round(split) :].sum() > MAX_RINGING_SHARE * late:
        return MissingReason.SHORT
    return float(power_db(remaining[0] / late - 1))


def band_parameters(
    band: BandEnergy, curve: EnergyDecayCurve | None, clipped_steps: int
) -> BandParameters:
    """Compute every parameter that the decay curve reaches and that clipping has not spoiled.

    The first `clipped_steps` time steps of the response are clipped.
    """
    if curve is None:
        return BandParameters.missing(MissingReason.CUT)
    range_reason = MissingReason.NOISE if curve.has_floor else MissingReason.CUT
    curve_db = power_db(curve.remaining / curve.remaining[0])
    values = BandParameters.missing(range_reason).values
    nonlinearities = {}
    margin_db = TAIL_MARGIN_DB if curve.has_floor else END_MARGIN_DB
    for name, (top_db, bottom_db) in FITS_DB.items():
        if curve.range_db < MIN_RANGE_DB[name] or curve_db[-1] > bottom_db - margin_db:
            continue
        fit = _reverberation_time(band, curve_db, top_db, bottom_db)
        if isinstance(fit, MissingReason):
            values[name] = fit
        else:
            values[name], nonlinearities[name] = fit
    if values["EDT"] is MissingReason.LEAK:
        return BandParameters.missing(MissingReason.LEAK)
    if values["EDT"] is not range_reason:
        for name, early_s in EARLY_S.items():
            values[name] = _clarity_db(band, curve.remaining, early_s, range_reason)
    parameters = BandParameters(values, nonlinearities)
    if not clipped_steps:
        return parameters
    clipped_to_db = curve_db[min(clipped_steps, len(curve_db) - 1)]
    spoilt = [name for name, (top_db, _) in FITS_DB.items() if clipped_to_db <= top_db]
    return parameters.without([*spoilt, *EARLY_S], MissingReason.CLIPPED)


def without_slow_tail(parameters: BandParameters) -> BandParameters:
    """Withhold the times that rest on a tail far slower than the decay before it.

    This is for a response that was faded before any noise floor showed: faded noise falls too, and
    looks like a second slope.
    """
    if (parameters.curvature_percent or 0) <= 2 * MAX_CURVATURE_PERCENT:
        return parameters
    names = (
        ["T20", "T30"]
        if parameters.nonlinearities_permille["T20"] > MAX_NONLINEARITY_PERMILLE
        else ["T30"]
    )
    return parameters.without(names, MissingReason.FADED)


def differing(one: BandParameters, other: BandParameters) -> list[str]:
    """Name the parameters of `one` that are missing or noticeably different in `other`."""
    names = []
    for name in MIN_RANGE_DB:
        value, other_value = one.get(name), other.get(name)
        if value is None:
            continue
        noticeable = NOTICEABLE_SHARE * value if name in FITS_DB else NOTICEABLE_DB
        if other_value is None or abs(other_value - value) > noticeable:
            names.append(name)
    return names
