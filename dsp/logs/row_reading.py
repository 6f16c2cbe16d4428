"""Parsing one channel's rows from a log's files into columns of numbers, in the files' order."""

import math
import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from dsp.basics.arrays import Floats
from dsp.basics.messages import Message
from dsp.logs.text import LogText
from dsp.logs.timestamps import read_stamps
from dsp.text.bulk_cells import CellBlock
from dsp.text.cells import is_no_value, parse_number, parse_quantity
from dsp.text.dialect_detection import ColumnHeader, commoner_decimal_mark

LEVELS = ("rms_db", "peak_db", "max_fast_db", "max_slow_db", "c_peak_db")
MAX_DB = 1000  # beyond any level: a spreadsheet took the decimal point for a thousands mark
SAMPLE_CHARACTERS = 2**14  # enough rows to tell the decimal mark
_BAND = re.compile(r"band_(\d[\d.e+-]*)_db")
# As spreadsheets spell them, in the commoner languages.
_TRUE = {"true", "1", "yes", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro", "истина"}
_FALSE = {"false", "0", "no", "falsch", "faux", "falso", "onwaar", "ложь"}

Columns = dict[str, Floats]


@dataclass
class BandRows:
    """The levels of one set of frequency bands, and the ranges of rows that have that set."""

    rows: list[range] = field(default_factory=list)
    levels_db: bytearray = field(default_factory=bytearray)  # float32, row after row


@dataclass
class ChannelRows:
    """Collects one channel's rows from a log's files, column by column.

    Columns grow as bytes, since thousands of small arrays would never give their memory back.
    """

    channel: int | None
    count: int = 0
    columns: dict[str, bytearray] = field(default_factory=dict)
    bands: dict[tuple[float, ...], BandRows] = field(default_factory=dict)  # by their centres in Hz
    channels: set[int] = field(default_factory=set)
    units: dict[str, str] = field(default_factory=dict)  # each with a file that has it
    calibrations: set[str] = field(default_factory=set)
    messages: list[Message] = field(default_factory=list)

    def add(self, text: LogText, number: int) -> None:
        """Add the rows of one file, whose index is `number`, and warn of any that are damaged."""
        damaged, decimal = 0, None
        for header, lines in text.blocks():
            if lines:
                decimal = decimal or _decimal_mark(header, lines)
                block = _RowBlock(header, lines, decimal or ".")
                # Cut short, a last cell of -35.2 would read as a loud -3.
                if not text.file.ends_in_newline and header.names[-1] != "rms_db":
                    block.forget_last_level()
                self._add_block(block, text.name, number)
                damaged += block.damaged
        damaged += text.torn_lines
        if damaged:
            rows = "1 row is" if damaged == 1 else f"{damaged} rows are"
            self.messages.append(
                Message.warning(
                    "rows-damaged", f"{text.name}: {rows} cut short or damaged, and left out"
                )
            )
        if text.zero_runs:
            self.messages.append(
                Message.warning(
                    "rows-zeroed",
                    f"{text.name}: rows are damaged by zero bytes, as after a power cut, "
                    "and left out",
                )
            )

    def take_columns(self) -> Columns:
        """Hand over the columns as arrays, and keep none of them here."""
        return {name: np.frombuffer(self.columns.pop(name)) for name in list(self.columns)}

    def _append(self, columns: Columns, count: int) -> None:
        """Append `count` rows.

        A column that only the old or only the new rows have is NaN in the rest.
        """
        for name in columns.keys() - self.columns.keys():
            self.columns[name] = bytearray(np.full(self.count, np.nan).tobytes())
        for name, kept in self.columns.items():
            kept.extend(columns.get(name, np.full(count, np.nan)).tobytes())
        self.count += count

    def _add_block(self, block: "_RowBlock", name: str, number: int) -> None:
        """Add a block's undamaged rows of the chosen channel. `number` is the file's index."""
        channels = block.numbers("channel", 1)
        is_channel = np.isfinite(channels) & (channels >= 1)
        self.channels |= {int(channel) for channel in np.unique(channels[is_channel])}
        self.channel = self.channel or min(self.channels, default=None)
        block.drop(~is_channel)
        block.cells.keep(channels[is_channel] == self.channel)
        if not len(block.cells):
            return
        columns = {level: block.levels(level) for level in LEVELS if level in block.names}
        columns["time_s"] = np.nan_to_num(block.numbers("time_s"), nan=np.inf, posinf=np.inf)
        columns["lost_frames"], columns["broken"] = block.numbers("lost_frames", 0), block.broken()
        is_damaged = block.hides_level() | np.isposinf(list(columns.values())).any(axis=0)
        block.drop(is_damaged)
        if not len(block.cells):
            return
        columns = {key: values[~is_damaged] for key, values in columns.items()}
        columns["clock_s"], columns["day_first_s"], columns["zone_s"] = block.stamps()
        columns["file"] = np.full(len(block.cells), float(number))
        centres_hz, levels_db = block.bands()
        if centres_hz:
            bands = self.bands.setdefault(centres_hz, BandRows())
            bands.rows.append(range(self.count, self.count + len(levels_db)))
            bands.levels_db.extend(levels_db.tobytes())
        self._append(columns, len(block.cells))
        for unit in filter(None, block.words("unit")):
            if _unit_key(unit) not in map(_unit_key, self.units):
                self.units[unit] = name
        self.calibrations.update(block.words("calibration") or [""])


def _unit_key(unit: str) -> str:
    """Normalise a unit, so that different ways to type it compare equal.

    Case is kept in a table's units, since mV is not MV.
    """
    plain = unicodedata.normalize("NFKC", unit).rstrip(".")
    return plain.lower() if plain.lower().startswith(("dbfs", "db spl")) else plain


def _decimal_mark(header: ColumnHeader, lines: str) -> str | None:
    """Return the decimal mark of the levels and times, or None while they show none.

    Those columns are used because they have no thousands to group.
    """
    cells = CellBlock(lines[:SAMPLE_CHARACTERS], len(header.names), header.separator, ".")
    columns = [at for at, name in enumerate(header.names) if name.endswith(("_db", "time_s"))]
    return commoner_decimal_mark(cell for column in columns for cell in cells.raw(column))


class _RowBlock:
    """The cells of consecutive rows under one header. An unreadable cell parses as infinity."""

    def __init__(self, header: ColumnHeader, lines: str, decimal: str) -> None:
        self.names, self._decimal = header.names, decimal
        first, _, rest = lines.partition("\n")
        if not re.search(r"\d", first):  # a row of units
            lines = rest
        self.cells = CellBlock(lines, len(header.names), header.separator, decimal)
        self.damaged = sum(bool(re.search(r"\d", line)) for line in self.cells.misfits)
        is_blank = np.isnan(self.cells.plain(self.names.index("time_s")))
        if is_blank.any():
            self.cells.keep(~(is_blank & np.isnan(self.numbers("rms_db"))))

    def forget_last_level(self) -> None:
        """Blank the text's last cell if it is a level, which may have been cut short."""
        if self.names[-1].endswith("_db"):
            self.cells.blank_last()

    def drop(self, is_damaged: np.ndarray) -> None:
        """Remove the rows in a mask, and count them as damaged."""
        if is_damaged.any():
            self.damaged += int(is_damaged.sum())
            self.cells.keep(~is_damaged)

    def numbers(self, name: str, default: float = math.nan) -> Floats:
        """Return a column's numbers, NaN for empty cells; `default` if there is no such column."""
        if name not in self.names:
            return np.full(len(self.cells), float(default))
        return self.cells.numbers(self.names.index(name), self._number)

    def _number(self, cell: str) -> float:
        """Parse a cell that is not a plain number, such as "-35.2 dB" or "-inf"."""
        if (quantity := parse_quantity(cell, self._decimal)) is None:
            return math.nan if is_no_value(cell) else math.inf
        value, unit = quantity
        if unit not in ("", "s") and not unit.lower().startswith("db"):
            return math.inf
        return math.nan if value == -math.inf else value

    def levels(self, name: str) -> Floats:
        """Return a column of levels in dB. An impossible level counts as unreadable."""
        values = self.numbers(name)
        values[abs(values) > MAX_DB] = np.inf
        return values

    def hides_level(self) -> NDArray[np.bool_]:
        """Return a mask of rows whose RMS level is a mark such as #VALUE! beside a valid peak.

        Such a cell must not pass for the empty cell of digital silence.
        """
        is_marked = np.isinf(self.cells.plain(self.names.index("rms_db")))
        return is_marked & np.isnan(self.numbers("rms_db")) & np.isfinite(self.numbers("peak_db"))

    def words(self, name: str) -> list[str]:
        """Return the distinct texts in a column."""
        return self.cells.words(self.names.index(name))[0] if name in self.names else []

    def stamps(self) -> Floats:
        """Return the clock times and zones, shaped (3, rows), as `read_stamps` gives them."""
        if "time" not in self.names:
            return np.full((3, len(self.cells)), np.nan)
        return read_stamps(self.cells.raw(self.names.index("time")), self._decimal)

    def broken(self) -> Floats:
        """Return 1 for a row that broke a limit, 0 if it kept all, and NaN if none was judged."""
        broken = np.full(len(self.cells), np.nan)
        for column, name in enumerate(self.names):
            if name.endswith("_ok"):
                words, which = self.cells.words(column)
                broken = np.fmax(broken, np.array([_breach(word) for word in words])[which])
        return broken

    def bands(self) -> tuple[tuple[float, ...], NDArray[np.float32]]:
        """Return the band centres in Hz, and the bands' levels in dB shaped (rows, bands)."""
        matches = filter(None, map(_BAND.fullmatch, self.names))
        stated = {match[0]: parse_number(match[1]) for match in matches}
        centres = {name: hz for name, hz in stated.items() if hz}
        levels = np.array(
            [self.levels(name) for name in sorted(centres, key=centres.__getitem__)], np.float32
        )
        levels[np.isinf(levels)] = np.nan
        return tuple(sorted(centres.values())), levels.reshape(len(centres), len(self.cells)).T


def _breach(word: str) -> float:
    """Parse a limit's _ok cell: 1 if the limit was broken, 0 if not, infinity if unreadable."""
    if word.lower() in _FALSE:
        return 1
    return 0 if word.lower() in _TRUE or is_no_value(word) else math.inf
