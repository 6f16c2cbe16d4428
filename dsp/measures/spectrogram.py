"""Spectra over time. A row keeps the highest level of all the hops in its slice of time."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dsp.averaging.singles import Hops
from dsp.basics.arrays import power_db
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.measures.base import Measure

SLICE_S = 0.2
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


class Spectrogram(Measure[tuple[Row, ...]]):
    """Reads its rows, oldest first. Each knows its own bins, so they outlast a change of size."""

    takes_samples, takes_hops, looks_back_s = False, "as set", SLICE_S * MAX_ROWS
    depends, outlasts_resets = ("weighting", "density"), True

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._rows: deque[Row] = deque()

    def _slice_s(self) -> float:
        return SLICE_S

    def add_hops(self, hops: Hops) -> None:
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


class WholeSpectrogram(Spectrogram):
    """Keeps all of a span of unknown length, by doubling its slices of time as it grows."""

    _hops_in_slice = 1
    _first_centre: int | None = None

    def _slice_s(self) -> float:
        return self._hops_in_slice * self.settings.hop_samples / self.info.rate_hz

    def add_hops(self, hops: Hops) -> None:
        if self._first_centre is None:
            self._first_centre = hops.centre(0)
        span_s = (hops.centre(len(hops)) - self._first_centre) / self.info.rate_hz
        while span_s / self._slice_s() > _most_rows(hops.bins.power[0].size // hops.grid.pad) - 2:
            self._double_slices()
        super().add_hops(hops)

    def _double_slices(self) -> None:
        rows, self._rows = self._rows, deque()
        self._hops_in_slice *= 2
        slice_s = self._slice_s()
        for row in rows:
            start_s = (row.start_s + row.stop_s) / 2 // slice_s * slice_s
            self._add(replace(row, start_s=start_s, stop_s=start_s + slice_s))
