"""The averaged spectrum of a stream, and the single windows that it is made of.

A steady sound's spectrum is Welch's average. That weights samples unevenly: by how the windows
overlap, and hardly at all at the ends. So with `--average all` there is also a uniform average, in
which every sample counts the same. It uses closely spaced windows, and edge windows that reach
beyond the ends. Bands and limits read it, and it is shown where the sound is not steady.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dsp.averaging.dc_offset import without_offset
from dsp.averaging.edge_windows import EdgeWindows
from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.ring import RingBuffer
from dsp.averaging.steadiness import FEW_CYCLES, is_steady
from dsp.averaging.welch import BinPower, Welch, hop_decay
from dsp.averaging.window_batch import WindowBatch
from dsp.basics.arrays import Bools, Floats
from dsp.basics.settings import AVERAGE_SECONDS, Settings
from dsp.transforms.windows import main_lobe_bins, window_samples

MAX_WEIGHT_RIPPLE = 1.035  # a sample's largest over smallest weight: within 0.075 dB of the mean
MIN_FILLED = 1e-6  # of a window's weight; its neighbour holds the same samples far better
MAX_DEFERRED_EDGES = 2  # kept as samples: their power is costly, and may never be needed

Listener = Callable[[WindowBatch], None]


@dataclass(frozen=True)
class WindowListeners:
    """The callbacks that receive single windows as they are computed."""

    configured: Sequence[Listener] = ()  # get the windows that the settings ask for
    uniform: Sequence[Listener] = ()  # get windows so close that every sample counts alike


@functools.lru_cache(maxsize=16)
def uniform_hop(window: str, size: int, wanted: int) -> int:
    """Return a hop at which the squared windows add up to a near constant: `wanted`, or less."""
    squares = window_samples(window, size) ** 2
    hop = wanted
    while hop > 1:
        sums = np.pad(squares, (0, -size % hop)).reshape(-1, hop).sum(axis=0)
        if sums.max() <= MAX_WEIGHT_RIPPLE * sums.min():
            break
        hop = max(1, size // 4 if hop > size // 4 else hop // 2)
    return hop


class _EdgeSums:
    """The sums over all edge windows so far, each weighted by how far real samples fill it."""

    def __init__(self) -> None:
        self.weight = 0.0
        self.zero_padded_power: Floats | float = 0.0  # quick to compute, but the cut leaks widely
        self._summed: list[BinPower] = []  # at most one: the sum over earlier ends
        self.deferred: list[EdgeWindows] = []

    def add(self, edge: EdgeWindows) -> None:
        grid, padded = edge.grid, edge.with_zeros()
        window = window_samples(grid.window, grid.size)
        welch = Welch(len(padded), window, edge.starts.step)
        welch.advance(RingBuffer.holding(padded), padded.shape[1])
        self.zero_padded_power = self.zero_padded_power + welch.mean().power * welch.weight
        self.weight += float(edge.weights().sum())
        self.deferred.append(edge)
        if len(self.deferred) > MAX_DEFERRED_EDGES:
            total = self.deferred.pop(0).total
            self._summed = [functools.reduce(BinPower.plus, self._summed, total)]

    def combined_with(self, inner: BinPower, inner_weight: float) -> Callable[[], BinPower]:
        """Return a function that computes the uniform mean of `inner` and the present edges."""
        summed, deferred, weight = self._summed, tuple(self.deferred), inner_weight + self.weight

        @functools.cache
        def uniform_mean() -> BinPower:
            parts = [*summed, *(edge.total for edge in deferred)]
            return functools.reduce(BinPower.plus, parts, inner.times(inner_weight)).times(
                1 / weight
            )

        return uniform_mean


class SpectrumAverage:
    """Averages a stream's spectrum, by Welch's method and uniformly.

    Positions are frame indices in the stream. A run is a stretch of it without gaps.
    """

    def __init__(self, grid: FrequencyGrid, settings: Settings, position: int) -> None:
        self.grid, self._detrend = grid, settings.detrend
        self._keeps_all = settings.average == "all"
        hop = min(settings.hop_samples, grid.size)
        self.welch = self._uniform = self._new_welch(hop, settings)
        uniform_hop_samples = uniform_hop(grid.window, grid.size, hop)
        if uniform_hop_samples != hop and (self._keeps_all or settings.limits):
            self._uniform = self._new_welch(uniform_hop_samples, settings)
        self._edges = _EdgeSums()
        self._restart_from: int | None = None
        self.start_run(position)

    def _new_welch(self, hop: int, settings: Settings) -> Welch:
        grid = self.grid
        decay = hop_decay(hop / grid.info.rate_hz, AVERAGE_SECONDS[settings.average])
        window = window_samples(grid.window, grid.size)
        return Welch(
            grid.info.channels, window, hop, pad=grid.pad, decay=decay, detrend=settings.detrend
        )

    def start_run(self, position: int) -> None:
        """Begin a run at `position`, after a gap. No window spans the gap."""
        self.welch.next_start = self._uniform.next_start = position
        self._run_start = self._run_stop = position

    def restart(self, position: int) -> None:
        """Reset the average as soon as a whole window lies after `position`."""
        self._restart_from = position

    def has_pending(self, stop: int) -> bool:
        """Return whether any window that is not yet analysed ends by position `stop`."""
        return min(self.welch.next_start, self._uniform.next_start) + self.grid.size <= stop

    def extend_run(self, stop: int) -> None:
        """Note that the run reaches `stop`. Without pending windows, `advance` does no more."""
        self._run_stop = stop

    def advance(self, ring: RingBuffer, stop: int, listeners: WindowListeners) -> None:
        """Add all new windows of `ring` that end by position `stop`."""
        size, start = self.grid.size, self._run_start
        if self._run_stop < start + size <= stop:
            self._add_edge_windows(ring, start, start + size, self._starts_before(start), listeners)
        self._run_stop = stop
        if self._restart_from is not None:
            self._add_windows(ring, min(stop, self._restart_from + size - 1), listeners)
            if self.welch.pending(stop):
                self.welch.reset()
                self._uniform.reset()
                self._edges, self._restart_from = _EdgeSums(), None
        self._add_windows(ring, stop, listeners)

    def close_run(self, ring: RingBuffer, listeners: WindowListeners) -> bool:
        """Add the edge windows before a gap or the end. Returns False if the run is empty."""
        start, stop = self._run_start, self._run_stop
        if stop - start >= self.grid.size:
            first = self._uniform.next_start
            start = stop - self.grid.size
        else:
            first = self._starts_before(start).start
        if stop > start:
            self._add_edge_windows(
                ring, start, stop, range(first, stop, self._uniform.hop), listeners
            )
        self._run_start = stop
        return stop > start

    def add_last_window(self, ring: RingBuffer, listeners: WindowListeners) -> None:
        """Add a window that ends on the very last sample, unless the average is of `all`."""
        start, last = ring.end - self.grid.size, self.welch.last_start
        if not self._keeps_all and last is not None and ring.run_start <= last < start:
            self.welch.next_start = start
            self._advance(self.welch, ring, ring.end, listeners.configured)

    def _starts_before(self, position: int) -> range:
        """Return the starts of the edge windows that overlap the start of a run at `position`."""
        hop = self._uniform.hop
        return range(position - (self.grid.size - 1) // hop * hop, position, hop)

    def _add_windows(self, ring: RingBuffer, stop: int, listeners: WindowListeners) -> None:
        if self._uniform is self.welch:
            self._advance(self.welch, ring, stop, [*listeners.configured, *listeners.uniform])
        else:
            self._advance(self.welch, ring, stop, listeners.configured)
            self._advance(self._uniform, ring, stop, listeners.uniform)

    def _advance(
        self, welch: Welch, ring: RingBuffer, stop: int, listeners: Sequence[Listener]
    ) -> None:
        if not listeners:
            welch.advance(ring, stop)
            return
        for start, bins in welch.advance_in_batches(ring, stop):
            batch = WindowBatch(self.grid, start + self.grid.size // 2, welch.hop, bins)
            for listener in listeners:
                listener(batch)

    def _add_edge_windows(
        self, ring: RingBuffer, start: int, stop: int, starts: range, listeners: WindowListeners
    ) -> None:
        """Add the windows at `starts`, which reach beyond the samples from `start` to `stop`."""
        all_listeners = [*listeners.configured, *listeners.uniform]
        if not starts or not (all_listeners or self._keeps_all):
            return
        edge = EdgeWindows(self.grid, self._detrend, ring.read(start, stop), start, starts)
        if self._keeps_all:
            self._edges.add(edge)
        if not all_listeners:
            return
        for (first, bins), weight in zip(edge.windows(), edge.weights(), strict=True):
            if weight < MIN_FILLED:
                continue
            centre = min(max(first + self.grid.size // 2, start), stop - 1)
            single = BinPower(bins.power[None], bins.low[None])
            for listener in all_listeners:
                listener(WindowBatch(self.grid, centre, starts.step, single, float(weight)))

    @property
    def deferred_edges(self) -> tuple[EdgeWindows, ...]:
        """The edge windows whose power is only computed if the uniform mean is asked for."""
        return tuple(self._edges.deferred)

    def means(self) -> tuple[BinPower, Callable[[], BinPower]]:
        """Return the spectrum to show, and a function that computes the uniform mean.

        A steady channel shows Welch's average, and any other channel the uniform one.
        """
        welch_mean = self.welch.mean()
        if not self._keeps_all or (self._uniform is self.welch and not self._edges.weight):
            return welch_mean, lambda: welch_mean
        inner = welch_mean if self._uniform is self.welch else self._uniform.mean()
        uniform_mean = self._edges.combined_with(inner, self._uniform.weight)
        steady = self._steady_channels(welch_mean, inner)[:, None]
        if steady.all():
            return welch_mean, uniform_mean
        uniform = uniform_mean()
        power = np.where(
            steady | self._may_be_edge_leakage(uniform), welch_mean.power, uniform.power
        )
        return BinPower(power, np.where(steady, welch_mean.low, uniform.low)), uniform_mean

    def _may_be_edge_leakage(self, uniform: BinPower) -> Bools:
        """Mark the bins, by channel, whose power may only be leakage from the edge windows.

        The edge windows handle sound that is slower than the window badly: it leaks as a step does,
        falling with the square of frequency.
        """
        power = without_offset(self.grid, uniform, uniform.low[:, 0].real)
        cycles = np.arange(uniform.power.shape[1]) / self.grid.pad
        is_slow = (power.argmax(axis=1) < FEW_CYCLES)[:, None]
        is_beyond_main_lobe = cycles >= main_lobe_bins(self.grid.window) + 1
        is_under_step_spectrum = uniform.power * cycles**2 < power.max(axis=1, keepdims=True)
        return np.asarray(is_slow & is_beyond_main_lobe & is_under_step_spectrum)

    def _steady_channels(self, welch_mean: BinPower, inner: BinPower) -> Bools:
        """Return, by channel, whether Welch's average represents the whole span.

        `inner` is the mean of the uniformly spaced windows that lie wholly inside the sound.
        """
        welch_power = without_offset(self.grid, welch_mean, welch_mean.low[:, 0].real)
        inner_power = welch_power
        if inner is not welch_mean:
            inner_power = without_offset(self.grid, inner, inner.low[:, 0].real)
        edges = self._edges
        edge_power = (
            np.asarray(edges.zero_padded_power) / edges.weight if edges.weight else inner_power
        )
        edge_share = edges.weight / (edges.weight + self._uniform.weight)
        independent_samples = (
            self.welch.independent_windows * self.grid.info.rate_hz / self.grid.resolution_hz
        )
        return is_steady(welch_power, inner_power, edge_power, edge_share, independent_samples)
