"""The checker, which runs all detectors on one stream and gathers what they find."""

from collections.abc import Iterable

from dsp.basics.arrays import Floats
from dsp.basics.stream import StreamInfo
from dsp.findings import steady
from dsp.findings.detector import Detector
from dsp.findings.dropouts import DropoutDetector
from dsp.findings.finding import Finding, Occurrence
from dsp.findings.glitches import GlitchDetector

DETECTORS: tuple[type[Detector], ...] = (GlitchDetector, DropoutDetector, *steady.DETECTORS)
# The order in which findings are listed, within the faults and within the notes.
KINDS = (
    *("glitch", "dropout", "clipping", "silent", "inverted", "hum", "offset"),
    *("identical", "cutoff", "bits"),
    *("no-tone", "tone", "own-glitch"),  # only where fftop plays the tone
)


def in_listed_order(findings: Iterable[Finding]) -> list[Finding]:
    """Sort findings: faults before notes, then by kind, then by channel."""
    return sorted(
        findings,
        key=lambda found: (not found.is_fault, KINDS.index(found.kind), found.channel or 0),
    )


def _in_time_order(occurrences: Iterable[Occurrence]) -> list[Occurrence]:
    return sorted(occurrences, key=lambda occurrence: (occurrence.position, occurrence.channel))


class Checker(Detector):
    """All detectors as one."""

    def __init__(self, info: StreamInfo) -> None:
        super().__init__(info)
        self._detectors = [detector(info) for detector in DETECTORS]

    def add(self, samples: Floats, position: int) -> list[Occurrence]:
        return _in_time_order(
            found for detector in self._detectors for found in detector.add(samples, position)
        )

    def finish(self) -> list[Occurrence]:
        return _in_time_order(found for detector in self._detectors for found in detector.finish())

    def findings(self) -> list[Finding]:
        return in_listed_order(
            found for detector in self._detectors for found in detector.findings()
        )
