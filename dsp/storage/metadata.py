"""The JSON beside a snapshot, recording or sound file, and the rule for format numbers."""

import json
from collections.abc import Mapping
from datetime import tzinfo
from pathlib import Path
from typing import Any

from dsp.analysis.report import FORMAT, settings_used, to_json_types
from dsp.basics.errors import InputError
from dsp.measures.frame import Frame
from dsp.text.dates import datetime_at

MAX_BYTES = 2**30  # large, as the max hold of every bin of many channels is stored
REQUIRED_KEYS = {
    *("format", "start", "source", "rate_hz", "channels", "settings", "resolution_hz"),
    *("calibration", "tone", "lost_frames"),
}
OPTIONAL_SNAPSHOT_KEYS = {
    *("tone_playing", "tone_spec", "filter", "bands", "max_hold_db", "gaps", "changes"),
    "markers",
}


def iso_time(timestamp: float, zone: tzinfo | None = None) -> str | None:
    """Return a Unix time as ISO 8601 with milliseconds, in `zone` or else in this machine's."""
    try:
        return datetime_at(round(timestamp, 3), zone).isoformat(timespec="milliseconds")
    except (OverflowError, OSError, ValueError):  # a slow table can run past the year 9999
        return None


def frame_metadata(frame: Frame, started: float, context: Mapping[str, Any]) -> dict[str, Any]:
    """Return the metadata of a frame, with the fields of `context` added.

    `started` is the Unix time at `time_s` 0.
    """
    return {
        "format": FORMAT,
        "start": iso_time(started),
        "source": frame.info.name,
        "rate_hz": frame.info.rate_hz,
        "channels": frame.info.channels,
        "settings": settings_used(frame),
        "resolution_hz": frame.grid.resolution_hz,
        "calibration": frame.grid.calibration.describe(),
        "tone": False,
        "lost_frames": frame.lost_frames,
        **context,
    }


def to_json(content: Mapping[str, Any]) -> bytes:
    return json.dumps(to_json_types(content), indent=1, allow_nan=False).encode() + b"\n"


def check_format(number: object, name: str) -> None:
    """Raise InputError unless the file `name` has a format number that this version can read."""
    if isinstance(number, bool) or not isinstance(number, int) or number < 1:
        raise InputError(f"{name} has no valid format number", f"It should be {FORMAT}.")
    if number > FORMAT:
        raise InputError(
            f"{name} is of format {number}, newer than this fftop's {FORMAT}", "Upgrade fftop."
        )


def _read_object(path: Path) -> dict[str, Any]:
    """Return the JSON object in a file; empty if the file holds anything else, or is unreadable."""
    try:
        is_readable = path.is_file() and path.stat().st_size <= MAX_BYTES
        content = json.loads(path.read_bytes()) if is_readable else None
    except (OSError, ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def holds_only_snapshot_metadata(path: Path) -> bool:
    """Return whether the file holds a snapshot's metadata and nothing else.

    It is False for another program's file, a sound's metadata, a newer format, or a file that
    someone has added to.
    """
    content = _read_object(path)
    return (
        REQUIRED_KEYS <= content.keys() <= REQUIRED_KEYS | OPTIONAL_SNAPSHOT_KEYS
        and content["format"] == FORMAT
    )


def read_metadata(path: Path) -> dict[str, Any]:
    """Return the metadata in a JSON file; empty unless fftop wrote it."""
    content = _read_object(path)
    is_bare_number = content.keys() == {"format"} and isinstance(content["format"], int)
    if is_bare_number or content.keys() >= {"format", "source", "rate_hz", "settings"}:
        check_format(content["format"], str(path))
    return content if content.keys() >= REQUIRED_KEYS else {}
