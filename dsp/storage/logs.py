"""A log's rows: one per interval and channel, as CSV or JSON Lines."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dsp.errors import InputError
from dsp.frame import Frame
from dsp.measures.bands import band_frequencies
from dsp.measures.limits import excess_db
from dsp.report import channel_report, plain
from dsp.storage.metadata import iso_time
from dsp.storage.safe import Appender, reporting
from dsp.text.safety import csv_text

Row = dict[str, Any]
_DISTORTION = ("thd_db", "thd_n_db", "snr_db", "sinad_db", "sfdr_db", "enob")


def _measure_columns(frame: Frame, channel: Any) -> Row:
    row: Row = {}
    if fraction := frame.settings.bands:
        centres = band_frequencies(fraction, frame.info.rate_hz)[0]
        for index, centre_hz in enumerate(centres):
            level_db = channel.bands[index].level_db if channel.bands else None
            row[f"band_{float(f'{centre_hz:.4g}'):.12g}_db"] = level_db
    if pitch := channel.pitch:
        row |= {"pitch_hz": pitch.frequency_hz, "note": pitch.note, "cents": pitch.cents}
    if channel.distortion:
        row |= {name: getattr(channel.distortion, name) for name in _DISTORTION}
    if "loudness" in frame.readings:
        row |= plain(frame.readings["loudness"])
    if "transfer" in frame.readings:
        reading = frame.readings["transfer"]
        row |= {name: reading and getattr(reading, name) for name in ("delay_s", "correlation")}
    return row | (plain(channel.levels) if channel.levels else {})


def _limit_columns(frame: Frame, channel: int) -> Row:
    row: Row = {}
    for index, limit in enumerate(frame.settings.limits):
        worst_db = frame.readings["limits"].worst_db[index, channel]
        name = limit.text.replace(" ", "_")
        row[f"{name}_db"] = worst_db
        row[f"{name}_ok"] = None if math.isnan(worst_db) else bool(excess_db(limit, worst_db) <= 0)
    return row


def log_rows(frame: Frame, start_s: float, timestamp: float) -> Iterator[Row]:
    for index in range(frame.info.channels):
        channel = channel_report(frame, index)
        peak = channel.peaks[0] if channel.peaks else None
        row = {
            "time": iso_time(timestamp),
            "time_s": start_s,
            "channel": channel.channel,
            "rms_db": channel.rms_db,
            "peak_db": channel.peak_db,
            "unit": channel.unit,
            "frequency_hz": peak and peak.frequency_hz,
            "level_db": peak and peak.level_db,
            "lost_frames": frame.lost_frames,
        }
        row |= _measure_columns(frame, channel) | _limit_columns(frame, index)
        if calibration := frame.grid.calibration.describe():
            row["calibration"] = calibration
        if not frame.frames:  # what the measures hold is from before the gap
            row |= dict.fromkeys(("frequency_hz", "level_db", *_measure_columns(frame, channel)))
        yield {name: _rounded(name, value) for name, value in plain(row).items()}


def _rounded(name: str, value: Any) -> Any:
    if not isinstance(value, float):
        return value
    if name.endswith(("_hz", "_s")):
        return float(f"{value:.{12 if name == 'time_s' else 9}g}")
    return round(value, 4) + 0.0


def csv_header(row: Row) -> str:
    return ",".join(map(csv_text, row)) + "\n"


def csv_line(row: Row) -> str:
    cells = (
        csv_text(value) if isinstance(value, str) else "" if value is None else json.dumps(value)
        for value in row.values()
    )
    return ",".join(cells) + "\n"


def json_line(row: Row) -> str:
    return json.dumps(row, allow_nan=False) + "\n"


def open_log(path: Path, header: str) -> Appender:
    """A log that is there already is continued, never overwritten. JSON Lines has no header."""
    first = last = b""
    with reporting(path):
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as file:
                first = file.readline(2**20)
                file.seek(-1, 2)
                last = file.read()
    if first and not (
        first.rstrip() == header.encode().rstrip() if header else first.startswith(b'{"time"')
    ):
        raise InputError(
            f"{path} holds something other than this log's columns", "Name another file."
        )
    log = Appender(path)
    log.append(header.encode() if not first else b"" if last == b"\n" else b"\n")
    return log
