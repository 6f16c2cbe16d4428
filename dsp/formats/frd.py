"""Reading and writing FRD, the text format of frequency responses in crossover and EQ programs.

A row holds a frequency in Hz, a level in dB and perhaps a phase in degrees.
"""

import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.messages import Message, texts_of
from dsp.formats.frd_columns import CurveColumn, choose_columns, named_columns, unnamed_columns
from dsp.formats.frd_rows import CurveRows, heading_of
from dsp.responses.result import Response
from dsp.storage.atomic_writes import atomic_replace
from dsp.text.curve_rows import is_row
from dsp.text.decoding import TextFile
from dsp.text.escaping import printable

SNIFF_LINES = 500  # read by `is_frd`: more than any program writes as comments above the rows
FRD_COLUMNS = 3
_SMOOTHING = re.compile(r"(?i)\W*smoothing\W+1/([1-9]\d{0,2})\b")  # as we and REW state it
_TIME_OR_INDEX_HEADING = re.compile(r"(?i)\W*(time(_s)?|t|index|sample|date)\b[^:]*")


@dataclass(frozen=True, eq=False)
class Curve:
    """A frequency response that was read from a text file. The arrays have one value a point."""

    name: str
    frequency_hz: Floats  # rising, and above 0
    level_db: Floats
    phase_deg: Floats | None  # NaN at a point that has none
    unit: str  # "dB SPL" where the heading says so, else "dB"
    messages: list[Message]
    smooth: int | None = None  # it was saved smoothed over 1/`smooth` octave

    @property
    def warnings(self) -> list[str]:
        """The texts of all `messages`, notes too."""
        return texts_of(self.messages)


def _comment(text: str) -> str:
    """Format a comment as one line of ASCII, which every code page reads alike."""
    return "* " + printable(text).encode("ascii", "backslashreplace").decode()


def frd_text(response: Response) -> str:
    """Format a response as FRD: comments, a heading, and a row for each point that has a gain."""
    known = [p for p in response.points if p.gain_db is not None and math.isfinite(p.gain_db)]
    with_phase = [p for p in known if p.phase_deg is not None and math.isfinite(p.phase_deg)]
    if not known:
        raise InputError(
            "the response is known at no frequency, so there is no FRD", "Measure it again."
        )
    is_spl = response.spl_at_0_db is not None
    notes = [
        "Frequency response measured by fftop",
        f"Source: {response.source}",
        "Level: " + ("sound level in dB SPL" if is_spl else "gain in dB, recorded over played"),
        "Smoothing: " + (f"1/{response.smooth} octave" if response.smooth else "None"),
    ]
    if with_phase and response.delay_s is not None:
        notes.append(f"Delay: {1000 * response.delay_s:.4f} ms, taken out of the phase")
    if response.gate_s:
        notes.append(f"Gate: {1000 * response.gate_s:g} ms")
    for message in response.messages:
        notes.append(f"{'Warning' if message.is_warning else 'Note'}: {message}")
    level = "SPL(dB)" if is_spl else "Gain(dB)"
    heading = f"* Freq(Hz)\t{level}" + ("\tPhase(degrees)" if with_phase else "")
    # Tabs, since Open Sound Meter splits on nothing else.
    rows = [
        f"{point.frequency_hz:.6f}\t{(point.gain_db or 0) + (response.spl_at_0_db or 0):z.4f}"
        + (f"\t{point.phase_deg:z.4f}" if with_phase else "")
        for point in sorted(with_phase or known, key=lambda point: point.frequency_hz)
    ]
    return "\n".join([*map(_comment, notes), heading, *rows, ""])


def frd_curve(response: Response, name: str) -> Curve:
    """Return a response's levels as `read_frd` gives them from its file, to the last digit."""
    rows = np.loadtxt(frd_text(response).splitlines(), comments="*", ndmin=2)
    unit = "dB" if response.spl_at_0_db is None else "dB SPL"
    return Curve(name, rows[:, 0], rows[:, 1], None, unit, [], response.smooth)


def write_frd(path: str | Path, response: Response) -> None:
    content = frd_text(response).encode("ascii")
    with atomic_replace(Path(path)) as scratch:
        scratch.write_bytes(content)


def is_frd(path: str | Path) -> bool:
    """Return whether a file is meant as a frequency response; `read_frd` may still refuse it.

    A pipe is left unread.
    """
    try:
        if not Path(path).is_file():
            return False
        lines = list(itertools.islice(TextFile(Path(path), str(path)).lines(), SNIFF_LINES))
    except (InputError, OSError):
        return False
    head = [line for _, line in itertools.takewhile(lambda pair: not is_row(pair[1]), lines)]
    if any("time_s" in line and "channel" in line and "*" not in line[:2] for line in head):
        return False  # the heading of an fftop log, unless it is in an FRD comment
    if head and _TIME_OR_INDEX_HEADING.fullmatch(head[-1]):
        return False
    try:
        rows = CurveRows(str(path), lines)
    except InputError:
        return heading_of(head) is not None and any(is_row(line) for _, line in lines)
    if columns := named_columns(rows.head, rows.width):
        return columns[0].kind == "frequency" or heading_of(head) is not None
    if heading_of(head) or rows.width <= FRD_COLUMNS or Path(path).suffix.casefold() == ".frd":
        return True
    # Times and row numbers rise in even steps, and most frequency axes in growing ones.
    steps = np.diff(rows.frequency_hz)
    return len(steps) > 1 and steps.min() > 0 and bool(steps[-1] > 2 * steps[0])


def read_frd(path: str | Path, *, column: str | None = None) -> Curve:
    """Read a frequency response from FRD, or from any table of Hz and levels in dB.

    Of several levels it takes the first, or the `column` of that name or number from 1.
    """
    name, file = str(path), TextFile(Path(path), str(path))
    if name.casefold().endswith(".zma"):
        raise InputError(f"{name} holds an impedance, not levels", "Export the SPL instead.")
    rows = CurveRows(name, list(file.lines()))
    heading = (heading_of(rows.head) or "").casefold()
    columns = named_columns(rows.head, rows.width) or _assumed_columns(name, rows, heading)
    chosen = choose_columns(name, columns, column)
    table, messages = rows.table(chosen, len(columns), file.ends_in_newline)

    def description(curve_column: CurveColumn) -> str:
        return curve_column.name.casefold() or heading

    frequency_hz = table[:, 0] * (1000 if "khz" in description(chosen.frequency) else 1)
    # REW writes all zeros when it has no phase. In fftop's own files that is a real phase, such as
    # a loopback cable's.
    is_ours = any("measured by fftop" in line for line in rows.head)
    phase = None
    if chosen.phase and (is_ours or np.nan_to_num(table[:, 2]).any()):
        phase = np.where(np.isfinite(table[:, 2]), table[:, 2], np.nan)
        if re.search(r"[\W_]rad", description(chosen.phase)):
            phase = np.degrees(phase)
    unit = "dB SPL" if re.search("spl|sound pressure", description(chosen.level)) else "dB"
    label = Path(path).name + (f" ({chosen.level.label})" if chosen.is_one_of_several else "")
    smooth = next((int(match[1]) for match in map(_SMOOTHING.match, rows.head) if match), None)
    return Curve(label, frequency_hz, table[:, 1], phase, unit, messages, smooth)


def _assumed_columns(name: str, rows: CurveRows, heading: str) -> list[CurveColumn]:
    """Return the columns of a file where no line names each one, in FRD's own order.

    Raises InputError if the heading or the commas show that this order would be a misreading.
    """
    _check_heading(name, heading)
    if rows.width > FRD_COLUMNS and rows.may_hold_decimal_commas:
        raise InputError(
            f"{name} has {rows.width} columns, or decimal commas between its commas",
            "Name the columns in a first row, or write decimal points.",
        )
    has_several_db_columns = len(re.findall(r"(?<![a-z])db", heading)) > 1
    return unnamed_columns(rows.width, "phase" in heading or not has_several_db_columns)


def _check_heading(name: str, heading: str) -> None:
    """Raise InputError if a heading shows columns other than Hz, dB and degrees, in that order."""
    if re.search(r"ohm|ω|impedance", heading):
        raise InputError(f"{name} holds an impedance, not levels", "Export the SPL instead.")
    patterns = (r"freq|hz", r"db|spl|level|mag|gain|ampl", r"phase|deg")
    matches = (re.search(pattern, heading) for pattern in patterns)
    places = [match.start() for match in matches if match]
    if places != sorted(places):
        raise InputError(f"{name}: the columns are out of order", "Order them Hz, dB, degrees.")
    if re.search(r"[(\[_](m?pa|m?v|lin\w*|%|m?s)\b|\b(real|imag\w*)\b", heading):
        raise InputError(
            f"{name}: the columns are not Hz, dB and degrees", "Export the response in dB."
        )
