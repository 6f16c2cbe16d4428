"""The responses measured at several microphone positions, and their average in power."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Bools, Floats, power_db
from dsp.basics.errors import InputError
from dsp.responses.result import POINTS_PER_OCTAVE, Response
from dsp.spectra.smoothing import smoothed_points

SMOOTH = 24  # 1/24 octave takes under 0.5 dB from a room mode of 12 dB and a Q of 10
GAP_STEPS = 4  # a step this many times those beside it is where points were left out
MAX_TYPED_POINTS = 20  # fewer than third octaves give: corners typed by hand, with no gaps
MAX_BRIDGED_OCTAVES = 1 / 6  # a narrower gap is crossed by a straight line
GRID_RANGE_HZ = (1.0, 23_999.0)  # filters at 48 kHz have no response from 24 kHz up
ROUNDING_SHARE = 1e-4  # files round their frequencies, so an end is reached from just outside
FLOOR_DB = -300.0  # under a curve's top; keeps its power above zero


@dataclass(frozen=True, eq=False)
class Position:
    """The response at one microphone position. The arrays have one value a point."""

    name: str
    frequency_hz: Floats  # rising, and above 0
    level_db: Floats  # NaN where unknown
    unit: str = "dB"  # or "dB SPL"
    smooth: int | None = None  # it is already smoothed over 1/`smooth` octave

    @classmethod
    def from_response(cls, response: Response, name: str | None = None) -> "Position":
        """Take the levels of a measured response, in dB SPL where it is calibrated."""
        hz = np.array([point.frequency_hz for point in response.points], float)
        gain_db = np.array([point.gain_db for point in response.points], float)
        unit = "dB" if response.spl_at_0_db is None else "dB SPL"
        level_db = gain_db + (response.spl_at_0_db or 0)
        return cls(name or response.source, hz, level_db, unit, response.smooth)

    def at(self, hz: Floats, smooth: int | None = SMOOTH) -> Floats:
        """Return the level in dB at `hz`, over 1/`smooth` octave; NaN in gaps and past the ends."""
        is_known = np.isfinite(self.level_db)
        known_hz, known_db = self.frequency_hz[is_known], self.level_db[is_known]
        levels = np.full(len(hz), np.nan)
        if len(known_hz) < 2:
            return levels
        is_wide = np.diff(np.log2(known_hz)) > MAX_BRIDGED_OCTAVES
        is_measured = not _is_typed(self.frequency_hz)
        starts = np.flatnonzero(_is_long_step(known_hz) & is_wide & is_measured) + 1
        runs = zip(np.split(known_hz, starts), np.split(known_db, starts), strict=True)
        for run_hz, run_db in runs:
            low_hz, high_hz = run_hz[0] * (1 - ROUNDING_SHARE), run_hz[-1] * (1 + ROUNDING_SHARE)
            inside = (hz >= low_hz) & (hz <= high_hz)
            if len(run_hz) < 2 or not inside.any():
                continue
            # Smoothing again what is as smooth already would widen the window.
            if smooth and smooth < (self.smooth or np.inf):
                levels[inside] = _smoothed_db(run_hz, run_db, hz[inside], smooth)
            else:
                levels[inside] = np.interp(np.log(hz[inside]), np.log(run_hz), run_db)
        return levels


def _smoothed_db(points_hz: Floats, level_db: Floats, at_hz: Floats, fraction: int) -> Floats:
    top_db = float(level_db.max())
    power = 10 ** (np.maximum(level_db - top_db, FLOOR_DB) / 10)
    return top_db + power_db(smoothed_points(points_hz, power, at_hz, fraction))


def is_gap(frequency_hz: Floats) -> Bools:
    """Return, for each step between neighbouring points, whether points were left out there.

    A curve that was typed by hand has no gaps, however uneven its steps.
    """
    return _is_long_step(frequency_hz) & (not _is_typed(frequency_hz))


def _is_typed(frequency_hz: Floats) -> bool:
    return len(frequency_hz) <= MAX_TYPED_POINTS


def _is_long_step(frequency_hz: Floats) -> Bools:
    steps = np.diff(np.log(frequency_hz))
    padded = np.pad(steps, 1, mode="edge")
    return np.asarray(steps > GAP_STEPS * np.maximum(padded[:-2], padded[2:]))


def log_grid_hz() -> Floats:
    """Return the frequencies that curves are compared at: 48 to the octave, 1 kHz among them."""
    low, high = POINTS_PER_OCTAVE * np.log2(np.array(GRID_RANGE_HZ) / 1000)
    steps = np.arange(np.ceil(low), np.floor(high) + 1)
    return np.asarray(1000 * 2 ** (steps / POINTS_PER_OCTAVE))


def power_average(positions: Sequence[Position], smooth: int | None = SMOOTH) -> Position:
    """Return the mean power of the positions, on `log_grid_hz`, over 1/`smooth` octave.

    The average is known only where every position is, since it would step where one of them ends.
    It runs from the first such frequency to the last, with NaN in the gaps between.
    """
    first = positions[0]
    for other in positions:
        if other.unit != first.unit:
            raise InputError(
                f"{first.name} is in {first.unit} and {other.name} in {other.unit}, "
                "so they cannot be averaged",
                "Measure every position with the same calibration.",
            )
    hz = log_grid_hz()
    levels_db = np.array([position.at(hz, smooth) for position in positions])
    top_db = levels_db.max(axis=0)
    mean_db = top_db + power_db(np.mean(10 ** ((levels_db - top_db) / 10), axis=0))
    known = np.flatnonzero(np.isfinite(mean_db))
    span = slice(known[0], known[-1] + 1) if len(known) else slice(0)
    name = first.name if len(positions) == 1 else f"average of {len(positions)} positions"
    return Position(name, hz[span], mean_db[span], first.unit, smooth)
