"""The averaged spectrum of a stream, and the single windows that it is made of.

A steady sound's spectrum is Welch's average. That weighs samples unevenly: by how the windows
overlap, and hardly at all at the ends. So the average of `all` also keeps an even one, in which
every sample counts the same. Bands and limits read it, and it stands in where sound is not steady.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dsp.averaging.ends import Overhang
from dsp.averaging.grid import Grid
from dsp.averaging.offset import without_offset
from dsp.averaging.ring import Ring
from dsp.averaging.singles import Hops
from dsp.averaging.steadiness import FEW_CYCLES, is_steady
from dsp.averaging.welch import Bins, Welch, hop_decay
from dsp.basics.arrays import Bools, Floats
from dsp.basics.settings import AVERAGE_SECONDS, Settings
from dsp.transforms.windows import main_lobe_bins, window_samples

EVEN_RIPPLE = 1.035  # most over least weight of a sample: within 0.075 dB of the mean
LEAST_FILLED = 1e-6  # of a window's weight; its neighbour holds the same samples far better
MAX_WAITING_ENDS = 2  # kept as samples, in the hope that their power is never asked for

Listener = Callable[[Hops], None]


@dataclass(frozen=True)
class Listeners:
    as_set: Sequence[Listener] = ()  # want the windows that the settings ask for
    even: Sequence[Listener] = ()  # want windows so close that no sample slips between them


@functools.lru_cache(maxsize=16)
def even_hop(window: str, size: int, wanted: int) -> int:
    """`wanted` if the squares of windows so far apart add up evenly; else a hop where they do."""
    squares = window_samples(window, size) ** 2
    hop = wanted
    while hop > 1:
        sums = np.pad(squares, (0, -size % hop)).reshape(-1, hop).sum(axis=0)
        if sums.max() <= EVEN_RIPPLE * sums.min():
            break
        hop = max(1, size // 4 if hop > size // 4 else hop // 2)
    return hop


class _Ends:
    """The sums over windows that hang over the ends. They are weighted already."""

    def __init__(self) -> None:
        self.weight = 0.0
        self.cut_power: Floats | float = 0.0  # with zeros beyond the ends: quick, but it splatters
        self._settled: list[Bins] = []  # at most one: the sum over earlier ends
        self._waiting: list[Overhang] = []

    def add(self, overhang: Overhang) -> None:
        grid, padded = overhang.grid, overhang.with_zeros()
        window = window_samples(grid.window, grid.size)
        cut = Welch(len(padded), window, overhang.starts.step)
        cut.advance(Ring.holding(padded), padded.shape[1])
        self.cut_power = self.cut_power + cut.mean().power * cut.weight
        self.weight += float(overhang.weights().sum())
        self._waiting.append(overhang)
        if len(self._waiting) > MAX_WAITING_ENDS:
            total = self._waiting.pop(0).total
            self._settled = [functools.reduce(Bins.plus, self._settled, total)]

    def joined_to(self, inner: Bins, inner_weight: float) -> Callable[[], Bins]:
        """The even mean as it is now, to be worked out if and when it is wanted."""
        settled, waiting, weight = self._settled, tuple(self._waiting), inner_weight + self.weight

        @functools.cache
        def even_mean() -> Bins:
            parts = [*settled, *(overhang.total for overhang in waiting)]
            return functools.reduce(Bins.plus, parts, inner.times(inner_weight)).times(1 / weight)

        return even_mean


class Average:
    def __init__(self, grid: Grid, settings: Settings, position: int) -> None:
        self.grid, self._detrend = grid, settings.detrend
        self._keeps_all = settings.average == "all"
        hop = min(settings.hop_samples, grid.size)
        self.welch = self._even = self._new_welch(hop, settings)
        close_hop = even_hop(grid.window, grid.size, hop)
        if close_hop != hop and (self._keeps_all or settings.limits):
            self._even = self._new_welch(close_hop, settings)
        self._ends = _Ends()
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
        """The next samples do not follow on from the last, so no window spans the two."""
        self.welch.next_start = self._even.next_start = position
        self._run_start = self._run_stop = position

    def restart(self, position: int) -> None:
        """Forget the average as soon as there is a window of nothing but sound from here on."""
        self._restart_from = position

    def advance(self, ring: Ring, stop: int, listeners: Listeners) -> None:
        size, start = self.grid.size, self._run_start
        if self._run_stop < start + size <= stop:
            self._add_overhang(ring, start, start + size, self._starts_before(start), listeners)
        self._run_stop = stop
        if self._restart_from is not None:
            self._add_windows(ring, min(stop, self._restart_from + size - 1), listeners)
            if self.welch.pending(stop):
                self.welch.reset()
                self._even.reset()
                self._ends, self._restart_from = _Ends(), None
        self._add_windows(ring, stop, listeners)

    def close_run(self, ring: Ring, listeners: Listeners) -> bool:
        """Take in the last samples before a gap or the end. False if there were none."""
        start, stop = self._run_start, self._run_stop
        if stop - start >= self.grid.size:
            first = self._even.next_start
            start = stop - self.grid.size
        else:
            first = self._starts_before(start).start
        if stop > start:
            self._add_overhang(ring, start, stop, range(first, stop, self._even.hop), listeners)
        self._run_start = stop
        return stop > start

    def add_last_window(self, ring: Ring, listeners: Listeners) -> None:
        """An average that forgets should end on the very last sample."""
        start, last = ring.end - self.grid.size, self.welch.last_start
        if not self._keeps_all and last is not None and ring.run_start <= last < start:
            self.welch.next_start = start
            self._advance(self.welch, ring, ring.end, listeners.as_set)

    def _starts_before(self, position: int) -> range:
        hop = self._even.hop
        return range(position - (self.grid.size - 1) // hop * hop, position, hop)

    def _add_windows(self, ring: Ring, stop: int, listeners: Listeners) -> None:
        if self._even is self.welch:
            self._advance(self.welch, ring, stop, [*listeners.as_set, *listeners.even])
        else:
            self._advance(self.welch, ring, stop, listeners.as_set)
            self._advance(self._even, ring, stop, listeners.even)

    def _advance(self, welch: Welch, ring: Ring, stop: int, listeners: Sequence[Listener]) -> None:
        if not listeners:
            welch.advance(ring, stop)
            return
        for start, bins in welch.advance_by_hops(ring, stop):
            hops = Hops(self.grid, start + self.grid.size // 2, welch.hop, bins)
            for listener in listeners:
                listener(hops)

    def _add_overhang(
        self, ring: Ring, start: int, stop: int, starts: range, listeners: Listeners
    ) -> None:
        everyone = [*listeners.as_set, *listeners.even]
        if not starts or not (everyone or self._keeps_all):
            return
        overhang = Overhang(self.grid, self._detrend, ring.read(start, stop), start, starts)
        if self._keeps_all:
            self._ends.add(overhang)
        if not everyone:
            return
        for (first, bins), weight in zip(overhang.windows(), overhang.weights(), strict=True):
            if weight < LEAST_FILLED:
                continue
            centre = min(max(first + self.grid.size // 2, start), stop - 1)
            single = Bins(bins.power[None], bins.low[None])
            for listener in everyone:
                listener(Hops(self.grid, centre, starts.step, single, float(weight)))

    def means(self) -> tuple[Bins, Callable[[], Bins]]:
        """The spectrum to show, and a function that gives the even one."""
        plain = self.welch.mean()
        if not self._keeps_all or (self._even is self.welch and not self._ends.weight):
            return plain, lambda: plain
        inner = plain if self._even is self.welch else self._even.mean()
        even_mean = self._ends.joined_to(inner, self._even.weight)
        steady = self._steady_channels(plain, inner)[:, None]
        if steady.all():
            return plain, even_mean
        even = even_mean()
        power = np.where(steady | self._may_be_splatter(even), plain.power, even.power)
        return Bins(power, np.where(steady, plain.low, even.low)), even_mean

    def _may_be_splatter(self, even: Bins) -> Bools:
        """Sound slower than the window is shared out badly at the ends, and splatters as a step."""
        power = without_offset(self.grid, even, even.low[:, 0].real)
        cycles = np.arange(even.power.shape[1]) / self.grid.pad
        is_slow = (power.argmax(axis=1) < FEW_CYCLES)[:, None]
        is_beyond = cycles >= main_lobe_bins(self.grid.window) + 1
        is_lower = even.power * cycles**2 < power.max(axis=1, keepdims=True)
        return np.asarray(is_slow & is_beyond & is_lower)

    def _steady_channels(self, plain: Bins, inner: Bins) -> Bools:
        plain_power = without_offset(self.grid, plain, plain.low[:, 0].real)
        inner_power = plain_power
        if inner is not plain:
            inner_power = without_offset(self.grid, inner, inner.low[:, 0].real)
        ends = self._ends
        end_power = np.asarray(ends.cut_power) / ends.weight if ends.weight else inner_power
        end_share = ends.weight / (ends.weight + self._even.weight)
        samples = self.welch.independent_windows * self.grid.info.rate_hz / self.grid.resolution_hz
        return is_steady(plain_power, inner_power, end_power, end_share, samples)
