"""Puts logs' rows on one clock.

A run is what one `fftop log` wrote. Its rows share an origin, their clock time less their
`time_s`, whichever file they are in. That also gives back what a spreadsheet cut from a date.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.logs.row_reading import Columns

Clock = Literal["zoned", "local", "none"]

SLIP_S = 0.5  # between origins in one run; no restart is quicker
JITTER_SHARE = 0.05  # of a row: a table's own clock times are not evenly spaced
MINUTE_S, HOUR_S = 60, 3600


def usual_step_s(time_s: Floats) -> float:
    """Or `--every`'s default, where no two rows tell."""
    steps_s = np.diff(time_s)
    steps_s = steps_s[steps_s > 0]
    return float(np.quantile(steps_s, 0.5, method="lower")) if steps_s.size else 1


def groups(numbers: Floats) -> list[np.ndarray]:
    """The places of each value, the lowest value first."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)


def set_clock(rows: Columns, names: Sequence[str], messages: list[Message]) -> Clock:
    """Completes `clock_s` and `zone_s`, and adds `run`. A row without a date keeps a NaN."""
    _choose_date_order(rows, messages)
    is_dated = np.isfinite(rows["clock_s"])
    if not is_dated.any():
        _lay_end_to_end(rows, messages)
        return "none"
    for own in groups(rows["file"]):
        if not is_dated[own].any():
            raise InputError(
                f"{names[int(rows['file'][own[0]])]} has no clock times, and the other logs have",
                "Show it on its own.",
            )
    grain_s, is_zoned = _grains_s(rows), np.isfinite(rows["zone_s"])
    _lend_zones(rows, is_zoned, messages)
    origin_s = rows["clock_s"] - rows["time_s"]
    step_s = usual_step_s(rows["time_s"])
    slip_s = max(SLIP_S, JITTER_SHARE * step_s) + grain_s.max()
    order = np.argsort(origin_s)
    rows["run"] = np.empty(len(order))
    rows["run"][order] = np.r_[0, np.cumsum(np.diff(origin_s[order]) > slip_s)]
    if not is_zoned[is_dated].all():
        _join_over_summer_time(rows, origin_s, is_zoned, slip_s)
    for own in groups(rows["run"]) if grain_s.any() else []:
        exact, cut = (own[is_dated[own] & (is_cut == (grain_s[own] > 0))] for is_cut in (0, 1))
        if cut.size:  # a cut time is early, so the latest origin is the nearest
            origin = np.median(origin_s[exact]) if exact.size else origin_s[cut].max()
            rows["clock_s"][cut] = origin + rows["time_s"][cut]
    if grain_s.max() == MINUTE_S:
        messages.append(
            Message.warning(
                "dates-without-seconds",
                "the dates have no seconds, so clock times may be up to a minute off",
            )
        )
    return "zoned" if is_zoned.any() else "local"


def _choose_date_order(rows: Columns, messages: list[Message]) -> None:
    """01/02 is read in the way that gives every row a date, and agrees best with `time_s`."""
    month_first, day_first = rows["clock_s"], rows.pop("day_first_s")
    if np.array_equal(month_first, day_first, equal_nan=True):
        return

    def misfit(clock_s: Floats) -> tuple[int, int]:
        origins_s = (clock_s - rows["time_s"])[np.isfinite(clock_s)]
        days = round(np.ptp(origins_s) / (24 * HOUR_S)) if origins_s.size else 0
        return len(clock_s) - len(origins_s), days

    if misfit(day_first) < misfit(month_first):
        rows["clock_s"] = day_first
    elif misfit(day_first) == misfit(month_first):
        messages.append(
            Message.warning(
                "date-order-guessed",
                "the dates could have the day or the month first; the month is taken",
            )
        )


def _lay_end_to_end(rows: Columns, messages: list[Message]) -> None:
    count = len(rows["time_s"])
    rows["clock_s"], rows["zone_s"], rows["run"] = rows["time_s"].copy(), *np.zeros((2, count))
    for own in groups(rows["file"]):
        end_s = None
        restarts = np.flatnonzero(np.diff(rows["time_s"][own]) <= 0) + 1
        for number, run in enumerate(np.split(own, restarts)):
            time_s = rows["time_s"][run]
            rows["run"][run] = number
            rows["clock_s"][run] += 0 if end_s is None else end_s - time_s[0]
            end_s = rows["clock_s"][run[-1]] + usual_step_s(time_s)
    if rows["run"].any():
        messages.append(
            Message.warning(
                "no-clock-times",
                "there are no clock times, so what follows a restart is drawn with no gap",
            )
        )


def _grains_s(rows: Columns) -> Floats:
    """For each row, what its file's times were cut to: a minute, a second, or 0."""
    grains_s = np.zeros(len(rows["file"]))
    for own in groups(rows["file"]):
        dated = own[np.isfinite(rows["clock_s"][own])]
        clock_s = rows["clock_s"][dated]
        # A table's log may really be on whole minutes.
        is_own = np.isfinite(rows["zone_s"][dated]).all()
        if not (is_own and np.ptp(clock_s - rows["time_s"][dated]) < SLIP_S):
            grains_s[own] = next((s for s in (MINUTE_S, 1) if not (clock_s % s).any()), 0)
    return grains_s


def _lend_zones(rows: Columns, is_zoned: np.ndarray, messages: list[Message]) -> None:
    """Times without a zone keep their digits, under that of the nearest row that has one."""
    clock_s, zone_s = rows["clock_s"], rows["zone_s"]
    is_bare = ~is_zoned & np.isfinite(clock_s)
    if is_zoned.any() and is_bare.any():
        order = np.argsort(local_s := (clock_s + zone_s)[is_zoned])
        nearest = np.interp(clock_s[is_bare], local_s[order], np.arange(len(order)))
        zone_s[is_bare] = zone_s[is_zoned][order[np.rint(nearest).astype(int)]]
        clock_s[is_bare] -= zone_s[is_bare]
        messages.append(
            Message.warning(
                "time-zone-guessed", "some dates have no time zone, and take that of the others"
            )
        )
    zone_s[np.isnan(zone_s)] = 0


def _join_over_summer_time(
    rows: Columns, origin_s: Floats, is_zoned: np.ndarray, slip_s: float
) -> None:
    """Without zones, a change of the clocks is an hour's jump under a `time_s` that goes on."""
    runs = [own[np.isfinite(origin_s[own])] for own in groups(rows["run"])]
    runs.sort(key=lambda own: (not is_zoned[own].any(), rows["time_s"][own].min(initial=np.inf)))
    for index, own in enumerate(runs):
        if not own.size or is_zoned[own].any() or not rows["time_s"][own].min():
            continue
        for earlier in runs[:index]:
            jump_s = origin_s[own].max() - origin_s[earlier].max(initial=-np.inf)
            if abs(abs(jump_s) - HOUR_S) <= slip_s:
                shift_s = np.sign(jump_s) * HOUR_S
                rows["run"][own] = rows["run"][earlier[0]]
                rows["zone_s"][own] += shift_s
                rows["clock_s"][own] -= shift_s
                origin_s[own] -= shift_s
                break
