"""The base class of all measures."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic, Literal, TypeVar

from dsp.averaging.window_batch import WindowBatch
from dsp.basics.arrays import Floats
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo

Reading = TypeVar("Reading")


class Measure(ABC, Generic[Reading]):
    """A measurement that the analyzer feeds with the stream, and asks for its current reading.

    A subclass takes samples, or the spectra of single windows (hops), or both. Its class attributes
    tell the analyzer, the monitor and a log how to feed it and when to restart it.
    """

    # The measure is restarted when one of these fields of `Settings` changes.
    depends_on_settings: ClassVar[tuple[str, ...]] = ()
    takes_samples: ClassVar[bool] = True
    # Which windows `add_hops` gets. "as set" ones overlap as the settings say. "even" ones overlap
    # so far that no sample slips between them, whatever the settings.
    takes_hops: ClassVar[Literal["none", "as set", "even"]] = "none"
    # How much past sound the measure is fed when it is switched on.
    lookback_s: ClassVar[float] = 5
    # Whether one instance serves all rows of a log. If not, each row gets a new one.
    continues_across_rows: ClassVar[bool] = False
    # Whether the measure keeps its state when the monitor is reset with the key 0.
    survives_reset: ClassVar[bool] = False

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        self.info, self.settings = info, settings
        self.is_on_screen = True  # if False, what only a pane shows may be skipped
        self.position = 0  # in the stream, of the first sample that `add_samples` is given

    def add_samples(self, samples: Floats) -> None:
        """Take the next samples, channels by time. All are finite, and full scale is 1."""

    def add_hops(self, hops: WindowBatch) -> None:
        """Take the spectra of the next windows. The arrays are valid only during the call."""

    def takes_window(self, size: int) -> bool:
        """Return whether `add_longer_hops` wants the multi-resolution windows of this size."""
        return False

    def add_longer_hops(self, hops: WindowBatch) -> None:
        """Do as `add_hops`, for a longer window. The chosen size has had the same sound already."""

    def mark_gap(self) -> None:
        """Note that the next samples do not follow on from the last."""

    def mark_lost(self, frames: int) -> None:
        """Note how many frames were lost in a gap. Called after `mark_gap`."""

    def end_row(self) -> None:
        """Prepare for a log's row to be read. Called only if `continues_across_rows`."""

    def start_row(self) -> None:
        """Begin a log's next row. Called only if `continues_across_rows`."""

    def finish(self) -> None:
        """Process whatever is still buffered, because no more samples will come."""

    @abstractmethod
    def reading(self) -> Reading | None:
        """Return the current result as an immutable value, or None while there is none."""


MeasureType = type[Measure[Any]]
