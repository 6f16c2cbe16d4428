"""The monitor's scrolling spectrogram: each slice of time keeps the maximum of its windows."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.averaging.window_batch import WindowBatch
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.measures.base import Measure
from dsp.measures.blended_hops import HopBlender, ShownHops
from dsp.measures.history import (
    SLICE_S,
    SLICES_PER_TIER,
    TIERS,
    HistorySnapshot,
    MaximumHistory,
    TimeSlice,
)
from dsp.measures.packing import BinGroups, PackedPower, pack_power, unpacked_db
from dsp.spectra.uneven_bins import UnevenBins

# The memory budget, at 2 bytes a level; stereo at the default size fits without grouping bins.
MAX_LEVELS = 42_000_000
PARTIAL_SLICES = 3  # partial slices in a tier: one at each end, and the unfinished one
# So much sound is analysed again at each step of a rewind, so more would make the key slow.
LOOKBACK_S = 50


@dataclass(frozen=True, eq=False)
class SpectrogramRow:
    """The highest level of each bin during one slice of time."""

    start_s: float
    stop_s: float
    bin_hz: float
    level_db: NDArray[np.float32]  # channels by bins
    # With multi-resolution, a live row is blended onto uneven bins. A whole span has rows of each
    # window instead, and those of a longer one serve only below a join.
    uneven: UnevenBins | None = None
    below_hz: float = math.inf


class SpectrumLayout(NamedTuple):
    """The layout of a slice's packed spectra."""

    groups: BinGroups
    channels: int
    hop_s: float


@dataclass(frozen=True, eq=False)
class SpectrogramReading:
    """The spectrogram's reading: packed levels over time.

    Each slice carries its own layout, so the history survives a change of window size.
    """

    history: HistorySnapshot[SpectrumLayout]

    def rows(self, span_s: float) -> Iterator[SpectrogramRow]:
        """Yield all rows of the finest tier that covers `span_s` seconds, oldest first."""
        for time_slice in self.history.tier_covering(span_s).slices:
            groups = time_slice.layout.groups
            level_db = unpacked_db(time_slice.highest)[:, groups.group_of(np.arange(groups.bins))]
            yield SpectrogramRow(
                time_slice.start_s, time_slice.stop_s, groups.bin_hz, level_db, groups.uneven
            )

    def __iter__(self) -> Iterator[SpectrogramRow]:
        return self.rows(0)


@functools.lru_cache(maxsize=4 * TIERS)
def _layout_within_budget(layout: SpectrumLayout, tier: int) -> SpectrumLayout:
    """Return `layout` with its bins grouped as far as the tier's share of MAX_LEVELS needs.

    Long hops make few slices, so short spans keep every bin even of a large window.
    """
    slices = SLICES_PER_TIER * min(1, SLICE_S * 2**tier / layout.hop_s) + PARTIAL_SLICES
    max_groups = MAX_LEVELS / TIERS / slices / layout.channels
    return layout._replace(groups=layout.groups.at_most(max_groups))


def _shrink_to_tier(time_slice: TimeSlice[SpectrumLayout], tier: int) -> TimeSlice[SpectrumLayout]:
    """Group a slice's bins until it is small enough to keep in `tier`."""
    layout = _layout_within_budget(time_slice.layout, tier)
    if layout == time_slice.layout:
        return time_slice
    highest = time_slice.layout.groups.regroup(time_slice.highest, layout.groups)
    return time_slice._replace(highest=highest, layout=layout)


class Spectrogram(Measure[SpectrogramReading]):
    """Records the weighted and calibrated spectrum of every window in a history of maxima."""

    takes_samples = False
    takes_hops = "as set"
    lookback_s = LOOKBACK_S
    depends_on_settings = ("weighting", "density")
    survives_reset = True

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._history = MaximumHistory(shrink=_shrink_to_tier)
        self._blender = HopBlender(expects_longer=settings.multi_resolution)
        # The last hop's end in seconds, its levels and its layout.
        self._last: tuple[float, PackedPower, SpectrumLayout] | None = None

    def add_hops(self, hops: WindowBatch) -> None:
        if self._blender.is_due:
            self._add_blended()
        if self._blender.is_active:
            self._blender.add(hops)
            return
        grid = hops.grid
        power = hops.bins.power[..., :: grid.pad]
        shown = np.empty(power.shape, np.float32)
        with np.errstate(over="ignore"):
            np.multiply(power, grid.shown_gain[:: grid.pad], out=shown)
        self._add(ShownHops(shown, hops.first_centre, hops.hop, grid.step_hz, None))

    def takes_window(self, size: int) -> bool:
        return True

    def add_longer_hops(self, hops: WindowBatch) -> None:
        self._blender.add_longer(hops)

    def _add_blended(self) -> None:
        for hops in self._blender.take():
            self._add(hops)

    def _add(self, hops: ShownHops) -> None:
        with np.errstate(over="ignore"):
            levels = pack_power(hops.power.astype(np.float32, copy=False))
        first_s, hop_s = hops.first_centre / self.info.rate_hz, hops.hop / self.info.rate_hz
        groups = BinGroups.one_per_bin(hops.bin_hz, levels.shape[-1], hops.uneven)
        layout = SpectrumLayout(groups, self.info.channels, hop_s)
        self._fill_until(first_s - hop_s / 2)
        self._history.add(first_s, hop_s, levels, layout)
        self._last = first_s + (len(levels) - 0.5) * hop_s, levels[-1:], layout

    def _fill_until(self, until_s: float) -> None:
        """Extend the last window's levels to `until_s`, where a change of size would leave a hole.

        A shorter window's centre lies later, and the last long window covered the time between.
        """
        if self._last:
            stop_s, levels, layout = self._last
            missing_s = until_s - stop_s
            if missing_s > 1 / self.info.rate_hz / 4:  # more than rounding error
                self._history.add(stop_s + missing_s / 2, missing_s, levels, layout)

    def mark_gap(self) -> None:
        self._add_blended()
        self._last = None
        self._blender = HopBlender(expects_longer=self._blender.is_active)

    def reading(self) -> SpectrogramReading | None:
        self._add_blended()
        past = self._history.snapshot()
        return SpectrogramReading(past) if past.newest else None
