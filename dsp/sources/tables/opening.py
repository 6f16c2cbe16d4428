"""Recognising a table's file format by its first bytes, and reading it with the right reader."""

import io
import re
import struct
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from dsp.basics.errors import InputError, unreadable_file_error
from dsp.basics.wording import with_flags
from dsp.sources.tables.unpacking import check_archive
from dsp.text.decoding import TextFile, is_text

if TYPE_CHECKING:
    from dsp.text.table import Table

HEAD_BYTES = 4096
DECIMAL_MARKS = (".", ",")
TIME_UNITS = ("s", "ms", "us", "ns", "ps", "min", "h", "d")
MIN_MAT_4_BYTES = 22  # five words, and a name of one letter with its closing zero
# A Universal File opens with -1 and a data set's number, and then no more lone numbers.
_UFF = re.compile(
    rb"\s*-1 *\r*\n *(58b|(15|18|55|58|82|151|164|1858|24\d\d)\s*\n(?!\s*[-+.\deE]+\s*\n))"
)


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The user's options for reading a table. Each field is the command-line flag of its name."""

    rate: float | None = None
    column: tuple[str, ...] = ()
    decimal: str | None = None
    time_unit: str | None = None
    sheet: str | None = None
    run: int | None = None


def _is_mat_4(head: bytes) -> bool:
    """Return whether a file starts as a MAT file of version 4 does.

    That format has no signature, only a type, two lengths, a flag, and a name of a stated length.
    """
    if len(head) < MIN_MAT_4_BYTES:
        return False
    for order in "<>":
        kind, rows, columns, is_complex, name_bytes = struct.unpack(f"{order}5I", head[:20])
        name = head[20 : 20 + min(name_bytes, 64)]
        is_named = name.endswith(b"\0") and name[:-1].decode("latin-1").isidentifier()
        if kind % 1000 <= 52 and kind < 2000 and is_complex < 2 and rows * columns and is_named:
            return True
    return False


def table_kind(head: bytes) -> str | None:
    """Return "zip", "xls", "npy", "mat", "uff" or "text" for a file's first bytes, or None."""
    signatures = {b"PK\3\4": "zip", b"\xd0\xcf\x11\xe0": "xls", b"\x93NUMPY": "npy"}
    for signature, kind in signatures.items():
        if head.startswith(signature):
            return kind
    if (head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")) or _is_mat_4(head):
        # libsndfile writes sound as MAT files with these variables, and reads them itself.
        is_sound_file = b"samplerate" in head and b"wavedata" in head
        return None if is_sound_file else "mat"
    if _UFF.match(head):
        return "uff"
    return "text" if is_text(head) else None


def _zip_kind(file: BinaryIO, name: str) -> str:
    """Return whether a ZIP archive is an "npz" or a "workbook", after checking its size."""
    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{name} is a damaged or cut archive", "Copy or save it again.") from error
    check_archive(name, archive)
    return "npz" if all(member.endswith(".npy") for member in archive.namelist()) else "workbook"


def _opened(content: Path | bytes, name: str) -> BinaryIO:
    try:
        return io.BytesIO(content) if isinstance(content, bytes) else content.open("rb")
    except OSError as error:
        raise unreadable_file_error(name, error) from error


def read_table(content: Path | bytes, name: str, choice: TableOptions) -> "Table":
    """Read a table of any supported format from a path or from bytes. `name` is for messages."""
    from dsp.sources.tables import arrays, uff, workbook
    from dsp.text.reading import read_text_table

    if isinstance(content, Path) and content.exists() and not content.is_file():
        with _opened(content, name) as file:  # a FIFO can be read only once
            content = file.read()
    with _opened(content, name) as file:
        kind = table_kind(file.read(HEAD_BYTES))
        kind = _zip_kind(file, name) if kind == "zip" else kind
        file.seek(0)
        if kind in ("xls", "workbook"):
            return workbook.read_workbook(
                file.read(), name, choice.sheet, choice.column, choice.decimal
            )
        if choice.sheet is not None:
            raise InputError(
                f"{name} is no workbook, and has no sheets", with_flags("Leave out --sheet.")
            )
        if kind == "uff":
            return uff.read_uff(file.read(), name)
        if kind in ("npy", "npz", "mat"):
            return arrays.read_arrays(file, name, kind, choice.column)
    return read_text_table(TextFile(content, name), choice.column, choice.decimal)
