"""Spectra over time. A row keeps the highest level of all the hops in its slice of time."""

import functools
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.averaging.singles import Hops
from dsp.basics.arrays import power_db
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.measures.base import Measure
from dsp.measures.history import SLICE_S, SLICES, TIERS, History, Past, Slice
from dsp.measures.packing import Packed, Pools, packed, unpacked_db

MAX_LEVELS = 42_000_000  # kept in all, at 2 bytes each; stereo at the usual size is not pooled
PART_SLICES = 3  # that a tier holds beyond its reach: one at each end, and the one that grows
LOOKS_BACK_S = 50  # analysed again at each step of a rewind, so more would make the key slow
MAX_ROWS = 256  # two to a line of the tallest terminal
MAX_CELLS = 2**23


@dataclass(frozen=True, eq=False)
class Row:
    start_s: float
    stop_s: float
    bin_hz: float
    level_db: NDArray[np.float32]  # channels by bins


def _most_rows(cells_in_row: int) -> int:
    return max(4, min(MAX_ROWS, MAX_CELLS // cells_in_row))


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


class WholeSpectrogram(Measure[tuple[Row, ...]]):
    """Keeps all of a span of unknown length, by doubling its slices of time as it grows."""

    _hops_in_slice = 1
    _first_centre: int | None = None
    takes_samples, takes_hops, looks_back_s = False, "as set", LOOKS_BACK_S
    depends, outlasts_resets = ("weighting", "density"), True

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._rows: deque[Row] = deque()

    def _add_rows(self, hops: Hops) -> None:
        grid, rate_hz = hops.grid, self.info.rate_hz
        times_s = (hops.centre(0) + hops.hop * np.arange(len(hops))) / rate_hz
        slice_s, half_hop_s = self._slice_s(), hops.hop / rate_hz / 2
        firsts = np.flatnonzero(np.diff(times_s // slice_s, prepend=-1))
        highest = np.maximum.reduceat(hops.bins.power[..., :: grid.pad], firsts, axis=0)
        levels = power_db(highest * grid.shown_gain[:: grid.pad]).astype(np.float32)
        for time_s, level_db in zip(times_s[firsts], levels, strict=True):
            start_s = time_s // slice_s * slice_s
            if 2 * half_hop_s > slice_s:
                self._add(
                    Row(time_s - half_hop_s, time_s + half_hop_s, grid.bin_hz * grid.pad, level_db)
                )
            else:
                self._add(Row(start_s, start_s + slice_s, grid.bin_hz * grid.pad, level_db))

    def _add(self, row: Row) -> None:
        last = self._rows[-1] if self._rows else None
        if last and (last.start_s, last.bin_hz) == (row.start_s, row.bin_hz):
            self._rows[-1] = replace(row, level_db=np.maximum(last.level_db, row.level_db))
            return
        self._rows.append(row)
        while len(self._rows) > _most_rows(row.level_db.size):
            self._rows.popleft()

    def reading(self) -> tuple[Row, ...]:
        return tuple(self._rows)

    def _slice_s(self) -> float:
        return self._hops_in_slice * self.settings.hop_samples / self.info.rate_hz

    def add_hops(self, hops: Hops) -> None:
        if self._first_centre is None:
            self._first_centre = hops.centre(0)
        span_s = (hops.centre(len(hops)) - self._first_centre) / self.info.rate_hz
        while span_s / self._slice_s() > _most_rows(hops.bins.power[0].size // hops.grid.pad) - 2:
            self._double_slices()
        self._add_rows(hops)

    def _double_slices(self) -> None:
        rows, self._rows = self._rows, deque()
        self._hops_in_slice *= 2
        slice_s = self._slice_s()
        for row in rows:
            start_s = (row.start_s + row.stop_s) / 2 // slice_s * slice_s
            self._add(replace(row, start_s=start_s, stop_s=start_s + slice_s))
