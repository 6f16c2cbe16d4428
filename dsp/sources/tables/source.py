"""A table of samples as a source, in which each signal column is a channel."""

import re
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np

from dsp.basics import source_kinds
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.source import Source
from dsp.basics.stream import Block, StreamInfo
from dsp.basics.units import si
from dsp.sources.tables.opening import TableOptions, read_table
from dsp.sources.tables.selection import Selection, select
from dsp.sources.tables.stated_rate import stated_rate_hz, take_row_of_counts, take_start_and_rate
from dsp.sources.tables.timebase import Timebase, find_timebase
from dsp.sources.tables.trend import epoch_scale
from dsp.text.dates import DAY_S, datetime_at, local_offset
from dsp.text.table import ClockOrigin, Table

MAX_UNIT_CHARACTERS = 16


class TableSource(Source):
    """Delivers a table's samples in blocks. No block spans a gap where samples are missing.

    A position counts samples on the even grid, missing ones included. A run is here a stretch of
    rows without a gap: `_run_rows` has each run's first row, and `_run_starts` its position.
    """

    seekable = seeks_exactly = True

    def __init__(self, info: StreamInfo, timebase: Timebase) -> None:
        super().__init__(info)
        self._samples, self._times_s = timebase.samples, timebase.times_s
        self._epoch_s: float | None = None  # at a time of 0
        places = np.zeros(1, np.int64) if timebase.places is None else timebase.places
        firsts = np.append(0, 1 + np.flatnonzero(np.diff(places) > 1))
        self._run_rows = np.append(firsts, len(self._samples))
        self._run_starts, self.has_gaps = places[firsts], len(firsts) > 1

    def _row_at(self, position: int) -> tuple[int, int]:
        """Return the first row at or after a position, and the index of that row's run."""
        run = int(np.searchsorted(self._run_starts, position, "right")) - 1
        row = int(self._run_rows[run] + position - self._run_starts[run])
        if row >= self._run_rows[run + 1]:
            return int(self._run_rows[run + 1]), run + 1
        return row, run

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        row, run = self._row_at(self.position)
        if row == len(self._samples):
            return None
        self.position = int(self._run_starts[run] + row - self._run_rows[run])
        return self._next_block(self._samples[row : min(row + frames, self._run_rows[run + 1])])

    def seek(self, position: int) -> None:
        self.position = position

    def set_clock(self, epoch_s: float, zone: tzinfo | None, message: Message | None) -> None:
        """Give the table a wall clock. `epoch_s` is the Unix time at which its times are 0."""
        self._epoch_s, self.zone, self.clock_warning = epoch_s, zone, message
        self.started = self.wall_time(0)

    def wall_time(self, position: int) -> float:
        if self._epoch_s is None or self._times_s is None:
            return super().wall_time(position)
        row, run = self._row_at(min(position, (self.info.frames or 1) - 1))
        ahead = self._run_starts[run] + row - self._run_rows[run] - position  # in a gap
        return float(self._epoch_s + self._times_s[row] - ahead / self.info.rate_hz)


def _set_written_clock(source: TableSource, clock: ClockOrigin, path: Path) -> None:
    """Set a source's wall clock from the dates or times of day in its time column.

    Times with no zone keep their digits, under the UTC offset that this machine had at the first.
    """
    origin_s = float(clock.origin_s)
    message = Message.warning("date-order-guessed", clock.doubt) if clock.doubt else None
    if not clock.has_date:
        if not 0 < origin_s < DAY_S:
            return  # elapsed time
        day = datetime.fromtimestamp(path.stat().st_mtime).date()
        origin_s += datetime.combine(day, time(), UTC).timestamp()
        message = Message.warning(
            "date-guessed", f"its times have no date, so they get the file's own, {day}"
        )
    if clock.zone_s is not None and abs(clock.zone_s) < DAY_S:
        source.set_clock(origin_s, timezone(timedelta(seconds=clock.zone_s)), message)
        return
    try:
        written = datetime_at(origin_s, UTC).replace(tzinfo=None)
        offset = local_offset(written)
    except (OverflowError, OSError, ValueError):
        offset = timedelta()
    source.set_clock(origin_s - offset.total_seconds(), timezone(offset), message)


def _refuse_spectra(table: Table) -> None:
    """Raise InputError if the table holds levels in dB, which are not samples."""
    words = " ".join(cell for row in table.notes for cell in row)
    if {"frequency_hz", "level_db"} <= set(re.findall(r"\w+", words)) and "amplitude" in words:
        raise InputError(f"{table.name} is a snapshot, not samples", "Open it with `fftop show`.")
    if "values on dB scale" in words:
        raise InputError(
            f"{table.name} holds decibels, which have lost the samples' signs",
            "Export it again on a linear scale.",
        )


def _describe_reading(table: Table, selection: Selection, timebase: Timebase) -> str:
    """Describe for the user which rows, time column and rate were taken."""
    first, last = sorted(table.row_numbers[selection.rows[[0, -1]]])
    time_ = f"time in column {selection.time.label}" if selection.time else "no time column"
    rate = f"{si(timebase.rate_hz, 'Hz', 7)} from {timebase.origin}"
    return f"{table.place}rows {first} to {last}, {time_}, {rate}"


def open_table(path: Path, name: str, choice: TableOptions) -> TableSource:
    """Read a table's file, and return its signals as a source with an even sample rate."""
    table = read_table(path, name, choice)
    _refuse_spectra(table)
    take_start_and_rate(table)
    take_row_of_counts(table)
    has_rate = bool(choice.rate or stated_rate_hz(table))
    selection = select(table, choice.column, choice.run, has_rate=has_rate)
    timebase = find_timebase(table, selection, choice.rate, choice.time_unit)
    frames = len(timebase.samples) if timebase.places is None else int(timebase.places[-1]) + 1
    info = StreamInfo(
        name,
        source_kinds.TABLE,
        timebase.rate_hz,
        len(selection.signals),
        frames,
        np.inf,
        tuple(column.unit[:MAX_UNIT_CHARACTERS] for column in selection.signals),
        tuple(column.name for column in selection.signals),
        table_description=_describe_reading(table, selection, timebase),
    )
    source = TableSource(info, timebase)
    if selection.time and timebase.times_s is not None:
        if selection.time.clock:
            _set_written_clock(source, selection.time.clock, path)
        elif epoch_scale(timebase.times_s[0]) == 1:
            source.set_clock(0, None, None)
    source.messages += table.messages
    return source
