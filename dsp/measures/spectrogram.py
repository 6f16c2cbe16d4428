"""Spectra over time. A row keeps the highest level of all the hops in its slice of time."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.averaging.singles import Hops
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.measures.base import Measure
from dsp.measures.history import SLICE_S, SLICES, TIERS, History, Past, Slice
from dsp.measures.packing import Packed, Pools, packed, unpacked_db

MAX_LEVELS = 42_000_000  # kept in all, at 2 bytes each; stereo at the usual size is not pooled
PART_SLICES = 3  # that a tier holds beyond its reach: one at each end, and the one that grows
LOOKS_BACK_S = 50  # analysed again at each step of a rewind, so more would make the key slow


@dataclass(frozen=True, eq=False)
class Row:
    start_s: float
    stop_s: float
    bin_hz: float
    level_db: NDArray[np.float32]  # channels by bins


class Kept(NamedTuple):
    """How a slice's spectra are kept."""

    pools: Pools
    channels: int
    hop_s: float


@dataclass(frozen=True, eq=False)
class Spectra:
    """Packed levels over time. Each slice knows its own bins, so it outlasts a change of size."""

    past: Past[Kept]

    def rows(self, span_s: float) -> Iterator[Row]:
        """All those of the tier that serves this span, oldest first."""
        for part in self.past.stretch(span_s).slices:
            pools = part.layout.pools
            level_db = unpacked_db(part.highest)[:, pools.holding(np.arange(pools.bins))]
            yield Row(part.start_s, part.stop_s, pools.bin_hz, level_db)

    def __iter__(self) -> Iterator[Row]:
        return self.rows(0)


@functools.lru_cache(maxsize=4 * TIERS)
def _affordable(kept: Kept, tier: int) -> Kept:
    """Long hops make few slices, so short spans keep every bin even of a large window."""
    slices = SLICES * min(1, SLICE_S * 2**tier / kept.hop_s) + PART_SLICES
    return kept._replace(pools=kept.pools.at_most(MAX_LEVELS / TIERS / slices / kept.channels))


def _fit(part: Slice[Kept], tier: int) -> Slice[Kept]:
    if (kept := _affordable(part.layout, tier)) == part.layout:
        return part
    return part._replace(highest=part.layout.pools.pooled(part.highest, kept.pools), layout=kept)


class Spectrogram(Measure[Spectra]):
    takes_samples, takes_hops, looks_back_s = False, "as set", LOOKS_BACK_S
    depends, outlasts_resets = ("weighting", "density"), True

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._history = History(fit=_fit)
        self._last: tuple[float, Packed, Kept] | None = None  # the last hop, and when it ended

    def add_hops(self, hops: Hops) -> None:
        grid, rate_hz = hops.grid, self.info.rate_hz
        power = hops.bins.power[..., :: grid.pad]
        shown = np.empty(power.shape, np.float32)
        with np.errstate(over="ignore"):
            levels = packed(np.multiply(power, grid.shown_gain[:: grid.pad], out=shown))
        first_s, hop_s = hops.centre(0) / rate_hz, hops.hop / rate_hz
        kept = Kept(Pools.none(grid.step_hz, power.shape[-1]), self.info.channels, hop_s)
        self._bridge(first_s - hop_s / 2)
        self._history.add(first_s, hop_s, levels, kept)
        self._last = first_s + (len(hops) - 0.5) * hop_s, levels[-1:], kept

    def _bridge(self, until_s: float) -> None:
        """A shorter window's middle is later. The last long one heard the time between."""
        if self._last:
            stop_s, levels, kept = self._last
            if (missing_s := until_s - stop_s) > 1 / self.info.rate_hz / 4:
                self._history.add(stop_s + missing_s / 2, missing_s, levels, kept)

    def mark_gap(self) -> None:
        self._last = None

    def reading(self) -> Spectra | None:
        past = self._history.past()
        return Spectra(past) if past.newest else None
