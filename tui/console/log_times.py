"""A log's times as text and as a time axis, in the time zone in which the log was written."""

from datetime import datetime, timedelta

import numpy as np

from dsp.logs.reading import Log
from tui.drawing.description import Scale, Ticks
from tui.drawing.ticks import DAY_S, HOUR_S

_TICK_STEPS_S = (
    *(1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800),
    *(hours * HOUR_S for hours in (1, 2, 3, 6, 12)),
    *(days * DAY_S for days in (1, 2, 7, 14, 28, 91, 364, 3640, 36400)),
)
MONDAY_S = 4 * DAY_S  # the first Monday of 1970: weeks are counted from it
SECONDS_WIDENING = 1.3  # a label with seconds is so much wider


def _local_datetime(local_s: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=round(local_s, 3))


def duration_text(seconds: float) -> str:
    if seconds < 59.95:  # which would round to 60 s
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    parts = ((minutes // 1440, "d"), (minutes // 60 % 24, "h"), (minutes % 60, "min"), (rest, "s"))
    return " ".join(f"{count} {unit}" for count, unit in parts if count)


def _zone_text(zone_s: float) -> str:
    hours, minutes = divmod(round(abs(zone_s) / 60), 60)
    return f"UTC{'-' if zone_s < 0 else '+'}{hours:02}:{minutes:02}" if zone_s else "UTC"


def zones_text(log: Log) -> str:
    """Return the log's UTC offsets in order, as in "UTC+01:00, then UTC+02:00"."""
    if log.clock != "zoned":
        return ""
    return ", then ".join(map(_zone_text, dict.fromkeys(log.zone_s[_zone_starts(log)].tolist())))


def _zone_starts(log: Log) -> np.ndarray:
    """Return the indices of the rows at which a UTC offset begins."""
    return np.asarray(np.r_[0, np.flatnonzero(np.diff(log.zone_s)) + 1])


def time_text(log: Log, row: int, later_s: float = 0, *, with_zone: bool = False) -> str:
    """Return the date and time `later_s` after a row's start; in seconds if there is no clock."""
    if log.clock == "none":
        return f"{log.start_s[row] + later_s:.9g} s"
    text = _local_datetime(log.start_s[row] + log.zone_s[row] + later_s).isoformat(" ", "seconds")
    # Where the UTC offset changes, an hour may come twice, and only the zone tells which is meant.
    is_needed = with_zone and log.clock == "zoned" and np.ptp(log.zone_s) > 0
    return f"{text} {_zone_text(log.zone_s[row])}" if is_needed else text


def time_scale(log: Log) -> Scale:
    """Return the log's time axis, with ticks at round local times."""
    low_s, high_s = float(log.start_s[0]), float(log.stop_s.max())
    if log.clock == "none":
        return Scale(low_s, high_s, "Time", "s")
    starts = _zone_starts(log)
    edges_s = [*log.start_s[starts].tolist(), high_s + 1e-3]

    def ticks(max_ticks: int) -> Ticks:
        fitting = (
            step
            for step in _TICK_STEPS_S
            if (high_s - low_s) * (SECONDS_WIDENING if step < 60 else 1) <= max_ticks * step
        )
        step_s, times = next(fitting, _TICK_STEPS_S[-1]), []
        for first_s, stop_s, zone_s in zip(edges_s, edges_s[1:], log.zone_s[starts], strict=False):
            since_monday_s = np.array([first_s, stop_s]) + zone_s - MONDAY_S
            steps = np.arange(*np.ceil(since_monday_s / step_s))
            times += [(local_s, zone_s) for local_s in (steps * step_s + MONDAY_S).tolist()]
        times.sort(key=lambda tick: tick[0] % DAY_S != 0)  # midnights first: they carry the date
        return [(local_s - zone_s, _tick_label(local_s, step_s)) for local_s, zone_s in times]

    zones = zones_text(log)
    return Scale(low_s, high_s, f"Time ({zones})" if zones else "Time", ticks=ticks)


def _tick_label(local_s: float, step_s: int) -> str:
    moment = _local_datetime(local_s)
    if step_s > 28 * DAY_S:
        return moment.date().isoformat()
    if local_s % DAY_S == 0:
        return f"{moment:%a} {moment.day}" if step_s <= DAY_S else f"{moment.day} {moment:%b}"
    return f"{moment:%H:%M:%S}" if step_s < 60 else f"{moment:%H:%M}"
