"""The measures by name. A pane or a report asks for one by this name."""

from dsp.measures.base import Measure

MEASURES: dict[str, type[Measure]] = {}
