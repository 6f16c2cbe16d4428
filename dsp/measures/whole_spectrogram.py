"""The spectrogram of all of a span, of any length and in bounded memory."""

import itertools
import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dsp.averaging.singles import Hops
from dsp.basics.arrays import Floats, power_db
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.measures.base import Measure
from dsp.measures.spectrogram import Row

MOST_ROWS = 3000  # half as many are left by a merge: still more than a picture has pixels across
LEAST_ROWS = 16  # however many bins and channels there are
MOST_CELLS = 2**23  # 34 MB
MOST_PICTURED_BINS = 2048  # nearly three to each pixel of a picture's height
SINGLE_RANGE = (1e-15, 1e30)  # of a highest power: a float32 holds it, and 220 dB below it


def _levels_db(power: Floats) -> NDArray[np.float32]:
    """In single precision where that holds it, as the logarithm is several times as fast."""
    highest = power.max(axis=1)
    if not ((highest < SINGLE_RANGE[1]) & ((highest > SINGLE_RANGE[0]) | (highest == 0))).all():
        return power_db(power).astype(np.float32)
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(power.astype(np.float32)))


class WholeSpectrogram(Measure[tuple[Row, ...]]):
    """Reads its rows, oldest first. Each has the highest level of all the windows in its time.

    The length need not be known: when there are too many rows, neighbours are merged.
    """

    takes_samples, takes_hops = False, "even"  # so that no click falls between two windows
    depends, outlasts_resets = ("weighting", "density"), True
    looks_back_s = math.inf  # all that a replay can give

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._rows: dict[tuple[int, float], Row] = {}  # by slice of time, and spacing of bins
        self._origin = self._slice_frames = 0
        self._is_in_order = True  # as rows nearly always are, and then a reading need not sort

    def add_hops(self, hops: Hops) -> None:
        if not self._slice_frames:
            self._origin, self._slice_frames = hops.centre(0), hops.hop
        slices = [(hops.centre(n) - self._origin) // self._slice_frames for n in range(len(hops))]
        power, first, rate_hz = self._power(hops), 0, self.info.rate_hz
        for slice_, members in itertools.groupby(slices):
            stop = first + len(list(members))
            highest, bin_hz = self._shown(power[first:stop].max(axis=0), hops)
            # A window stands for the time that is nearer to its centre than to its neighbours'.
            start_s, stop_s = ((hops.centre(n) - hops.hop / 2) / rate_hz for n in (first, stop))
            self._add(slice_, Row(start_s, stop_s, bin_hz, _levels_db(highest)))
            first = stop
        while len(self._rows) > max(LEAST_ROWS, min(MOST_ROWS, MOST_CELLS // highest.size)):
            self._merge_neighbours()

    def _power(self, hops: Hops) -> Floats:
        return hops.bins.power[..., :: hops.grid.pad]

    def _shown(self, power: Floats, hops: Hops) -> tuple[Floats, float]:
        """Weighted and calibrated, and the spacing of its bins."""
        return power * hops.grid.shown_gain[:: hops.grid.pad], hops.grid.step_hz

    def _add(self, slice_: int, row: Row) -> None:
        earlier = self._rows.get((slice_, row.bin_hz))
        if before := earlier or next(reversed(self._rows.values()), None):
            self._is_in_order &= before.start_s <= row.start_s
        if earlier:
            row = replace(
                row,
                start_s=min(earlier.start_s, row.start_s),
                stop_s=max(earlier.stop_s, row.stop_s),
                level_db=np.maximum(earlier.level_db, row.level_db),
            )
        self._rows[slice_, row.bin_hz] = row

    def _merge_neighbours(self) -> None:
        rows, self._rows = self._rows, {}
        self._slice_frames *= 2
        self._is_in_order = True
        for key in list(rows):
            self._add(key[0] // 2, rows.pop(key))  # each is freed as soon as it is merged

    def reading(self) -> tuple[Row, ...]:
        rows = self._rows.values()
        return tuple(rows if self._is_in_order else sorted(rows, key=lambda row: row.start_s))


class PicturedSpectrogram(WholeSpectrogram):
    """Only what a picture with a linear frequency axis needs, so that time stays finely cut.

    Its rows hold one channel, the one shown, and of a long window the highest of every few bins.
    """

    def _power(self, hops: Hops) -> Floats:
        return hops.bins.power[:, self.settings.channel - 1, None]

    def _shown(self, power: Floats, hops: Hops) -> tuple[Floats, float]:
        power, bins = power * hops.grid.shown_gain, power.shape[1]
        pooled = math.ceil((bins - 1) / MOST_PICTURED_BINS)
        if pooled <= 1:
            return power, hops.grid.bin_hz
        firsts = np.arange(-(pooled // 2), bins, pooled).clip(0)  # each pool around its own bin
        return np.maximum.reduceat(power, firsts, axis=1), hops.grid.bin_hz * pooled
