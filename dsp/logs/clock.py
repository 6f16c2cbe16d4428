"""Putting the rows of a log's files on one wall clock.

A run is what one `fftop log` wrote. Its rows share an origin, their clock time less their `time_s`,
whichever file they are in. The origin also restores seconds that a spreadsheet cut from a date.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.logs.row_reading import Columns

ClockKind = Literal["zoned", "local", "none"]

ORIGIN_TOLERANCE_S = 0.5  # between origins in one run; no restart is quicker
JITTER_SHARE = 0.05  # of a row: a table's own clock times are not evenly spaced
MINUTE_S, HOUR_S = 60, 3600


def usual_step_s(time_s: Floats) -> float:
    """Return the median step between rows, or 1 s (`--every`'s default) if there is no step."""
    steps_s = np.diff(time_s)
    steps_s = steps_s[steps_s > 0]
    return float(np.quantile(steps_s, 0.5, method="lower")) if steps_s.size else 1


def groups(numbers: Floats) -> list[np.ndarray]:
    """Return, for each distinct value from the lowest up, the indices at which it occurs."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)


def set_clock(rows: Columns, names: Sequence[str], messages: list[Message]) -> ClockKind:
    """Complete the columns `clock_s` and `zone_s`, add `run`, and return the kind of clock.

    A row without a date keeps a NaN. `names` are the files' names, for messages.
    """
    _choose_date_order(rows, messages)
    is_dated = np.isfinite(rows["clock_s"])
    if not is_dated.any():
        _lay_end_to_end(rows, messages)
        return "none"
    for indices in groups(rows["file"]):
        if not is_dated[indices].any():
            name = names[int(rows["file"][indices[0]])]
            raise InputError(
                f"{name} has no clock times, and the other logs have",
                "Show it on its own.",
            )
    resolution_s, is_zoned = _resolutions_s(rows), np.isfinite(rows["zone_s"])
    _fill_missing_zones(rows, is_zoned, messages)
    origin_s = rows["clock_s"] - rows["time_s"]
    step_s = usual_step_s(rows["time_s"])
    tolerance_s = max(ORIGIN_TOLERANCE_S, JITTER_SHARE * step_s) + resolution_s.max()
    order = np.argsort(origin_s)
    rows["run"] = np.empty(len(order))
    rows["run"][order] = np.r_[0, np.cumsum(np.diff(origin_s[order]) > tolerance_s)]
    if not is_zoned[is_dated].all():
        _join_over_summer_time(rows, origin_s, is_zoned, tolerance_s)
    for indices in groups(rows["run"]) if resolution_s.any() else []:
        dated = indices[is_dated[indices]]
        exact, cut = dated[resolution_s[dated] == 0], dated[resolution_s[dated] > 0]
        if cut.size:  # a cut time is early, so the latest origin is the nearest
            origin = np.median(origin_s[exact]) if exact.size else origin_s[cut].max()
            rows["clock_s"][cut] = origin + rows["time_s"][cut]
    if resolution_s.max() == MINUTE_S:
        messages.append(
            Message.warning(
                "dates-without-seconds",
                "the dates have no seconds, so clock times may be up to a minute off",
            )
        )
    return "zoned" if is_zoned.any() else "local"


def _choose_date_order(rows: Columns, messages: list[Message]) -> None:
    """Read dates like 01/02 in the order that dates most rows and agrees best with `time_s`."""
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
    """Make a clock for rows that have no dates, by starting each run where the last one ended."""
    count = len(rows["time_s"])
    rows["clock_s"] = rows["time_s"].copy()
    rows["zone_s"], rows["run"] = np.zeros((2, count))
    for indices in groups(rows["file"]):
        end_s = None
        restarts = np.flatnonzero(np.diff(rows["time_s"][indices]) <= 0) + 1
        for number, run in enumerate(np.split(indices, restarts)):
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


def _resolutions_s(rows: Columns) -> Floats:
    """Return for each row the resolution that its file's times were cut to: 60 s, 1 s or 0."""
    resolutions_s = np.zeros(len(rows["file"]))
    for indices in groups(rows["file"]):
        dated = indices[np.isfinite(rows["clock_s"][indices])]
        clock_s = rows["clock_s"][dated]
        # A table's log may really be on whole minutes.
        has_zones = np.isfinite(rows["zone_s"][dated]).all()
        if not (has_zones and np.ptp(clock_s - rows["time_s"][dated]) < ORIGIN_TOLERANCE_S):
            resolutions_s[indices] = next((s for s in (MINUTE_S, 1) if not (clock_s % s).any()), 0)
    return resolutions_s


def _fill_missing_zones(rows: Columns, is_zoned: np.ndarray, messages: list[Message]) -> None:
    """Give each time without a zone that of the nearest row that has one, keeping its digits."""
    clock_s, zone_s = rows["clock_s"], rows["zone_s"]
    is_bare = ~is_zoned & np.isfinite(clock_s)
    if is_zoned.any() and is_bare.any():
        local_s = (clock_s + zone_s)[is_zoned]
        order = np.argsort(local_s)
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
    rows: Columns, origin_s: Floats, is_zoned: np.ndarray, tolerance_s: float
) -> None:
    """Join runs that only a change to or from summer time has parted.

    Without zones, such a change is a jump of an hour in the clock while `time_s` goes on.
    """
    runs = [indices[np.isfinite(origin_s[indices])] for indices in groups(rows["run"])]
    runs.sort(
        key=lambda indices: (
            not is_zoned[indices].any(),
            rows["time_s"][indices].min(initial=np.inf),
        )
    )
    for index, indices in enumerate(runs):
        if not indices.size or is_zoned[indices].any() or not rows["time_s"][indices].min():
            continue
        for earlier in runs[:index]:
            jump_s = origin_s[indices].max() - origin_s[earlier].max(initial=-np.inf)
            if abs(abs(jump_s) - HOUR_S) <= tolerance_s:
                shift_s = np.sign(jump_s) * HOUR_S
                rows["run"][indices] = rows["run"][earlier[0]]
                rows["zone_s"][indices] += shift_s
                rows["clock_s"][indices] -= shift_s
                origin_s[indices] -= shift_s
                break
