"""Limits on the level in a range of frequencies, judged on every hop."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from dsp.averaging.grid import Grid
from dsp.averaging.offset import find_offset, without_offset
from dsp.averaging.singles import Hops
from dsp.averaging.welch import Bins, hop_decay
from dsp.basics.arrays import Bools, Floats, power_db
from dsp.basics.errors import InputError
from dsp.basics.settings import Settings
from dsp.basics.spec import Limit
from dsp.basics.stream import StreamInfo
from dsp.measures.base import Measure
from dsp.measures.breaches import Breach, BreachTimer
from dsp.peaks import sinusoids
from dsp.spectra.bands import power_between
from dsp.transforms.hops import smooth

QUIET_S = 2  # without a breach, before the next one is a new event
KEPT_EVENTS, KEPT_BREACHES = 256, 4096
LEAST_TIMED = 0.02  # of a window's weight; one that holds less sound tells no level to time by
OFFSET_WINDOWS = 16  # the offset is followed so slowly that a tone of one cycle a window is not


def range_level_db(grid: Grid, power: Floats, dc_power: Floats, limit: Limit) -> Floats:
    """The power in the range, over the last axis of `power`: unpadded bins without the offset.

    A window spreads a sinusoid over several bins, and a narrow range would miss some of them.
    So the level is never less than that of the strongest sinusoid in the range.
    The offset's `dc_power` counts only in a range that starts at 0 Hz.
    """
    step_hz = grid.step_hz
    first = max(0, int(limit.low_hz / step_hz) - 1)
    last = int(limit.high_hz / step_hz) + 3
    edges_hz = np.array([limit.low_hz, limit.high_hz]) - first * step_hz
    part = power[..., first:last] * grid.unpadded_band_gain[first:last]
    in_range = power_between(part, step_hz, edges_hz)[..., 0]
    if limit.low_hz == 0:
        in_range = np.maximum(0, in_range + dc_power * grid.gain[0])
    level_db = power_db(in_range)
    low, high = max(1, round(limit.low_hz / step_hz)), round(limit.high_hz / step_hz)
    if grid.size < 16 or not power[..., low : high + 1].size:
        return level_db
    top = low + power[..., low : high + 1].argmax(axis=-1)
    around = sinusoids.fold(top[..., None] + sinusoids.neighbours(grid.window), grid.size)
    three = np.take_along_axis(power, around, axis=-1)
    between, sinusoid = sinusoids.interpolate(three, grid.window, grid.size)
    hz = (top + between) * step_hz
    inside = (three.argmax(axis=-1) == 1) & (limit.low_hz <= hz) & (hz <= limit.high_hz)
    sinusoid_db = power_db(sinusoid) + grid.correction_db(hz)
    return np.where(inside, np.maximum(level_db, sinusoid_db), level_db)


def is_resolved(grid: Grid, limit: Limit) -> bool:
    return limit.high_hz - limit.low_hz >= grid.resolution_hz


def excess_db(limit: Limit, level_db: Floats) -> Floats:
    """Above zero where the limit is broken."""
    return level_db - limit.level_db if limit.is_max else limit.level_db - level_db


def are_beyond(limits: tuple[Limit, ...], levels_db: Floats) -> Bools:
    """Limits by channels."""
    return np.array(list(map(excess_db, limits, levels_db))).reshape(levels_db.shape) > 0


def check_limits(info: StreamInfo, settings: Settings) -> None:
    for limit in settings.limits:
        if limit.low_hz >= info.rate_hz / 2:
            raise InputError(
                f"--{limit.text} lies above all that {info.name} can hold",
                f"Start the range below {info.rate_hz / 2:g} Hz.",
            )


@dataclass(frozen=True)
class Event:
    """One breach however long, by its worst window in the first seconds, or until it counted."""

    number: int
    position: int  # where it began
    worst_position: int
    limit: str
    channel: int  # from 1
    level_db: float
    excess_db: float
    counted_position: int | None = None  # with --for: where it had lasted long enough


@dataclass(frozen=True)
class LimitsReading:
    worst_db: Floats  # limits by channels, since the row began; NaN before any hop
    broken_now: tuple[bool, ...]
    events: int
    broken_by_channel: Bools  # limits by channels: whether a breach counts, since the row began
    began_to_count: Bools  # with --for: those of them that reached their length in this row
    counted_until: Floats  # with --for: the position up to which the last such breach lasted

    @property
    def broken_in_row(self) -> tuple[bool, ...]:
        """For each limit, whether it counts as broken on any channel since the row began."""
        return tuple(bool(channels.any()) for channels in self.broken_by_channel)


class Limits(Measure[LimitsReading]):
    takes_samples, takes_hops, looks_back_s = False, "even", 0

    def __init__(self, info: StreamInfo, settings: Settings) -> None:
        super().__init__(info, settings)
        self._limits = settings.limits
        self._last_breach = np.full(len(self._limits), -np.inf)
        self._position = 0
        self._quiet_frames = QUIET_S * info.rate_hz
        self.events: deque[Event] = deque(maxlen=KEPT_EVENTS)
        self._offset: Floats | None = None
        self._breaches: deque[list[int]] = deque(maxlen=KEPT_BREACHES)  # first and last position
        self._is_counted_before = False  # the present breach, before a seek
        self._timers = {
            (which, channel): BreachTimer(settings.for_s, info.rate_hz, is_max=limit.is_max)
            for which, limit in enumerate(self._limits if settings.for_s else ())
            for channel in range(info.channels)
        }
        self._counted_until = np.full((len(self._limits), info.channels), -np.inf)
        self.start_row()

    def know_breaches_of(self, earlier: "Limits") -> None:
        """After a seek in the same file, so that a breach that is met again is no new event."""
        self._breaches = earlier._breaches.copy()

    def _note_breach(self, event: Event, hops: Hops) -> None:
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
        self._breaches[-1][1] = position

    def _note_lasting(self, which: int, channel: int, breach: Breach) -> None:
        """One that has lasted long enough, each time it has grown."""
        start, end, quiet = round(breach.start), round(breach.end), self._quiet_frames
        if not breach.counts:
            breach.counts = self._began_to_count[which, channel] = True
            is_known = any(
                first - quiet <= end and (end <= last + quiet or start < last - quiet)
                for first, last in self._breaches
            )  # as it counts with another, or shares much of its time
            if not is_known:
                excess, worst_position, level_db = breach.worst
                about = self._limits[which].text, channel + 1, level_db, excess
                self.events.append(Event(self.event_count + 1, start, worst_position, *about, end))
            self._breaches.append([start, end])
        self._breaches[-1][1] = max(self._breaches[-1][1], end)
        self._counted_until[which, channel] = end
        self._has_counted[which, channel] = True
        self._last_breach[which] = self._position

    def _time_breaches(self, hops: Hops, levels: Floats) -> None:
        if hops.filled < LEAST_TIMED:
            return
        size = hops.grid.size
        reach = size // 2 if hops.filled == 1 else 0
        excess = np.array(list(map(excess_db, self._limits, levels))).tolist()
        for hop in range(len(hops)):
            self._position = position = hops.centre(hop)
            for (which, channel), timer in self._timers.items():
                now = excess[which][hop][channel], float(levels[which, hop, channel])
                for breach in timer.add(position, size, *now, reach):
                    self._note_lasting(which, channel, breach)

    def mark_gap(self) -> None:
        for (which, channel), timer in self._timers.items():
            for breach in timer.close():
                self._note_lasting(which, channel, breach)

    def mark_lost(self, frames: int) -> None:
        for timer in self._timers.values():
            timer.lose(frames)

    def finish(self) -> None:
        self.mark_gap()

    def start_row(self) -> None:
        self._has_counted = np.zeros(self._counted_until.shape, bool)
        self._began_to_count = self._has_counted.copy()
        self._worst_db = np.full((len(self._limits), self.info.channels), np.nan)

    def _follow_offset(self, hops: Hops, whole: Bins) -> Floats:
        """Hops by channels."""
        if self._offset is None:
            channels = zip(whole.power[0], whole.low[0], strict=True)
            self._offset = np.array([find_offset(hops.grid, *channel) for channel in channels])
        offsets = whole.low[..., 0].real.T.copy()
        smooth(offsets, hop_decay(hops.hop, OFFSET_WINDOWS * hops.grid.size), self._offset)
        return offsets.T

    def _levels_db(self, hops: Hops) -> Floats:
        """Limits by hops by channels. Of a window that is part empty: the level of the rest."""
        whole = hops.bins
        if hops.filled < 1:
            whole = Bins(whole.power / hops.filled, whole.low / hops.filled)
        offset = self._follow_offset(hops, whole)
        power, dc_power = without_offset(hops.grid, whole, offset), 2 * offset**2
        return np.array([range_level_db(hops.grid, power, dc_power, x) for x in self._limits])

    def add_hops(self, hops: Hops) -> None:
        levels = self._levels_db(hops)
        if self._timers:
            self._time_breaches(hops, levels)
        if hops.filled < 1:  # its empty part must not break a `min`
            levels += power_db(hops.filled)
            levels[[not limit.is_max for limit in self._limits]] = np.nan
        excess = np.array(list(map(excess_db, self._limits, levels)))
        excess[np.isnan(excess)] = -np.inf
        for index, limit in enumerate(self._limits):
            worse = np.fmax if limit.is_max else np.fmin
            self._worst_db[index] = worse(self._worst_db[index], worse.reduce(levels[index]))
        if self._timers:
            return
        for hop in np.flatnonzero((excess > 0).any(axis=(0, 2))):
            position, now = hops.centre(int(hop)), excess[:, hop]
            which, channel = map(int, np.unravel_index(now.argmax(), now.shape))
            number, text = self.event_count + 1, self._limits[which].text
            level_db = float(levels[which, hop, channel])
            event = Event(number, position, position, text, channel + 1, level_db, float(now.max()))
            self._note_breach(event, hops)
            self._last_breach[(now > 0).any(axis=1)] = position
        self._position = hops.centre(len(hops) - 1)

    @property
    def event_count(self) -> int:
        return self.events[-1].number if self.events else 0

    def reading(self) -> LimitsReading:
        # Held for a moment, so that a short burst shows on a slow screen.
        broken = self._position - self._last_breach <= self._quiet_frames / 2
        in_row = self._has_counted if self._timers else are_beyond(self._limits, self._worst_db)
        return LimitsReading(
            self._worst_db.copy(),
            tuple(broken.tolist()),
            self.event_count,
            in_row.copy(),
            self._began_to_count.copy(),
            self._counted_until.copy(),
        )
