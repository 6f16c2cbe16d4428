"""Appending rows to a log's file, or to one file for each hour or day."""

import csv
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from dsp.basics.errors import InputError
from dsp.storage.logs import Row, csv_header, lines_of
from dsp.storage.safe import Appender, reporting


def rotated(path: Path, rotation: str, time: str) -> Path:
    """By the row's own clock. An hour that the clocks repeat goes on in its file."""
    stamp = time[:10].replace("-", "") + (f"-{time[11:13]}" if rotation == "hour" else "")
    return path.with_name(f"{path.stem}-{stamp}{path.suffix}")


def _own_columns(header: bytes, columns: Sequence[str], later: Collection[str]) -> list[str] | None:
    """Those of a log with this header, if it has these columns or lacks only later ones."""
    stated = next(csv.reader([header.decode(errors="replace").replace("\r", "").rstrip()]), [])
    kept = [name for name in columns if name not in later or name in stated]
    return kept if header.rstrip() == csv_header(kept).encode().rstrip() else None


def open_log(
    path: Path, columns: Sequence[str], later: Collection[str], *, as_json: bool
) -> tuple[Appender, list[str]]:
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
        kept = _own_columns(first, columns, later)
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


class LogFiles:
    def __init__(
        self,
        path: Path,
        columns: Sequence[str],
        later: Collection[str],
        tell: Callable[[str], None],
        *,
        as_json: bool,
        rotation: str | None,
    ) -> None:
        self._path, self._columns, self._later, self._tell = path, columns, later, tell
        self._as_json, self._rotation = as_json, rotation
        self._file: Appender | None = None
        self._kept = list(columns)

    def turn_to(self, time: str | None) -> Appender:
        """The file that a row of this time belongs in. A row without a time stays in the last."""
        path = self._file.path if self._file else self._path
        if self._rotation and time:
            path = rotated(self._path, self._rotation, time)
        if self._file is None or self._file.path != path:
            self.close()
            self._file, self._kept = open_log(
                path, self._columns, self._later, as_json=self._as_json
            )
            if left_out := [name for name in self._columns if name not in self._kept]:
                self._tell(f"{path} goes on in its own columns, without {', '.join(left_out)}")
        return self._file

    def add(self, rows: Sequence[Row]) -> None:
        """One interval's, all or none."""
        file = self.turn_to(rows[0]["time"])
        file.append(lines_of(rows, self._kept, as_json=self._as_json).encode())

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None
