"""Writing snapshots and recordings: a CSV (RFC 4180) of every bin, and a JSON file beside it."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from dsp.analysis.report import band_levels
from dsp.analysis.spectrum_arrays import SpectrumArrays
from dsp.basics.arrays import Floats, power_db
from dsp.basics.errors import DiskError
from dsp.measures.frame import Frame
from dsp.spectra.spectrum import Spectrum
from dsp.storage.atomic_writes import (
    Appender,
    as_disk_error,
    atomic_replace,
    refuse_if_disk_nearly_full,
    write_new,
)
from dsp.storage.metadata import holds_only_snapshot_metadata, to_json
from dsp.text.escaping import csv_text

HEADER = b"time_s,channel,bin,frequency_hz,level_db,unit,amplitude,phase_deg\r\n"
ROW_BYTES = 100  # an upper bound, for checking the free disk space


def _cells(values: Floats, format_: str) -> list[str]:
    """Format values as CSV cells. A value that is not finite gives an empty cell."""
    return [format_ % value if isfinite(value) else "" for value in values.tolist()]


def header(*, with_size: bool) -> bytes:
    """Return the CSV's first line. A multi-resolution snapshot has one more column, `size`."""
    return HEADER.replace(b"\r\n", b",size\r\n") if with_size else HEADER


def rows(spectrum: Spectrum, *, with_size: bool | None = None) -> Iterator[bytes]:
    """Yield a spectrum's CSV rows, all those of one channel at a time.

    Without the `size` column the rows are of the chosen size alone. It is there by default if the
    spectrum has longer windows. Each row's phase is that at the start of its own window.
    """
    if with_size is None:
        with_size = bool(spectrum.longer)
    if spectrum.longer and not with_size:
        spectrum = replace(spectrum, longer=())
    grid, axis = spectrum.grid, spectrum.axis
    time_s, frequencies = spectrum.start / grid.info.rate_hz, _cells(axis.frequency_hz, "%.15g")
    ends = [f",{size}\r\n" if with_size else "\r\n" for size in axis.sizes.tolist()]
    for channel in range(grid.info.channels):
        arrays = SpectrumArrays.of(spectrum, channel)
        phase_deg = arrays.phase_deg.round(4)
        columns = zip(
            axis.bins.tolist(),
            frequencies,
            _cells(arrays.level_db, "%.4f"),
            _cells(arrays.amplitude, "%.10g"),
            _cells(np.where(phase_deg == -180, 180, phase_deg + 0.0), "%.4f"),
            ends,
            strict=True,
        )
        head, unit = f"{time_s:.15g},{channel + 1}", csv_text(arrays.unit)
        yield "".join(
            f"{head},{index},{hz},{level},{unit},{amplitude},{phase}{end}"
            for index, hz, level, amplitude, phase, end in columns
        ).encode()


def csv_lines(spectrum: Spectrum) -> Iterator[bytes]:
    """Yield a whole snapshot: the header, and then the rows."""
    yield header(with_size=bool(spectrum.longer))
    yield from rows(spectrum)


def write_csv(spectrum: Spectrum, path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(csv_lines(spectrum))


def display_metadata(frame: Frame) -> dict[str, Any]:
    """Return the band levels and the max hold for the JSON, as the CSV has no column for them."""
    spectrum, channels = frame.spectrum, range(frame.info.channels)
    shown: dict[str, Any] = {}
    if spectrum and frame.settings.bands:
        shown["bands"] = [band_levels(spectrum, c, frame.settings.bands)[0] for c in channels]
    if spectrum and spectrum.hold is not None:
        holds = [window.highest_power for window in spectrum.windows]
        shown["max_hold_db"] = power_db(spectrum.axis.blend(holds)).round(4)
    return shown


def save_snapshot(folder: Path, spectrum: Spectrum, metadata: Mapping[str, Any]) -> Path:
    """Save a snapshot under a new name in `folder`, and return the CSV's path."""
    writers = {
        ".json": lambda path: path.write_bytes(to_json(metadata)),
        ".csv": lambda path: write_csv(spectrum, path),
    }
    return write_new(folder, writers)[1]


def save_as(name: str, spectrum: Spectrum, metadata: Mapping[str, Any]) -> str | None:
    """Save a snapshot under the user's name for it.

    Returns a remark if the JSON could not be written because its name belongs to another file.
    """
    path = Path(name)
    with atomic_replace(path) as scratch:
        write_csv(spectrum, scratch)
    beside = path.with_suffix(".json")
    if not path.is_file() or beside == path:
        return None
    if os.path.lexists(beside) and not holds_only_snapshot_metadata(beside):
        return f"{beside} is not a snapshot's own, so it is left alone and no metadata is written"
    with atomic_replace(beside) as scratch:
        scratch.write_bytes(to_json(metadata))
    return None


class Recording:
    """A snapshot to which spectra are appended. Its JSON lists gaps and changes of settings."""

    CHANGING = ("settings", "calibration", "tone", "tone_playing", "filter")

    def __init__(self, folder: Path, spectrum: Spectrum, metadata: Mapping[str, Any]) -> None:
        self._metadata = {**metadata, "gaps": [], "changes": []}
        self._latest = metadata
        refuse_if_disk_nearly_full(folder, ROW_BYTES * spectrum.power.size)
        # The columns are fixed now, when the longer windows may not have filled yet.
        self._with_size = bool(metadata.get("settings", {}).get("multi_resolution"))
        first = [header(with_size=self._with_size), *rows(spectrum, with_size=self._with_size)]
        writers = {
            ".json": lambda path: path.write_bytes(to_json(self._metadata)),
            ".csv": lambda path: path.write_bytes(b"".join(first)),
        }
        self.path = write_new(folder, writers)[1]
        self._file = Appender(self.path)

    def add(self, spectrum: Spectrum, metadata: Mapping[str, Any]) -> None:
        """Append a spectrum, and note in the JSON any of CHANGING that has changed."""
        refuse_if_disk_nearly_full(self.path.parent, ROW_BYTES * spectrum.power.size)
        self._reopen_if_changed()
        self._file.append(b"".join(rows(spectrum, with_size=self._with_size)))
        changed = {
            k: metadata.get(k) for k in self.CHANGING if metadata.get(k) != self._latest.get(k)
        }
        self._latest = metadata
        if changed:
            self._metadata["changes"].append(
                {"time_s": spectrum.start / spectrum.info.rate_hz, **changed}
            )
            self._write_metadata()

    def _reopen_if_changed(self) -> None:
        """Begin the CSV again if another program removed or emptied it.

        Any other change from outside may have cost rows, and raises DiskError.
        """
        change = self._file.outside_change()
        if change is None:
            return
        with as_disk_error(self.path):
            size = self.path.stat().st_size if self.path.exists() else 0
        if size not in (0, self._file.size):
            raise DiskError(
                f"{self.path} was {change} by another program, and may lack its latest rows",
                "Start a new recording.",
            )
        self._file.close()
        self._file = Appender(self.path)
        if not size:
            self._file.append(header(with_size=self._with_size))
            self._write_metadata()

    def add_gap(self, start_s: float, stop_s: float, lost_frames: int) -> None:
        """Note a gap in the JSON. A call with the same `start_s` extends the gap."""
        gaps = [gap for gap in self._metadata["gaps"] if gap["start_s"] != start_s]
        self._metadata["gaps"] = [*gaps, {"start_s": start_s, "stop_s": stop_s}]
        self._metadata["lost_frames"] = lost_frames
        self._write_metadata()

    def _write_metadata(self) -> None:
        with atomic_replace(self.path.with_suffix(".json")) as scratch:
            scratch.write_bytes(to_json(self._metadata))

    def close(self) -> None:
        self._file.close()
