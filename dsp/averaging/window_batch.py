"""The spectra of single windows, for measures that need more than their average."""

from dataclasses import dataclass

from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.welch import BinPower


@dataclass(frozen=True)
class WindowBatch:
    """The spectra of consecutive windows. The arrays in `bins` are windows by channels by bins.

    The arrays are reused, so a listener must copy whatever it keeps after its call.
    """

    grid: FrequencyGrid
    first_centre: int
    hop: int
    bins: BinPower
    filled: float = 1.0  # the share of the window's weight on real samples; less at an edge

    def __len__(self) -> int:
        return len(self.bins.power)

    def centre(self, index: int) -> int:
        """Return the stream position of the middle of window `index`."""
        return self.first_centre + index * self.hop
