"""What a measure is: something fed the stream, that can be asked for its reading."""

from abc import ABC, abstractmethod
from typing import ClassVar, Literal

from dsp.averaging.singles import Hops
from dsp.basics.arrays import Floats
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo


class Measure(ABC):
    depends: ClassVar[tuple[str, ...]] = ()  # it starts afresh when one of these settings changes
    takes_samples: ClassVar[bool] = True
    # "even" windows overlap so far that no sample slips between them, whatever the settings.
    takes_hops: ClassVar[Literal["none", "as set", "even"]] = "none"
    needs_scipy: ClassVar[bool] = False
    looks_back_s: ClassVar[float] = 5  # how much past sound it gets when switched on
    outlasts_rows: ClassVar[bool] = False  # other measures start afresh with each row of a log

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        self.info, self.settings = info, settings

    def add_samples(self, samples: Floats) -> None:  # noqa: B027
        """Channels by time, all finite."""

    def add_hops(self, hops: Hops) -> None:  # noqa: B027
        pass

    def mark_gap(self) -> None:  # noqa: B027
        """The next samples do not follow on from the last."""

    def start_row(self) -> None:  # noqa: B027
        """A log's next row begins, and this measure outlasts rows."""

    def finish(self) -> None:  # noqa: B027
        """No more samples will come."""

    @abstractmethod
    def reading(self) -> object:
        """An immutable result, or None while there is none."""
