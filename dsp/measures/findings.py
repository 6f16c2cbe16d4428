"""The measure `findings`: what `fftop check` finds, for the monitor, reports and logs."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.messages import WithMessages
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.findings.checker import Checker
from dsp.findings.finding import Finding, Occurrence
from dsp.findings.summary import summary_lines
from dsp.measures.frame import Frame
from dsp.measures.reported import ReportedMeasure

MAX_LATEST = 1000  # occurrences kept in a reading


@dataclass(frozen=True)
class NumberedOccurrence:
    """An occurrence with its serial number, by which a reader tells which ones it has seen."""

    serial: int  # from 1, in the order in which they were found
    occurrence: Occurrence


@dataclass(frozen=True)
class FindingsReading:
    """All that has been found since the measure began."""

    findings: tuple[Finding, ...]  # faults first
    glitches: tuple[int, ...]  # the total of each channel
    dropouts: tuple[int, ...]
    latest: tuple[NumberedOccurrence, ...]  # oldest first


@dataclass(frozen=True)
class FindingsQuantities:
    """The quantities of a log's row. A report has the list of findings instead."""


class FindingsMeter(ReportedMeasure[FindingsReading]):
    """Runs all detectors, counts glitches and dropouts, and keeps the latest occurrences."""

    result_type = FindingsQuantities
    is_per_channel = False
    lookback_s = 60  # so that the pane, when opened, finds a click that was just heard
    continues_across_rows = True  # a glitch may lie on the border between two rows

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._checker = Checker(info)
        self._totals = {"glitch": [0] * info.channels, "dropout": [0] * info.channels}
        self._latest: deque[NumberedOccurrence] = deque(maxlen=MAX_LATEST)
        self._serial = 0
        # Each is called with all occurrences as they are found, however many there are.
        self.listeners: list[Callable[[list[Occurrence]], None]] = []
        self.heard = range(0)  # the positions from the first sample to the last

    def add_samples(self, samples: Floats) -> None:
        first = self.heard.start if self.heard else self.position
        self.heard = range(first, self.position + samples.shape[1])
        self._count(self._checker.add(samples, self.position))

    def mark_lost(self, frames: int) -> None:
        """Have the sound before a gap judged now, since the input may be gone for hours."""
        no_samples = np.zeros((self.info.channels, 0))
        self._count(self._checker.add(no_samples, self.heard.stop + frames))

    def finish(self) -> None:
        self._count(self._checker.finish())

    def _count(self, occurrences: list[Occurrence]) -> None:
        for listener in self.listeners:
            listener(occurrences)
        for occurrence in occurrences:
            self._serial += 1
            self._latest.append(NumberedOccurrence(self._serial, occurrence))
            if occurrence.kind in self._totals:
                self._totals[occurrence.kind][occurrence.channel - 1] += 1

    def reading(self) -> FindingsReading:
        return FindingsReading(
            tuple(self._checker.findings()),
            tuple(self._totals["glitch"]),
            tuple(self._totals["dropout"]),
            tuple(self._latest),
        )

    @classmethod
    def report(cls, frame: Frame, channel: int) -> WithMessages[list[Finding]]:
        reading = frame.reading(cls)
        return WithMessages(list(reading.findings) if reading else [])

    @classmethod
    def row(cls, frame: Frame, channel: int) -> WithMessages[FindingsQuantities]:
        return WithMessages(FindingsQuantities())

    @classmethod
    def text(cls, name: str, frame: Frame, channel: int) -> list[str]:
        findings = cls.report(frame, channel).values
        if not findings:
            return [f"{name}: none"]
        return [f"{name}:", *(f"  {line}" for line in summary_lines(findings))]
