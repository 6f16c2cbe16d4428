"""Recognising what a power cut or a rotation leaves of a log: zero bytes, and headerless rows."""

import re
from pathlib import Path

PIECE_BYTES = 2**20
STAMP = rb"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}[+-]\d\d:\d\d"
_OWN_ROW = re.compile(STAMP + rb",[\d.e+-]+,\d+,[\d.-]*,[\d.-]*,\"?dB[^,]*,[\d.e+-]*,[\d.-]*,\d+")
_WHOLE_START = re.compile(STAMP + rb',|time,|\{"time"')
_SIGN_OF_A_LOG = re.compile(rb'(?i)^time,|^\{"time"|rms[_ ]db|' + STAMP)
_WIDE_TEXT = re.compile(rb"(?i)r\0{1,3}m\0{1,3}s\0")  # "rms" in UTF-16 or UTF-32


def is_log_row(line: bytes) -> bool:
    """Return whether a line begins with the nine cells that every CSV row of `fftop log` has."""
    return _OWN_ROW.match(line) is not None


def holds_only_zeros(path: Path, start: int = 0) -> bool:
    """Return whether a file has only zero bytes from offset `start` on."""
    with path.open("rb") as file:
        file.seek(start)
        while piece := file.read(PIECE_BYTES):
            if piece.count(0) < len(piece):
                return False
    return True


def has_zero_runs(path: Path) -> bool:
    """Return whether a file that may be a log has zero bytes in place of text."""
    with path.open("rb") as file:
        piece = file.read(PIECE_BYTES)
        if _WIDE_TEXT.search(piece):
            return False
        if piece.strip(b"\0") and not _SIGN_OF_A_LOG.search(piece):
            return False
        while piece and b"\0" not in piece:
            piece = file.read(PIECE_BYTES)
    return bool(piece)


def without_zero_runs(content: bytes) -> tuple[bytes, int]:
    """Remove runs of zero bytes and the lines that they cut. Return the rest and the runs' count.

    A cut row is not kept, because it could read as another level.
    """
    parts = re.split(rb"\0+", content)
    for index, part in enumerate(parts):
        whole = part
        if index > 0 and not _WHOLE_START.match(part):
            whole = whole.partition(b"\n")[2]
        if index < len(parts) - 1:
            whole = whole[: whole.rfind(b"\n") + 1]
        parts[index] = whole
    return b"".join(parts), len(parts) - 1
