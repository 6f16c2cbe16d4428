"""A table of samples as a source: each data column is a channel."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dsp.arrays import Floats
from dsp.errors import InputError
from dsp.sources.memory import ArraySource
from dsp.sources.tables import timebase
from dsp.sources.tables.clock import ClockedSource, find_clock
from dsp.stream import StreamInfo
from dsp.text.decoding import TextFile
from dsp.text.table import Column, Table

_UNIT_SYMBOLS = {"volt": "V", "volts": "V", "amp": "A", "amps": "A", "ampere": "A"}


def read_columns(
    table: Table, wanted: Sequence[str], *, by_values: bool = True
) -> tuple[list[Column], Floats, list[tuple[Column, Floats]]]:
    """The data columns, their rows, and the time columns. Index columns are left out.

    Without `by_values`, only a name makes a column time or index.
    """
    picked = table.pick(wanted)
    first = table.columns[0]
    named = [c for c in table.columns if c is first or timebase.may_be_time(c)]
    columns = list(dict.fromkeys([*named, *picked])) if picked else table.columns
    values = dict(zip(columns, table.read(columns).T, strict=True))
    several = len(table.columns) > 1
    roles = {
        c: timebase.role(c, values[c], c is first and (by_values or bool(c.name)))
        if several
        else "data"
        for c in columns
    }
    data = picked or [c for c in columns if roles[c] == "data"]
    if not data or any(c.is_clock for c in data):
        raise InputError(
            f"{table.name} holds times but no samples", "Pick the samples with --column."
        )
    times = [(c, values[c]) for c in columns if roles[c] == "time" and c not in picked]
    return data, np.column_stack([values[c] for c in data]), times


def _refuse_spectra(table: Table) -> None:
    words = " ".join(cell for row in table.notes for cell in row)
    if {"frequency_hz", "level_db"} <= set(re.findall(r"\w+", words)) and "amplitude" in words:
        raise InputError(f"{table.name} is a snapshot, not samples", "Open it with `fftop show`.")
    if "values on dB scale" in words:
        raise InputError(
            f"{table.name} holds decibels, which have lost the samples' signs",
            "Export it again on a linear scale.",
        )


def open_table(
    path: Path,
    name: str,
    rate_hz: float | None,
    wanted: Sequence[str],
    decimal: str | None,
    time_unit: str | None,
) -> ArraySource:
    table = Table(TextFile(path, name), decimal)
    _refuse_spectra(table)
    columns, samples, times = read_columns(table, wanted)
    if rate_hz is None and times:
        column, values = next((t for t in times if timebase.unit_seconds(t[0])), times[0])
        counts_rows = not timebase.unit_seconds(column) and timebase.counts_rows(values)
        if time_unit or not (counts_rows and timebase.stated_rate_hz(table)):
            rate_hz = timebase.rate_from_times(table, column, values, time_unit)
    if not (rate_hz := rate_hz or timebase.stated_rate_hz(table)):
        raise InputError(f"{name} has no time column and states no sample rate", "Add --rate HZ.")
    units = tuple(_UNIT_SYMBOLS.get(c.unit.lower(), c.unit[:16]) for c in columns)
    names = tuple(column.name for column in columns)
    info = StreamInfo(name, "table", rate_hz, len(columns), len(samples), np.inf, units, names)
    source = ArraySource(info, samples)
    clocks = (find_clock(column, values, time_unit, path) for column, values in times)
    if clock := next(filter(None, clocks), None):
        source = ClockedSource(info, samples, clock)
    source.warnings += table.warnings
    return source
