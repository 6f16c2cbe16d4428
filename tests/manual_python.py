"""Write the generated parts of docs/reference/python.md from the library's docstrings."""

import dataclasses
import inspect

import dsp
from dsp.analysis.report import Band, Channel, LimitResult, Peak, Report
from dsp.analysis.sound_check import CheckReport
from dsp.analysis.spectrum_arrays import SpectrumArrays
from dsp.equalization.filters import EqFilter
from dsp.equalization.result import Equalization
from dsp.findings.finding import Finding
from dsp.offline.live_frames import IntervalReport
from dsp.responses.result import Point, Response, RoomBand

RESULTS = (
    *(Report, Channel, SpectrumArrays, Peak, Band, LimitResult, CheckReport, Finding),
    IntervalReport,
    *(Response, Point, RoomBand, Equalization, EqFilter),
)


def summary(thing):
    """Return the first sentence of a docstring."""
    paragraph = " ".join(inspect.getdoc(thing).partition("\n\n")[0].split())
    return paragraph.partition(". ")[0].removesuffix(".") + "."


def call(name):
    """Return how a public name is called, without the type annotations."""
    if name == "Settings":  # its dozens of fields are the settings of commands.md
        return "Settings(**settings)"
    signature = inspect.signature(getattr(dsp, name))
    bare = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def _table(names):
    rows = [f"| `{call(name)}` | {summary(getattr(dsp, name))} |" for name in names]
    return "\n".join(["| Call | Purpose |", "|---|---|", *rows])


def _is_transform(name):
    return getattr(dsp, name).__module__.startswith("dsp.transforms.")


def functions():
    return _table(name for name in sorted(dsp.__all__, key=str.lower) if not _is_transform(name))


def transforms():
    return _table(name for name in sorted(dsp.__all__, key=str.lower) if _is_transform(name))


def attributes(result):
    fields = [field.name for field in dataclasses.fields(result)]
    properties = [name for name, value in vars(result).items() if isinstance(value, property)]
    return [name for name in fields + properties if not name.startswith("_")]


def results():
    lines = []
    for result in RESULTS:
        listed = ", ".join(f"`{name}`" for name in attributes(result))
        lines.append(f"- **{result.__name__}**: {summary(result)}\n  {listed}")
    return "\n".join(lines)
