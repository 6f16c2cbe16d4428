"""Single windows, as they are lent to whoever wants more than their average."""

from dataclasses import dataclass

from dsp.averaging.grid import Grid
from dsp.averaging.welch import Bins


@dataclass(frozen=True)
class Hops:
    """Single windows: hops by channels by bins. Lent for the call only."""

    grid: Grid
    first_centre: int
    hop: int
    bins: Bins
    filled: float = 1.0  # less for a window that hangs over an end of the sound

    def __len__(self) -> int:
        return len(self.bins.power)

    def centre(self, index: int) -> int:
        return self.first_centre + index * self.hop
