"""The spectrogram of a whole span, of any length, in bounded memory."""

import itertools
import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dsp.averaging.joins import joins_hz
from dsp.averaging.window_batch import WindowBatch
from dsp.basics.arrays import Floats, power_db
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.measures.base import Measure
from dsp.measures.blended_hops import SERVED_BINS
from dsp.measures.spectrogram import SpectrogramRow

MAX_ROWS = 3000  # a merge leaves half: still more than a picture has pixels across
MIN_ROWS = 16  # however many bins and channels there are
MAX_CELLS = 2**23  # 34 MB
MAX_PICTURE_BINS = 2048  # nearly three for each pixel of a picture's height
# Highest powers for which a float32 also holds the 220 dB below them.
FLOAT32_RANGE = (1e-15, 1e30)
DB_PER_NATURAL_LOG = np.float32(10 / math.log(10))


def _levels_db(power: Floats) -> NDArray[np.float32]:
    """Convert powers, whose last axis is bins, to dB as float32.

    Where the range allows it takes the natural logarithm in single precision, which numpy does
    with SIMD, several times as fast.
    """
    highest = power.max(axis=-1)
    is_in_range = (FLOAT32_RANGE[0] < highest) & (highest < FLOAT32_RANGE[1])
    if not (is_in_range | (highest == 0)).all():
        return power_db(power).astype(np.float32)
    levels_db = power.astype(np.float32)
    with np.errstate(divide="ignore"):
        np.log(levels_db, out=levels_db)
    levels_db *= DB_PER_NATURAL_LOG
    return levels_db


class WholeSpectrogram(Measure[tuple[SpectrogramRow, ...]]):
    """Collects a span's spectrogram as rows, oldest first, each the maximum of its windows.

    The length need not be known in advance: when there are too many rows, neighbours are merged.
    With multi-resolution the rows of each longer window follow, and have a `below_hz`.
    """

    takes_samples = False
    takes_hops = "even"  # so that no click falls between two windows
    depends_on_settings = ("weighting", "density", "multi_resolution")
    survives_reset = True
    lookback_s = math.inf  # all that a replay can give

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._rows: dict[
            tuple[int, float], SpectrogramRow
        ] = {}  # by slice of time, and spacing of bins
        self._origin = self._slice_frames = 0
        self._is_in_order = True  # nearly always true, and then a reading need not sort
        self._size = 0  # of the last window
        self._below_hz = math.inf
        self._longer: dict[int, _LongerSpectrogram] = {}  # by size

    def takes_window(self, size: int) -> bool:
        return True

    def add_longer_hops(self, hops: WindowBatch) -> None:
        size = hops.grid.size
        if size not in self._longer:
            below_hz = joins_hz([self._size, size // 2, size], self.info.rate_hz)[-1]
            self._longer[size] = _LongerSpectrogram(self, below_hz)
        self._longer[size].add_hops(hops)

    def add_hops(self, hops: WindowBatch) -> None:
        if hops.grid.size != self._size:  # the joins move with it
            self._size, self._longer = hops.grid.size, {}
        if not self._slice_frames:
            self._origin, self._slice_frames = hops.centre(0), hops.hop
        centres = hops.centre(0) + hops.hop * np.arange(len(hops))
        slices = ((centres - self._origin) // self._slice_frames).tolist()
        # The windows of each slice of time, as the first and the one after the last.
        changes = [n for n in range(1, len(slices)) if slices[n] != slices[n - 1]]
        runs = list(itertools.pairwise([0, *changes, len(slices)]))
        power = self._power(hops)
        highest = np.empty((len(runs), *power.shape[1:]))
        for (first, stop), row_power in zip(runs, highest, strict=True):
            np.maximum.reduce(power[first:stop], out=row_power)
        highest, bin_hz = self._calibrated(highest, hops)
        for (first, stop), level_db in zip(runs, _levels_db(highest), strict=True):
            # A window stands for the time that is nearer to its centre than to its neighbours'.
            start_s = (hops.centre(first) - hops.hop / 2) / self.info.rate_hz
            stop_s = (hops.centre(stop) - hops.hop / 2) / self.info.rate_hz
            # A copy, so that one row does not keep the whole batch in memory.
            row = SpectrogramRow(start_s, stop_s, bin_hz, level_db.copy(), None, self._below_hz)
            self._add(slices[first], row)
        max_rows = max(MIN_ROWS, min(MAX_ROWS, MAX_CELLS // highest[0].size))
        while len(self._rows) > max_rows:
            self._merge_neighbours()

    def _power(self, hops: WindowBatch) -> Floats:
        """Return the power to keep, hops by channels by bins."""
        return hops.bins.power[..., :: hops.grid.pad]

    def _calibrated(self, power: Floats, hops: WindowBatch) -> tuple[Floats, float]:
        """Return `power` (rows by channels by bins) weighted and calibrated, and its bins' Hz."""
        return power * hops.grid.shown_gain[:: hops.grid.pad], hops.grid.step_hz

    def _add(self, slice_index: int, row: SpectrogramRow) -> None:
        """Store a row, merged with any that its slice of time already has."""
        earlier = self._rows.get((slice_index, row.bin_hz))
        before = earlier or next(reversed(self._rows.values()), None)
        if before:
            self._is_in_order &= before.start_s <= row.start_s
        if earlier:
            row = replace(
                row,
                start_s=min(earlier.start_s, row.start_s),
                stop_s=max(earlier.stop_s, row.stop_s),
                level_db=np.maximum(earlier.level_db, row.level_db),
            )
        self._rows[slice_index, row.bin_hz] = row

    def _merge_neighbours(self) -> None:
        rows, self._rows = self._rows, {}
        self._slice_frames *= 2
        self._is_in_order = True
        for key in list(rows):
            self._add(key[0] // 2, rows.pop(key))  # each is freed as soon as it is merged

    def reading(self) -> tuple[SpectrogramRow, ...]:
        rows = self._rows.values()
        own = tuple(rows if self._is_in_order else sorted(rows, key=lambda row: row.start_s))
        longer = (window for window in self._longer.values() if window.has_filled)
        return own + tuple(row for window in longer for row in window.reading())


class _LongerSpectrogram(WholeSpectrogram):
    """The rows of a longer window: the channels of `chosen`, and the bins that it serves."""

    def __init__(self, chosen: WholeSpectrogram, below_hz: float) -> None:
        super().__init__(chosen.info, chosen.settings)
        self._below_hz = below_hz
        channel = chosen.settings.channel - 1
        is_one_channel = isinstance(chosen, ImageSpectrogram)
        self._channels = slice(channel, channel + 1) if is_one_channel else slice(None)
        self.has_filled = False  # a window that is longer than the sound is not shown

    def _power(self, hops: WindowBatch) -> Floats:
        self.has_filled |= hops.filled == 1
        return super()._power(hops)[:, self._channels, :SERVED_BINS]

    def _calibrated(self, power: Floats, hops: WindowBatch) -> tuple[Floats, float]:
        return power * hops.grid.shown_gain[:: hops.grid.pad][:SERVED_BINS], hops.grid.step_hz


class ImageSpectrogram(WholeSpectrogram):
    """A whole spectrogram reduced to what a picture with a linear frequency axis needs.

    Rows hold only the channel shown, and of a long window only the maximum of every few bins. The
    memory saved keeps the time resolution fine.
    """

    def _power(self, hops: WindowBatch) -> Floats:
        return hops.bins.power[:, self.settings.channel - 1, None]

    def _calibrated(self, power: Floats, hops: WindowBatch) -> tuple[Floats, float]:
        power, bins = power * hops.grid.shown_gain, power.shape[-1]
        group_size = math.ceil((bins - 1) / MAX_PICTURE_BINS)
        if group_size <= 1:
            return power, hops.grid.bin_hz
        firsts = np.arange(-(group_size // 2), bins, group_size).clip(0)  # centred groups
        return np.maximum.reduceat(power, firsts, axis=-1), hops.grid.bin_hz * group_size
