"""A log's last row in Prometheus's text format, for node_exporter's textfile collector."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.logs.row_format import Row, limit_column
from dsp.measures.reported import C_LEVEL, LEVEL, reported
from dsp.storage.atomic_writes import replacing

AS_SAMPLED = "as sampled"  # stands for the unit that knows no weighting or calibration
_BAND = re.compile(r"band_(.+)_db")
_PLAIN_COLUMNS = {  # what each is, and its unit
    "rms_db": ("RMS level of the last row", LEVEL),
    "peak_db": ("Highest sample of the last row", AS_SAMPLED),
    "frequency_hz": ("Frequency of the strongest peak", "Hz"),
    "level_db": ("Level of the strongest peak", LEVEL),
    "width_hz": ("Width of the strongest peak, if it is broad", "Hz"),
    "strongest_hz": ("Frequency of the spectrum's highest point", "Hz"),
    "strongest_db": ("Level of the spectrum's highest point", LEVEL),
}
_SILENT_COLUMNS = ("rms_db", "peak_db")  # empty in digital silence, which an alert must see


class Sample(NamedTuple):
    name: str
    help: str
    labels: Mapping[str, object]
    value: float


def _escaped(value: object) -> str:
    text = str(value).encode(errors="replace").decode()  # a file's name need not be UTF-8
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")


def _text(samples: Sequence[Sample], source: str) -> str:
    families: dict[str, list[str]] = {}
    for sample in samples:
        name = f"fftop_{sample.name}"
        kind = "counter" if name.endswith("_total") else "gauge"
        lines = families.setdefault(
            name, [f"# HELP {name} {sample.help}.", f"# TYPE {name} {kind}"]
        )
        labels = {"source": source, **sample.labels}
        labelled = ",".join(f'{key}="{_escaped(value)}"' for key, value in labels.items())
        lines.append(
            f"{name}{{{labelled}}} {'-Inf' if sample.value == -math.inf else sample.value}"
        )
    return "".join(f"{line}\n" for lines in families.values() for line in lines)


class Metrics:
    def __init__(self, path: Path, info: StreamInfo, settings: Settings) -> None:
        self._path, self._info, self._limits = path, info, settings.limits
        self._columns = _PLAIN_COLUMNS | {
            one.column: (f"{name.capitalize()}: {one.label}", one.unit)
            for name, measure in reported(settings).items()
            for one in measure.figures()
        }
        self._of_row: list[Sample] = []
        self._lost_frames = 0

    def take_row(self, rows: Sequence[Row], end_time: float, *, was_heard: bool) -> None:
        """One interval's, a channel each. `end_time` is by the wall clock."""
        self._lost_frames += rows[0]["lost_frames"]
        self._of_row = [
            Sample("last_row_timestamp_seconds", "When the last row ended", {}, round(end_time, 3))
        ]
        for row in rows if was_heard else ():
            self._of_row += self._of_channel(row)
        for limit in self._limits:
            verdicts = [row[f"{limit_column(limit)}_ok"] for row in rows]
            if verdicts.count(None) < len(verdicts):
                is_kept = int(False not in verdicts)
                about = "Whether every channel kept the limit in the last row"
                self._of_row.append(Sample("limit_ok", about, {"limit": limit.text}, is_kept))

    def _of_channel(self, row: Row) -> Iterator[Sample]:
        units = {LEVEL: row["unit"], AS_SAMPLED: self._info.base_unit(row["channel"] - 1)}
        units[C_LEVEL] = re.sub(r"\([AC]\)$", "", row["unit"]) + "(C)"
        limits = {f"{limit_column(limit)}_db": limit.text for limit in self._limits}
        for column, value in row.items():
            if value is None and column in _SILENT_COLUMNS:
                value = -math.inf
            if not isinstance(value, int | float):
                continue
            labels = {"channel": row["channel"], "unit": row["unit"]}
            if column in self._columns:
                about, unit = self._columns[column]
                yield Sample(column, about, labels | {"unit": units.get(unit, unit)}, value)
            elif band := _BAND.fullmatch(column):
                yield Sample("band_db", "Level of a band", labels | {"center_hz": band[1]}, value)
            elif column in limits:
                about = "Worst level in a limit's range"
                yield Sample("limit_db", about, labels | {"limit": limits[column]}, value)

    def write(self, *, is_up: bool, events: int, patience_s: float) -> None:
        """Replace the file, waiting up to `patience_s` for a reader that holds it."""
        totals = [
            Sample("up", "Whether sound is coming in", {}, int(is_up)),
            Sample("lost_frames_total", "Frames that were not heard", {}, self._lost_frames),
            Sample("events_total", "Limit events", {}, events),
        ]
        # Not synced: it is worth nothing after a power cut, and would wear out a memory card.
        with replacing(self._path, is_synced=False, patience_s=patience_s) as scratch:
            scratch.write_bytes(_text(totals + self._of_row, self._info.name).encode())
