"""How far PipeWire's filters stray from the prediction, since it computes in single precision.

The poles of a narrow filter in the deep bass lie so near z = 1 that rounding its coefficients to
float32 moves its centre. The rounding of its arithmetic adds a little noise, which is not
predicted. Do not check this with one impulse: there that noise passes for an error in the gain.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from dsp.basics.messages import Message
from dsp.equalization.filters import RATE_HZ, FilterSet
from dsp.formats.filter_writing import PIPEWIRE_SUFFIX

MAX_DEVIATION_DB = 0.3  # within which a second sweep otherwise matches the prediction
SEARCH_POINTS = 8000  # over 500 to the octave, and so dozens across the narrowest filter


def single_precision_deviation(filter_set: FilterSet) -> tuple[float, float]:
    """Return the largest change in dB that float32 coefficients make, and its frequency in Hz.

    A centre that moves gives about the same change on either side, with opposite signs, so only its
    size is returned. The set must hold a filter.
    """
    lowest_hz = min(one.frequency_hz for one in filter_set.filters)
    hz = np.geomspace(lowest_hz / 2, RATE_HZ / 2, SEARCH_POINTS)
    deviation_db = np.zeros(len(hz))
    for one in filter_set.filters:
        deviation_db += 20 * np.log10(np.abs(one.single_precision_response(hz) / one.response(hz)))
    worst = np.abs(deviation_db).argmax()
    return float(abs(deviation_db[worst])), float(hz[worst])


def precision_notes(paths: Iterable[Path], filter_set: FilterSet) -> list[Message]:
    """Return a note if one of the files is for PipeWire, and that would miss the prediction."""
    is_for_pipewire = any(path.suffix.casefold() == PIPEWIRE_SUFFIX for path in paths)
    if not is_for_pipewire or not filter_set.filters:
        return []
    deviation_db, hz = single_precision_deviation(filter_set)
    if deviation_db <= MAX_DEVIATION_DB:
        return []
    cause = (
        f"PipeWire computes in single precision, so at {RATE_HZ // 1000} kHz it will miss "
        f"the prediction by about {deviation_db:.1f} dB near {hz:.0f} Hz"
    )
    return [Message.note("eq-single-precision", cause)]
