"""Knows a log by its content, and gives its lines under their header, whatever its format."""

import csv
import itertools
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from dsp.basics.errors import InputError
from dsp.logs.damage import has_zero_runs, is_own_row, without_zero_runs
from dsp.text.cells import clean
from dsp.text.decoding import TextFile

NEEDED = frozenset({"time_s", "rms_db"})
TITLE_LINES = 30  # that someone may have typed above the header
FIRST_COLUMNS = (
    *("time", "time_s", "channel", "rms_db", "peak_db", "unit"),
    *("frequency_hz", "level_db", "lost_frames"),
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = ",;\t|"
_PART_OF_JSON = re.compile(r'[{}]|":')  # which a comment or a blank line lacks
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
        row = json.loads(line.strip("\0\ufeff ,"))
    except (ValueError, RecursionError):
        return None
    return row if isinstance(row, dict) and NEEDED.issubset(row) else None


def _sheet(path: Path, name: str) -> bytes:
    from dsp.sources.tables.opening import check_unpacked
    from dsp.sources.tables.workbook import UNPACKER

    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_unpacked(name, sum(member.file_size for member in archive.infolist()))
    command = [sys.executable, "-P", str(UNPACKER), "null"]
    with path.open("rb") as file:
        done = subprocess.run(command, stdin=file, capture_output=True, check=False)
    if done.returncode:
        raise InputError(
            f"{name} unpacks to more cells than fftop takes, or is damaged",
            "Delete stray cells far from the data, or save the sheet as CSV.",
        )
    return done.stdout.partition(b"\n")[2]


class LogText:
    """One file of a log. `bare_width` counts the cells of rows that stand before any header."""

    def __init__(
        self, name: str, file: TextFile, *, is_json: bool, zero_runs: int = 0, bare_width: int = 0
    ) -> None:
        self.name, self.file, self._is_json = name, file, is_json
        self.zero_runs, self.bare_width = zero_runs, bare_width
        self.torn_lines = 0
        unnamed = ("",) * (bare_width - len(FIRST_COLUMNS))
        self._first_header = Header(FIRST_COLUMNS + unnamed, ",") if bare_width else None

    def borrow_header(self, texts: "Sequence[LogText]") -> bool:
        """Name the bare rows' further columns as `texts` do. False if they do not tell."""
        if self.bare_width <= len(FIRST_COLUMNS):
            return True
        fitting = {
            header.names
            for text in texts
            for header, lines in text.blocks()
            if not lines and len(header.names) == self.bare_width and all(header.names)
        }
        if len(fitting) != 1:
            return False
        self._first_header = Header(fitting.pop(), ",")
        return True

    def blocks(self) -> Iterator[tuple[Header, str]]:
        """Files that were joined with `cat` have several headers, which may differ."""
        header, self.torn_lines = self._first_header, 0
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
        rows = [_json_row(line) for line in text.split("\n") if _PART_OF_JSON.search(line)]
        self.torn_lines += rows.count(None)
        for names, alike in itertools.groupby(filter(None, rows), tuple):
            lines = (
                "\t".join(["" if value is None else str(value) for value in row.values()])
                for row in alike
            )
            yield Header(names, "\t"), "\n".join(lines)


def _array_as_lines(file: TextFile) -> TextFile:
    """A log that was gathered into one JSON array, as by `jq -s`, with a row a line again."""
    try:
        rows = json.loads("\n".join(text for _, text in file.pieces()))
    except (ValueError, RecursionError):
        return file
    return TextFile("".join(json.dumps(row) + "\n" for row in rows).encode(), file.name)


def open_log_text(name: str) -> LogText | None:
    """None for whatever is no log; the readers of other files say what is wrong with it."""
    path, zero_runs = Path(name), 0
    content: Path | bytes = path
    try:
        if not path.is_file():  # a look into a pipe would use it up
            return None
        with path.open("rb") as start:
            is_workbook = start.read(4) in _WORKBOOK_MARKS
        if is_workbook:
            content = _sheet(path, name)
        elif has_zero_runs(path):
            content, zero_runs = without_zero_runs(path.read_bytes())
    except (OSError, zipfile.BadZipFile, NotImplementedError):
        return None
    try:
        file = TextFile(content, name)
        if zero_runs and not content:
            return LogText(name, file, is_json=False, zero_runs=zero_runs)
        if next(file.lines(), (0, ""))[1].startswith("["):
            file = _array_as_lines(file)
        for _, line in itertools.islice(file.lines(), TITLE_LINES):
            if (is_json := bool(_json_row(line))) or header_of(line):
                return LogText(name, file, is_json=is_json, zero_runs=zero_runs)
            if is_own_row(line.encode()):
                width = len(next(csv.reader([line])))
                return LogText(name, file, is_json=False, zero_runs=zero_runs, bare_width=width)
    except (InputError, OSError, csv.Error):
        pass
    return None
