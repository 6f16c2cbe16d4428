"""Recognising a log by its content, and yielding its lines under their header.

The log may be CSV, JSON Lines, a JSON array or a workbook.
"""

import csv
import itertools
import json
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from dsp.basics.errors import InputError
from dsp.logs.damage import has_zero_runs, is_log_row, without_zero_runs
from dsp.sources.tables.unpacking import check_archive, unpack_sheet
from dsp.text.decoding import TextFile
from dsp.text.dialect import split_csv
from dsp.text.dialect_detection import ColumnHeader, detect_header

REQUIRED_COLUMNS = frozenset({"time_s", "rms_db"})
TITLE_LINES = 30  # that someone may have typed above the header
FIRST_COLUMNS = (
    *("time", "time_s", "channel", "rms_db", "peak_db", "unit"),
    *("frequency_hz", "level_db", "lost_frames"),
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PART_OF_JSON = re.compile(r'[{}]|":')  # which a comment or a blank line lacks
_LEVEL_NAME = re.compile("rms[_ ]db", re.IGNORECASE)


def header_of(line: str) -> ColumnHeader | None:
    """Parse a line as a log's header, or return None if it does not name a log's columns."""
    return detect_header(line, REQUIRED_COLUMNS) if _LEVEL_NAME.search(line) else None


def _json_row(line: str) -> dict[str, object] | None:
    """Parse a line as a log's row in JSON, or return None if it is not one."""
    try:
        row = json.loads(line.strip("\0\ufeff ,"))
    except (ValueError, RecursionError):
        return None
    return row if isinstance(row, dict) and REQUIRED_COLUMNS.issubset(row) else None


def _sheet(path: Path, name: str) -> bytes:
    """Return a workbook's main sheet as tab-separated text."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_archive(name, archive)
    return unpack_sheet(path.read_bytes(), name)[1]


class LogText:
    """One file of a log, as text.

    `bare_width` counts the cells of rows that stand before any header, and `zero_runs` the runs of
    zero bytes that were removed. `torn_lines` counts broken JSON lines, once `blocks` has been
    read.
    """

    def __init__(
        self, name: str, file: TextFile, *, is_json: bool, zero_runs: int = 0, bare_width: int = 0
    ) -> None:
        self.name, self.file, self._is_json = name, file, is_json
        self.zero_runs, self.bare_width = zero_runs, bare_width
        self.torn_lines = 0
        unnamed = ("",) * (bare_width - len(FIRST_COLUMNS))
        self._first_header = ColumnHeader(FIRST_COLUMNS + unnamed, ",") if bare_width else None

    def borrow_header(self, texts: "Sequence[LogText]") -> bool:
        """Name the columns of headerless rows after a header of the same width in `texts`.

        Returns False if there is not exactly one such header.
        """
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
        self._first_header = ColumnHeader(fitting.pop(), ",")
        return True

    def blocks(self) -> Iterator[tuple[ColumnHeader, str]]:
        """Yield stretches of lines, each with its header. A header line itself yields no lines.

        Files that were joined with `cat` have several headers, which may differ.
        """
        header, self.torn_lines = self._first_header, 0
        for _, text in self.file.pieces():
            if self._is_json:
                yield from self._json_blocks(text)
            elif header and "_" not in text:  # as every header has
                yield header, text
            else:
                for new_header, lines in itertools.groupby(text.split("\n"), header_of):
                    header = new_header or header
                    if header:
                        yield header, "" if new_header else "\n".join(lines)

    def _json_blocks(self, text: str) -> Iterator[tuple[ColumnHeader, str]]:
        """Yield JSON rows as tab-separated lines, with their keys as the header."""
        rows = [_json_row(line) for line in text.split("\n") if _PART_OF_JSON.search(line)]
        self.torn_lines += rows.count(None)
        for names, alike in itertools.groupby(filter(None, rows), tuple):
            lines = (
                "\t".join(["" if value is None else str(value) for value in row.values()])
                for row in alike
            )
            yield ColumnHeader(names, "\t"), "\n".join(lines)


def _array_as_lines(file: TextFile) -> TextFile:
    """Convert a log that was gathered into one JSON array, as by `jq -s`, back to JSON Lines."""
    try:
        rows = json.loads("\n".join(text for _, text in file.pieces()))
    except (ValueError, RecursionError):
        return file
    return TextFile("".join(json.dumps(row) + "\n" for row in rows).encode(), file.name)


def open_log_text(name: str) -> LogText | None:
    """Open a file as a log, or return None if it is not one.

    The readers of other formats then say what is wrong with the file.
    """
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
            is_json = bool(_json_row(line))
            if is_json or header_of(line):
                return LogText(name, file, is_json=is_json, zero_runs=zero_runs)
            if is_log_row(line.encode()):
                width = len(split_csv(line, ","))
                return LogText(name, file, is_json=False, zero_runs=zero_runs, bare_width=width)
    except (InputError, OSError, csv.Error):
        pass
    return None
