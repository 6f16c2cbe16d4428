"""Opening a log's file to add rows: a new one, one to continue, or one that a power cut damaged."""

import csv
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from dsp.basics.errors import InputError
from dsp.basics.messages import Message, Notify
from dsp.logs.damage import holds_only_zeros, is_own_row
from dsp.logs.row_format import csv_header
from dsp.storage.atomic_writes import Appender, reporting

HEAD_BYTES = 2**20  # a header and some rows, however many columns
_JSON_START = b'{"time"'


def _own_columns(header: bytes, columns: Sequence[str], later: Collection[str]) -> list[str] | None:
    """Those of a log with this header, if it has these columns or lacks only later ones."""
    if not header.startswith(b"time,"):
        return None
    stated = next(csv.reader([header.decode(errors="replace").replace("\r", "").rstrip()]), [])
    kept = [name for name in columns if name not in later or name in stated]
    return kept if header.rstrip() == csv_header(kept).encode().rstrip() else None


def _first_lines(path: Path) -> list[bytes]:
    """The first line; after zero bytes, which may have torn it, the next one too."""
    with path.open("rb") as file:
        skipped = 0
        while (head := file.read(HEAD_BYTES)) and not head.strip(b"\0"):
            skipped += len(head)
    lines = head.removeprefix(b"\xef\xbb\xbf").split(b"\n", 2)[:2]
    is_torn = skipped > 0 or b"\0" in lines[0]
    return [re.sub(rb"\0+", b"", line) for line in lines[: 2 if is_torn else 1]]


def _was_only_begun(path: Path, start: bytes) -> bool:
    """Whether it holds no more than a part of `start`, and zero bytes."""
    with path.open("rb") as file:
        written = file.read(len(start)).rstrip(b"\0")
    is_a_part = len(written) < len(start) and start.startswith(written)
    return is_a_part and holds_only_zeros(path, len(written))


def _continuation(
    path: Path, columns: Sequence[str], later: Collection[str], *, as_json: bool
) -> tuple[list[str], bytes]:
    """The columns of a log that has rows, and what must stand before the next row."""
    with path.open("rb") as file:
        file.seek(-1, 2)
        line_end = b"" if file.read(1) == b"\n" else b"\n"
    for line in _first_lines(path):
        if as_json:
            if line.startswith(_JSON_START):
                return list(columns), line_end
        elif kept := _own_columns(line, columns, later):
            return kept, line_end
        elif is_own_row(line):  # the header is lost, so the new rows get their own
            return list(columns), line_end + csv_header(columns).encode()
    raise InputError(f"{path} holds something other than this log's columns", "Name another file.")


def open_log(
    path: Path,
    columns: Sequence[str],
    later: Collection[str],
    notify: Notify,
    *,
    as_json: bool,
) -> tuple[Appender, list[str]]:
    """The file, and its columns. A log that is there already is continued, never overwritten."""
    kept, start = list(columns), b"" if as_json else csv_header(columns).encode()
    with reporting(path):
        has_content = path.is_file() and path.stat().st_size > 0
        if has_content and _was_only_begun(path, start or _JSON_START):
            path.write_bytes(b"")
            notify(
                Message.warning(
                    "log-begun-again",
                    f"{path} was damaged before its first row, as by a power cut, "
                    "and is begun again",
                )
            )
        elif has_content:
            kept, start = _continuation(path, columns, later, as_json=as_json)
    log = Appender(path)
    log.append(start)
    return log, kept
