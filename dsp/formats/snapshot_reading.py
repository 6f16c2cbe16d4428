"""Reading the CSV of a snapshot or a recording as spectra, also after a spreadsheet saved it."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from dsp.basics.arrays import Floats, power_db
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.spectra.reference import ReferenceTrace
from dsp.spectra.uneven_bins import BinRun, UnevenBins
from dsp.storage.metadata import read_metadata
from dsp.text.cells import clean, parse_number
from dsp.text.decoding import TextFile
from dsp.text.dialect import content_lines
from dsp.text.dialect_detection import column_keys, detect_table_dialect
from dsp.transforms.windows import noise_bandwidth_bins

NUMBER_COLUMNS = ("time_s", "channel", "bin", "frequency_hz", "level_db")
MAX_LINES_TO_HEADER = 50  # a user may have put remarks above it
MAX_BIN = 2**21
MAX_LEVEL_DB = 3000  # a double cannot hold the power of much more
# A spreadsheet may round frequencies to whole hertz or to three digits.
ROUNDING_HZ, ROUNDING_SHARE = 1.0, 0.01
STEPS_PER_OCTAVE = 4  # in which spectra are grouped by the spacing of their bins


@dataclass(frozen=True)
class _BinRow:
    """One row of the CSV: one bin of one spectrum."""

    number: int
    group: tuple[float, int, str]  # time, channel and unit
    bin: int
    frequency_hz: float
    level_db: float
    size: str  # of the window that `bin` is of; empty without multi-resolution


@dataclass
class _PowerSums:
    """The summed power and the count of rows for each bin of a channel.

    `top` is the highest bin.
    """

    top: _BinRow
    power: dict[int, float] = field(default_factory=dict)
    counts: dict[int, int] = field(default_factory=dict)

    def add(self, rows: list[_BinRow]) -> None:
        self.top = max([self.top, *rows], key=lambda row: row.bin)
        for row in rows:
            self.power[row.bin] = self.power.get(row.bin, 0) + 10 ** (row.level_db / 10)
            self.counts[row.bin] = self.counts.get(row.bin, 0) + 1

    def mean_power(self) -> Floats:
        """Return the mean power of each bin up to the top one; NaN where there was no row."""
        power = np.full(self.top.bin + 1, np.nan)
        power[list(self.power)] = [total / self.counts[bin_] for bin_, total in self.power.items()]
        return power


def _rows(file: TextFile, messages: list[Message]) -> Iterator[_BinRow]:
    """Yield the file's rows.

    A last row that is cut short adds a warning; any other bad row raises.
    """
    dialect, lines = detect_table_dialect(file), content_lines(file)
    for _, line in itertools.islice(lines, MAX_LINES_TO_HEADER):
        names = column_keys(dialect.split(line))
        if {*NUMBER_COLUMNS, "unit"} <= set(names):
            break
    else:
        raise InputError(
            f"{file.name} is not a snapshot: "
            f"no header row names {', '.join(NUMBER_COLUMNS)} and unit",
            "For a table of samples use `fftop analyze --plot`.",
        )
    places, unit_place = [names.index(name) for name in NUMBER_COLUMNS], names.index("unit")
    size_place = names.index("size") if "size" in names else None
    short_row: int | None = None
    for number, line in lines:
        cells = dialect.split(line)
        if short_row:
            raise InputError(
                f"{file.name}, row {short_row}: cells are missing, or its unit is no dB",
                "Mend or remove it.",
            )
        if len(cells) <= max(*places, unit_place) or not clean(cells[unit_place]).startswith("dB"):
            short_row = number
            continue
        values = []
        for name, place in zip(NUMBER_COLUMNS, places, strict=True):
            is_silent = name == "level_db" and not clean(cells[place])
            value = -math.inf if is_silent else parse_number(cells[place], dialect.decimal)
            if value is None or not (is_silent or _is_in_range(name, value)):
                raise InputError(
                    f"{file.name}, row {number}, column {name}: "
                    f"{clean(cells[place])[:40]!r} is not a valid number",
                    "Mend or remove the row.",
                )
            values.append(value)
        time_s, channel, bin_, frequency_hz, level_db = values
        if len(cells) > unit_place + 1 or unit_place + 1 == len(names):
            group = (time_s, int(channel), clean(cells[unit_place]))
            size = "" if size_place is None else _size_cell(cells, size_place)
            if size_place is not None and not size:
                short_row = number
                continue
            yield _BinRow(number, group, int(bin_), frequency_hz, level_db, size)
        else:
            short_row = number  # cut off inside its unit
    if short_row:
        messages.append(
            Message.warning("row-cut-short", f"row {short_row} is cut short and left out")
        )


def _size_cell(cells: list[str], place: int) -> str:
    return clean(cells[place]) if place < len(cells) else ""


def _is_in_range(name: str, value: float) -> bool:
    """Return whether a value is possible in the column of that name."""
    if name in ("channel", "bin"):
        return 0 <= value <= MAX_BIN and value % 1 == 0
    return abs(value) < MAX_LEVEL_DB if name == "level_db" else 0 <= value < math.inf


def _with_units_checked(name: str, rows: Iterator[_BinRow]) -> Iterator[_BinRow]:
    """Pass the rows on, and then raise InputError if a unit occurred in only one row.

    A unit mistyped in one row would take that bin out of its spectrum.
    """
    lone: dict[str, int | None] = {}  # each unit's row, while it has only one
    for row in rows:
        unit = row.group[2]
        lone[unit] = None if unit in lone else row.number
        yield row
    for unit, number in lone.items():
        if number and len(lone) > 1:
            raise InputError(
                f"{name}, row {number}: no other row has the unit {unit[:40]!r}",
                "Mend or remove the row.",
            )


def _check_frequencies(name: str, rows: list[_BinRow], top: _BinRow) -> None:
    """Raise InputError unless each row's frequency fits the top bin's, which sets the axis."""
    bin_hz = top.frequency_hz / top.bin
    for row in rows:
        if not math.isclose(
            row.frequency_hz, row.bin * bin_hz, rel_tol=ROUNDING_SHARE, abs_tol=ROUNDING_HZ
        ):
            raise InputError(
                f"{name}, rows {row.number} and {top.number}: bin {row.bin} at "
                f"{row.frequency_hz:g} Hz does not fit bin {top.bin} at {top.frequency_hz:g} Hz",
                "Mend the wrong one, or save the snapshot again.",
            )


def _resolution_hz(metadata: dict[str, Any], bin_hz: float) -> float:
    """Return the noise bandwidth from the JSON if that describes these bins, or else Hann's."""
    try:
        points = metadata["settings"]["size"] * metadata["settings"]["pad"]
        matches_bins = math.isclose(metadata["rate_hz"] / points, bin_hz, rel_tol=0.01)
        if matches_bins and metadata["resolution_hz"] > 0 and not metadata.get("changes"):
            return float(metadata["resolution_hz"])
    except (LookupError, TypeError, ArithmeticError):
        pass
    return noise_bandwidth_bins("hann") * bin_hz


def _spectra(all_rows: Iterator[_BinRow]) -> Iterator[list[_BinRow]]:
    """Group consecutive rows into spectra.

    Two spectra of different sizes can start at the same time, so bin 0 begins a new one too.
    Each window of a multi-resolution spectrum counts as a spectrum here.
    """
    rows: list[_BinRow] = []
    for row in all_rows:
        if rows and (row.group != rows[0].group or row.bin == 0 or row.size != rows[0].size):
            yield rows
            rows = []
        rows.append(row)
    if rows:
        yield rows


def _sum_up(name: str, all_rows: Iterator[_BinRow]) -> dict[tuple[int, str, int], _PowerSums]:
    """Sum the spectra by channel, unit and bin spacing, as a recording can change its FFT size."""
    sums_by_group: dict[tuple[int, str, int], _PowerSums] = {}
    dc_rows: list[_BinRow] = []  # of 0 Hz, parted from their spectrum by sorting
    for rows in _spectra(all_rows):
        _, channel, unit = rows[0].group
        top = max(rows, key=lambda row: row.bin)
        if top.bin and top.frequency_hz:
            _check_frequencies(name, rows, top)
            # In quarter octaves, so that rounded frequencies still fall in one group.
            spacing = round(STEPS_PER_OCTAVE * math.log2(top.frequency_hz / top.bin))
            sums_by_group.setdefault((channel, unit, spacing), _PowerSums(top)).add(rows)
        else:
            dc_rows += (row for row in rows if row.bin == 0)
    for (channel, unit, _), sums in sums_by_group.items():
        sums.add([row for row in dc_rows if row.group[1:] == (channel, unit)])
    return sums_by_group


def _windows_by_spectrum(
    sums_by_group: dict[tuple[int, str, int], _PowerSums],
) -> Iterator[list[_PowerSums]]:
    """Yield each spectrum's windows, the longest first. Without multi-resolution it has one."""
    longer: dict[tuple[int, str, int], _PowerSums] = {}
    for (channel, unit, spacing), sums in sums_by_group.items():
        shorter = sums_by_group.get((channel, unit, spacing + STEPS_PER_OCTAVE))
        # A longer window ends an octave or more below the next, and a spectrum of its own does not.
        if sums.top.size and shorter and sums.top.frequency_hz < 0.75 * shorter.top.frequency_hz:
            longer[channel, unit, spacing] = sums
    for (channel, unit, spacing), sums in sums_by_group.items():
        if (channel, unit, spacing) not in longer:
            windows = [sums]
            while (key := (channel, unit, spacing - STEPS_PER_OCTAVE * len(windows))) in longer:
                windows.insert(0, longer[key])
            yield windows


def _runs_of(windows: list[_PowerSums], bin_hz: float) -> tuple[BinRun, ...]:
    """Return the bins that each window serves, given the `bin_hz` of the last and shortest."""
    runs, first = [], 0
    for halvings, sums in zip(range(len(windows) - 1, -1, -1), windows, strict=True):
        runs.append(BinRun(bin_hz / 2**halvings, first, sums.top.bin + 1))
        first = sums.top.bin // 2 + 1
    return tuple(runs)


def read_traces(name: str) -> tuple[list[ReferenceTrace], list[Message]]:
    """Read a snapshot as one trace a channel, and warnings.

    A recording's spectra are averaged in power.
    """
    path = Path(name)
    metadata = read_metadata(path.with_suffix(".json")) if path.name else {}
    messages: list[Message] = []
    sums_by_group = _sum_up(name, _with_units_checked(name, _rows(TextFile(path, name), messages)))
    if not sums_by_group:
        raise InputError(f"{name} holds no spectrum", "Save one with the s key or `analyze --csv`.")
    traces = []
    for windows in _windows_by_spectrum(sums_by_group):
        top = windows[-1].top
        (_, channel, unit), bin_hz = top.group, top.frequency_hz / top.bin
        runs = _runs_of(windows, bin_hz)
        power = np.concatenate(
            [sums.mean_power()[run.first :] for sums, run in zip(windows, runs, strict=True)]
        )
        if len(lacking := np.flatnonzero(np.isnan(power))):
            bins = np.concatenate([np.arange(run.first, run.stop) for run in runs])
            messages.append(
                Message.warning(
                    "bins-missing",
                    f"channel {channel} has no row for {len(lacking)} of its {len(power)} bins, "
                    f"from bin {bins[lacking[0]]}; they are shown as silent",
                )
            )
            power[lacking] = 0
        resolution_hz = _resolution_hz(metadata, bin_hz)
        uneven = UnevenBins(runs) if len(runs) > 1 else None
        traces.append(
            ReferenceTrace(path.name, channel, bin_hz, resolution_hz, power_db(power), unit, uneven)
        )
    return traces, messages
