"""Writing an equaliser's filters as the files that Equalizer APO, CamillaDSP and PipeWire load."""

import itertools
import math
import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from dsp.basics.errors import InputError
from dsp.equalization.filters import FilterSet
from dsp.text.escaping import printable

FLAT_COMMENT = "# fftop found no filter to apply"  # by which the reader knows such a file
PIPEWIRE_SUFFIX = ".conf"
PIPEWIRE_SINK = "fftop_eq"
PIPEWIRE_SINK_DESCRIPTION = "fftop EQ"
PIPEWIRE_DESTINATION = "~/.config/pipewire/pipewire.conf.d/fftop-eq.conf"
PIPEWIRE_SHELF_Q = math.sqrt(0.5)  # older versions, as 0.3.65, ignore a shelf's Q and use this

_APO_TYPES = {"peak": "PK", "low_shelf": "LSC", "high_shelf": "HSC"}
_CAMILLA_TYPES = {"peak": "Peaking", "low_shelf": "Lowshelf", "high_shelf": "Highshelf"}
_PIPEWIRE_TYPES = {"peak": "bq_peaking", "low_shelf": "bq_lowshelf", "high_shelf": "bq_highshelf"}


def _number(value: float, decimals: int = 2) -> str:
    """Format a number with one decimal or more, up to `decimals`.

    A frequency must not get three: Equalizer APO would take the point for a thousands separator.
    """
    text = f"{value:z.{decimals}f}".rstrip("0")
    return text + "0" if text.endswith(".") else text


def _escaped(name: str) -> str:
    """Return a name as one line of ASCII that is safe in a comment.

    Colons and backticks are escaped too: they mark Equalizer APO's commands and expressions, and
    not every program that reads its files knows comments.
    """
    text = printable(name).encode("ascii", "backslashreplace").decode()
    return text.replace(":", r"\x3a").replace("`", r"\x60")


def _comments(filter_set: FilterSet, sources: Sequence[str]) -> list[str]:
    lines = ["# Equaliser filters fitted by fftop"]
    lines += [f"# Measured in {_escaped(source)}" for source in sources]
    return lines if filter_set.filters else [*lines, FLAT_COMMENT]


def _apo_lines(filter_set: FilterSet, comments: list[str]) -> list[str]:
    # The comments come last, since some programs expect the preamp on the first line.
    lines = [f"Preamp: {_number(filter_set.preamp_db)} dB"]
    for number, one in enumerate(filter_set.filters, 1):
        lines.append(
            f"Filter {number}: ON {_APO_TYPES[one.type]} Fc {_number(one.frequency_hz)} Hz "
            f"Gain {_number(one.gain_db)} dB Q {_number(one.q, 3)}"
        )
    if not filter_set.filters:
        lines.append("Filter 1: OFF None")  # EasyEffects refuses a file without a Filter line
    return [*lines, *comments]


def _camilla_lines(filter_set: FilterSet, comments: list[str]) -> list[str]:
    names = ["fftop_preamp"]
    lines = [
        *comments,
        "filters:",
        "  fftop_preamp:",
        "    type: Gain",
        "    parameters:",
        f"      gain: {_number(filter_set.preamp_db)}",
    ]
    for number, one in enumerate(filter_set.filters, 1):
        names.append(f"fftop_{number}")
        lines += [
            f"  {names[-1]}:",
            "    type: Biquad",
            "    parameters:",
            f"      type: {_CAMILLA_TYPES[one.type]}",
            f"      freq: {_number(one.frequency_hz)}",
            f"      gain: {_number(one.gain_db)}",
            f"      q: {_number(one.q, 3)}",
        ]
    return [
        *lines,
        "pipeline:",
        "  # Before version 3, give this step twice, with `channel: 0` and with `channel: 1`.",
        "  - type: Filter",
        "    channels: [0, 1]",
        "    names:",
        *(f"      - {name}" for name in names),
    ]


def _pipewire_node(name: str, label: str, frequency_hz: float, gain_db: float, q: float) -> str:
    control = f'"Freq" = {_number(frequency_hz)} "Q" = {_number(q, 3)} "Gain" = {_number(gain_db)}'
    return f"{{ type = builtin name = {name} label = {label} control = {{ {control} }} }}"


def _pipewire_lines(filter_set: FilterSet, comments: list[str]) -> list[str]:
    # A high shelf at 0 Hz is a plain gain, for which older versions have no node of its own.
    nodes = {"preamp": _pipewire_node("preamp", "bq_highshelf", 0, filter_set.preamp_db, 1)}
    for number, one in enumerate(filter_set.filters, 1):
        if one.type != "peak" and not math.isclose(one.q, PIPEWIRE_SHELF_Q, abs_tol=0.01):
            raise InputError(
                f"not every PipeWire can make a shelf with a Q of {one.q:g}",
                "Use a Q of 0.707, or another kind of file.",
            )
        name, label = f"filter_{number}", _PIPEWIRE_TYPES[one.type]
        nodes[name] = _pipewire_node(name, label, one.frequency_hz, one.gain_db, one.q)
    links = [f'{{ output = "{a}:Out" input = "{b}:In" }}' for a, b in itertools.pairwise(nodes)]
    graph = ["nodes = [", *(f"  {node}" for node in nodes.values()), "]"]
    if links:
        graph += ["links = [", *(f"  {link}" for link in links), "]"]
    return [
        *comments,
        "context.modules = [",
        "  { name = libpipewire-module-filter-chain",
        "    args = {",
        f'      node.description = "{PIPEWIRE_SINK_DESCRIPTION}"',
        f'      media.name = "{PIPEWIRE_SINK_DESCRIPTION}"',
        "      filter.graph = {",
        *(f"        {line}" for line in graph),
        "      }",
        "      audio.channels = 2",
        "      audio.position = [ FL FR ]",
        f'      capture.props = {{ node.name = "{PIPEWIRE_SINK}" media.class = Audio/Sink }}',
        f'      playback.props = {{ node.name = "{PIPEWIRE_SINK}_output" node.passive = true }}',
        "    }",
        "  }",
        "]",
    ]


def _apo_instructions(path: Path) -> tuple[str, str]:
    shown = printable(str(path))
    # The name goes into a command of Equalizer APO, where other characters may have a meaning.
    is_plain = re.fullmatch(r"[\w.-]+", path.name, re.ASCII) and path.stem.casefold() != "config"
    name, renaming = (path.name, "") if is_plain else ("fftop-eq.txt", " as fftop-eq.txt")
    return (
        f"Equalizer APO: copy {shown} into its config folder{renaming}, "
        f'and add "Include: {name}" to config.txt.',
        "EasyEffects: add the Equalizer effect, and import the file there as an APO preset.",
    )


def _camilla_instructions(path: Path) -> tuple[str, str]:
    return (
        f"CamillaDSP 3 or later: add the filters and the pipeline step in {printable(str(path))} "
        "to your configuration.",
        "Check it with `camilladsp --check` and its name, then restart CamillaDSP.",
    )


def _pipewire_instructions(path: Path) -> tuple[str, str]:
    name = f"./{path}" if str(path).startswith("-") else str(path)
    if name.isprintable():
        copying = f"install -D -m 644 {shlex.quote(name)} {PIPEWIRE_DESTINATION}"
    else:  # no quoting of such a name is the same in every shell
        copying = f"copy the file to {PIPEWIRE_DESTINATION}"
    return (
        f"PipeWire: {copying}",
        "Then run `systemctl --user restart pipewire`, "
        f'and choose the output "{PIPEWIRE_SINK_DESCRIPTION}".',
    )


@dataclass(frozen=True)
class FilterFormat:
    """How one program's file is written, from filters and comments, and how it is loaded."""

    lines: Callable[[FilterSet, list[str]], list[str]]
    instructions: Callable[[Path], tuple[str, str]]


_FORMATS = {
    ".txt": FilterFormat(_apo_lines, _apo_instructions),
    ".yml": FilterFormat(_camilla_lines, _camilla_instructions),
    ".yaml": FilterFormat(_camilla_lines, _camilla_instructions),
    PIPEWIRE_SUFFIX: FilterFormat(_pipewire_lines, _pipewire_instructions),
}


def _format_of(path: str | Path) -> FilterFormat:
    if (found := _FORMATS.get(Path(path).suffix.casefold())) is None:
        raise InputError(
            f"the name {path} does not say which program the filters are for",
            "End it in .txt for Equalizer APO or EasyEffects, .yml for CamillaDSP, "
            "or .conf for PipeWire.",
        )
    return found


def check_filter_path(path: str | Path) -> None:
    """Raise InputError unless the path's suffix is that of a filter file."""
    _format_of(path)


def filter_file_content(path: str | Path, filter_set: FilterSet, sources: Sequence[str]) -> bytes:
    """Return the filters in the format of the path's suffix. `sources` are named in comments."""
    lines = _format_of(path).lines(filter_set, _comments(filter_set, sources))
    return "\n".join([*lines, ""]).encode("ascii")


def loading_instructions(path: str | Path) -> tuple[str, str]:
    """Return two lines that say how to load the filter file at `path`."""
    return _format_of(path).instructions(Path(path))
