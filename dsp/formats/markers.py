"""Reading the markers from a snapshot's JSON, which a user may have edited."""

from collections.abc import Mapping
from typing import Any

MAX_MAGNITUDE = 1e30  # beyond any frequency or level, and well within a float


def read_markers(metadata: Mapping[str, Any]) -> list[tuple[float, float | None]]:
    """Return each marker's frequency in Hz and level in dB. One without a frequency is left out."""
    entries = metadata.get("markers")
    pairs = (
        (_number(entry.get("frequency_hz")), _number(entry.get("level_db")))
        for entry in (entries if isinstance(entries, list) else ())
        if isinstance(entry, dict)
    )
    return [(hz, level_db) for hz, level_db in pairs if hz is not None and hz >= 0]


def _number(value: Any) -> float | None:
    """Return a JSON value as a float if it is a number of a sensible size, or else None."""
    return float(value) if type(value) in (int, float) and abs(value) < MAX_MAGNITUDE else None
