"""One of an analyzer's window sizes, with its average, max hold and spectrum."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from dsp.averaging.average import SpectrumAverage, WindowListeners
from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.ring import RingBuffer
from dsp.averaging.window_batch import WindowBatch
from dsp.basics.arrays import Floats
from dsp.basics.settings import Settings
from dsp.measures.base import Measure
from dsp.spectra.spectrum import Spectrum

# With longer hops the bass would move in jerks; shorter ones cost a search for peaks each.
LIVE_HOP_S = 1 / 6
MAX_HOPS_A_WINDOW = 8  # more would cost time, and show nothing new
MIN_OVERLAP_PERCENT = 50  # with less, a short sound could slip between two windows


def _with_live_overlap(settings: Settings, rate_hz: float) -> Settings:
    """Return the settings with the overlap that suits a live display, unless all is averaged."""
    if settings.average == "all":
        return settings
    hop = max(round(LIVE_HOP_S * rate_hz), settings.size // MAX_HOPS_A_WINDOW)
    return replace(settings, overlap=max(MIN_OVERLAP_PERCENT, 100 * (1 - hop / settings.size)))


class AveragedWindow:
    """Averages the stream with windows of `grid.size`, and passes each to the measures.

    An analyzer has one for the chosen size, and with multi-resolution one for each longer size.
    All transform at the full sample rate, so nothing aliases and no filter delays the bass.
    """

    def __init__(self, grid: FrequencyGrid, settings: Settings, position: int) -> None:
        self._is_longer = grid.size > settings.size
        if self._is_longer:
            settings = _with_live_overlap(replace(settings, size=grid.size), grid.info.rate_hz)
        self._settings = settings
        self.average = SpectrumAverage(grid, settings, position)
        self._max_hold: Floats | None = None
        # The first window's samples and position, for phases at the start.
        self._first_window: tuple[Floats, int] | None = None
        self._spectrum: Spectrum | None = None

    @property
    def grid(self) -> FrequencyGrid:
        return self.average.grid

    @property
    def end(self) -> int | None:
        """The position after the newest whole window, or None if none has filled."""
        last_start = self.average.welch.last_start
        return None if last_start is None else last_start + self.grid.size

    def continue_from(self, old: "AveragedWindow") -> None:
        """Take over the average of a window whose settings differ only in how it is shown."""
        # A stream shorter than the window was analysed at its own length.
        old.average.grid = replace(self.grid, size=old.grid.size, window=old.grid.window)
        self.average, self._spectrum = old.average, None
        self._max_hold = old._max_hold if self._settings.max_hold else None

    def _listeners(self, measures: Collection[Measure[Any]]) -> WindowListeners:
        """Return the callbacks that take single windows: the measures', and the max hold's."""
        if self._is_longer:
            takers = [(m, m.add_longer_hops) for m in measures if m.takes_window(self.grid.size)]
        else:
            takers = [(m, m.add_hops) for m in measures]
        configured = [add for measure, add in takers if measure.takes_hops == "as set"]
        if self._settings.max_hold:
            configured.append(self._update_max_hold)
        uniform = [add for measure, add in takers if measure.takes_hops == "even"]
        return WindowListeners(configured, uniform)

    def _update_max_hold(self, hops: WindowBatch) -> None:
        highest = hops.bins.power.max(axis=0)
        self._max_hold = highest if self._max_hold is None else np.maximum(self._max_hold, highest)

    def clear_max_hold(self) -> None:
        self._max_hold = self._spectrum = None

    def advance(self, ring: RingBuffer, stop: int, measures: Collection[Measure[Any]]) -> None:
        """Add every window that ends by `stop`."""
        if not self.average.has_pending(stop):  # as in most blocks, for a long window
            self.average.extend_run(stop)
            return
        welch = self.average.welch
        if welch.pending(stop):
            self._spectrum = None
            if self._first_window is None:
                first = welch.next_start
                self._first_window = ring.read(first, first + welch.size), first
        self.average.advance(ring, stop, self._listeners(measures))

    def close_run(self, ring: RingBuffer, measures: Collection[Measure[Any]]) -> None:
        """Analyse the windows that overhang the end of the current run."""
        if self.average.close_run(ring, self._listeners(measures)):
            self._spectrum = None

    def finish(self, ring: RingBuffer, measures: Collection[Measure[Any]]) -> None:
        """Analyse the stream's last samples, unless nothing would read the result."""
        listeners = self._listeners(measures)
        if self.end is not None or listeners.uniform:
            self.average.close_run(ring, listeners)
            self.average.add_last_window(ring, listeners)
        self._spectrum = None

    def spectrum(
        self,
        read: Callable[[int, int], Floats],
        longer: tuple[Spectrum, ...] = (),
        *,
        phase_at_start: bool = False,
    ) -> Spectrum | None:
        """Return the averaged spectrum, cached until the next window; None if there is none.

        `read` returns the samples between two positions. Phases are those of the newest window, or
        with `phase_at_start` of the very first.
        """
        welch, settings = self.average.welch, self._settings
        last = welch.last_start
        if last is None or welch.is_empty:
            return None
        first_window = self._first_window if phase_at_start else None
        if self._spectrum is None or first_window:
            samples, start = first_window or (read(last, last + welch.size), last)
            self._spectrum = Spectrum(
                self.grid,
                *self.average.means(),
                self._max_hold,
                welch.independent_windows,
                samples,
                start,
                settings.detrend,
                settings.phase_offset_deg,
                longer,
            )
        elif longer != self._spectrum.longer:
            self._spectrum = self._spectrum.with_longer(longer)
        return self._spectrum

    def is_current(self, position: int) -> bool:
        """Return whether its average stands for the sound at `position`.

        A moving average does not if gaps have long kept this window from filling.
        """
        if self.end is None:
            return False
        return self._settings.average == "all" or position - self.end <= 2 * self.grid.size
