"""The level in a limit's range of frequencies, and how far it is beyond the limit."""

import numpy as np

from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.joins import joins_hz, longer_sizes, serving_index
from dsp.basics.arrays import Bools, Floats, power_db
from dsp.basics.errors import InputError
from dsp.basics.settings import Settings
from dsp.basics.spec import Limit
from dsp.basics.stream import StreamInfo
from dsp.basics.wording import with_flags
from dsp.peaks import sinusoids
from dsp.spectra.bands import power_between

MIN_SIZE_FOR_SINUSOIDS = 16  # a shorter window has too few bins to interpolate a peak


def range_level_db(grid: FrequencyGrid, power: Floats, dc_power: Floats, limit: Limit) -> Floats:
    """Return the weighted and calibrated level in a limit's range of frequencies, in dB.

    The last axis of `power` is unpadded bins without the DC offset, and is summed away. The
    offset's `dc_power` counts only in a range that starts at 0 Hz.

    A window spreads a sinusoid over several bins, and a narrow range would miss some of them. So
    the level is never less than that of the strongest sinusoid in the range.
    """
    step_hz = grid.step_hz
    first = max(0, int(limit.low_hz / step_hz) - 1)
    last = int(limit.high_hz / step_hz) + 3
    edges_hz = np.array([limit.low_hz, limit.high_hz]) - first * step_hz
    part = power[..., first:last] * grid.unpadded_band_gain[first:last]
    in_range = power_between(part, step_hz, edges_hz)[..., 0]
    if limit.low_hz == 0:
        in_range = np.maximum(0, in_range + dc_power * grid.gain[0])
    level_db = power_db(in_range)
    low, high = max(1, round(limit.low_hz / step_hz)), round(limit.high_hz / step_hz)
    if grid.size < MIN_SIZE_FOR_SINUSOIDS or not power[..., low : high + 1].size:
        return level_db
    peak_bin = low + power[..., low : high + 1].argmax(axis=-1)
    around = sinusoids.fold(peak_bin[..., None] + sinusoids.neighbours(grid.window), grid.size)
    peak_power = np.take_along_axis(power, around, axis=-1)
    bin_offset, sinusoid_power = sinusoids.interpolate(peak_power, grid.window, grid.size)
    hz = (peak_bin + bin_offset) * step_hz
    is_peak_in_range = (
        (peak_power.argmax(axis=-1) == 1) & (limit.low_hz <= hz) & (hz <= limit.high_hz)
    )
    sinusoid_db = power_db(sinusoid_power) + grid.correction_db(hz)
    return np.where(is_peak_in_range, np.maximum(level_db, sinusoid_db), level_db)


def limit_size(info: StreamInfo, settings: Settings, limit: Limit, max_frames: float) -> int:
    """Return the size of the single windows that a limit is judged in.

    With multi-resolution it is the window that serves the top of the limit's range. It is no longer
    than `max_frames`, or than `--for`, as a window cannot time a breach shorter than itself.
    """
    if settings.for_s:
        max_frames = min(max_frames, settings.for_s * info.rate_hz)
    sizes = [settings.size, *(size for size in longer_sizes(settings) if size <= max_frames)]
    return sizes[serving_index(joins_hz(sizes, info.rate_hz), limit.high_hz)]


def is_resolved(grid: FrequencyGrid, limit: Limit) -> bool:
    """Return whether the limit's range is at least as wide as the spectrum's resolution."""
    return limit.high_hz - limit.low_hz >= grid.resolution_hz


def excess_db(limit: Limit, level_db: Floats) -> Floats:
    """Return how far each level is beyond the limit: positive where the limit is broken."""
    return level_db - limit.level_db if limit.is_max else limit.level_db - level_db


def excesses_db(limits: tuple[Limit, ...], levels_db: Floats) -> Floats:
    """Apply `excess_db` to several limits, which are the first axis of `levels_db`."""
    return np.array(list(map(excess_db, limits, levels_db))).reshape(levels_db.shape)


def are_beyond(limits: tuple[Limit, ...], levels_db: Floats) -> Bools:
    """Return which of `levels_db` (limits by channels) break their limit."""
    return excesses_db(limits, levels_db) > 0


def check_limits(info: StreamInfo, settings: Settings) -> None:
    """Raise InputError for a limit whose range lies wholly above the Nyquist frequency."""
    for limit in settings.limits:
        if limit.low_hz >= info.rate_hz / 2:
            raise InputError(
                with_flags("{} lies above all that {} can hold", limit.as_given, info.name),
                f"Start the range below {info.rate_hz / 2:g} Hz.",
            )
