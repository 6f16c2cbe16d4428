"""Turning a call's `settings` and its keywords into one `Settings`, with help for a wrong name."""

import difflib
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from dsp.basics.errors import ArgumentTypeError
from dsp.basics.settings import Settings

# What librosa, scipy and pyfar call our arguments.
OTHER_LIBRARIES_NAMES = {
    **dict.fromkeys(("sr", "fs", "samplerate", "sample_rate", "sampling_rate", "rate_hz"), "rate"),
    **dict.fromkeys(("n_fft", "nfft", "nperseg", "win_length", "window_length"), "size"),
    **dict.fromkeys(("hop_length", "noverlap", "window_overlap"), "overlap"),
}


def _unknown_keyword(name: str, known: list[str]) -> ArgumentTypeError:
    similar = difflib.get_close_matches(name, known, n=1)
    meant = OTHER_LIBRARIES_NAMES.get(name, similar[0] if similar else None)
    remedy = f"Did you mean `{meant}`?" if meant else "See help(dsp.Settings)."
    return ArgumentTypeError(f"there is no argument `{name}`", remedy)


def changed_settings(settings: Settings | None, changes: Mapping[str, Any]) -> Settings:
    """Return `settings`, or else the defaults, with the fields in `changes` replaced."""
    if not isinstance(settings, Settings | None):
        raise ArgumentTypeError(
            f"`settings` is of type {type(settings).__name__}",
            "Give a dsp.Settings, or keywords such as size=8192.",
        )
    known = [setting.name for setting in fields(Settings)]
    for name in changes:
        if name not in known:
            raise _unknown_keyword(name, known)
    return replace(settings or Settings(), **changes)
