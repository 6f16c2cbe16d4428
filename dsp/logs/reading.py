"""Reading any number of a log's files as one Log: each row once, in order, with its duration."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.messages import Message, texts_of
from dsp.logs.clock import ClockKind, groups, set_clock, usual_step_s
from dsp.logs.row_reading import LEVELS, ChannelRows, Columns
from dsp.logs.text import LogText

SAME_DB = 0.051  # a spreadsheet may have rounded a copy's levels to one decimal
SAME_S = 1e-4  # or its `time_s`
MISSING_STEPS = 1.75  # a longer step between two rows has a row missing in it
_ONE_AT_A_TIME = "Show each log on its own."


@dataclass(frozen=True)
class Log:
    """One channel of a log. Each array has a value for each row, in the order of the clock."""

    names: list[str]
    channel: int
    channels: list[int]
    unit: str
    clock: ClockKind
    start_s: Floats  # since 1970, or without a clock since the log's start
    stop_s: Floats  # the next row's start if none is missing, as a device's clock is unsteady
    zone_s: Floats
    length_s: Floats
    is_last: NDArray[np.bool_]  # ends a run, and so may be shorter than `length_s`
    lost_s: Floats  # NaN where frames were lost at a rate that the log does not show
    broken: Floats  # 1 where a limit was broken, 0 where all were kept, NaN where none was set
    levels_db: dict[str, Floats]  # by column; NaN in silence and in gaps
    bands_hz: Floats
    bands_db: NDArray[np.float32]  # rows by bands
    messages: list[Message]

    @property
    def warnings(self) -> list[str]:
        """The texts of all `messages`, notes too."""
        return texts_of(self.messages)

    @property
    def sound_s(self) -> Floats:
        """The seconds of sound in each row; an upper bound where the lost time is not known."""
        return np.asarray(self.length_s - np.nan_to_num(self.lost_s))


def read_log(texts: Sequence[LogText], channel: int | None = None) -> Log:
    """Read one channel (by default the lowest) from a log's files, and merge their rows."""
    texts = list({os.path.realpath(text.name): text for text in texts}.values())
    names, channel_rows = [text.name for text in texts], ChannelRows(channel)
    for number, text in enumerate(texts):
        is_named = text.borrow_header(texts)
        channel_rows.add(text, number)
        if not is_named:
            channel_rows.messages.append(
                Message.warning(
                    "log-header-missing",
                    f"{text.name} has rows with no header; their limits and bands are left out",
                )
            )
    _check_rows(channel_rows, texts)
    rows, messages = channel_rows.take_columns(), channel_rows.messages
    rows["place"] = np.arange(channel_rows.count, dtype=float)
    clock = set_clock(rows, names, messages)
    dated = np.flatnonzero(np.isfinite(rows["clock_s"]))
    if undated := channel_rows.count - len(dated):
        messages.append(
            Message.warning(
                "rows-without-date", f"rows without a date that can be read are left out: {undated}"
            )
        )
    # Of a row and its copy, the one that still has its limits is kept.
    keys = (np.isnan(rows["broken"][dated]), rows["time_s"][dated], rows["run"][dated])
    _keep(rows, dated[np.lexsort(keys)])
    _drop_copies(rows, names)
    is_last = _measure_rows(rows, names, messages)
    order = np.argsort(rows["clock_s"], kind="stable")
    _keep(rows, order)
    return Log(
        names,
        channel_rows.channel or 1,
        sorted(channel_rows.channels),
        next(iter(channel_rows.units), "dB"),
        clock,
        rows["clock_s"],
        rows["stop_s"],
        rows["zone_s"],
        rows["length_s"],
        is_last[order],
        rows["lost_s"],
        rows["broken"],
        {name: rows[name] for name in LEVELS if name in rows},
        *_bands(channel_rows, rows["place"].astype(np.intp)),
        messages,
    )


def _check_rows(channel_rows: ChannelRows, texts: Sequence[LogText]) -> None:
    """Raise InputError if no rows were read, or if their levels are in different units."""
    names = [text.name for text in texts]
    if (
        not channel_rows.count
        and channel_rows.channels
        and channel_rows.channel not in channel_rows.channels
    ):
        held = ", ".join(map(str, sorted(channel_rows.channels)))
        raise InputError(f"{names[0]} has no channel {channel_rows.channel}", f"It holds {held}.")
    if not channel_rows.count and any(text.zero_runs for text in texts):
        raise InputError(
            f"{names[0]} holds zero bytes in place of rows, as after a power cut",
            "`fftop log` can go on in it.",
        )
    if not channel_rows.count and channel_rows.messages:
        raise InputError(
            f"{names[0]} has no row that can be read", "Show the log as it was written."
        )
    if not channel_rows.count:
        raise InputError(f"{names[0]} has no rows yet", "Wait for the first interval to end.")
    if len(channel_rows.units) > 1:
        (unit, name), (other_unit, other) = list(channel_rows.units.items())[:2]
        second = f"in {other_unit}" if other == name else f"{other} in {other_unit}"
        raise InputError(
            f"{name} has levels in {unit} and {second}, which cannot be summed",
            "Show the rows of each unit on their own.",
        )
    if len(channel_rows.calibrations) > 1:
        channel_rows.messages.append(
            Message.warning("calibration-changes", "the calibration changes within the log")
        )


def _keep(rows: Columns, chosen: np.ndarray) -> None:
    """Keep only the `chosen` rows in every column, in that order."""
    for name, values in rows.items():
        rows[name] = values[chosen]


def _overlap_error(names: Sequence[str], files: Floats) -> InputError:
    """Return the error for files that give different levels for the same time."""
    both = " and ".join(dict.fromkeys(names[int(number)] for number in sorted(files)))
    return InputError(
        f"{both}: different levels for the same time, as from two sources", _ONE_AT_A_TIME
    )


def _drop_copies(rows: Columns, names: Sequence[str]) -> None:
    """Drop each row that repeats the one before it, as when files overlap."""
    is_copy = (np.diff(rows["run"]) == 0) & (np.diff(rows["time_s"]) < SAME_S)
    differs = abs(np.diff(np.nan_to_num(rows["rms_db"], nan=-1e9))) > SAME_DB
    clashes = np.flatnonzero(is_copy & differs)
    if clashes.size:
        raise _overlap_error(names, rows["file"][clashes[0] : clashes[0] + 2])
    _keep(rows, np.r_[True, ~is_copy])


def _measure_rows(
    rows: Columns, names: Sequence[str], messages: list[Message]
) -> NDArray[np.bool_]:
    """Add the columns `length_s`, `lost_s` and `stop_s`. Return a mask of each run's last row."""
    start_s, count = rows["clock_s"], len(rows["clock_s"])
    rows["length_s"], rows["lost_s"] = length_s, lost_s = np.zeros((2, count))
    is_last, usual_s = np.zeros(count, bool), usual_step_s(rows["time_s"])
    previous_run, overlaps, next_s = None, 0, np.full(count, np.nan)
    for run in sorted(groups(rows["run"]), key=lambda run: start_s[run[0]]):
        steps_s = np.diff(rows["time_s"][run])
        step_s = usual_s
        if steps_s.size:
            step_s = float(np.median(steps_s[steps_s < MISSING_STEPS * steps_s.min()]))
        goes_on = steps_s < MISSING_STEPS * step_s
        length_s[run] = np.r_[np.where(goes_on, steps_s, step_s), step_s]
        next_s[run[:-1][goes_on]] = start_s[run[1:][goes_on]]
        lost_s[run] = _lost_s(rows["lost_frames"][run], rows["rms_db"][run], length_s[run])
        is_last[run[-1]] = True
        if previous_run is not None:
            last = previous_run[-1]
            room_s = start_s[run[0]] - start_s[last]
            if room_s > 0:
                length_s[last] = min(length_s[last], room_s)
                lost_s[last] = np.minimum(lost_s[last], length_s[last])
            elif np.intersect1d(rows["file"][previous_run], rows["file"][run]).size:
                overlaps += 1
            else:
                raise _overlap_error(names, rows["file"][[last, run[0]]])
        if previous_run is None or start_s[run[-1]] > start_s[previous_run[-1]]:
            previous_run = run
    rows["stop_s"] = np.where(np.isnan(next_s), start_s + length_s, next_s)
    if overlaps:
        messages.append(
            Message.warning(
                "rows-overlap",
                "rows of one file overlap in time, as from two sources or a clock that was "
                "set back; all of them are counted",
            )
        )
    return is_last


def _lost_s(frames: Floats, level_db: Floats, length_s: Floats) -> Floats:
    """Convert each row's lost frames to seconds; NaN where the sample rate cannot be inferred.

    A log does not state its rate, but a row that was lost whole shows it.
    """
    has_loss, is_empty = frames > 0, np.isnan(level_db)
    is_silent = np.pad(is_empty & ~has_loss, 1)
    # Next to silence, an empty row may be silence that lost a few frames.
    is_whole = has_loss & is_empty & ~is_silent[:-2] & ~is_silent[2:]
    rates_hz = np.where(has_loss, frames / length_s, 0)
    lost_s = np.where(has_loss, np.nan, 0)
    # The last row's length is not known.
    rate_hz = rates_hz[:-1][is_whole[:-1]].max(initial=0)
    if rate_hz > rates_hz[~is_empty].max(initial=0):
        lost_s = np.minimum(rates_hz / rate_hz, 1) * length_s
    if is_whole[-1]:
        lost_s[-1] = length_s[-1]
    return lost_s


def _bands(channel_rows: ChannelRows, places: np.ndarray) -> tuple[Floats, NDArray[np.float32]]:
    """Return the band centres in Hz, and the levels in dB of the rows at `places`.

    Bands of different widths share no scale, so only the commonest set is kept.
    """
    if not channel_rows.bands:
        return np.zeros(0), np.zeros((len(places), 0), np.float32)
    centres_hz, bands = max(channel_rows.bands.items(), key=lambda one: sum(map(len, one[1].rows)))
    if len(channel_rows.bands) > 1:
        channel_rows.messages.append(
            Message.warning(
                "bands-change", "the bands change within the log; only the commonest set is drawn"
            )
        )
    levels_db = np.frombuffer(bands.levels_db, np.float32).reshape(-1, len(centres_hz))
    band_row = np.full(channel_rows.count, -1)
    band_row[np.concatenate([np.arange(r.start, r.stop) for r in bands.rows])] = np.arange(
        len(levels_db)
    )
    levels_db = levels_db[band_row[places]]
    levels_db[band_row[places] < 0] = np.nan
    return np.array(centres_hz), levels_db
