"""Unpacking compressed files and workbooks without running out of memory."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

from dsp.basics.errors import InputError

MAX_UNPACKED_BYTES = 1_000_000_000
_SHEET_PROGRAM = Path(__file__).with_name("sheet_text.py")


def check_unpacked(name: str, size: int) -> None:
    """Raise InputError if a file would unpack to too many bytes."""
    if size > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES / 1e9:g} GB"
        raise InputError(f"{name} unpacks to more than {limit}", "Save a part of it.")


def check_archive(name: str, archive: zipfile.ZipFile) -> None:
    """Raise InputError if the members of a ZIP archive would unpack to too many bytes."""
    check_unpacked(name, sum(member.file_size for member in archive.infolist()))


def unpack_sheet(
    workbook: bytes, name: str, sheet: str | None = None
) -> tuple[dict[str, Any], bytes]:
    """Convert a workbook's sheet to tab-separated text. Return a description, and that text.

    The description has the keys "sheet" and "others", or else "error" and "remedy". The work is
    done in another process, because one far cell makes calamine ask for terabytes, and abort.
    """
    command = [sys.executable, "-P", str(_SHEET_PROGRAM), json.dumps(sheet)]
    done = subprocess.run(command, input=workbook, capture_output=True, check=False)
    if done.returncode:
        raise InputError(
            f"{name} unpacks to more cells than fftop takes, or is damaged",
            "Delete stray cells far from the data, or save the sheet as CSV.",
        )
    description, _, text = done.stdout.partition(b"\n")
    return json.loads(description), text
