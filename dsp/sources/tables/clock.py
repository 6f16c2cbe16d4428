"""The wall clock of a table whose times are dates or times of day."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, time, timezone, tzinfo
from pathlib import Path

from dsp.arrays import Floats
from dsp.sources.memory import ArraySource
from dsp.sources.tables import timebase
from dsp.stream import StreamInfo
from dsp.text.table import Column

EPOCH_RANGE_S = (1e9, 4e9)  # 2001 to 2096; no table's elapsed time starts there
DAY_S = 86400


@dataclass(frozen=True, eq=False)
class Clock:
    epoch_s: Floats  # of each row
    zone: tzinfo | None
    warning: str = ""


class ClockedSource(ArraySource):
    def __init__(self, info: StreamInfo, samples: Floats, clock: Clock) -> None:
        super().__init__(info, samples)
        self._epoch_s, self.started = clock.epoch_s, float(clock.epoch_s[0])
        self.zone, self.clock_warning = clock.zone, clock.warning

    def wall_time(self, position: int) -> float:
        return float(self._epoch_s[min(position, len(self._epoch_s) - 1)])


def _as_written(seconds: Floats, first: datetime, warning: str = "") -> Clock:
    """Times with no zone keep their digits, under the offset that this machine had at the first."""
    if first.tzinfo:
        return Clock(seconds, first.tzinfo)
    try:
        zone = timezone(first.astimezone().utcoffset() or UTC.utcoffset(None))
    except (OverflowError, OSError, ValueError):
        zone = UTC
    return Clock(seconds - zone.utcoffset(None).total_seconds(), zone, warning)


def find_clock(column: Column, values: Floats, time_unit: str | None, path: Path) -> Clock | None:
    """None where the column holds elapsed time."""
    if not column.is_clock:
        scale = timebase.seconds_in(time_unit) if time_unit else timebase.unit_seconds(column)
        seconds = values * (scale or 1)
        return Clock(seconds, None) if EPOCH_RANGE_S[0] <= seconds[0] <= EPOCH_RANGE_S[1] else None
    if re.match(r"\d{4}[-/]", column.first_cell):
        return _as_written(values, datetime.fromisoformat(column.first_cell.replace("/", "-")))
    if not re.match(r"\d+:\d\d:\d\d", column.first_cell) or not 0 < values[0] < DAY_S:
        return None
    day = datetime.fromtimestamp(path.stat().st_mtime).date()
    midnight_s = datetime.combine(day, time(), UTC).timestamp()
    warning = f"its times have no date, so they get the file's own, {day}"
    return _as_written(values + midnight_s, datetime.combine(day, time(12)), warning)
