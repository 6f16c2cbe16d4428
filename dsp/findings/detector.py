"""The base class of the detectors."""

from abc import ABC, abstractmethod

from dsp.basics.arrays import Floats
from dsp.basics.stream import StreamInfo
from dsp.findings.finding import Finding, Occurrence


class Detector(ABC):
    """Looks for some kinds of finding in a stream, in constant memory.

    Its results must not depend on how the stream is cut into blocks.
    """

    def __init__(self, info: StreamInfo) -> None:
        self.info = info

    @abstractmethod
    def add(self, samples: Floats, position: int) -> list[Occurrence]:
        """Take the next samples, and return the occurrences that have now become certain.

        `samples` are channels by time, all finite, with full scale at 1, and valid only during
        the call. The first is at `position` in the stream. A position beyond the end of the last
        samples means that fftop lost the frames between, which is no fault of the sound.
        """

    def finish(self) -> list[Occurrence]:
        """Decide on whatever is still buffered, because no more samples will come."""
        return []

    @abstractmethod
    def findings(self) -> list[Finding]:
        """Return the findings so far. It is cheap, and may be called at any time."""
