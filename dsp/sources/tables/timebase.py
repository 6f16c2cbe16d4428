"""Putting a table's samples on an even grid, and deciding the sample rate of that grid."""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.units import si
from dsp.basics.wording import option, with_flags
from dsp.sources.tables import arrival_times
from dsp.sources.tables.resampling import grid_rate_hz, resampled
from dsp.sources.tables.selection import Selection
from dsp.sources.tables.spacing import Spacing, find_spacing
from dsp.sources.tables.stated_rate import (
    find_stated_rate,
    seconds_in,
    stated_rate,
    stated_rate_hz,
    unit_seconds,
)
from dsp.sources.tables.trend import epoch_scale
from dsp.text.dates import DAY_S
from dsp.text.table import Column, Table

SERIAL_DAYS = (25569, 73051)  # 1970 to 2100
PACE_TOLERANCE = 0.1  # off the stated rate; packets make a pace uncertain by less
RATE_TOLERANCE = 0.01  # relative difference within which two rates agree


@dataclass(frozen=True, eq=False)
class Timebase:
    """A table's samples on an even grid, shaped (rows, channels), and the grid's rate."""

    samples: Floats
    rate_hz: float
    origin: str  # where the rate came from, in words
    places: Ints | None = None  # each row's index on the grid, if samples are missing
    times_s: Floats | None = None  # each row's time, from the time column's zero
    scale_s: float = 1.0  # seconds in the time column's unit


def _agree(one: float, other: float) -> bool:
    return abs(one / other - 1) <= RATE_TOLERANCE


def _round_rate(rate_hz: float, uncertainty: float, stated_hz: float | None) -> float:
    """Return the stated rate, or else the roundest, within a fitted rate's relative uncertainty."""
    rounded = (float(f"{rate_hz:.{digits}g}") for digits in range(1, 18))
    allowed = (uncertainty + 1e-12) * rate_hz
    return next(rate for rate in (stated_hz or 0.0, *rounded) if abs(rate - rate_hz) <= allowed)


def _scale_s(
    table: Table, column: Column, times: Floats, step: float, time_unit: str | None
) -> float | None:
    """Return the seconds in a time column's unit, or None if unknown. A guess adds a warning."""
    if time_unit and not column.clock:
        return seconds_in(time_unit)
    if column.clock and column.unit == "mm:ss":
        if time_unit == "min":
            return 60.0
        table.messages.append(
            Message.warning(
                "time-taken-as-minutes",
                with_flags(
                    "column {} is taken as minutes and seconds; "
                    "--time-unit min makes it hours and minutes",
                    column.label,
                ),
            )
        )
    if scale := unit_seconds(column):
        return scale
    if scale := epoch_scale(times[0]):
        return scale
    if re.search("(?i)date|datum", column.name) and SERIAL_DAYS[0] < times[0] < SERIAL_DAYS[1]:
        table.messages.append(
            Message.warning(
                "time-taken-as-days",
                f"column {column.label} is taken as a spreadsheet's count of days",
            )
        )
        return DAY_S
    stated_hz = stated_rate_hz(table)
    for scale in (1.0, 1e-3, 1e-6, 1e-9):
        paces_hz = (1 / (step * scale), arrival_times.usual_pace_hz(times) / scale)
        if stated_hz and any(_agree(pace_hz, stated_hz) for pace_hz in paces_hz):
            return scale
    if column.unit or not (times % 1).any():
        return None
    table.messages.append(
        Message.warning(
            "time-taken-as-seconds",
            with_flags(
                "column {} has no unit and is taken as seconds (--time-unit says otherwise)",
                column.label,
            ),
        )
    )
    return 1.0


def _unknown_unit(table: Table, column: Column, spacing: Spacing) -> InputError:
    what = f"{column.unit!r} is no unit of time" if column.unit else "whole numbers with no unit"
    or_rate = "" if spacing.kind in ("uneven", "edges") else with_flags(", or --rate HZ")
    return InputError(
        f"{table.name}, column {column.label} looks like time, but its unit is unknown ({what})",
        with_flags("Add --time-unit s|ms|us|ns{}.", or_rate),
    )


def _warn_of_gaps(table: Table, rows: Ints, places: Ints) -> None:
    """Warn of how many samples are missing, and where the first gap is."""
    jumps = np.flatnonzero(np.diff(places) > 1)
    count = places[-1] - places[0] + 1 - len(places)
    gaps = "1 gap" if len(jumps) == 1 else f"{len(jumps)} gaps"
    table.messages.append(
        Message.warning(
            "samples-missing",
            f"time is uneven: {count} samples are missing in {gaps}, the first before "
            f"row {table.row_numbers[rows[jumps[0] + 1]]}; no window spans a gap",
        )
    )


def _rate_of_run_hz(table: Table, rows: Ints) -> float | None:
    """Return the rate stated by the nearest heading above these rows that states one."""
    first = table.row_numbers[rows[0]]
    above = [number for number in table.skipped_notes if number < first]
    # Stray lines with no row between them are one heading.
    headings = itertools.groupby(above, lambda n: int(np.searchsorted(table.row_numbers, n)))
    notes = [[table.skipped_notes[n] for n in lines] for _, lines in headings]
    rates = (find_stated_rate(heading, table.decimal) for heading in reversed(notes))
    if not (stated := next(filter(None, rates), None) or stated_rate(table)):
        return None
    if stated.doubtful_line:
        table.messages.append(
            Message.warning(
                "rate-guessed",
                f"{stated.doubtful_line[:40]!r} is taken to give the sample rate",
                with_flags("--rate sets another"),
            )
        )
    return stated.rate_hz


def _without_times(
    table: Table, selection: Selection, samples: Floats, asked_hz: float | None
) -> Timebase:
    """Return the timebase of a table with no usable times, from --rate or from the heading."""
    if not (rate_hz := asked_hz or _rate_of_run_hz(table, selection.rows)):
        why = "times that do not advance" if selection.time else "no time column"
        raise InputError(
            f"{table.name} has {why} and states no sample rate", with_flags("Add --rate HZ.")
        )
    origin, places = option("rate") if asked_hz else "the heading", None
    if selection.counts is not None and (np.diff(selection.counts) > 1).any():
        places = np.append(0, np.cumsum(np.diff(selection.counts).clip(1, 2**40))).astype(np.int64)
        _warn_of_gaps(table, selection.rows, places)
    return Timebase(samples, rate_hz, origin, places)


def _resampled(
    table: Table, times_s: Floats, samples: Floats, spacing: Spacing, asked_hz: float | None
) -> tuple[Floats, float]:
    """Resample uneven rows, with a warning. Return the new samples and their rate in Hz."""
    is_edges, steps = spacing.kind == "edges", np.diff(times_s)
    rate_hz = asked_hz or grid_rate_hz(times_s, samples.shape[1], is_edges=is_edges)
    shortest, longest = si(steps[steps > 0].min(), "s"), si(steps.max(), "s")
    how = "each level is held until the next row" if is_edges else "the samples are interpolated"
    table.messages.append(
        Message.warning(
            "resampled",
            with_flags(
                "time is uneven, with steps from {} to {}, so {}, "
                "and resampled to {} (--rate sets another)",
                shortest,
                longest,
                how,
                si(rate_hz, "Hz"),
            ),
        )
    )
    return resampled(table.name, times_s, samples, rate_hz, is_edges=is_edges), rate_hz


def _sure_rate_hz(table: Table) -> float | None:
    """Return the heading's rate, unless the line that gives it may mean something else."""
    stated = stated_rate(table)
    return stated.rate_hz if stated and not stated.doubtful_line else None


def _packet_timebase(
    table: Table,
    selection: Selection,
    samples: Floats,
    times_s: Floats,
    rate_hz: float,
    origin: str,
) -> Timebase:
    """Return the timebase of rows that were sampled evenly at `rate_hz` but stamped on arrival."""
    pace_hz = arrival_times.usual_pace_hz(times_s)
    keeps_pace = abs(pace_hz / rate_hz - 1) < PACE_TOLERANCE
    pace = "" if keeps_pace else f" (about {pace_hz:.3g} a second)"
    table.messages.append(
        Message.warning(
            "arrival-times",
            with_flags(
                "the times only say when rows arrived{}, "
                "so the rows are taken as even, at {} from {}",
                pace,
                si(rate_hz, "Hz", 6),
                origin,
            ),
        )
    )
    places = arrival_times.packet_sample_indices(times_s, selection.counts, rate_hz)
    if places is not None:
        _warn_of_gaps(table, selection.rows, places)
    return Timebase(samples, rate_hz, origin, places, times_s)


def _taken_as_even(code: str, spacing: Spacing, origin: str, rate_hz: float) -> Message:
    """Say that rows whose times stray are taken as even, at a "stated" or "fitted" rate.

    That is a guess, and so a warning, only if some time lies nearer to another row's place than to
    its own, and rounding does not explain it.
    """
    cause = with_flags(
        "time is uneven: stamps are {} by up to {:.2g} steps, "
        "so the rows are taken as even, at the {} rate of {}",
        spacing.kind,
        spacing.off_steps,
        origin,
        si(rate_hz, "Hz", 6),
    )
    is_guess = spacing.kind != "rounded" and spacing.off_steps >= 0.5
    return Message.warning(code, cause) if is_guess else Message.method(code, cause)


def find_timebase(
    table: Table, selection: Selection, asked_hz: float | None, time_unit: str | None
) -> Timebase:
    """Decide the sample rate of the selected rows, and resample them if they are uneven.

    `asked_hz` is --rate, which overrides the time column and the heading; `time_unit` is
    --time-unit. Every assumption adds a warning to the table.
    """
    samples = np.column_stack([column.values[selection.rows] for column in selection.signals])
    column, times = selection.time, selection.times
    if column is None or times is None or abs(times).max() > 1e30 or times[-1] - times[0] < 1e-30:
        return _without_times(table, selection, samples, asked_hz)
    spacing, stated_hz = find_spacing(times, samples), stated_rate_hz(table)
    is_even = spacing.kind not in ("uneven", "edges")
    warning_count = len(table.messages)
    scale_s = _scale_s(table, column, times, spacing.step, time_unit)
    if asked_hz and is_even:
        del table.messages[warning_count:]  # the unit does not matter
    known_hz = asked_hz or _sure_rate_hz(table)
    origin = option("rate") if asked_hz else "the heading"
    if (
        scale_s
        and known_hz
        and arrival_times.come_in_packets(times * scale_s, samples, spacing, known_hz)
    ):
        return _packet_timebase(table, selection, samples, times * scale_s, known_hz, origin)
    if spacing.places is not None:
        _warn_of_gaps(table, selection.rows, spacing.places)
    if scale_s is None:
        if not is_even or not (asked_hz or (stated_hz and np.isclose(spacing.step, 1))):
            raise _unknown_unit(table, column, spacing)
        return Timebase(samples, asked_hz or stated_hz or 0, origin, spacing.places)
    times_s = times * scale_s
    if not is_even:
        samples, rate_hz = _resampled(table, times_s, samples, spacing, asked_hz)
        times_s = times_s[0] + np.arange(len(samples)) / rate_hz
        return Timebase(samples, rate_hz, "resampling", None, times_s, scale_s)
    rate_hz = _round_rate(1 / (spacing.step * scale_s), spacing.step_uncertainty, stated_hz)
    is_new = known_hz != rate_hz and not asked_hz
    if (
        known_hz
        and is_new
        and arrival_times.fit_stated_rate(spacing, scale_s, len(times), known_hz)
    ):
        table.messages.append(
            _taken_as_even("uneven-time-stated-rate", spacing, "stated", known_hz)
        )
        return Timebase(samples, known_hz, origin, spacing.places, times_s, scale_s)
    if asked_hz and unit_seconds(column) and not _agree(asked_hz, rate_hz):
        table.messages.append(
            Message.warning(
                "rate-overridden",
                with_flags(
                    "--rate is used, though column {} gives {}", column.label, si(rate_hz, "Hz", 6)
                ),
            )
        )
    elif spacing.kind != "even" and not asked_hz:
        table.messages.append(_taken_as_even("uneven-time-fitted-rate", spacing, "fitted", rate_hz))
    origin = option("rate") if asked_hz else "those times"
    return Timebase(samples, asked_hz or rate_hz, origin, spacing.places, times_s, scale_s)
