"""`dsp.equalize`: fitting peak filters to measured responses, given as files, arrays or results."""

import math
import numbers
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dsp.basics.arrays import real_vector
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.equalization.design import design_filters
from dsp.equalization.positions import Position
from dsp.equalization.result import Equalization
from dsp.formats.frd import Curve, read_frd
from dsp.responses.result import Response
from dsp.spectra.target_curve import TargetCurve

CurveLike = Response | Curve | Position | str | os.PathLike[str] | tuple[ArrayLike, ArrayLike]

MAX_FILTERS = 64
MAX_LEVEL_DB = 1000.0  # in either direction; anything larger is not a level in dB


def equalize(
    responses: CurveLike | Sequence[CurveLike],
    target: CurveLike | None = None,
    *,
    level_db: float | None = None,
    from_hz: float = 20,
    to_hz: float = 300,
    filters: int = 8,
    max_boost_db: float = 0,
    column: str | None = None,
) -> Equalization:
    """Fit peak filters that bring a measured response to a target, as `fftop eq` does.

    The filters are those of Bristow-Johnson's cookbook at 48 kHz, fitted by least squares.

    Parameters
    ----------
    responses : a response, or a sequence of them
        Each is the result of `dsp.response`, the path of an FRD or CSV file, or a pair of arrays
        (frequencies in Hz, levels in dB, with NaN where unknown). Several are averaged in power.
    target : a response, optional
        The shape to reach, which is level beyond its ends. Flat by default.
    level_db : float, optional
        The target's level at 1 kHz, in dB. By default it is laid on the response's midrange.
    from_hz, to_hz : float
        The range to correct, in Hz, of at least an octave.
    filters : int
        The most filters to use.
    max_boost_db : float
        The most that the filters together may boost, in dB. With 0 they only cut.
    column : str, optional
        The level to read from files that have several, by name or by number from 1.

    Returns
    -------
    Equalization
        The `filters` and `preamp_db`, and the measured, target and predicted levels as arrays.

    Examples
    --------
    >>> import numpy as np
    >>> import dsp
    >>> hz = np.geomspace(20, 20000, 1000)
    >>> mode_db = 10 * np.log10(1 + 9 / (1 + 100 * (hz / 50 - 50 / hz) ** 2))
    >>> [round(peak.frequency_hz) for peak in dsp.equalize((hz, mode_db)).filters]
    [50]
    """
    _check_arguments(level_db, from_hz, to_hz, filters, max_boost_db)
    given = _as_list(responses)
    positions, messages = [], []
    for number, one in enumerate(given, 1):
        name = "the response" if len(given) == 1 else f"response {number}"
        position, its_messages = _read(one, name, column)
        positions.append(position)
        messages += its_messages
    target_curve = None
    if target is not None:
        shape, its_messages = _read(target, "target", None)
        is_known = np.isfinite(shape.level_db)
        target_curve = TargetCurve(
            shape.name, shape.frequency_hz[is_known], shape.level_db[is_known]
        )
        messages += its_messages
    result = design_filters(
        positions,
        target_curve,
        level_db=None if level_db is None else float(level_db),
        range_hz=(float(from_hz), float(to_hz)),
        max_filters=int(filters),
        max_boost_db=float(max_boost_db),
    )
    return replace(result, messages=messages + result.messages)


def _check_arguments(
    level_db: float | None, from_hz: float, to_hz: float, filters: int, max_boost_db: float
) -> None:
    values = {"from_hz": from_hz, "to_hz": to_hz, "max_boost_db": max_boost_db}
    if level_db is not None:
        values["level_db"] = level_db
    for name, value in values.items():
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value!r}")
    if from_hz <= 0:
        raise InputError(f"from_hz must be above 0, not {from_hz:g}")
    if to_hz < 2 * from_hz:
        raise InputError(
            f"the range from {from_hz:g} to {to_hz:g} Hz is under an octave",
            "Make to_hz at least twice from_hz.",
        )
    if not isinstance(filters, numbers.Integral) or not 1 <= filters <= MAX_FILTERS:
        raise InputError(f"filters must be a whole number from 1 to {MAX_FILTERS}, not {filters!r}")
    if max_boost_db < 0:
        raise InputError(f"max_boost_db must be 0 or more, not {max_boost_db:g}")
    if level_db is not None and abs(level_db) > MAX_LEVEL_DB:
        raise InputError(f"level_db must be within {MAX_LEVEL_DB:g} dB of 0, not {level_db:g}")


def _as_list(responses: Any) -> list[Any]:
    """Return the responses as a list, telling one pair of arrays from a sequence of responses."""
    if not isinstance(responses, list | tuple) or _is_pair_of_arrays(responses):
        return [responses]
    if not responses:
        raise InputError("responses is empty", "Give at least one.")
    return list(responses)


def _is_pair_of_arrays(value: Any) -> bool:
    is_sequence = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 2
    if not is_sequence or len(value) != 2:
        return False
    try:
        return np.asarray(value[0]).ndim == 1 and np.asarray(value[0]).dtype.kind in "iuf"
    except ValueError:  # rows of different lengths
        return False


def _read(given: Any, name: str, column: str | None) -> tuple[Position, list[Message]]:
    """Return a curve in any of its forms as a position, with the messages that it brings."""
    messages: list[Message] = []
    if isinstance(given, str | os.PathLike):
        given = read_frd(os.fspath(given), column=column)
    if isinstance(given, Curve):
        position = Position(
            given.name, given.frequency_hz, given.level_db, given.unit, given.smooth
        )
        messages = given.messages
    elif isinstance(given, Response):
        position = Position.from_response(given)
        # Its notes are of dashes in its own tables.
        messages = [message for message in given.messages if message.is_warning]
    elif isinstance(given, Position):
        position = given
    elif _is_pair_of_arrays(given):
        position = _from_arrays(name, *given)
    else:
        raise InputError(
            f"{name} is a {type(given).__name__}, which is no frequency response",
            "Give the result of dsp.response, a file's path, or a pair of arrays (Hz, dB).",
        )
    known_db = position.level_db[np.isfinite(position.level_db)]
    if len(known_db) < 2:
        raise InputError(f"{position.name} has under two known levels", "Measure it again.")
    if np.abs(known_db).max() > MAX_LEVEL_DB:
        raise InputError(f"{position.name} holds values that are too large for levels in dB")
    return position, [message.prefixed(position.name) for message in messages]


def _from_arrays(name: str, frequency_hz: ArrayLike, level_db: ArrayLike) -> Position:
    hz, levels_db = real_vector(frequency_hz), real_vector(level_db)
    if len(hz) != len(levels_db):
        raise InputError(f"{name} has {len(hz)} frequencies and {len(levels_db)} levels")
    if not np.isfinite(hz).all() or hz[0] < 0 or (np.diff(hz) <= 0).any():
        raise InputError(f"the frequencies of {name} must rise, from 0 Hz or more")
    return Position(name, hz[hz > 0], levels_db[hz > 0])
