"""Measures that appear in reports, and the declaration of the quantities that they report.

A measure declares each quantity once, as a field of its result's dataclass. The JSON object, a
log's columns, the metrics and the report's text all follow from those fields.
"""

import functools
import pkgutil
from abc import abstractmethod
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, TypeVar

from dsp.basics.formatting import fixed
from dsp.basics.measure_registry import MEASURES
from dsp.basics.messages import WithMessages
from dsp.basics.settings import Settings
from dsp.measures.base import Measure, MeasureType
from dsp.measures.frame import Frame
from dsp.measures.weighted import WeightedMeanSquare

Reading = TypeVar("Reading")

# Units for levels, which depend on the channel's calibration.
LEVEL_UNIT = ""  # stands for the channel's level unit, such as dBFS or dB SPL(A)
C_LEVEL_UNIT = "dB(C)"  # the same, but C-weighted whatever the settings


@dataclass(frozen=True)
class ReportedQuantity:
    """The name, label and unit of one value that a measure reports."""

    name: str  # in JSON
    label: str
    unit: str
    column: str  # in a log
    decimals: int  # in text
    is_late_column: bool  # added after the log format's first release, so its column comes last


def quantity(
    label: str, unit: str, *, column: str = "", decimals: int = 2, is_late_column: bool = False
) -> Any:
    """Declare a dataclass field as a reported quantity. Its default is None, for not measured.

    `column` is its name in a log, if that differs from the field's. For `is_late_column`, see
    `ReportedQuantity`. Fields that are not declared this way appear only in JSON.
    """
    unnamed = ReportedQuantity("", label, unit, column, decimals, is_late_column)
    return field(default=None, metadata={"quantity": unnamed})


class ReportedMeasure(Measure[Reading]):
    """A measure that `--measure` can name, whose result appears in reports and logs."""

    result_type: ClassVar[type[Any]]  # the dataclass that `report` returns
    is_per_channel: ClassVar[bool] = True  # if False, there is one result for all channels
    # Other measures whose readings `report` uses.
    also_needs: ClassVar[tuple[MeasureType, ...]] = ()
    # Whether its lines come before the other measures' lines.
    is_printed_first: ClassVar[bool] = False

    @classmethod
    def quantities(cls) -> list[ReportedQuantity]:
        """Return the quantities that `result_type` declares, in order."""
        declared = []
        for item in fields(cls.result_type):
            unnamed = item.metadata.get("quantity")
            if unnamed is not None:
                column = unnamed.column or item.name
                declared.append(replace(unnamed, name=item.name, column=column))
        return declared

    @classmethod
    @abstractmethod
    def report(cls, frame: Frame, channel: int) -> WithMessages[Any]:
        """Return a `result_type`, with a message for each value that is missing or doubtful."""

    @classmethod
    def row(cls, frame: Frame, channel: int) -> WithMessages[Any]:
        """Return the result for a log's row: as `report`, but undeclared fields may be empty."""
        return cls.report(frame, channel)

    @classmethod
    def text(cls, name: str, frame: Frame, channel: int) -> list[str]:
        """Return the lines that a printed report shows for this measure, headed by `name`."""
        values = cls.row(frame, channel).values
        parts = (
            f"{item.label} {fixed(getattr(values, item.name), item.decimals)} {item.unit}".rstrip()
            for item in cls.quantities()
        )
        return [f"{name}: {', '.join(parts)}"]


ReportedType = type[ReportedMeasure[Any]]


@functools.cache  # a log asks several times for each row
def _measure_class(path: str) -> ReportedType:
    measure: ReportedType = pkgutil.resolve_name(path)
    return measure


def requested_measures(settings: Settings) -> dict[str, ReportedType]:
    """Return the classes of the measures that `--measure` names, by name."""
    return {name: _measure_class(MEASURES[name]) for name in settings.measure}


def measures_for(settings: Settings) -> set[MeasureType]:
    """Return every measure that must run for a report with these settings."""
    needed: set[MeasureType] = set()
    for measure in requested_measures(settings).values():
        needed |= {measure, *measure.also_needs}
    if settings.weighting != "Z":
        needed.add(WeightedMeanSquare)
    return needed
