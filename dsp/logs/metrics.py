"""Writing a log's last row in Prometheus's text format, for node_exporter's textfile collector."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.logs import finding_counts
from dsp.logs.row_format import Row, limit_column
from dsp.measures.reported import C_LEVEL_UNIT, LEVEL_UNIT, requested_measures
from dsp.storage.atomic_writes import atomic_replace

AS_SAMPLED = "as sampled"  # stands for the input's unit without weighting or calibration
_BAND = re.compile(r"band_(.+)_db")
_PLAIN_COLUMNS = {  # what each is, and its unit
    "rms_db": ("RMS level of the last row", LEVEL_UNIT),
    "peak_db": ("Highest sample of the last row", AS_SAMPLED),
    "frequency_hz": ("Frequency of the strongest peak", "Hz"),
    "level_db": ("Level of the strongest peak", LEVEL_UNIT),
    "width_hz": ("Width of the strongest peak, if it is broad", "Hz"),
    "strongest_hz": ("Frequency of the spectrum's highest point", "Hz"),
    "strongest_db": ("Level of the spectrum's highest point", LEVEL_UNIT),
}
_SILENT_COLUMNS = ("rms_db", "peak_db")  # empty in digital silence, which an alert must see


class MetricSample(NamedTuple):
    """One line of the metrics file: a metric's value under one set of labels."""

    name: str
    help: str
    labels: Mapping[str, object]
    value: float


def _escaped(value: object) -> str:
    """Escape a label's value as Prometheus's text format requires."""
    text = str(value).encode(errors="replace").decode()  # a file's name need not be UTF-8
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")


def _text(samples: Sequence[MetricSample], source: str) -> str:
    """Format samples as the metrics file, grouped by metric under its HELP and TYPE lines."""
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
    """The metrics file of a running log: the last interval's values, and totals since the start."""

    def __init__(self, path: Path, info: StreamInfo, settings: Settings) -> None:
        self._path, self._info, self._limits = path, info, settings.limits
        self._columns = _PLAIN_COLUMNS | {
            quantity.column: (f"{name.capitalize()}: {quantity.label}", quantity.unit)
            for name, measure in requested_measures(settings).items()
            for quantity in measure.quantities()
        }
        self._row_samples: list[MetricSample] = []
        self._lost_frames = 0
        counted = finding_counts.COLUMNS.values() if "findings" in settings.measure else ()
        channels = range(1, info.channels + 1)
        self._finding_totals = {(column, channel): 0 for column in counted for channel in channels}

    def set_last_rows(self, rows: Sequence[Row], end_time: float, *, had_sound: bool) -> None:
        """Keep one interval's rows, one a channel, for the next `write`.

        `end_time` is Unix time.
        """
        self._lost_frames += rows[0]["lost_frames"]
        for column, channel in self._finding_totals:
            self._finding_totals[column, channel] += rows[channel - 1][column]
        self._row_samples = [
            MetricSample(
                "last_row_timestamp_seconds", "When the last row ended", {}, round(end_time, 3)
            )
        ]
        for row in rows if had_sound else ():
            self._row_samples += self._channel_samples(row)
        for limit in self._limits:
            verdicts = [row[f"{limit_column(limit)}_ok"] for row in rows]
            if verdicts.count(None) < len(verdicts):
                is_kept = int(False not in verdicts)
                help_text = "Whether every channel kept the limit in the last row"
                self._row_samples.append(
                    MetricSample("limit_ok", help_text, {"limit": limit.text}, is_kept)
                )

    def _channel_samples(self, row: Row) -> Iterator[MetricSample]:
        """Yield a sample for each numeric column of one channel's row."""
        units = {LEVEL_UNIT: row["unit"], AS_SAMPLED: self._info.base_unit(row["channel"] - 1)}
        units[C_LEVEL_UNIT] = re.sub(r"\([AC]\)$", "", row["unit"]) + "(C)"
        limits = {f"{limit_column(limit)}_db": limit.text for limit in self._limits}
        for column, value in row.items():
            if value is None and column in _SILENT_COLUMNS:
                value = -math.inf
            if not isinstance(value, int | float):
                continue
            labels = {"channel": row["channel"], "unit": row["unit"]}
            if column in self._columns:
                help_text, unit = self._columns[column]
                labels["unit"] = units.get(unit, unit)
                yield MetricSample(column, help_text, labels, value)
            elif band := _BAND.fullmatch(column):
                labels["center_hz"] = band[1]
                yield MetricSample("band_db", "Level of a band", labels, value)
            elif column in limits:
                help_text = "Worst level in a limit's range"
                yield MetricSample("limit_db", help_text, labels | {"limit": limits[column]}, value)

    def write(self, *, is_up: bool, events: int, timeout_s: float) -> None:
        """Replace the file, waiting up to `timeout_s` for a reader that holds it."""
        totals = [
            MetricSample("up", "Whether sound is coming in", {}, int(is_up)),
            MetricSample("lost_frames_total", "Frames that were not heard", {}, self._lost_frames),
            MetricSample("events_total", "Events, such as broken limits", {}, events),
        ]
        totals += (
            MetricSample(f"{column}_total", f"Number of {column}", {"channel": channel}, count)
            for (column, channel), count in self._finding_totals.items()
        )
        # Not synced: it is worth nothing after a power cut, and would wear out a memory card.
        with atomic_replace(self._path, is_synced=False, timeout_s=timeout_s) as scratch:
            scratch.write_bytes(_text(totals + self._row_samples, self._info.name).encode())
