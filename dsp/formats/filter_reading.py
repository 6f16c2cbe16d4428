"""Reading an equaliser's filters from Equalizer APO's text, which REW and AutoEq also write.

Equalizer APO passes over a line that it does not understand. Here such a line is an error if it
looks like a filter, since a prediction without that filter would be wrong.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from dsp.basics.errors import InputError, NotTextError
from dsp.basics.messages import Message
from dsp.equalization.apo_widths import q_of_bandwidth, shelf
from dsp.equalization.filters import RATE_HZ, EqFilter, FilterSet, FilterType
from dsp.formats.filter_writing import FLAT_COMMENT
from dsp.text.cells import clean, parse_number
from dsp.text.decoding import TextFile

MAX_GAIN_DB = 200  # beyond any equaliser's range
MIN_Q, MAX_Q = 1e-6, 1e6  # likewise; far beyond them a biquad's arithmetic overflows
MAX_SHOWN_CHARACTERS = 40  # of a line's text in an error
EXAMPLE = "Filter 1: ON PK Fc 99 Hz Gain -5.7 dB Q 1.65"

_TYPES: dict[str, FilterType] = {
    "PK": "peak",
    "PEQ": "peak",
    "MODAL": "peak",
    "LS": "low_shelf",
    "LSC": "low_shelf",
    "HS": "high_shelf",
    "HSC": "high_shelf",
}
# Equalizer APO's other commands. Each changes the sound, or where the lines after it apply.
_OTHER_COMMANDS = re.compile(
    r"channel|convolution|copy|delay|device|else|elseif|endif|eval|graphiceq|if|include"
    r"|loudnesscorrection|stage|vstplugin"
)
_WITHOUT_EFFECT = re.compile(r"(?i)(channel|device) ?: ?all|stage ?: ?post-mix")
# Any other command that starts with Filter may be the name of a measurement, in REW's heading.
_FILTER_COMMAND = re.compile(r"(?i)filter ?\d* ?:|filter[^:]*: ?(ON|OFF)\b")
_LOOKS_LIKE_A_SETTING = re.compile(
    r"(?i)\bON \S+.* Fc\W*\d|\bFc\W*\d.*\bGain\b|filter\W*\d*\W*ON\b"
    r"|^\W*pre.?amp\W*\d|pre.?amp ?:\W*\d"
)
_OTHER_PROGRAMS = {
    "CamillaDSP": re.compile(r"(?i)(- )?type: (biquad|gain|conv)|pipeline:"),
    "PipeWire": re.compile(r"context\.modules\b.*|filter\.graph\b.*"),
}
_NUMBER = r"([-+−–]? ?[.,]?\d(?:[\d.,'’]| (?=\d{3}\b))*(?:e[-+]?\d+)?)"
_PARAMETERS = {
    name: re.compile(pattern, re.IGNORECASE)
    for name, pattern in {
        "slope": rf"^ ?{_NUMBER} ?dB\b",
        "Fc": rf"\bFc ?{_NUMBER} ?H ?z\b",
        "Gain": rf"\bGain ?{_NUMBER} ?dB\b",
        "Q": rf"\bQ ?{_NUMBER}",
        "BW Oct": rf"\bBW Oct ?{_NUMBER}",
    }.items()
}
# REW's "LS Q" names a shelf that has a Q, and its Modal filter gives the decay that it aims at.
_REMARKS = re.compile(r"(?i)^ ?Q(?= Fc)|\bT60 target [\d., ]+ms\b")
_GROUPED_THOUSANDS = re.compile(r"\d+([.,])\d{3}")


@dataclass(frozen=True)
class FilterFile(FilterSet):
    """The filters of a file, with its name and the warnings from reading it."""

    name: str = ""
    messages: tuple[Message, ...] = ()


def read_filters(path: str | Path) -> FilterFile:
    """Read the peaks, shelves and preamp of a file; anything else that it does is an InputError."""
    lines = _lines(path)
    _refuse_other_programs(path, lines)
    filters, preamp_db = [], 0.0
    messages: list[Message] = []
    for number, line in lines:
        text = line.partition("#")[0].strip()
        command, _, parameters = (part.strip() for part in text.partition(":"))
        command = command.casefold()
        try:
            if _FILTER_COMMAND.match(text):
                if one := _filter(parameters):
                    filters.append(one)
                    messages += _frequency_warnings(parameters, number)
            elif command == "preamp":
                preamp_db += _preamp_db(parameters)
            else:
                _check_is_remark(command, text)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error.cause}", error.remedy) from error
    if not filters and all(line != FLAT_COMMENT for _, line in lines):
        raise InputError(
            f"{path} has no filter that is on", f"Give Equalizer APO's text, as in `{EXAMPLE}`."
        )
    return FilterFile(tuple(filters), preamp_db, Path(path).name, tuple(messages))


def _lines(path: str | Path) -> list[tuple[int, str]]:
    """Return the numbered lines, with each run of blanks of any kind as one space."""
    try:
        lines = list(TextFile(Path(path), str(path)).lines())
    except NotTextError as error:
        raise InputError(error.cause, "Export the filter settings as text.") from error
    return [
        (number, " ".join(clean(unicodedata.normalize("NFKC", line)).split()))
        for number, line in lines
    ]


def _refuse_other_programs(path: str | Path, lines: list[tuple[int, str]]) -> None:
    for program, pattern in _OTHER_PROGRAMS.items():
        if any(pattern.fullmatch(line) for _, line in lines):
            raise InputError(
                f"{path} is a file for {program}, and only Equalizer APO's text can be read",
                "`fftop eq` writes that with `-o room.txt`.",
            )


def _unreadable(text: str) -> InputError:
    shown = text if len(text) <= MAX_SHOWN_CHARACTERS else text[:MAX_SHOWN_CHARACTERS] + "..."
    return InputError(
        f'cannot read "{shown}"', f"Write a line as `Preamp: -6.6 dB` or `{EXAMPLE}`."
    )


def _check_is_remark(command: str, text: str) -> None:
    """Raise InputError unless the line leaves the sound alone, as REW's headings do."""
    if command == "notes" or _WITHOUT_EFFECT.fullmatch(text):
        return
    if _OTHER_COMMANDS.fullmatch(command) and ":" in text:
        raise InputError(
            f"the command {text.partition(':')[0].strip()} cannot be predicted",
            "Give a file with only the Preamp and Filter lines of one channel.",
        )
    if _LOOKS_LIKE_A_SETTING.search(text):
        raise _unreadable(text)


def _number(text: str) -> float:
    """Parse a number whose decimal mark is its last point or comma."""
    number = parse_number(text, "," if text.rfind(",") > text.rfind(".") else ".")
    if number is None or not math.isfinite(number):
        raise _unreadable(text)
    return number


def _gain_db(text: str) -> float:
    if abs(gain_db := _number(text)) > MAX_GAIN_DB:
        raise InputError(f"a gain of {text} dB is out of range", "Check its decimal mark.")
    return gain_db


def _preamp_db(parameters: str) -> float:
    if not (match := re.fullmatch(rf"{_NUMBER} ?(dB)?", parameters, re.IGNORECASE)):
        raise _unreadable(parameters)
    return _gain_db(match[1])


def _frequency_hz(text: str) -> float:
    """Parse a frequency. As in Equalizer APO, a mark before three last digits groups thousands."""
    is_grouped = _GROUPED_THOUSANDS.fullmatch(text)
    hz = _number(text.replace(is_grouped[1], "") if is_grouped else text)
    if 0 < hz < RATE_HZ / 2:
        return hz
    if is_grouped:
        raise InputError(
            f"Equalizer APO takes Fc {text} Hz for {hz:g} Hz", "Give it two decimals at most."
        )
    raise InputError(f"Fc {text} Hz is not between 0 and {RATE_HZ // 2} Hz", "Correct the line.")


def _frequency_warnings(parameters: str, line_number: int) -> list[Message]:
    """Warn of a frequency whose thousands separator is the line's decimal mark too."""
    _on, _type, numbers = parameters.split(" ", 2)
    texts = _parameter_texts(numbers)
    frequency = texts.pop("Fc")
    grouped = _GROUPED_THOUSANDS.fullmatch(frequency)
    if not grouped or not any(grouped[1] in text for text in texts.values()):
        return []
    warning = Message.warning(
        "filter-frequency-ambiguous",
        f"Fc {frequency} Hz is taken for {_frequency_hz(frequency):g} Hz, as Equalizer APO does",
        "if those are decimals, give two at most",
        prefix=f"line {line_number}",
    )
    return [warning]


def _parameter_texts(text: str) -> dict[str, str]:
    """Return the numbers after a filter's type, by name.

    Words among them are a label, but a number or an expression that is left over is an InputError.
    """
    text, found = _REMARKS.sub("", text), {}
    for name, pattern in _PARAMETERS.items():
        if match := pattern.search(text):
            found[name] = match[1]
            text = text[: match.start()] + text[match.end() :]
    if re.search(r"[\d`]", text):
        raise _unreadable(text.strip())
    return found


def _filter(parameters: str) -> EqFilter | None:
    """Parse what follows "Filter 1:". Return None for a filter that is off or unused."""
    if re.fullmatch(r"(?i)(OFF|ON None)\b[^:]*", parameters):
        return None
    if not (match := re.fullmatch(r"(?i)ON (\S+)(.*)", parameters)):
        raise _unreadable(parameters)
    code = match[1].upper()
    if code not in _TYPES:
        raise InputError(
            f"a filter of type {match[1]} cannot be predicted",
            "Only peaks (PK, PEQ, Modal) and shelves (LS, HS, LSC, HSC) can; "
            "set it to OFF to see the others.",
        )
    texts = _parameter_texts(match[2])
    for name in ("Fc", "Gain"):
        if name not in texts:
            raise InputError(f"the filter has no {name}", f"Write it as `{EXAMPLE}`.")
    return _designed(code, texts)


def _designed(code: str, texts: dict[str, str]) -> EqFilter:
    """Return the filter of a type such as LSC. A width of 0 counts as none, as in Equalizer APO."""
    kind, hz, gain_db = _TYPES[code], _frequency_hz(texts["Fc"]), _gain_db(texts["Gain"])
    q, octaves, slope_db = (_number(texts.get(name, "0")) for name in ("Q", "BW Oct", "slope"))
    if kind == "peak" and not (q or octaves):
        raise InputError("the peak has no Q or BW Oct", f"Write it as `{EXAMPLE}`.")
    impossible = InputError(
        f"no filter at {RATE_HZ // 1000} kHz has this frequency, gain and width",
        "Check its Q, bandwidth or slope.",
    )
    try:
        if kind == "peak":
            one = EqFilter(kind, hz, gain_db, q_of_bandwidth(hz, octaves) if octaves else q)
        else:
            one = shelf(kind, hz, gain_db, slope_db=slope_db, q=q, is_centred=code.endswith("C"))
    except (ValueError, ArithmeticError) as error:
        raise impossible from error
    is_in_range = MIN_Q <= one.q <= MAX_Q and 0 < one.frequency_hz < RATE_HZ / 2
    if min(q, octaves, slope_db) < 0 or not is_in_range:
        raise impossible
    return one
