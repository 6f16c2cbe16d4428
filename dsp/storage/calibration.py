"""Storing the SPL offsets that `fftop calibrate` measures, and loading an input's calibration."""

import json
import math
import time
from pathlib import Path
from typing import Any

import numpy as np

from dsp.analysis.report import FORMAT
from dsp.averaging.calibration import Calibration
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.basics.settings import Settings
from dsp.basics.source import Source
from dsp.basics.stream import StreamInfo
from dsp.storage.atomic_writes import as_disk_error, atomic_replace
from dsp.storage.calibration_keys import (
    card_fields,
    card_of,
    certain_keys,
    find_key,
    input_key,
    uncertain_keys,
)
from dsp.storage.config import config_folder
from dsp.storage.metadata import check_format, to_json
from dsp.storage.microphone import read_mic
from dsp.text.decoding import TextFile

MAX_OFFSET_DB = 1000  # beyond what any calibrator and input can give


def _store_path() -> Path:
    return config_folder() / "calibration.json"


def _is_valid_entry(entry: dict[str, Any]) -> bool:
    offset_db, tone_hz = entry["spl_offset_db"], entry["tone_hz"]
    card_of(entry)  # raises if it is damaged
    if isinstance(offset_db, bool) or isinstance(tone_hz, bool):
        return False
    return bool(abs(offset_db) <= MAX_OFFSET_DB and 0 < tone_hz < math.inf)


def _read_entries() -> dict[str, Any]:
    """Return the checked entries of calibration.json by input; empty if there is no file."""
    path = _store_path()
    if not path.exists():
        return {}
    damaged = InputError(f"{path} is damaged", "Mend it, or remove it and calibrate again.")
    try:
        content = json.loads("\n".join(line for _, line in TextFile(path, str(path)).lines()))
        check_format(content["format"], str(path))
        inputs: dict[str, Any] = content["inputs"]
        if not all(map(_is_valid_entry, inputs.values())):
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
    inputs, path = _read_entries(), _store_path()
    replaced = certain_keys(inputs, info)
    inputs = {key: other for key, other in inputs.items() if key not in replaced}
    dated = entry | {"date": time.strftime("%Y-%m-%d")}
    inputs[input_key(info) or info.name] = dated | card_fields(info)
    with as_disk_error(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_replace(path) as scratch:
        scratch.write_bytes(to_json({"format": FORMAT, "inputs": inputs}))
    return path


def load_calibration(settings: Settings, info: StreamInfo | None) -> Calibration:
    """Return the microphone correction and the SPL offset that apply to an input.

    An offset in the settings wins over the one stored for the input `info`.
    """
    mic = read_mic(settings.mic) if settings.mic else None
    if settings.spl_offset is not None:
        return Calibration(settings.spl_offset, "stated", mic)
    entries = _read_entries() if info else {}
    key = find_key(entries, info) if info else None
    if key is None:
        return Calibration(mic=mic)
    entry = entries[key]
    # The calibrator's own tone must still read true after the microphone's correction.
    at_tone_db = float(mic.at(np.array(entry["tone_hz"]))) if mic else 0.0
    origin = f"calibrated {entry.get('date')} on channel {entry.get('channel')}"
    return Calibration(entry["spl_offset_db"] + at_tone_db, origin, mic)


def calibration_warnings(settings: Settings, info: StreamInfo) -> list[Message]:
    """Return a warning if an offset is stored for this card's model, but perhaps another card."""
    keys = [] if settings.spl_offset is not None else uncertain_keys(_read_entries(), info)
    if not keys:
        return []
    return [
        Message.warning(
            "calibration-may-be-another-cards",
            f"not calibrated: what is stored for {'; '.join(keys)} may be another card's. "
            "Connect this one as it was then, or run `fftop calibrate` again",
        )
    ]


def calibration_for(source: Source, settings: Settings) -> Calibration:
    """Return a source's calibration, and add any doubt of it to the source's messages."""
    if source.info.kind.is_anonymous:
        return load_calibration(settings, None)
    source.messages.extend(calibration_warnings(settings, source.info))
    return load_calibration(settings, source.info)
