"""Spectra over time. A row keeps the highest level of all the hops in its slice of time."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import power_db
from dsp.measures.base import Hops, Measure
from dsp.settings import Settings
from dsp.stream import StreamInfo

SLICE_S = 0.2
MAX_ROWS = 256  # two to a line of the tallest terminal
MAX_CELLS = 2**23


@dataclass(frozen=True, eq=False)
class Row:
    start_s: float
    stop_s: float
    bin_hz: float
    level_db: NDArray[np.float32]  # channels by bins


class Spectrogram(Measure):
    """Reads its rows, oldest first. Each knows its own bins, so they outlast a change of size."""

    takes_samples, takes_hops, looks_back_s = False, True, SLICE_S * MAX_ROWS
    depends = ("weighting", "density")

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._rows: deque[Row] = deque()

    def _slice_s(self) -> float:
        return SLICE_S

    def add_hops(self, hops: Hops) -> None:
        grid, rate_hz = hops.grid, self.info.rate_hz
        times_s = (hops.centre(0) + hops.hop * np.arange(len(hops.power))) / rate_hz
        slice_s, half_hop_s = self._slice_s(), hops.hop / rate_hz / 2
        firsts = np.flatnonzero(np.diff(times_s // slice_s, prepend=-1))
        highest = np.maximum.reduceat(hops.power[..., :: grid.pad], firsts, axis=0)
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
        while len(self._rows) > max(2, min(MAX_ROWS, MAX_CELLS // row.level_db.size)):
            self._make_room()

    def _make_room(self) -> None:
        self._rows.popleft()

    def reading(self) -> tuple[Row, ...]:
        return tuple(self._rows)


class WholeSpectrogram(Spectrogram):
    """Keeps all of a span of unknown length, by merging rows as it grows."""

    _merged = 1

    def _slice_s(self) -> float:
        return self._merged * self.settings.hop_samples / self.info.rate_hz

    def _make_room(self) -> None:
        rows, self._rows = list(self._rows), deque()
        self._merged *= 2
        for first in range(0, len(rows), 2):
            pair = rows[first : first + 2]
            level_db = np.maximum(pair[0].level_db, pair[-1].level_db)
            self._rows.append(replace(pair[0], stop_s=pair[-1].stop_s, level_db=level_db))
