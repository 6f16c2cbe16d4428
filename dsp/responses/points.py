"""Smooths a frequency response into the report's points, and explains those that are missing."""

import math

import numpy as np

from dsp.basics.arrays import Bools, Floats, power_db
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.printing import ShortList
from dsp.basics.wording import with_flags
from dsp.responses.curve_types import CELLS_PER_POINT, HarmonicSpectra, ResponseCurves
from dsp.responses.long_fft import power
from dsp.responses.result import HARMONICS, Point
from dsp.spectra.smoothing import FractionalOctaveSmoother, cell_edges_hz

OVER_NOISE = 10  # times the noise's power, which noise alone reaches at one point in 20 000
WIDE_SMOOTH = 3  # a third of an octave
WIDELY_OVER_NOISE = 4  # times the noise over that wider band too, since real noise is not steady
MIN_GAIN = 1e-13  # of the largest: the arithmetic's own noise
MAX_RANGES = 3  # named in one warning


def check_smoothing(smooth: int | None) -> int | None:
    """Return the smoothing as a fraction of an octave, or None for none. Raises InputError."""
    if smooth and not 1 <= smooth < math.inf:
        raise InputError(
            f"cannot smooth over 1/{smooth} octave",
            with_flags("Give a --smooth of 1 or more, or 0 for none."),
        )
    return smooth or None


def _smoother(
    curves: ResponseCurves, is_known: Bools, smooth: int | None
) -> FractionalOctaveSmoother:
    """Return a smoother from the known cells to the points.

    With no `smooth`, a point is its cell.
    """
    edges_hz, fraction = cell_edges_hz(curves.cell_hz), smooth or math.inf
    return FractionalOctaveSmoother(edges_hz, curves.point_hz, fraction, is_known=is_known)


def _describe_ranges(hz: Floats, is_in: Bools) -> str:
    """Describe the frequencies where `is_in` is set, as in "at 20 to 45 Hz, 16000 Hz"."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], is_in, [False]]))).reshape(-1, 2)
    names = []
    for start, stop in edges if len(edges) <= MAX_RANGES else [(edges[0, 0], edges[-1, 1])]:
        low, high = (f"{float(f'{hz[at]:.3g}'):g}" for at in (start, stop - 1))
        names.append(f"{low} Hz" if low == high else f"{low} to {high} Hz")
    return ("in places from " if len(edges) > MAX_RANGES else "at ") + ", ".join(names)


def _is_widely_over_noise(
    level: Floats, noise: Floats, wide_mean: FractionalOctaveSmoother
) -> Bools:
    return wide_mean(level / np.maximum(noise, 1e-100)) > WIDELY_OVER_NOISE


def _harmonic_ratio(
    harmonic: HarmonicSpectra, curves: ResponseCurves, is_known: Bools, smooth: int | None
) -> tuple[Floats, Floats]:
    """Return two power ratios of a harmonic to the fundamental, at each point.

    The first is the measured one, NaN where the harmonic does not stand out. The second is the most
    that it may be at those points, and 0 elsewhere.
    """
    low_hz, high_hz = harmonic.range_hz
    is_known = is_known & (curves.cell_hz >= low_hz) & (curves.cell_hz <= high_hz)
    mean = _smoother(curves, is_known, smooth)
    level, noise = mean(harmonic.level), mean(harmonic.noise)
    fundamental = np.maximum(mean(harmonic.fundamental), 1e-300)
    wide_mean = _smoother(curves, is_known, WIDE_SMOOTH)
    spill = wide_mean(harmonic.spill)
    floor = OVER_NOISE * np.maximum(noise, np.maximum(spill, mean(harmonic.spill)))
    in_range = is_known[CELLS_PER_POINT // 2 :: CELLS_PER_POINT]
    is_detected = (
        in_range
        & (level > floor)
        & _is_widely_over_noise(harmonic.level, harmonic.noise, wide_mean)
    )
    return (
        np.where(is_detected, (level - noise) / fundamental, np.nan),
        np.where(in_range & ~is_detected, level / fundamental, 0),
    )


def _with_none(values: Floats, is_known: Bools) -> list[float | None]:
    """Return the values as a list, with None for those that are unknown or not finite."""
    is_known = is_known & np.isfinite(values)
    return [x if known else None for x, known in zip(values.tolist(), is_known, strict=True)]


def smoothed_points(
    curves: ResponseCurves, smooth: int | None
) -> tuple[list[Point], list[Message]]:
    """Return the report's points smoothed over 1/`smooth` octave, and all the report's messages.

    A value in a gap or too near the noise is None, and a message names its frequencies.
    """
    hz, messages = curves.point_hz, list(curves.messages)
    centre_cells = slice(CELLS_PER_POINT // 2, None, CELLS_PER_POINT)
    is_known = np.ones(len(curves.cell_hz), bool)
    by_reason: dict[Message, Bools] = {}
    for gap in curves.gaps:
        is_in = is_known & (curves.cell_hz > gap.low_hz) & (curves.cell_hz < gap.high_hz)
        by_reason[gap.reason] = by_reason.get(gap.reason, False) | is_in[centre_cells]
        is_known &= ~is_in
    messages += [
        why.prefixed(f"no figures {_describe_ranges(hz, at)}")
        for why, at in by_reason.items()
        if at.any()
    ]

    mean = _smoother(curves, is_known, smooth)
    level, delay_s = power(curves.exact), curves.exact_delay_s
    if smooth:
        level = mean(curves.level)
        delay_s = mean(curves.weighted_delay_s) / np.maximum(level, 1e-300)
    noise, exact_noise = np.zeros(len(hz)), np.zeros(len(hz))
    if curves.noise is not None:
        noise, exact_noise = mean(curves.noise), curves.noise[centre_cells]
    is_measured = is_known[centre_cells]
    min_level = MIN_GAIN * level.max(where=is_measured, initial=0)
    has_gain = is_measured & (level > np.maximum(OVER_NOISE * noise, min_level))
    if curves.noise is not None:
        has_gain &= _is_widely_over_noise(
            curves.level, curves.noise, _smoother(curves, is_known, WIDE_SMOOTH)
        )
    has_phase = has_gain & (power(curves.exact) > OVER_NOISE * exact_noise)
    lacks_gain, lacks_phase = is_measured & ~has_gain, is_measured & ~has_phase
    if lacks_gain.any() or lacks_phase.any():
        what, where = ("gain", lacks_gain) if lacks_gain.any() else ("phase", lacks_phase)
        messages.append(
            Message.note(
                "response-under-noise",
                f"no {what} {_describe_ranges(hz, where)}: under the noise",
                "use a louder sound or a longer sweep",
            )
        )

    ratios = np.full((len(HARMONICS), len(hz)), np.nan)
    undetected = np.zeros(ratios.shape)
    for row, harmonic in enumerate(curves.harmonics):
        ratios[row], undetected[row] = _harmonic_ratio(harmonic, curves, is_known, smooth)
    total = np.nansum(ratios, axis=0)
    has_total = has_gain & (total > 2 * undetected.sum(axis=0))  # else those unseen may outweigh it
    if not curves.harmonics:
        messages.append(
            Message.note(
                "harmonics-need-sweep", "no harmonics: only a sweep with its stimulus shows them"
            )
        )
    elif np.isnan(ratios[:, has_gain]).any():
        messages.append(
            Message.note(
                "harmonics-left-out",
                "harmonics outside the sweep, or under noise or decay, are left out",
            )
        )
    harmonics = zip(*(_with_none(power_db(row), has_gain) for row in ratios), strict=True)
    columns = (
        hz.tolist(),
        _with_none(power_db(np.maximum(level - noise, 0)), has_gain),
        _with_none(np.degrees(np.angle(curves.exact)), has_phase & curves.is_timed),
        _with_none(delay_s, has_gain & curves.is_timed),
        _with_none(power_db(total), has_total),
        [list(row) for row in harmonics],
        _with_none(power_db(noise), is_measured),
    )
    return ShortList(Point(*row) for row in zip(*columns, strict=True)), messages
