"""The markers in a snapshot's JSON, which may have been edited."""

from collections.abc import Mapping
from typing import Any

LARGEST = 1e30  # beyond any frequency or level, and well within a float


def markers_in(metadata: Mapping[str, Any]) -> list[tuple[float, float | None]]:
    """The frequency and level of each. One without a frequency is left out."""
    entries = metadata.get("markers")
    pairs = (
        (_number(entry.get("frequency_hz")), _number(entry.get("level_db")))
        for entry in (entries if isinstance(entries, list) else ())
        if isinstance(entry, dict)
    )
    return [(hz, level_db) for hz, level_db in pairs if hz is not None and hz >= 0]


def _number(value: Any) -> float | None:
    return float(value) if type(value) in (int, float) and abs(value) < LARGEST else None
