"""What a measure is: something fed the stream, that can be asked for its reading."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from dsp.arrays import Floats
from dsp.measures.spectrum import Grid
from dsp.settings import Settings
from dsp.stream import StreamInfo


@dataclass(frozen=True)
class Hops:
    """The power of single windows: hops by channels by bins. Lent for the call only."""

    grid: Grid
    first_start: int
    hop: int
    power: Floats

    def centre(self, index: int) -> int:
        return self.first_start + index * self.hop + self.grid.size // 2


class Measure(ABC):
    depends: ClassVar[tuple[str, ...]] = ()  # it starts afresh when one of these settings changes
    takes_samples: ClassVar[bool] = True
    takes_hops: ClassVar[bool] = False
    needs_scipy: ClassVar[bool] = False
    looks_back_s: ClassVar[float] = 5  # how much past sound it gets when switched on

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        self.info, self.settings = info, settings

    def add_samples(self, samples: Floats) -> None:  # noqa: B027
        """Channels by time, all finite."""

    def add_hops(self, hops: Hops) -> None:  # noqa: B027
        pass

    def mark_gap(self) -> None:  # noqa: B027
        """The next samples do not follow on from the last."""

    def start_interval(self) -> None:  # noqa: B027
        """A log's next row begins."""

    def finish(self) -> None:  # noqa: B027
        """No more samples will come."""

    @abstractmethod
    def reading(self) -> object:
        """An immutable result, or None while there is none."""
