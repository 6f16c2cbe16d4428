"""A measure that reports show. It declares its figures once, as the fields of a dataclass.

The JSON object, a log's columns, the metrics and the report's text all follow from those.
"""

import pkgutil
from abc import abstractmethod
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, TypeVar

from dsp.basics.formatting import fixed
from dsp.basics.messages import WithMessages
from dsp.basics.registry import MEASURES
from dsp.basics.settings import Settings
from dsp.measures.base import Measure, MeasureType
from dsp.measures.frame import Frame
from dsp.measures.weighted import Weighted

Reading = TypeVar("Reading")

LEVEL = ""  # the unit of a figure that is in the channel's own, such as dBFS or dB SPL(A)
C_LEVEL = "dB(C)"  # the same, but C-weighted whatever the settings


@dataclass(frozen=True)
class Figure:
    name: str  # in JSON
    label: str
    unit: str
    column: str  # in a log
    decimals: int  # in text
    is_later: bool  # than the log's first release, so its column comes after those


def figure(
    label: str, unit: str, *, column: str = "", decimals: int = 2, is_later: bool = False
) -> Any:
    """A field that is a figure. Other fields are only in JSON."""
    return field(default=None, metadata={"figure": (label, unit, column, decimals, is_later)})


class ReportedMeasure(Measure[Reading]):
    figures_type: ClassVar[type[Any]]
    is_per_channel: ClassVar[bool] = True
    also_needs: ClassVar[tuple[MeasureType, ...]] = ()  # whose readings `report` uses
    leads_text: ClassVar[bool] = False  # its lines come before the other measures'

    @classmethod
    def figures(cls) -> list[Figure]:
        declared = []
        for item in fields(cls.figures_type):
            if "figure" in item.metadata:
                label, unit, column, *rest = item.metadata["figure"]
                declared.append(Figure(item.name, label, unit, column or item.name, *rest))
        return declared

    @classmethod
    @abstractmethod
    def report(cls, frame: Frame, channel: int) -> WithMessages[Any]:
        """A `figures_type`, and the reason for each figure that is missing or needs care."""

    @classmethod
    def row(cls, frame: Frame, channel: int) -> WithMessages[Any]:
        """As `report`, though it may leave out the fields that are no figures."""
        return cls.report(frame, channel)

    @classmethod
    def text(cls, name: str, frame: Frame, channel: int) -> list[str]:
        values = cls.row(frame, channel).values
        said = (
            f"{one.label} {fixed(getattr(values, one.name), one.decimals)} {one.unit}".rstrip()
            for one in cls.figures()
        )
        return [f"{name}: {', '.join(said)}"]


ReportedType = type[ReportedMeasure[Any]]


def reported(settings: Settings) -> dict[str, ReportedType]:
    """Those that were asked for, by name."""
    return {name: pkgutil.resolve_name(MEASURES[name]) for name in settings.measure}


def measures_for(settings: Settings) -> set[MeasureType]:
    """All that a report with these settings reads."""
    needed: set[MeasureType] = set()
    for measure in reported(settings).values():
        needed |= {measure, *measure.also_needs}
    if settings.weighting != "Z":
        needed.add(Weighted)
    return needed
