"""Building a log's rows, one per interval and channel, and formatting them as CSV or JSON Lines."""

import functools
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

from dsp.analysis.report import Channel, channel_report, to_json_types
from dsp.basics.settings import Settings
from dsp.basics.spec import Limit
from dsp.measures.findings import FindingsMeter
from dsp.measures.frame import Frame
from dsp.measures.limits import Limits
from dsp.measures.reported import requested_measures
from dsp.spectra.bands import band_frequencies
from dsp.text.escaping import csv_text

Row = dict[str, Any]


def later_columns(settings: Settings) -> set[str]:
    """Return the columns that were added after the log's first release.

    They stand last in a row, and an older log is continued without them.
    """
    declared = (
        quantity
        for measure in requested_measures(settings).values()
        for quantity in measure.quantities()
    )
    return {quantity.column for quantity in declared if quantity.is_late_column}


@functools.lru_cache(maxsize=4)
def _band_names(fraction: int, rate_hz: float) -> tuple[str, ...]:
    centres = band_frequencies(fraction, rate_hz)[0]
    return tuple(f"band_{float(f'{centre_hz:.4g}'):.12g}_db" for centre_hz in centres)


def _band_columns(frame: Frame, channel: Channel) -> Row:
    if not frame.settings.bands:
        return {}
    names = _band_names(frame.settings.bands, frame.info.rate_hz)
    if not channel.bands:
        return dict.fromkeys(names)
    return {name: band.level_db for name, band in zip(names, channel.bands, strict=True)}


def _measure_columns(frame: Frame, channel: int) -> Row:
    row: Row = {}
    for measure in requested_measures(frame.settings).values():
        values = measure.row(frame, channel).values
        row |= {
            quantity.column: getattr(values, quantity.name) for quantity in measure.quantities()
        }
    return row


def limit_column(limit: Limit) -> str:
    """Return the stem of a limit's two columns, which end in _db and _ok."""
    return limit.text.replace(" ", "_")


def _limit_columns(frame: Frame, channel: int) -> Row:
    row: Row = {}
    for index, limit in enumerate(frame.settings.limits):
        worst_db = frame.readings[Limits].worst_db[index, channel]
        name = limit_column(limit)
        row[f"{name}_db"] = worst_db
        is_broken = frame.readings[Limits].broken_by_channel[index, channel]
        row[f"{name}_ok"] = None if math.isnan(worst_db) and not is_broken else not is_broken
    return row


def _strongest_columns(channel: Channel) -> Row:
    return {
        "width_hz": channel.peaks[0].width_hz if channel.peaks else None,
        "strongest_hz": channel.strongest.frequency_hz,
        "strongest_db": channel.strongest.level_db,
    }


def log_rows(
    frame: Frame, start_s: float, time: str | None, *, with_strongest: bool = False
) -> Iterator[Row]:
    """Yield one row for each channel of the interval that `frame` covers.

    `start_s` counts from the log's start; `time` is the same instant in ISO 8601, if there is a
    clock.
    """
    later = later_columns(frame.settings)
    for index in range(frame.info.channels):
        channel = channel_report(frame, index, with_phases=False)
        peak = channel.peaks[0] if channel.peaks else None
        row = {
            "time": time,
            "time_s": start_s,
            "channel": channel.channel,
            "rms_db": channel.rms_db,
            "peak_db": channel.peak_db,
            "unit": channel.unit,
            "frequency_hz": peak and peak.frequency_hz,
            "level_db": peak and peak.level_db,
            "lost_frames": frame.lost_frames,
        }
        measured = _band_columns(frame, channel) | _measure_columns(frame, index)
        if not frame.frames:  # what the meters hold is from before the gap
            measured = dict.fromkeys(measured)
        last = {name: measured.pop(name) for name in list(measured) if name in later}
        row |= measured | _limit_columns(frame, index)
        if calibration := frame.grid.calibration.describe():
            row["calibration"] = calibration
        row |= last
        if with_strongest:
            row |= _strongest_columns(channel)
        if found := frame.reading(FindingsMeter):  # `FindingCounts` has made them the row's
            row |= {"glitches": found.glitches[index], "dropouts": found.dropouts[index]}
        yield {name: _rounded(name, value) for name, value in to_json_types(row).items()}


def _rounded(name: str, value: Any) -> Any:
    """Round a float to the precision of its column, which the suffix of `name` decides."""
    if not isinstance(value, float):
        return value
    if name.endswith("_percent"):
        return float(f"{value:.5g}")
    if name.endswith(("_hz", "_s")):
        return float(f"{value:.{12 if name == 'time_s' else 9}g}")
    return round(value, 4) + 0.0


def csv_header(columns: Sequence[str]) -> str:
    return ",".join(map(csv_text, columns)) + "\n"


def _csv_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return str(value)
    return csv_text(value) if isinstance(value, str) else json.dumps(value)


def csv_line(row: Row, columns: Sequence[str]) -> str:
    return ",".join(_csv_cell(row.get(column)) for column in columns) + "\n"


def json_line(row: Row) -> str:
    return json.dumps(row, allow_nan=False) + "\n"


def format_rows(rows: Sequence[Row], columns: Sequence[str], *, as_json: bool) -> str:
    """Format rows as lines of JSON, or of CSV with these columns."""
    return "".join(json_line(row) if as_json else csv_line(row, columns) for row in rows)
