"""What a measure is: something fed the stream, that can be asked for its reading."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic, Literal, TypeVar

from dsp.averaging.singles import Hops
from dsp.basics.arrays import Floats
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo

Reading = TypeVar("Reading")


class Measure(ABC, Generic[Reading]):
    depends: ClassVar[tuple[str, ...]] = ()  # it starts afresh when one of these settings changes
    takes_samples: ClassVar[bool] = True
    # "even" windows overlap so far that no sample slips between them, whatever the settings.
    takes_hops: ClassVar[Literal["none", "as set", "even"]] = "none"
    looks_back_s: ClassVar[float] = 5  # how much past sound it gets when switched on
    outlasts_rows: ClassVar[bool] = False  # other measures start afresh with each row of a log
    outlasts_resets: ClassVar[bool] = False  # the monitor's key 0

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        self.info, self.settings = info, settings
        self.is_on_screen = True  # if not, it may leave out what only a pane shows

    def add_samples(self, samples: Floats) -> None:
        """Channels by time, all finite."""

    def add_hops(self, hops: Hops) -> None:
        pass

    def mark_gap(self) -> None:
        """The next samples do not follow on from the last."""

    def mark_lost(self, frames: int) -> None:
        """After `mark_gap`, where sound was lost: how much."""

    def end_row(self) -> None:
        """A log's row is about to be read, and this measure outlasts rows."""

    def start_row(self) -> None:
        """A log's next row begins, and this measure outlasts rows."""

    def finish(self) -> None:
        """No more samples will come."""

    @abstractmethod
    def reading(self) -> Reading | None:
        """An immutable result, or None while there is none."""


MeasureType = type[Measure[Any]]
