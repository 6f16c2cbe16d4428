"""The report's points at some smoothing, and the reasons for those that are unknown."""

import math

import numpy as np

from dsp.basics.arrays import Bools, Floats, power_db
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.responses.curves import CELLS_PER_POINT, Curves, Harmonic
from dsp.responses.long_fft import power
from dsp.responses.result import HARMONICS, Point
from dsp.spectra.smoothing import FractionalOctaveSmoother, cell_edges_hz

OVER_NOISE = 10  # times its power, which noise alone reaches at one point in 20 000
WIDE_SMOOTH = 3
WIDELY_OVER_NOISE = 4  # over so wide a band too, since real noise is not steady
LEAST_GAIN = 1e-13  # of the largest: the arithmetic's own noise
MAX_RANGES = 3  # named in one warning


def check_smoothing(smooth: int | None) -> int | None:
    if smooth and not 1 <= smooth < math.inf:
        raise InputError(
            f"cannot smooth over 1/{smooth} octave", "Give a --smooth of 1 or more, or 0 for none."
        )
    return smooth or None


def _smoother(curves: Curves, is_known: Bools, smooth: int | None) -> FractionalOctaveSmoother:
    """From cells to points. Without smoothing, each point gets its own cell."""
    edges_hz, fraction = cell_edges_hz(curves.cell_hz), smooth or math.inf
    return FractionalOctaveSmoother(edges_hz, curves.point_hz, fraction, is_known=is_known)


def _ranges(hz: Floats, is_in: Bools) -> str:
    edges = np.flatnonzero(np.diff(np.concatenate([[False], is_in, [False]]))).reshape(-1, 2)
    names = []
    for start, stop in edges if len(edges) <= MAX_RANGES else [(edges[0, 0], edges[-1, 1])]:
        low, high = (f"{float(f'{hz[at]:.3g}'):g}" for at in (start, stop - 1))
        names.append(f"{low} Hz" if low == high else f"{low} to {high} Hz")
    return ("in places from " if len(edges) > MAX_RANGES else "at ") + ", ".join(names)


def _stands_out(level: Floats, noise: Floats, wide_mean: FractionalOctaveSmoother) -> Bools:
    return wide_mean(level / np.maximum(noise, 1e-100)) > WIDELY_OVER_NOISE


def _harmonic_ratio(
    harmonic: Harmonic, curves: Curves, is_known: Bools, smooth: int | None
) -> tuple[Floats, Floats]:
    """Against the fundamental, NaN where unknown; and what an unseen one may reach."""
    low_hz, high_hz = harmonic.range_hz
    is_known = is_known & (curves.cell_hz >= low_hz) & (curves.cell_hz <= high_hz)
    mean = _smoother(curves, is_known, smooth)
    level, noise = mean(harmonic.level), mean(harmonic.noise)
    fundamental = np.maximum(mean(harmonic.fundamental), 1e-300)
    wide_mean = _smoother(curves, is_known, WIDE_SMOOTH)
    spill = wide_mean(harmonic.spill)
    floor = OVER_NOISE * np.maximum(noise, np.maximum(spill, mean(harmonic.spill)))
    in_range = is_known[CELLS_PER_POINT // 2 :: CELLS_PER_POINT]
    is_seen = in_range & (level > floor) & _stands_out(harmonic.level, harmonic.noise, wide_mean)
    return (
        np.where(is_seen, (level - noise) / fundamental, np.nan),
        np.where(in_range & ~is_seen, level / fundamental, 0),
    )


def _listed(values: Floats, is_known: Bools) -> list[float | None]:
    is_known = is_known & np.isfinite(values)
    return [x if known else None for x, known in zip(values.tolist(), is_known, strict=True)]


def points_of(curves: Curves, smooth: int | None) -> tuple[list[Point], list[Message]]:
    hz, messages = curves.point_hz, list(curves.messages)
    own = slice(CELLS_PER_POINT // 2, None, CELLS_PER_POINT)
    is_known = np.ones(len(curves.cell_hz), bool)
    by_reason: dict[Message, Bools] = {}
    for gap in curves.gaps:
        is_in = is_known & (curves.cell_hz > gap.low_hz) & (curves.cell_hz < gap.high_hz)
        by_reason[gap.reason] = by_reason.get(gap.reason, False) | is_in[own]
        is_known &= ~is_in
    messages += [
        why.prefixed(f"no figures {_ranges(hz, at)}") for why, at in by_reason.items() if at.any()
    ]

    mean = _smoother(curves, is_known, smooth)
    level, delay_s = power(curves.exact), curves.exact_delay_s
    if smooth:
        level = mean(curves.level)
        delay_s = mean(curves.weighted_delay_s) / np.maximum(level, 1e-300)
    noise, exact_noise = np.zeros(len(hz)), np.zeros(len(hz))
    if curves.noise is not None:
        noise, exact_noise = mean(curves.noise), curves.noise[own]
    is_measured = is_known[own]
    least = LEAST_GAIN * level.max(where=is_measured, initial=0)
    is_heard = is_measured & (level > np.maximum(OVER_NOISE * noise, least))
    if curves.noise is not None:
        is_heard &= _stands_out(
            curves.level, curves.noise, _smoother(curves, is_known, WIDE_SMOOTH)
        )
    has_phase = is_heard & (power(curves.exact) > OVER_NOISE * exact_noise)
    if (is_lost := is_measured & ~is_heard).any() or (is_measured & ~has_phase).any():
        what, where = ("gain", is_lost) if is_lost.any() else ("phase", is_measured & ~has_phase)
        messages.append(
            Message.note(
                "response-under-noise",
                f"no {what} {_ranges(hz, where)}: under the noise",
                "use a louder sound or a longer sweep",
            )
        )

    ratios = np.full((len(HARMONICS), len(hz)), np.nan)
    unseen = np.zeros(ratios.shape)
    for row, harmonic in enumerate(curves.harmonics):
        ratios[row], unseen[row] = _harmonic_ratio(harmonic, curves, is_known, smooth)
    total = np.nansum(ratios, axis=0)
    has_total = is_heard & (total > 2 * unseen.sum(axis=0))  # else those unseen may outweigh it
    if not curves.harmonics:
        messages.append(
            Message.note(
                "harmonics-need-sweep", "no harmonics: only a sweep with its stimulus shows them"
            )
        )
    elif np.isnan(ratios[:, is_heard]).any():
        messages.append(
            Message.note(
                "harmonics-left-out",
                "harmonics at the sweep's start, above its end, or under noise or decay "
                "are left out",
                "a wider or longer sweep shows more",
            )
        )
    harmonics = zip(*(_listed(power_db(row), is_heard) for row in ratios), strict=True)
    columns = (
        hz.tolist(),
        _listed(power_db(np.maximum(level - noise, 0)), is_heard),
        _listed(np.degrees(np.angle(curves.exact)), has_phase & curves.is_timed),
        _listed(delay_s, is_heard & curves.is_timed),
        _listed(power_db(total), has_total),
        [list(row) for row in harmonics],
        _listed(power_db(noise), is_measured),
    )
    return [Point(*row) for row in zip(*columns, strict=True)], messages
