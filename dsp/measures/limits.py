"""Watching every window for breaches of `--max` and `--min`, and counting them as events."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from dsp.averaging.dc_offset import find_offset, without_offset
from dsp.averaging.welch import BinPower, hop_decay
from dsp.averaging.window_batch import WindowBatch
from dsp.basics.arrays import Bools, Floats, power_db
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.measures.base import Measure
from dsp.measures.breach_timing import Breach, BreachTimer
from dsp.measures.limit_levels import are_beyond, excesses_db, limit_size, range_level_db
from dsp.transforms.welch_kernels import exponential_average_rows

QUIET_S = 2  # after so long without a breach, the next one is a new event
MAX_EVENTS, MAX_BREACHES = 256, 4096  # that are remembered
# A window with less than this share of its weight on the sound has no level to time a breach by.
MIN_FILLED_TO_TIME = 0.02
# The DC offset's time constant: too slow to follow a tone of one cycle a window.
OFFSET_WINDOWS = 16


@dataclass(frozen=True)
class LimitEvent:
    """One breach of a limit, however long it lasts. Positions are in frames.

    The level is that of the worst window in the first QUIET_S, or with `--for` of the worst window
    until the breach had lasted long enough.
    """

    number: int
    position: int  # where it began
    worst_position: int
    limit: str
    channel: int  # from 1
    level_db: float
    excess_db: float
    counted_position: int | None = None  # with --for: where it had lasted long enough
    kind: str = "limit"


@dataclass(frozen=True)
class LimitsReading:
    """The state of all limits. A row is a log's row, or else the time since the start."""

    worst_db: Floats  # limits by channels, since the row began; NaN before any hop
    broken_now: tuple[bool, ...]  # by limit
    events: int  # the number of events so far
    broken_by_channel: Bools  # limits by channels: whether a breach counts, since the row began
    began_to_count: Bools  # with --for: the breaches that became long enough in this row
    counted_until: Floats  # with --for: the position up to which the last such breach lasted
    sizes: tuple[int, ...] = ()  # by limit: of the windows that it is judged in

    @property
    def broken_in_row(self) -> tuple[bool, ...]:
        """For each limit, whether it counts as broken on any channel since the row began."""
        return tuple(bool(channels.any()) for channels in self.broken_by_channel)


class Limits(Measure[LimitsReading]):
    """Judges each window against the limits, and keeps the breaches as `events`.

    Without `--for`, one window beyond a limit is a breach. With it, a `BreachTimer` for each limit
    and channel decides when a breach has lasted long enough to count.
    """

    takes_samples = False
    takes_hops = "even"
    lookback_s = 0

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._limits = settings.limits
        self._last_breach = np.full(len(self._limits), -np.inf)
        self._positions = np.zeros(len(self._limits))
        self._quiet_frames = QUIET_S * info.rate_hz
        self.events: deque[LimitEvent] = deque(maxlen=MAX_EVENTS)
        self._offsets: dict[int, Floats] = {}  # by longer window's size; 0 for the chosen one
        self._breaches: deque[list[int]] = deque(maxlen=MAX_BREACHES)  # first and last position
        # Whether the present breach was counted before a seek.
        self._is_counted_before = False
        self._timers = {
            (limit_index, channel): BreachTimer(settings.for_s, info.rate_hz, is_max=limit.is_max)
            for limit_index, limit in enumerate(self._limits if settings.for_s else ())
            for channel in range(info.channels)
        }
        self._counted_until = np.full((len(self._limits), info.channels), -np.inf)
        self.choose_windows(settings, info.frames or math.inf)
        self.start_row()

    def choose_windows(self, settings: Settings, max_frames: float) -> None:
        """Choose each limit's window under these settings: a longer one only up to `max_frames`."""
        self._sizes = [limit_size(self.info, settings, limit, max_frames) for limit in self._limits]
        self._longer_sizes = [0 if size == settings.size else size for size in self._sizes]

    def takes_window(self, size: int) -> bool:
        return size in self._longer_sizes

    def copy_breaches_from(self, earlier: "Limits") -> None:
        """Copy the breaches known before a seek, so that meeting one again is no new event."""
        self._breaches = earlier._breaches.copy()

    def _record_breach(self, event: LimitEvent, hops: WindowBatch) -> None:
        """Record a window beyond a limit, as a new event or as part of the present one."""
        position, quiet = event.position, max(self._quiet_frames, hops.hop)
        if position - self._last_breach.max() > quiet:
            self._is_counted_before = any(
                first - quiet <= position <= last + quiet for first, last in self._breaches
            )
            self._breaches.append([position, position])
            if not self._is_counted_before:
                self.events.append(event)
        elif not self._is_counted_before:
            last = self.events[-1]
            is_early = position + hops.grid.size / 2 - last.position < self._quiet_frames
            if is_early and last.excess_db < event.excess_db:
                self.events[-1] = replace(event, number=last.number, position=last.position)
        self._breaches[-1][1] = max(self._breaches[-1][1], position)

    def _record_timed_breach(self, limit_index: int, channel: int, breach: Breach) -> None:
        """Record a breach that has lasted long enough for `--for`. Called each time it grows."""
        start, end, quiet = round(breach.start), round(breach.end), self._quiet_frames
        if not breach.counts:
            breach.counts = self._began_to_count[limit_index, channel] = True
            # It is no new event if it counts together with another, or shares much of its time.
            is_known = any(
                first - quiet <= end and (end <= last + quiet or start < last - quiet)
                for first, last in self._breaches
            )
            if not is_known:
                event = LimitEvent(
                    number=self.event_count + 1,
                    position=start,
                    worst_position=breach.worst.position,
                    limit=self._limits[limit_index].text,
                    channel=channel + 1,
                    level_db=breach.worst.level_db,
                    excess_db=breach.worst.excess_db,
                    counted_position=end,
                )
                self.events.append(event)
            self._breaches.append([start, end])
        self._breaches[-1][1] = max(self._breaches[-1][1], end)
        self._counted_until[limit_index, channel] = end
        self._has_counted[limit_index, channel] = True
        self._last_breach[limit_index] = self._positions[limit_index]

    def _time_breaches(self, hops: WindowBatch, levels: Floats, longer_size: int) -> None:
        """Pass `levels` (dB, limits by hops by channels) to the timers of this window's limits."""
        if hops.filled < MIN_FILLED_TO_TIME:
            return
        size = hops.grid.size
        reach = size // 2 if hops.filled == 1 else 0
        excess = excesses_db(self._limits, levels).tolist()
        for hop in range(len(hops)):
            position = hops.centre(hop)
            self._move_to(position, longer_size)
            for (limit_index, channel), timer in self._timers.items():
                if self._longer_sizes[limit_index] != longer_size:
                    continue
                excess_db = excess[limit_index][hop][channel]
                level_db = float(levels[limit_index, hop, channel])
                for breach in timer.add(position, size, excess_db, level_db, reach):
                    self._record_timed_breach(limit_index, channel, breach)

    def _move_to(self, position: int, longer_size: int) -> None:
        """Note the middle of the newest window, for the limits that are judged in it."""
        self._positions[np.equal(self._longer_sizes, longer_size)] = position

    def mark_gap(self) -> None:
        for (limit_index, channel), timer in self._timers.items():
            for breach in timer.close():
                self._record_timed_breach(limit_index, channel, breach)

    def mark_lost(self, frames: int) -> None:
        for timer in self._timers.values():
            timer.lose(frames)

    def finish(self) -> None:
        self.mark_gap()

    def start_row(self) -> None:
        self._has_counted = np.zeros(self._counted_until.shape, bool)
        self._began_to_count = self._has_counted.copy()
        self._worst_db = np.full((len(self._limits), self.info.channels), np.nan)

    def _track_offset(self, hops: WindowBatch, bins: BinPower, longer_size: int) -> Floats:
        """Track the DC offset, and return it as hops by channels."""
        if longer_size not in self._offsets:
            channels = zip(bins.power[0], bins.low[0], strict=True)
            first = [find_offset(hops.grid, *channel) for channel in channels]
            self._offsets[longer_size] = np.array(first)
        offsets = bins.low[..., 0].real.T.copy()
        exponential_average_rows(
            offsets,
            hop_decay(hops.hop, OFFSET_WINDOWS * hops.grid.size),
            self._offsets[longer_size],
        )
        return offsets.T

    def _levels_db(self, hops: WindowBatch, longer_size: int) -> Floats:
        """Return the level in each limit's range, as limits by hops by channels.

        A window that overhangs an end of the sound gives the level of its filled part. A limit that
        is judged in a window of another size has NaN.
        """
        bins = hops.bins
        if hops.filled < 1:
            bins = BinPower(bins.power / hops.filled, bins.low / hops.filled)
        offset = self._track_offset(hops, bins, longer_size)
        power, dc_power = without_offset(hops.grid, bins, offset), 2 * offset**2
        levels = np.full((len(self._limits), *offset.shape), np.nan)
        for index, limit in enumerate(self._limits):
            if self._longer_sizes[index] == longer_size:
                levels[index] = range_level_db(hops.grid, power, dc_power, limit)
        return levels

    def add_hops(self, hops: WindowBatch) -> None:
        if 0 in self._longer_sizes:
            self._judge(hops, 0)

    def add_longer_hops(self, hops: WindowBatch) -> None:
        self._judge(hops, hops.grid.size)

    def _judge(self, hops: WindowBatch, longer_size: int) -> None:
        """Judge the limits of a longer window's size, or with 0 those of the chosen size."""
        levels = self._levels_db(hops, longer_size)
        if self._timers:
            self._time_breaches(hops, levels, longer_size)
        if hops.filled < 1:  # a window's empty part must not break a minimum
            levels += power_db(hops.filled)
            levels[[not limit.is_max for limit in self._limits]] = np.nan
        excess = excesses_db(self._limits, levels)
        excess[np.isnan(excess)] = -np.inf
        for index, limit in enumerate(self._limits):
            worse = np.fmax if limit.is_max else np.fmin
            self._worst_db[index] = worse(self._worst_db[index], worse.reduce(levels[index]))
        if self._timers:
            return
        for hop in np.flatnonzero((excess > 0).any(axis=(0, 2))):
            position, hop_excess = hops.centre(int(hop)), excess[:, hop]
            limit_index, channel = map(int, np.unravel_index(hop_excess.argmax(), hop_excess.shape))
            number, text = self.event_count + 1, self._limits[limit_index].text
            level_db = float(levels[limit_index, hop, channel])
            event = LimitEvent(
                number, position, position, text, channel + 1, level_db, float(hop_excess.max())
            )
            self._record_breach(event, hops)
            self._last_breach[(hop_excess > 0).any(axis=1)] = position
        self._move_to(hops.centre(len(hops) - 1), longer_size)

    @property
    def event_count(self) -> int:
        return self.events[-1].number if self.events else 0

    def reading(self) -> LimitsReading:
        # Held for a moment, so that a short burst shows on a slow screen.
        broken = self._positions - self._last_breach <= self._quiet_frames / 2
        in_row = self._has_counted if self._timers else are_beyond(self._limits, self._worst_db)
        return LimitsReading(
            self._worst_db.copy(),
            tuple(broken.tolist()),
            self.event_count,
            in_row.copy(),
            self._began_to_count.copy(),
            self._counted_until.copy(),
            tuple(self._sizes),
        )
