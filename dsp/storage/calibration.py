"""Microphone makers' files, and the SPL offsets that `fftop calibrate` stores."""

import json
import math
import re
import time
from pathlib import Path
from typing import Any

import numpy as np

from dsp.analysis.report import FORMAT
from dsp.averaging.calibration import Calibration, MicResponse
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.storage.atomic_writes import replacing, reporting
from dsp.storage.calibration_keys import (
    card_fields,
    card_of,
    doubtful_keys,
    find_key,
    input_key,
    own_keys,
)
from dsp.storage.config import config_folder
from dsp.storage.metadata import check_format, to_json
from dsp.text.cells import clean, parse_number
from dsp.text.decoding import TextFile

# In order of trust: a comma separates only where nothing else does.
_MIC_DIALECTS = [(split, mark) for split in (r"[\t;|]", r"[ \t]") for mark in ".,"]
_MIC_DIALECTS += [(r'"\s*,\s*"?|,\s*"', "."), (r'"\s*,\s*"?|,\s*"', ","), (",", ".")]
_MIC_DIALECTS += [(r',(?=(?:[^"]*"[^"]*")*[^"]*$)', ",")]
_FREQUENCY_NOT_FIRST = re.compile(r"""(?i)["\s]*(db|deg|phase|level|spl)\D*[,;\t]\W*(hz|freq)\D*""")
_PHASE_SECOND = re.compile(
    r"(?i)\W*(k?hz|freq\w*)(\W+k?hz)?\W+(phase|deg\w*)\b\D*(db|level|spl|mag)\D*"
)
_IN_KHZ = re.compile(r"(?i)\W*((f|freq\w*?)[\W_]*(in )?)?khz\b\D*")
_NUMBERS_ONLY = re.compile(r"""[\W\d]*\d"?[\s,;]+"?[-(]?\d[\W\d]*""")  # so a row, and no header
# What a spreadsheet leaves of a frequency, before a level.
_LOST_FREQUENCY = re.compile(
    r"""(?i)"?(nan|inf\w*|n/a|\#[a-z/0]+[!?]|\#n/a|-\d[\d.]*)"?[\s,;]+"?[-+]?\d[\W\d]*"""
    r"""|[ "]*[,;\t]"?-\d[\W\d]*"""  # an empty cell
    r"""|[a-z]+\ [\d.]+([,;\t][-+]?[\d.]+){2}"""  # a word before it, in a row of three
)
_EMPTY_LEVEL = re.compile(r"""[\s"',;]*([^\s,;]+\s*,[\s"]*,|[^\s;]+\s*;[\s"]*;)""")
MAX_MIC_DB = 200
MAX_OFFSET_DB = 1000  # beyond what any calibrator and input can give


def _mic_row(line: str, split: str, mark: str) -> tuple[float, float] | None:
    if _EMPTY_LEVEL.match(line):
        return None  # what follows is the phase
    cells = [cell for cell in re.split(split, re.sub(r"\s(#|//).*", "", line)) if clean(cell)]
    hz, db = (parse_number(cell, mark) for cell in [*cells, "", ""][:2])
    return (hz, db) if hz is not None and db is not None else None


def _bad_row(name: str, number: int, line: str) -> InputError:
    return InputError(
        f"{name}, row {number}: {line[:40]!r} is not a frequency and a level", "Mend or remove it."
    )


def _check_columns(name: str, lines: list[tuple[int, str]]) -> None:
    for number, line in lines:
        if _FREQUENCY_NOT_FIRST.fullmatch(line):
            raise InputError(
                f"{name}: frequency is not the first column", "Order them Hz, dB, degrees."
            )
        if _PHASE_SECOND.fullmatch(line):
            raise InputError(
                f"{name}: level is not the second column", "Order them Hz, dB, degrees."
            )
        if _LOST_FREQUENCY.fullmatch(line):
            raise _bad_row(name, number, line)


def _check_first_cells(name: str, rows: list[tuple[int, str]]) -> None:
    """Where only some rows open with an empty cell, their level would pass for a frequency."""
    empty_first = [row for row in rows if re.match(r"""[ "]*[,;]""", row[1])]
    if 0 < len(empty_first) < len(rows):
        raise _bad_row(name, *empty_first[0])


def _check_empty_levels(name: str, rows: list[tuple[int, str]]) -> None:
    """Two tabs may align every row's level, but in a few rows they hold an empty one."""
    empty_second = [row for row in rows if re.match(r"\s*\S+ *\t *\t", row[1])]
    tabs = {line.strip().count("\t") for _, line in rows}
    if 0 < len(empty_second) < len(rows) and len(tabs) == 1:
        raise _bad_row(name, *empty_second[0])


def read_mic(name: str) -> MicResponse:
    """Rows of Hz, dB and perhaps degrees; any other line is a header or a comment."""
    every_line = list(TextFile(Path(name), name).lines())
    lines = [pair for pair in every_line if re.match(r"""[\s"',;]*[+.]?\d""", pair[1])]
    _check_columns(name, every_line)
    readings = [[_mic_row(line, *dialect) for _, line in lines] for dialect in _MIC_DIALECTS]
    best = max(readings, key=lambda rows: sum(row is not None for row in rows))
    numeric = [pair for pair, row in zip(lines, best, strict=True) if row]
    _check_first_cells(name, numeric)
    _check_empty_levels(name, numeric)
    scale_hz = 1000 if any(_IN_KHZ.fullmatch(line) for _, line in every_line) else 1
    points: dict[float, float] = {}
    last_hz = None
    for index, (number, line) in enumerate(lines):
        row = best[index] or next(filter(None, (rows[index] for rows in readings)), None)
        is_amid_rows = bool(points) and any(best[index:])
        if row is None and not is_amid_rows and not _NUMBERS_ONLY.fullmatch(line):
            continue
        if row is None or not (0 <= row[0] < math.inf and abs(row[1]) <= MAX_MIC_DB):
            raise _bad_row(name, number, line)
        hz, db = scale_hz * row[0], row[1]
        if points.get(hz, db) != db and hz != last_hz:  # rounding can make neighbours equal
            raise InputError(
                f"{name}, row {number}: {hz:g} Hz comes again, with another level",
                "Keep one curve in the file.",
            )
        if hz:
            points[hz], last_hz = db, hz
    if not points:
        raise InputError(
            f"{name} has no rows of frequency and level", "Give the maker's calibration file."
        )
    if list(points) not in (sorted(points), sorted(points, reverse=True)):
        raise InputError(
            f"{name}: the frequencies are not in order",
            "Sort the rows, and write numbers without thousands separators.",
        )
    frequency_hz, response_db = np.array(sorted(points.items())).T
    return MicResponse(Path(name).name, frequency_hz, response_db)


def _store_path() -> Path:
    return config_folder() / "calibration.json"


def _is_sound(entry: dict[str, Any]) -> bool:
    offset_db, tone_hz = entry["spl_offset_db"], entry["tone_hz"]
    card_of(entry)  # raises if it is damaged
    if isinstance(offset_db, bool) or isinstance(tone_hz, bool):
        return False
    return bool(abs(offset_db) <= MAX_OFFSET_DB and 0 < tone_hz < math.inf)


def _stored() -> dict[str, Any]:
    path = _store_path()
    if not path.exists():
        return {}
    damaged = InputError(f"{path} is damaged", "Mend it, or remove it and calibrate again.")
    try:
        content = json.loads("\n".join(line for _, line in TextFile(path, str(path)).lines()))
        check_format(content["format"], str(path))
        inputs: dict[str, Any] = content["inputs"]
        if not all(map(_is_sound, inputs.values())):
            raise damaged
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is damaged at line {error.lineno}", damaged.remedy) from error
    except (KeyError, TypeError, AttributeError) as error:
        raise damaged from error
    return inputs


def store_offset(
    info: StreamInfo, offset_db: float, spl_db: float, tone_hz: float, channel: int
) -> Path:
    """Store an input's offset in place of its earlier one. Returns the file's path."""
    entry = {"spl_offset_db": offset_db, "spl_db": spl_db, "tone_hz": tone_hz, "channel": channel}
    inputs, path = _stored(), _store_path()
    replaced = own_keys(inputs, info)
    inputs = {key: other for key, other in inputs.items() if key not in replaced}
    dated = entry | {"date": time.strftime("%Y-%m-%d")}
    inputs[input_key(info) or info.name] = dated | card_fields(info)
    with reporting(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_bytes(to_json({"format": FORMAT, "inputs": inputs}))
    return path


def load_calibration(settings: Settings, info: StreamInfo | None) -> Calibration:
    """With `info`, an offset stored for that input applies unless the settings state one."""
    mic = read_mic(settings.mic) if settings.mic else None
    if settings.spl_offset is not None:
        return Calibration(settings.spl_offset, "stated", mic)
    entries = _stored() if info else {}
    key = find_key(entries, info) if info else None
    if key is None:
        return Calibration(mic=mic)
    entry = entries[key]
    # The calibrator's own tone must still read true after the microphone's correction.
    at_tone_db = float(mic.at(np.array(entry["tone_hz"]))) if mic else 0.0
    origin = f"calibrated {entry.get('date')} on channel {entry.get('channel')}"
    return Calibration(entry["spl_offset_db"] + at_tone_db, origin, mic)


def calibration_warnings(settings: Settings, info: StreamInfo) -> list[Message]:
    """A warning if an offset is stored for this card's model, but perhaps not for this card."""
    keys = [] if settings.spl_offset is not None else doubtful_keys(_stored(), info)
    if not keys:
        return []
    return [
        Message.warning(
            "calibration-may-be-another-cards",
            f"not calibrated: what is stored for {'; '.join(keys)} may be another card's. "
            "Connect this one as it was then, or run `fftop calibrate` again",
        )
    ]
