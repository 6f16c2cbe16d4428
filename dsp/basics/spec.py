"""Parsers for signal and filter specs (`kind:key=value,...`) and for limits (`LOW-HIGH=DB`)."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from dsp.basics.errors import InputError
from dsp.basics.wording import two_wordings

Kinds = Mapping[str, Mapping[str, float | None]]

# Each kind's keys with their defaults; None where the default depends on the context.
SIGNALS: Kinds = {
    "sine": {"hz": 1000, "db": -20, "deg": 0},
    "square": {"hz": 1000, "db": -20, "deg": 0},
    "sweep": {"from": 20, "to": None, "seconds": 5, "db": -20},
    "white": {"db": -20, "seed": None},
    "pink": {"db": -20, "seed": None},
    "impulse": {"hz": 1, "db": -20},
    "gaussian": {"min": -0.5, "max": 0.5, "sigma": None, "seed": None},
}
FILTERS: Kinds = {
    "lowpass": {"hz": None, "width": None},
    "highpass": {"hz": None, "width": None},
    "notch": {"hz": None, "width": 4},
}
_POSITIVE = (1e-9, 1e12)
_RANGES = {
    **dict.fromkeys(("hz", "from", "to", "seconds", "sigma", "width"), _POSITIVE),
    **dict.fromkeys(("min", "max", "deg"), (-1e12, 1e12)),
    "db": (-400, 100),
    "seed": (0, 2**53),
}


@dataclass(frozen=True)
class Spec:
    """A parsed `kind:key=value,...`. `values` includes the kind's defaults."""

    text: str
    kind: str
    values: Mapping[str, float]


def parse_number_with_k(text: str) -> float:
    """Parse a number, allowing "2k" for 2000. Bad text gives NaN, which fails any range check."""
    text = text.strip()
    try:
        return float(text[:-1]) * 1000 if text.endswith("k") else float(text)
    except ValueError:
        return math.nan


def parse_spec(text: str, kinds: Kinds) -> Spec:
    """Parse `text` as one of `kinds` (SIGNALS or FILTERS), or raise InputError."""
    kind, _, rest = (part.strip() for part in text.lower().partition(":"))
    if kind not in kinds:
        raise InputError(f"unknown kind {kind!r} in {text!r}", f"Use one of {', '.join(kinds)}.")
    given: dict[str, float] = {}
    for pair in filter(str.strip, rest.split(",")):
        key, _, value = (part.strip() for part in pair.partition("="))
        if key not in kinds[kind] or key in given:
            raise InputError(
                f"{'repeated' if key in given else 'unknown'} key {key!r} in {text!r}",
                f"{kind} takes {', '.join(kinds[kind])}, each as key=value.",
            )
        low, high = _RANGES[key]
        given[key] = parse_number_with_k(value)
        if not low <= given[key] <= high or (key == "seed" and given[key] % 1):
            whole = "whole " if key == "seed" else ""
            raise InputError(
                f"{key}={value} is not allowed in {text!r}",
                f"Give a {whole}number from {low:g} to {high:g}.",
            )
    defaults = {key: value for key, value in kinds[kind].items() if value is not None}
    return Spec(text, kind, defaults | given)


@dataclass(frozen=True)
class Limit:
    """A highest or lowest level that is allowed in a range of frequencies."""

    text: str
    is_max: bool
    low_hz: float
    high_hz: float
    level_db: float

    @property
    def as_given(self) -> str:
        """The limit as its flag or its argument was written, for `with_flags`."""
        side, _, value = self.text.partition(" ")
        return two_wordings(f"--{side} {value}", f"{side}={value!r}")


def parse_limit(side: str, text: str) -> Limit:
    """Parse the `LOW-HIGH=DB` of --max or --min (`side` is "max" or "min")."""
    match = re.fullmatch(r"(.+?)(?<![eE])-(.+)=(.+)", text)  # the minus in 1e-3 does not separate
    low_hz, high_hz, level = map(parse_number_with_k, match.groups()) if match else (math.nan,) * 3
    if not (0 <= low_hz < high_hz < math.inf and abs(level) <= 1000):
        order = "Give LOW-HIGH=DB with the lower frequency first, as in"
        raise InputError(
            two_wordings(f"--{side} {text} is not a limit", f"{side}={text!r} is not a limit"),
            two_wordings(f"{order} --{side} 45-65=-60.", f"{order} {side}='45-65=-60'."),
        )
    return Limit(f"{side} {text}", side == "max", low_hz, high_hz, level)
