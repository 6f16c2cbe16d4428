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
from dsp.logs.row_format import Row, lines_of
from dsp.storage.atomic_writes import Appender, reporting

REMEMBERED_BYTES = 2**22  # of the latest rows: hours of them, while an editor holds an old copy
TAIL_BYTES = 2**20  # that hold a file's last interval


def rotated(path: Path, rotation: str, time: str) -> Path:
    """By the row's own clock. An hour that the clocks repeat goes on in its file."""
    stamp = time[:10].replace("-", "") + (f"-{time[11:13]}" if rotation == "hour" else "")
    return path.with_name(f"{path.stem}-{stamp}{path.suffix}")


def _tail(path: Path) -> bytes:
    """The end of a file; empty if there is no file."""
    with reporting(path):
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - TAIL_BYTES))
            return file.read()


def _times(text: bytes) -> list[str]:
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
        """Those after the last that a file's `tail` has. None of them if it has no rows at all."""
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
    """Writes to a name, whatever other programs do to the file that has it."""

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
        self._kept = list(columns)
        self._due_path = path  # the file's own, unless something else took that name
        self._recent = _RecentRows()

    def turn_to(self, time: str | None) -> Appender:
        """The file that a row of this time belongs in. A row without a time stays in the last."""
        path = self._due_path
        if self._rotation and time:
            path = rotated(self._path, self._rotation, time)
        if self._file is None or self._due_path != path:
            self.close()
            self._due_path, self._recent = path, _RecentRows()
            return self._open(path)
        return self._follow(self._file)

    def _open(self, path: Path) -> Appender:
        self._file, self._kept = open_log(
            path, self._columns, self._later, self._notify, as_json=self._as_json
        )
        if left_out := [name for name in self._columns if name not in self._kept]:
            self._notify(
                Message.warning(
                    "log-columns-left-out",
                    f"{path} goes on in its own columns, without {', '.join(left_out)}",
                )
            )
        return self._file

    def _open_or_next(self, path: Path) -> Appender:
        """`path`, or if that holds something else, the first of NAME-2, NAME-3... that does not."""
        with reporting(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        numbers, candidate = itertools.count(2), path
        while True:
            try:
                return self._open(candidate)
            except InputError:
                candidate = path.with_stem(f"{path.stem}-{next(numbers)}")

    def _follow(self, old: Appender) -> Appender:
        """Open the name again if another program has changed the file, and say what that cost."""
        change = old.outside_change()
        if change is None:
            return old
        path, columns, tail = old.path, self._kept, _tail(old.path)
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
        elif missing and self._kept != columns:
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
        """One interval's, all or none."""
        file = self.turn_to(rows[0]["time"])
        text = lines_of(rows, self._kept, as_json=self._as_json).encode()
        file.append(text)
        if rows[0]["time"]:
            self._recent.add(text)

    def close(self) -> None:
        if self._file is None:
            return
        try:
            if self._file.path.exists():
                self._follow(self._file)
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
