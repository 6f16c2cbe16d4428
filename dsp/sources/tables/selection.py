"""Selecting the rows and columns of a table that form one run of samples, with their times.

A run is one recording. A file holds several if its time starts again or its heading is repeated.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Bools, Floats, Ints
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.wording import with_flags
from dsp.sources.tables.roles import ColumnRoles, find_roles
from dsp.sources.tables.stated_rate import find_stated_rate, stated_rate_hz, unit_seconds
from dsp.sources.tables.trend import are_whole, epoch_scale, find_trend
from dsp.text.dates import DAY_S
from dsp.text.table import Column, Table

SPARSE_SHARE = 0.1  # of the fullest column's rows; a column that lacks more has its own rate
SPACER_SHARE = 0.3  # of the rows; so many empty ones are spacing, and no missing samples
COUNTER_WRAPS = (2.0**16, 2.0**24, 2.0**32)
# A 24-hour clock, a 12-hour clock, mm:ss, and hh:mm that was read as mm:ss.
TIME_OF_DAY_WRAPS = (DAY_S, DAY_S / 2, 3600, 1440)
RANKED_ROWS = 10_000  # by which one time column is preferred to another
FAR_OFF_RANGES = 50  # of the other samples; a first row so far from them may be a heading's numbers
MIN_RANGE_ROWS = 30  # for the samples' range to be known
NEW_RUN_STEPS, NEW_RUN_SHARE = 20, 0.5  # back by so many usual steps, or so much of the range


@dataclass(frozen=True, eq=False)
class Selection:
    """The signal columns and rows to analyse, with each row's time or sample count."""

    signals: list[Column]
    rows: Ints  # of the table, in the order of time
    time: Column | None
    times: Floats | None  # of those rows, in the column's own unit, without wraps
    counts: Floats | None  # each row's sample count; beside a time, only if a counter gives it


def _is_filled(column: Column) -> Bools:
    """Return a mask of the rows in which a column's cell is not empty."""
    return np.ones(len(column.values), bool) if column.missing is None else ~column.missing


def _time_column_rank(time: Column) -> tuple[bool, bool, bool, bool, float]:
    """Return a sort key that is lowest for the best time column. The gravest fault is first."""
    values = time.present[:RANKED_ROWS]
    if len(values) < 2 or not np.isfinite(values).all():
        return True, True, True, True, np.inf
    steps = np.diff(values)
    stands_still = not steps.any()
    lacks_unit = not (unit_seconds(time) or epoch_scale(values[0]))
    counts_ticks = lacks_unit and are_whole(values)
    is_coarse = bool(np.median(steps) == 0)
    mean = steps.mean()
    spread = np.median(abs(steps - mean)) / abs(mean) if mean else np.inf
    return stands_still, counts_ticks, is_coarse, lacks_unit, round(float(spread), 2)


def _time_column_for(signal: Column, roles: ColumnRoles) -> Column | None:
    """Return a signal's time column: its own if times and signals alternate, else the best."""
    places = sorted(roles.times + roles.signals, key=lambda column: column.index)
    kinds = "".join("t" if column in roles.times else "s" for column in places)
    before = [time for time in roles.times if time.index < signal.index]
    if kinds.count("ts") > 1 and before:
        return before[-1]
    return min(roles.times, key=_time_column_rank, default=None)


def _span_alike(one: Column | None, other: Column | None) -> bool:
    """Return whether two time columns span the same duration, whatever their start."""
    if one is other or one is None or other is None:
        return True
    both = _is_filled(one) & _is_filled(other)
    spans = [np.ptp(column.values[both]) if both.any() else 0 for column in (one, other)]
    return bool(np.isclose(spans[0], spans[1], rtol=1e-3, atol=0))


def _at_one_rate(table: Table, signals: list[Column], roles: ColumnRoles) -> list[Column]:
    """Keep the signals that share the times of the fullest one, and warn of the others."""
    signals = [column for column in signals if len(column.present)]
    if not signals:
        raise InputError(
            f"{table.name} holds times but no samples", with_flags("Pick them with --column.")
        )
    max_count = max(len(column.present) for column in signals)
    fullest = next(c for c in signals if len(c.present) >= (1 - SPARSE_SHARE) * max_count)
    time, kept = _time_column_for(fullest, roles), []
    for column in signals:
        lacking = 0 if column.missing is None else (column.missing & _is_filled(fullest)).sum()
        if lacking <= max(2, SPARSE_SHARE * max_count) and _span_alike(
            time, _time_column_for(column, roles)
        ):
            kept.append(column)
        else:
            table.messages.append(
                Message.warning(
                    "column-has-other-times",
                    with_flags(
                        "column {} has other times than {}, and is left out; "
                        "--column picks it alone",
                        column.label,
                        fullest.label,
                    ),
                )
            )
    return kept


def _unwrapped(values: Floats, wraps: Sequence[float]) -> Floats:
    """Unwrap a clock or counter that starts again from 0 on reaching one of `wraps`."""
    steps = np.diff(values)
    falls = np.flatnonzero(steps < 0)
    if len(falls) in (0, len(steps)):
        return values
    usual = float(np.percentile(steps[steps >= 0], 99))
    for wrap in wraps:
        wrapped = falls[
            (steps[falls] + wrap >= 0)
            & (steps[falls] + wrap <= min(wrap / 4, NEW_RUN_STEPS * usual))
        ]
        if len(wrapped):
            return values + wrap * np.searchsorted(wrapped, np.arange(len(values)))
    return values


def _runs(times: Floats) -> list[slice]:
    """Split rows into runs. A new run starts where time falls back by more than jitter."""
    steps = np.diff(times)
    if not (steps < 0).any() or not (steps > 0).any():
        return [slice(0, len(times))]
    far = min(NEW_RUN_STEPS * np.median(steps[steps > 0]), NEW_RUN_SHARE * np.ptp(times))
    starts = [0, *(1 + np.flatnonzero(steps < -far)), len(times)]
    return [slice(start, stop) for start, stop in itertools.pairwise(starts)]


def _later_headings(table: Table) -> list[int]:
    """Return the numbers of lines among the rows that repeat the heading or state a new rate."""
    numbers = set(table.repeated_headings)
    if first_hz := stated_rate_hz(table):
        for number, note in table.skipped_notes.items():
            stated = find_stated_rate([note], table.decimal)
            if stated and not stated.doubtful_line and stated.rate_hz != first_hz:
                numbers.add(number)
    return sorted(numbers)


def _pick_run(table: Table, rows: Ints, times: Floats, wanted: int | None) -> slice:
    """Return the slice of `rows` that is run number `wanted` (from 1), or else the first run."""
    runs = _runs(times)
    longest = max(run.stop - run.start for run in runs)
    real = [run for run in runs if run.stop - run.start >= min(3, longest)]
    if (wanted or 1) > len(real):
        raise InputError(
            f"{table.name} has no run {wanted}", with_flags("Give --run 1 to {}.", len(real))
        )
    run = real[(wanted or 1) - 1]
    if len(runs) > 1 and wanted is None:
        first, last = table.row_numbers[rows[run][[0, -1]]]
        sign = "a heading comes" if _later_headings(table) else "time starts"
        table.messages.append(
            Message.warning(
                "several-runs",
                with_flags(
                    "{} again, so the file holds {} runs; only rows {} to {} are analysed, "
                    "and --run N picks another",
                    sign,
                    len(runs),
                    first,
                    last,
                ),
            )
        )
    return run


def _counted_from_each_heading(table: Table, rows: Ints, counts: Floats) -> Floats:
    """Restart the sample counts at each repeated heading, so that each heading starts a run."""
    headings_above = np.searchsorted(_later_headings(table), table.row_numbers[rows])
    first_of_run = np.searchsorted(headings_above, headings_above)
    return counts - counts[first_of_run]


def _counts_by_counter(table: Table, rows: Ints, roles: ColumnRoles) -> Floats | None:
    """Return each row's sample count from a counter column, or None if there is none."""
    for index in roles.indices:
        values = index.values[rows]
        if not np.isfinite(values).all() or len(values) < 3:
            continue
        step = np.median(np.diff(values))
        if step == 1 or (step > 1 and find_trend(values).is_counter):
            values = (values - values.min()) // step
            falls = np.flatnonzero(np.diff(values) < 0)
            is_parted = np.isin(table.row_numbers[rows[falls]] + 1, table.skipped_rows).any()
            return values if is_parted else _unwrapped(values, [np.ptp(values) + 1])
    return None


def _sample_counts(table: Table, rows: Ints, roles: ColumnRoles) -> Floats:
    """Return each row's sample count, from a counter or else from its position in the table."""
    if (counts := _counts_by_counter(table, rows, roles)) is not None:
        return counts
    if len(rows) > (1 - SPACER_SHARE) * (rows[-1] - rows[0] + 1):
        return _counted_from_each_heading(table, rows, rows.astype(float))
    if len(set(np.diff(rows))) > 1:
        table.messages.append(
            Message.warning("empty-rows-skipped", "many rows are empty, and are taken for spacing")
        )
    return _counted_from_each_heading(table, rows, np.arange(len(rows), dtype=float))


def _warn_of_outlying_first_row(table: Table, signals: list[Column], rows: Ints) -> None:
    """Warn if the first row lies far from the other samples.

    A heading of bare numbers, such as a start time or a count, looks like a row.
    """
    if len(rows) < MIN_RANGE_ROWS:
        return
    for column in signals:
        first = column.values[rows[0]]
        others = column.values[rows[MIN_RANGE_ROWS // 2 : RANKED_ROWS]]
        if not np.isfinite(others).all() or not np.ptp(others):
            return
        if not abs(first - others.mean()) > FAR_OFF_RANGES * np.ptp(others):
            return
    table.messages.append(
        Message.warning(
            "outlying-row",
            f"row {table.row_numbers[rows[0]]} lies far from the other samples, and is analysed; "
            "if it is a heading, put # before it",
        )
    )


def _warn_of_empty_cells(
    table: Table, signals: list[Column], rows: Ints, roles: ColumnRoles
) -> None:
    """Warn of rows that are left out because a cell is empty.

    Wholly empty rows need no warning if there is a time column, which shows any gap. Nor do
    rows with only a time at either end, as oscilloscopes write them: nothing is lost.
    """
    has_some = np.any([_is_filled(column) for column in table.columns], axis=0)
    lacking = np.setdiff1d(np.flatnonzero(has_some | (not roles.times)), rows, assume_unique=True)
    if not len(lacking) or len(lacking) > max(2, SPACER_SHARE * len(has_some)):
        return
    is_blank = not any(_is_filled(column)[lacking].any() for column in signals)
    is_outside = (lacking < rows[0]) | (lacking > rows[-1])
    if roles.times and is_blank and is_outside.all():
        return
    column = next((c for c in signals + roles.times if not _is_filled(c)[lacking[0]]), signals[0])
    cells = "1 row lacks" if len(lacking) == 1 else f"{len(lacking)} rows lack"
    first = f"row {table.row_numbers[lacking[0]]}, column {column.label}"
    table.messages.append(
        Message.warning("empty-cells", f"{cells} a sample, from {first}, where the cell is empty")
    )


def select(table: Table, wanted: Sequence[str], run: int | None, *, has_rate: bool) -> Selection:
    """Choose the signals, their time column and the rows of one run.

    `wanted` and `run` are --column and --run. `has_rate` says that the sample rate is known without
    a time column. Warnings are added to the table.
    """
    picked = table.pick(wanted)
    roles = find_roles(table.columns, has_rate=has_rate)
    if any(column.clock for column in picked):
        raise InputError(
            f"{table.name} holds times but no samples", with_flags("Pick them with --column.")
        )
    if picked:
        roles.times = [time for time in roles.times if time not in picked]
        picked = [c for c in picked if not c.array or c in roles.signals] or picked
    signals = _at_one_rate(table, picked or roles.signals, roles)
    time = _time_column_for(signals[0], roles)
    if not picked:
        table.messages += [
            Message.warning("column-role-guessed", doubt)
            for column, doubt in roles.doubts.items()
            if column is not time
        ]
    present = np.all([_is_filled(column) for column in signals], axis=0)
    if time:
        present &= np.isfinite(time.values)
    rows = np.flatnonzero(present)
    if not len(rows):
        raise InputError(
            f"{table.name} has no row with all its samples", with_flags("Pick some with --column.")
        )
    if len(rows) < len(present):
        _warn_of_empty_cells(table, signals, rows, roles)
    if time is None:
        _warn_of_outlying_first_row(table, signals, rows)
        counts = _sample_counts(table, rows, roles)
        part = _pick_run(table, rows, counts, run)
        return Selection(signals, rows[part], None, None, counts[part])
    times = time.values[rows]
    if len(times) > 1 and times[-1] < times[0] and (np.diff(times) <= 0).all():
        table.messages.append(
            Message.method(
                "rows-reversed", "the newest row comes first, so the rows are read from the bottom"
            )
        )
        rows, times = rows[::-1], times[::-1]
    is_time_of_day = time.clock is not None and not time.clock.has_date
    times = _unwrapped(times, TIME_OF_DAY_WRAPS if is_time_of_day else COUNTER_WRAPS)
    part = _pick_run(table, rows, times, run)
    by_counter = _counts_by_counter(table, rows[part], roles)
    return Selection(signals, rows[part], time, times[part], by_counter)
