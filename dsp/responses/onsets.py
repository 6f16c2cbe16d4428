"""Where a decay begins, and where another sound or a fade breaks into it."""

import math
from collections.abc import Sequence

import numpy as np

from dsp.basics.arrays import Floats, power_db
from dsp.responses.band_energy import BandEnergy

ONSET_SHARE = 0.1  # of the peak's amplitude: ISO 3382's 20 dB
BUILD_UP_S = 0.1  # reflections may outdo the direct sound for this long
NOISE_STRETCH_S = 0.02  # holds a whole period of any hum
NOISE_MARGIN = 2.0  # noise never doubles the usual peak of such a stretch
LEAP_WINDOW_S, LEAP_DB = 0.025, 6.0  # more than a flutter echo adds
RISE_WINDOW_S, RISE_DB = 0.05, 2.5  # a sports hall's own decay was seen to step by 1.7 dB
CHANCE_DB = 40.0  # over the root of width times time: six deviations of a difference of levels
FADE_PARTS, FADE_PLUNGE_DB = 50, 6.0  # a straight fade plunges by 12 dB


def onset_of(samples: Floats, rate_hz: float) -> int:
    """The first sample within 20 dB of the peak that is not the noise before it."""
    peak = max(int(samples.argmax()), int(samples.argmin()), key=lambda n: abs(samples[n]))
    sizes = np.abs(samples[: peak + 1])
    threshold = ONSET_SHARE * sizes[peak]
    stretch = max(1, round(NOISE_STRETCH_S * rate_hz))
    if (count := (peak - round(BUILD_UP_S * rate_hz)) // stretch) > 0:
        noise = np.median(sizes[: count * stretch].reshape(count, stretch).max(axis=1))
        threshold = np.clip(NOISE_MARGIN * noise, threshold, sizes[peak] / NOISE_MARGIN)
    return int((sizes >= threshold).argmax())


def second_sound(bands: Sequence[BandEnergy]) -> int | None:
    """A step shortly before another sound. A lone echo is the room's, unless it is strong."""
    found = [step for step in (_leap(bands), _lasting_rise(bands)) if step is not None]
    return min(found, default=None)


def _sums(energy: Floats, width: int) -> Floats:
    return np.convolve(energy, np.ones(width), "valid")


def _leap(bands: Sequence[BandEnergy]) -> int | None:
    """Each band counts by its own level, so that rumble neither hides a clap nor passes for one."""
    step_s = bands[0].step_s
    width = max(1, round(LEAP_WINDOW_S / step_s))
    first = max(2 * width, round(BUILD_UP_S / step_s) - width)
    if len(bands[0].energy) <= first + width:
        return None
    sums = _sums(np.sum([b.energy * (b.band.width_hz / b.energy.sum()) for b in bands], 0), width)
    before = np.maximum(sums[first - width : -width], sums[first - 2 * width : -2 * width])
    least_db = max(LEAP_DB, _chance_db(bands, LEAP_WINDOW_S))
    leaps = np.flatnonzero(power_db(sums[first:] / before) > least_db)
    return first + int(leaps[0]) if leaps.size else None


def _lasting_rise(bands: Sequence[BandEnergy]) -> int | None:
    """Two windows that both lie over the line of the two before them."""
    width = max(1, round(RISE_WINDOW_S / bands[0].step_s))
    if (count := len(bands[0].energy) - 4 * width + 1) < 1:
        return None
    levels_db = np.average(
        [power_db(_sums(band.energy, width)) for band in bands],
        axis=0,
        weights=[band.band.width_hz for band in bands],
    )
    a, b, c, d = (levels_db[n * width : n * width + count] for n in range(4))
    slope = np.maximum(b - a, d - c)
    rises_db = np.min([c - b - slope, d - b - 2 * slope, c - a - 2 * slope], axis=0)
    rises = np.flatnonzero(rises_db > max(RISE_DB, _chance_db(bands, RISE_WINDOW_S)))
    return 2 * width + int(rises[0]) - width // 2 if rises.size else None


def _chance_db(bands: Sequence[BandEnergy], window_s: float) -> float:
    """What noise alone does not rise by, from one window to the next."""
    return CHANCE_DB / math.sqrt(window_s * sum(band.band.width_hz for band in bands))


def ends_in_fade(energy: Floats) -> bool:
    """A decay keeps its pace or slows; a fade plunges at the very end."""
    if (width := len(energy) // FADE_PARTS) < 1:
        return False
    parts = energy[-FADE_PARTS * width :].reshape(FADE_PARTS, width).sum(axis=1)
    early_db, late_db, last_db = power_db(parts[[-9, -5, -1]])
    return bool(late_db - last_db > early_db - late_db + FADE_PLUNGE_DB)
