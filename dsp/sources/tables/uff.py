"""Reading time responses from a Universal File (UFF, UNV): data set 58, text or binary (58b).

Such a set has eleven lines of heading, and then one channel's samples, several to a line.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats, Ints
from dsp.basics.errors import InputError
from dsp.basics.messages import Message
from dsp.text.table import Column, Table, check_size

HEADING_LINES = 11
GENERAL, TIME_RESPONSE = 0, 1  # function types
TIME_AXIS = 17
REAL_BYTES = {2: 4, 4: 8}  # by the ordinate's data type; the others are complex
IEEE_754 = b"2"
_START = re.compile(rb"(?m)^ *-1 *\r*\n *58(b[^\n]*)?[ \r]*\n((?:.*\n){%d})" % HEADING_LINES)
_END = re.compile(rb"(?m)^ {0,5}-1[ \r]*$")
_NUMBER = re.compile(rb"(?i)[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf)")  # fields may touch


@dataclass(frozen=True, eq=False)
class _TimeResponse:
    """One channel of a Universal File, with the time and the line number of each sample."""

    name: str
    unit: str
    times_s: Floats
    values: Floats
    row_numbers: Ints


def _label(text: str) -> str:
    """Return a heading field's text. The format writes NONE for an empty field."""
    return "" if text.strip().upper() == "NONE" else text.strip()


def _text_values(body: bytes, first_row: int) -> tuple[Floats, Ints]:
    """Parse a data set's samples from text. Return them, and the line number of each."""
    rows = [_NUMBER.findall(line) for line in body.upper().replace(b"D", b"E").split(b"\n")]
    values = np.array([float(cell) for row in rows for cell in row])
    return values, np.repeat(first_row + np.arange(len(rows)), [len(row) for row in rows])


def _binary_values(content: bytes, start: re.Match[bytes], size: int) -> Floats:
    """Read the samples that follow a 58b heading, as floats of `size` bytes."""
    order, number_format, _, byte_count = start[1][1:].split()[:4]
    if number_format != IEEE_754:
        raise ValueError("its numbers are not IEEE 754")
    body = content[start.end() : start.end() + int(byte_count)]
    return np.frombuffer(body, f"{'<' if order == b'1' else '>'}f{size}").astype(float)


def _time_response(content: bytes, start: re.Match[bytes], name: str) -> _TimeResponse | None:
    """Parse the data set whose heading is `start`. Return None if it is not a function of time."""
    # The format's records 6 to 9, counted here from 0: function, data form, abscissa, ordinate.
    heading = start[2].decode("latin-1").split("\n")
    data_type, count, is_even = map(int, heading[6].split()[:3])
    first_s, step_s = map(
        float, _NUMBER.findall(heading[6].upper().replace("D", "E").encode())[3:5]
    )
    function, axis = int(heading[5].split()[0]), int(heading[7].split()[0])
    is_of_time = function == TIME_RESPONSE or (function == GENERAL and axis == TIME_AXIS)
    if not is_of_time or data_type not in REAL_BYTES:
        return None
    check_size(name, count)
    first_row = content.count(b"\n", 0, start.end()) + 1
    if start[1]:
        if not is_even:
            raise ValueError("it is binary with uneven times")
        values = _binary_values(content, start, REAL_BYTES[data_type])
        rows = np.full(len(values), first_row)
    else:
        end = _END.search(content, start.end())
        values, rows = _text_values(content[start.end() : end.start() if end else None], first_row)
    times_s = first_s + step_s * np.arange(count)
    if not is_even:
        times_s, values, rows = values[::2], values[1::2], rows[1::2]
    if not 0 < count <= len(values):
        raise ValueError(f"it holds {len(values)} of {count} samples")
    title = _label(heading[0]) or _label(heading[8][26:46])
    unit = _label(heading[8][47:])
    return _TimeResponse(title, unit, times_s[:count], values[:count], rows[:count])


def _time_responses(content: bytes, name: str) -> Iterator[_TimeResponse]:
    for start in _START.finditer(content):
        try:
            response = _time_response(content, start, name)
        except (ValueError, IndexError) as error:
            row = content.count(b"\n", 0, start.start()) + 1
            raise InputError(
                f"{name}, row {row}: this Universal File data set 58 cannot be read ({error})",
                "Export it again as text, or as WAV or CSV.",
            ) from error
        if response:
            yield response


def read_uff(content: bytes, name: str) -> Table:
    """Read a Universal File as a Table: the times, then each response that has the same times."""
    responses = list(_time_responses(content, name))
    if not responses:
        raise InputError(
            f"{name} is a Universal File (UFF) with no time response in a data set 58",
            "Export the time signals; spectra and mode shapes are no samples.",
        )
    first = responses[0]
    kept = [r for r in responses if np.array_equal(r.times_s, first.times_s)]
    check_size(name, len(first.values), len(kept))
    columns = [Column(0, "time", "s", first.times_s)]
    columns += [Column(index, r.name, r.unit, r.values) for index, r in enumerate(kept, 1)]
    table = Table(name, columns, first.row_numbers, place="Universal File, ")
    if others := len(responses) - len(kept):
        table.messages.append(
            Message.warning(
                "responses-left-out",
                f"of {len(responses)} time responses, those with other times than the first "
                f"are left out: {others}",
            )
        )
    return table
