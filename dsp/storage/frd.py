"""FRD, the frequency responses that crossover and EQ programs exchange."""

import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.responses.result import Response
from dsp.storage.frd_rows import columns_of, heading_of, is_row, rows_of
from dsp.storage.safe import replacing
from dsp.text.decoding import TextFile
from dsp.text.safety import printable

SNIFF_LINES = 500  # more than any program's comments
MOST_COLUMNS = 3
_OTHER_TABLE = re.compile(r"(?i)\W*(time(_s)?|t|index|sample|date)\b[^:]*")


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    frequency_hz: Floats  # rising, and above 0
    level_db: Floats
    phase_deg: Floats | None
    unit: str  # "dB SPL" where the heading says so, else "dB"
    warnings: list[str]


def _comment(text: str) -> str:
    """One line of ASCII, which every code page reads alike."""
    return "* " + printable(text).encode("ascii", "backslashreplace").decode()


def frd_text(response: Response) -> str:
    known = [p for p in response.points if p.gain_db is not None and math.isfinite(p.gain_db)]
    phased = [p for p in known if p.phase_deg is not None and math.isfinite(p.phase_deg)]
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
    if phased and response.delay_s is not None:
        notes.append(f"Delay: {1000 * response.delay_s:.4f} ms, taken out of the phase")
    if response.gate_s:
        notes.append(f"Gate: {1000 * response.gate_s:g} ms")
    notes += [f"Warning: {warning}" for warning in response.warnings]
    notes.append(f"Freq(Hz) {'SPL' if is_spl else 'Gain'}(dB){' Phase(degrees)' if phased else ''}")
    rows = [
        f"{point.frequency_hz:.6f} {(point.gain_db or 0) + (response.spl_at_0_db or 0):z.4f}"
        + (f" {point.phase_deg:z.4f}" if phased else "")
        for point in sorted(phased or known, key=lambda point: point.frequency_hz)
    ]
    return "\n".join([*map(_comment, notes), *rows, ""])


def write_frd(path: str | Path, response: Response) -> None:
    content = frd_text(response).encode("ascii")
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(content)


def is_frd(path: str | Path) -> bool:
    """Whether it is meant as one; `read_frd` may still refuse it. A pipe is left unread."""
    try:
        if not Path(path).is_file():
            return False
        lines = list(itertools.islice(TextFile(Path(path), str(path)).lines(), SNIFF_LINES))
    except (InputError, OSError):
        return False
    head = [line for _, line in itertools.takewhile(lambda pair: not is_row(pair[1]), lines)]
    if any("time_s" in line and "channel" in line and "*" not in line[:2] for line in head):
        return False
    if head and _OTHER_TABLE.fullmatch(head[-1]):
        return False
    rows = [line for _, line in lines if is_row(line)]
    return bool(rows) and (heading_of(head) is not None or 2 <= columns_of(rows) <= MOST_COLUMNS)


def read_frd(path: str | Path) -> Curve:
    """Ours, REW's text export, or any rows of Hz, dB and perhaps degrees."""
    name, file = str(path), TextFile(Path(path), str(path))
    lines = list(file.lines())
    head = [line for _, line in itertools.takewhile(lambda pair: not is_row(pair[1]), lines)]
    heading = (heading_of(head) or "").casefold()
    _check_heading(name, heading)
    table, warnings = rows_of(name, lines, file.ends_in_newline)
    frequency_hz = table[:, 0] * (1000 if "khz" in heading else 1)
    # REW fills the column with zeros where it has no phase; ours is zero for a wire.
    is_ours = any("measured by fftop" in line for line in head)
    phase = table[:, 2] if table.shape[1] > 2 and (is_ours or table[:, 2].any()) else None
    if phase is not None and re.search(r"[\W_]rad", heading):
        phase = np.degrees(phase)
    unit = "dB SPL" if "spl" in heading else "dB"
    return Curve(Path(path).name, frequency_hz, table[:, 1], phase, unit, warnings)


def _check_heading(name: str, heading: str) -> None:
    if re.search(r"ohm|ω|impedance", heading) or name.casefold().endswith(".zma"):
        raise InputError(f"{name} holds an impedance, not levels", "Export the SPL instead.")
    patterns = (r"freq|hz", r"db|spl|level|mag|gain|ampl", r"phase|deg")
    places = [found.start() for pattern in patterns if (found := re.search(pattern, heading))]
    if places != sorted(places):
        raise InputError(f"{name}: the columns are out of order", "Order them Hz, dB, degrees.")
    if re.search(r"[(\[_](m?pa|m?v|lin\w*|%|m?s)\b|\b(real|imag\w*)\b", heading):
        raise InputError(
            f"{name}: the columns are not Hz, dB and degrees", "Export the response in dB."
        )
