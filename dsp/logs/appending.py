"""Appending rows to a log's file, or to one file for each hour or day."""

import itertools
import re
from collections import deque
from collections.abc import Collection, Sequence
from datetime import datetime
from pathlib import Path

from dsp.basics.errors import InputError
from dsp.basics.messages import Message, Notify
from dsp.logs.damage import STAMP
from dsp.logs.opening import open_log
from dsp.logs.row_format import Row, format_rows
from dsp.storage.atomic_writes import Appender, as_disk_error

REMEMBERED_BYTES = 2**22  # of the latest rows: hours of them, while an editor holds an old copy
TAIL_BYTES = 2**20  # that hold a file's last interval


def rotated_path(path: Path, rotation: str, time: str) -> Path:
    """Return the path of the hour's or the day's file for a row with this ISO 8601 `time`.

    An hour that is repeated at the end of summer time goes on in the same file.
    """
    stamp = time[:10].replace("-", "") + (f"-{time[11:13]}" if rotation == "hour" else "")
    return path.with_name(f"{path.stem}-{stamp}{path.suffix}")


def _tail(path: Path) -> bytes:
    """Return the last TAIL_BYTES of a file, or nothing if there is no file."""
    with as_disk_error(path):
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - TAIL_BYTES))
            return file.read()


def _times(text: bytes) -> list[str]:
    """Return the timestamps in a log's text."""
    return [stamp.decode() for stamp in re.findall(STAMP, text)]


class _RecentRows:
    """The text of the latest intervals, to put back what a file has lost."""

    def __init__(self) -> None:
        self.intervals: deque[bytes] = deque()
        self._size = 0

    def add(self, text: bytes) -> None:
        self.intervals.append(text)
        self._size += len(text)
        while self._size > REMEMBERED_BYTES and len(self.intervals) > 1:
            self._size -= len(self.intervals.popleft())

    def missing_from(self, tail: bytes) -> list[bytes]:
        """Return the intervals after the last one in a file's `tail`; none if that has no rows."""
        times = _times(tail)
        if not times:
            return []
        held, last = set(times), datetime.fromisoformat(times[-1])
        missing = []
        for text in reversed(self.intervals):
            if any(time in held or datetime.fromisoformat(time) < last for time in _times(text)):
                break
            missing.append(text)
        return missing[::-1]


class LogFiles:
    """Appends a log's rows, and recovers when another program moves, edits or removes the file.

    `later` are the columns that an older log may lack. `notify` is called with what the user should
    know. `rotation` is "hour", "day" or None.
    """

    def __init__(
        self,
        path: Path,
        columns: Sequence[str],
        later: Collection[str],
        notify: Notify,
        *,
        as_json: bool,
        rotation: str | None,
    ) -> None:
        self._path, self._columns, self._later, self._notify = path, columns, later, notify
        self._as_json, self._rotation = as_json, rotation
        self._file: Appender | None = None
        self._file_columns = list(columns)
        self._due_path = path  # the file's own, unless something else took that name
        self._recent = _RecentRows()

    def open_for_time(self, time: str | None) -> Appender:
        """Open and return the file for a row of this time.

        A row without a time stays in the last.
        """
        path = self._due_path
        if self._rotation and time:
            path = rotated_path(self._path, self._rotation, time)
        if self._file is None or self._due_path != path:
            self.close()
            self._due_path, self._recent = path, _RecentRows()
            return self._open(path)
        return self._reopen_if_changed(self._file)

    def _open(self, path: Path) -> Appender:
        self._file, self._file_columns = open_log(
            path, self._columns, self._later, self._notify, as_json=self._as_json
        )
        if left_out := [name for name in self._columns if name not in self._file_columns]:
            self._notify(
                Message.warning(
                    "log-columns-left-out",
                    f"{path} goes on in its own columns, without {', '.join(left_out)}",
                )
            )
        return self._file

    def _open_or_next(self, path: Path) -> Appender:
        """Open `path`, or if that holds something else, the first usable of NAME-2, NAME-3..."""
        with as_disk_error(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        numbers, candidate = itertools.count(2), path
        while True:
            try:
                return self._open(candidate)
            except InputError:
                candidate = path.with_stem(f"{path.stem}-{next(numbers)}")

    def _reopen_if_changed(self, old: Appender) -> Appender:
        """Reopen the file if another program changed it, and restore or report lost rows."""
        change = old.outside_change()
        if change is None:
            return old
        path, columns, tail = old.path, self._file_columns, _tail(old.path)
        old.close()
        self._file = None
        file = self._open_or_next(path)
        missing = self._recent.missing_from(tail)
        if file.path != path:
            self._notify(
                Message.warning(
                    "log-columns-changed",
                    f"{path} was {change} and no longer has this log's columns; it may lack the"
                    f" latest rows. The log goes on in {file.path}",
                )
            )
        elif not _times(tail):
            self._notify(
                Message.warning(
                    "log-begun-again",
                    f"{path} was {change}; it is begun again, without the rows so far",
                )
            )
        elif missing and self._file_columns != columns:
            self._notify(
                Message.warning(
                    "log-rows-lost",
                    f"{path} was {change}, and lacks the rows after {_times(tail)[-1]}",
                )
            )
        elif missing:
            file.append(b"".join(missing))
            self._notify(
                Message.note(
                    "log-rows-rewritten",
                    f"{path} was {change}, and lacked the rows after {_times(tail)[-1]};"
                    f" those from {_times(missing[0])[0]} on are written again",
                )
            )
        elif change != "changed":  # as by a second log that adds its own rows
            self._notify(
                Message.note(
                    "log-file-replaced", f"{path} was {change}; the log goes on in the new file"
                )
            )
        return file

    def add(self, rows: Sequence[Row]) -> None:
        """Append the rows of one interval, all or none."""
        file = self.open_for_time(rows[0]["time"])
        text = format_rows(rows, self._file_columns, as_json=self._as_json).encode()
        file.append(text)
        if rows[0]["time"]:
            self._recent.add(text)

    def close(self) -> None:
        """Close the file, after a last check for changes by other programs."""
        if self._file is None:
            return
        try:
            if self._file.path.exists():
                self._reopen_if_changed(self._file)
            else:
                self._notify(
                    Message.warning(
                        "log-rows-lost",
                        f"{self._file.path} was {self._file.outside_change()}, with its rows",
                    )
                )
        finally:
            if self._file:
                self._file.close()
                self._file = None
