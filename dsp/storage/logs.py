"""A log's rows: one per interval and channel, as CSV or JSON Lines."""

import csv
import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from dsp.analysis.report import Channel, channel_report, loudness_report, plain
from dsp.basics.errors import InputError
from dsp.measures.frame import Frame
from dsp.measures.limits import excess_db
from dsp.spectra.bands import band_frequencies
from dsp.storage.safe import Appender, reporting
from dsp.text.safety import csv_text

Row = dict[str, Any]
_DISTORTION = ("thd_db", "thd_n_db", "snr_db", "sinad_db", "sfdr_db", "enob")
# Columns that came after a log's first release. They stand last, and an older log goes without.
_PERCENTS = ("thd_percent", "thd_n_percent")
LATER_COLUMNS = frozenset(_PERCENTS)


def _measure_columns(frame: Frame, channel: Channel) -> Row:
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
        row |= plain(loudness_report(frame))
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


def _later_columns(channel: Channel, *, with_strongest: bool) -> Row:
    row: Row = {}
    if channel.distortion:
        row |= {name: getattr(channel.distortion, name) for name in _PERCENTS}
    if with_strongest:
        row["width_hz"] = channel.peaks[0].width_hz if channel.peaks else None
        row["strongest_hz"] = channel.strongest.frequency_hz
        row["strongest_db"] = channel.strongest.level_db
    return row


def log_rows(
    frame: Frame, start_s: float, time: str | None, *, with_strongest: bool = False
) -> Iterator[Row]:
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
        measured = _measure_columns(frame, channel)
        if not frame.frames:  # what the meters hold is from before the gap
            measured = dict.fromkeys(measured)
        row |= measured | _limit_columns(frame, index)
        if calibration := frame.grid.calibration.describe():
            row["calibration"] = calibration
        row |= _later_columns(channel, with_strongest=with_strongest)
        yield {name: _rounded(name, value) for name, value in plain(row).items()}


def _rounded(name: str, value: Any) -> Any:
    if not isinstance(value, float):
        return value
    if name.endswith("_percent"):
        return float(f"{value:.5g}")
    if name.endswith(("_hz", "_s")):
        return float(f"{value:.{12 if name == 'time_s' else 9}g}")
    return round(value, 4) + 0.0


def csv_header(columns: Sequence[str]) -> str:
    return ",".join(map(csv_text, columns)) + "\n"


def csv_line(row: Row, columns: Sequence[str]) -> str:
    cells = (
        csv_text(value) if isinstance(value, str) else "" if value is None else json.dumps(value)
        for value in map(row.get, columns)
    )
    return ",".join(cells) + "\n"


def json_line(row: Row) -> str:
    return json.dumps(row, allow_nan=False) + "\n"


def _own_columns(header: bytes, columns: Sequence[str]) -> list[str] | None:
    """Those of a log with this header, if it has these columns or lacks only later ones."""
    stated = next(csv.reader([header.decode(errors="replace").replace("\r", "").rstrip()]), [])
    kept = [name for name in columns if name not in LATER_COLUMNS or name in stated]
    return kept if header.rstrip() == csv_header(kept).encode().rstrip() else None


def open_log(path: Path, columns: Sequence[str], *, as_json: bool) -> tuple[Appender, list[str]]:
    """The file, and its columns. A log that is there already is continued, never overwritten."""
    first = last = b""
    with reporting(path):
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as file:
                first = file.readline(2**16)
                file.seek(-1, 2)
                last = file.read()
    kept: list[str] | None = list(columns)
    if first and not as_json:
        kept = _own_columns(first, columns)
    if kept is None or (first and as_json and not first.startswith(b'{"time"')):
        raise InputError(
            f"{path} holds something other than this log's columns", "Name another file."
        )
    log = Appender(path)
    if not first and not as_json:
        log.append(csv_header(kept).encode())
    elif first and last != b"\n":
        log.append(b"\n")
    return log, kept
