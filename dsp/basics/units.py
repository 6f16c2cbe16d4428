"""Conversions of single numbers: decibels, phases, musical notes and SI prefixes."""

import math
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from dsp.basics.arrays import Floats

Angle = TypeVar("Angle", float, "Floats")

NOTE_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
SI_PREFIXES = dict(zip(range(-15, 13, 3), [*"fpnµm", "", *"kMGT"], strict=True))


def is_power_of_two(n: int) -> bool:
    return n > 0 and n & (n - 1) == 0


def next_power_of_two(n: float) -> int:
    """Return the smallest power of two that is at least `n`."""
    return 1 << max(0, math.ceil(n) - 1).bit_length()


def level_db(power: float) -> float | None:
    """Convert a power to decibels (10 log10), or to None unless it is positive and finite."""
    return 10 * math.log10(power) if 0 < power < math.inf else None


def wrap_deg(angle_deg: Angle) -> Angle:
    """Wrap a phase, or an array of phases, into (-180, 180] degrees."""
    return 180 - (180 - angle_deg) % 360


def nearest_note(frequency_hz: float, a4_hz: float | None) -> tuple[str, float] | None:
    """Return the name of the nearest equal-tempered note, and the deviation from it in cents.

    Returns None outside the audible range, or without a tuning.
    """
    if a4_hz is None or not 16 <= frequency_hz <= 22000:
        return None
    midi = 69 + 12 * math.log2(frequency_hz / a4_hz)
    nearest = round(midi)
    return f"{NOTE_NAMES[nearest % 12]}{nearest // 12 - 1}", 100 * (midi - nearest)


def si_scale(value: float) -> tuple[float, str]:
    """Return the power of a thousand at or below `value`, and its SI prefix."""
    if not value or not math.isfinite(value):
        return 1.0, ""
    exponent = min(12, max(-15, 3 * math.floor(math.log10(abs(value)) / 3 + 1e-9)))
    return 10.0**exponent, SI_PREFIXES[exponent]


def si(value: float, unit: str, digits: int = 3) -> str:
    """Format a value with an SI prefix: `si(44100, "Hz")` gives "44.1 kHz"."""
    value = float(f"{value:.{digits}g}")
    scale, prefix = si_scale(value)
    return f"{value / scale:.{max(3, digits)}g} {prefix}{unit}".rstrip()


def finite_or_none(value: float | None) -> float | None:
    """Return `value` as a float, or None if it is None, NaN or infinite."""
    return float(value) if value is not None and math.isfinite(value) else None
