"""Knows a log by its content, and gives its lines under their header, whatever its format."""

import csv
import itertools
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dsp.basics.errors import InputError
from dsp.text.cells import clean
from dsp.text.decoding import TextFile

NEEDED = frozenset({"time_s", "rms_db"})
TITLE_LINES = 30  # that someone may have typed above the header
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = ",;\t|"
_LEVEL_NAME = re.compile("rms[_ ]db", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]
    separator: str


def header_of(line: str) -> Header | None:
    if not _LEVEL_NAME.search(line):
        return None
    for separator in _SEPARATORS:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            continue
        names = tuple(clean(cell).lower().replace(" ", "_") for cell in cells)
        if NEEDED.issubset(names):
            return Header(names, separator)
    return None


def _json_row(line: str) -> dict[str, object] | None:
    try:
        row = json.loads(line.strip("\0\ufeff"))
    except (ValueError, RecursionError):
        return None
    return row if isinstance(row, dict) and NEEDED.issubset(row) else None


def _sheet(path: Path) -> bytes:
    from dsp.sources.tables.workbook import UNPACKER

    command = [sys.executable, "-P", str(UNPACKER), "null"]
    done = subprocess.run(command, input=path.read_bytes(), capture_output=True, check=False)
    return done.stdout.partition(b"\n")[2]


class LogText:
    def __init__(self, name: str, file: TextFile, *, is_json: bool) -> None:
        self.name, self.file, self._is_json = name, file, is_json
        self.torn_lines = 0

    def blocks(self) -> Iterator[tuple[Header, str]]:
        """Files that were joined with `cat` have several headers, which may differ."""
        header = None
        for _, text in self.file.pieces():
            if self._is_json:
                yield from self._json_blocks(text)
            elif header and "_" not in text:  # as every header has
                yield header, text
            else:
                for found, lines in itertools.groupby(text.split("\n"), header_of):
                    if header := found or header:
                        yield header, "" if found else "\n".join(lines)

    def _json_blocks(self, text: str) -> Iterator[tuple[Header, str]]:
        rows = [_json_row(line) for line in text.split("\n") if line.strip()]
        self.torn_lines += rows.count(None)
        for names, alike in itertools.groupby(filter(None, rows), tuple):
            lines = (
                "\t".join(["" if value is None else str(value) for value in row.values()])
                for row in alike
            )
            yield Header(names, "\t"), "\n".join(lines)


def open_log_text(name: str) -> LogText | None:
    """None for whatever is no log; the readers of other files say what is wrong with it."""
    path = Path(name)
    try:
        if not path.is_file():  # a look into a pipe would use it up
            return None
        with path.open("rb") as start:
            is_workbook = start.read(4) in _WORKBOOK_MARKS
        file = TextFile(_sheet(path) if is_workbook else path, name)
        for _, line in itertools.islice(file.lines(), TITLE_LINES):
            if (is_json := bool(_json_row(line))) or header_of(line):
                return LogText(name, file, is_json=is_json)
    except (InputError, OSError):
        pass
    return None
