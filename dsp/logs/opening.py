"""Opening a log's file for appending: a new one, one to continue, or one that was damaged."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from dsp.basics.errors import InputError
from dsp.basics.messages import Message, Notify
from dsp.logs.damage import holds_only_zeros, is_log_row
from dsp.logs.row_format import csv_header
from dsp.storage.atomic_writes import Appender, as_disk_error
from dsp.text.dialect import split_csv

HEAD_BYTES = 2**20  # a header and some rows, however many columns
_JSON_START = b'{"time"'


def _matching_columns(
    header: bytes, columns: Sequence[str], later: Collection[str]
) -> list[str] | None:
    """Return the columns of a log with this header, or None if it is another log's header.

    The header must have exactly `columns`, but may lack those in `later`.
    """
    if not header.startswith(b"time,"):
        return None
    stated = split_csv(header.decode(errors="replace").replace("\r", "").rstrip(), ",")
    kept = [name for name in columns if name not in later or name in stated]
    return kept if header.rstrip() == csv_header(kept).encode().rstrip() else None


def _first_lines(path: Path) -> list[bytes]:
    """Return a file's first line, and its second too if zero bytes may have torn the first."""
    with path.open("rb") as file:
        skipped = 0
        while (head := file.read(HEAD_BYTES)) and not head.strip(b"\0"):
            skipped += len(head)
    lines = head.removeprefix(b"\xef\xbb\xbf").split(b"\n", 2)[:2]
    is_torn = skipped > 0 or b"\0" in lines[0]
    return [re.sub(rb"\0+", b"", line) for line in lines[: 2 if is_torn else 1]]


def _was_only_begun(path: Path, start: bytes) -> bool:
    """Return whether a file holds nothing but a part of `start`, and zero bytes."""
    with path.open("rb") as file:
        written = file.read(len(start)).rstrip(b"\0")
    is_a_part = len(written) < len(start) and start.startswith(written)
    return is_a_part and holds_only_zeros(path, len(written))


def _continuation(
    path: Path, columns: Sequence[str], later: Collection[str], *, as_json: bool
) -> tuple[list[str], bytes]:
    """Return an existing log's columns, and the bytes to write before its next row."""
    with path.open("rb") as file:
        file.seek(-1, 2)
        line_end = b"" if file.read(1) == b"\n" else b"\n"
    for line in _first_lines(path):
        if as_json:
            if line.startswith(_JSON_START):
                return list(columns), line_end
        elif kept := _matching_columns(line, columns, later):
            return kept, line_end
        elif is_log_row(line):  # the header is lost, so the new rows get their own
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
    """Open a log for appending, and return the file and its columns.

    A log that exists is continued, never overwritten. `later` are the columns that it may lack.
    """
    kept, start = list(columns), b"" if as_json else csv_header(columns).encode()
    with as_disk_error(path):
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
