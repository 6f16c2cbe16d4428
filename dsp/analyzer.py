"""The one analyzer: settings and blocks in, Frames out. No clock, thread or I/O."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from dsp.arrays import Floats
from dsp.errors import InputError
from dsp.frame import Frame
from dsp.measures.base import Hops, Measure
from dsp.measures.calibration import Calibration
from dsp.measures.limits import check_limits
from dsp.measures.registry import MEASURES
from dsp.measures.spectrum import Grid, Spectrum
from dsp.measures.welch import Welch, hop_decay
from dsp.ring import Ring, new_totals
from dsp.settings import AVERAGE_SECONDS, SIZES, Settings
from dsp.stream import Block, StreamInfo
from dsp.transforms.fourier import RealFFT
from dsp.transforms.windows import window_samples

MAX_SPECTRUM_POINTS = 2**26  # channels times size times padding: some 2 GB with its copies
MAX_REPLAY_HOPS = 20_000
SETTLING_TIME_CONSTANTS = 8


def same_average(one: Settings, other: Settings) -> bool:
    shaping = ("size", "window", "overlap", "pad", "average")
    return all(getattr(one, name) == getattr(other, name) for name in shaping)


def check_fits(info: StreamInfo, settings: Settings) -> None:
    if settings.channel > info.channels:
        raise InputError(
            f"{info.name} has no channel {settings.channel}",
            f"Give --channel from 1 to {info.channels}.",
        )
    check_limits(info, settings)
    if info.channels * settings.size * settings.pad > MAX_SPECTRUM_POINTS:
        raise InputError(
            f"{info.channels} channels at this size and padding would not fit in memory",
            f"Keep channels x --size x --pad within {MAX_SPECTRUM_POINTS}.",
        )


def looks_back_frames(info: StreamInfo, settings: Settings, measures: Collection[str]) -> int:
    """How much past sound gives the figures that having listened all along would."""
    seconds = [MEASURES[name].looks_back_s for name in measures]
    seconds.append(SETTLING_TIME_CONSTANTS * AVERAGE_SECONDS[settings.average])
    frames = min(max(seconds) * info.rate_hz, MAX_REPLAY_HOPS * settings.hop_samples)
    return settings.size + math.ceil(frames / settings.hop_samples) * settings.hop_samples


def warm_up() -> None:
    """Compile or load the kernels now, so that no later frame has to wait for that."""
    analyzer = Analyzer(StreamInfo("", "array", 48000, 1), Settings(size=256), Calibration())
    analyzer.feed(Block(np.ones((256, 1)), 0))
    RealFFT(256)


class Analyzer:
    """Analyses every hop, so its figures depend on the sound and not on when they are read."""

    def __init__(
        self,
        info: StreamInfo,
        settings: Settings,
        calibration: Calibration,
        measures: Collection[str] = (),
        *,
        position: int = 0,
        history_frames: int = 0,
    ) -> None:
        check_fits(info, settings)
        self.info, self.settings, self.calibration = info, settings, calibration
        self._history_frames = history_frames
        self.ring = Ring(info.channels, self._capacity(), position)
        self.measures = {name: MEASURES[name](info, settings) for name in measures}
        self._finished = False
        self._first_window: tuple[Floats, int] | None = None
        self._plan(settings.size, position)
        self._clear_totals()

    def _capacity(self) -> int:
        needed = self.settings.size + self.settings.hop_samples + self.info.block_frames
        return max(self._history_frames, needed)

    def _plan(self, size: int, position: int) -> None:
        s = self.settings
        window = s.window if size >= SIZES[0] else "rect"  # a taper would leave nothing
        self.grid = Grid(self.info, size, s.pad, window, s.weighting, s.density, self.calibration)
        decay = hop_decay(s.hop_samples / self.info.rate_hz, AVERAGE_SECONDS[s.average])
        samples = window_samples(window, size)
        self._welch = Welch(self.info.channels, samples, s.hop_samples, s.pad, decay)
        self._welch.next_start = position
        self._hold: Floats | None = None
        self._average_from: int | None = None
        self._spectrum: Spectrum | None = None

    def _clear_totals(self) -> None:
        self._totals = new_totals(self.info.channels)
        self._frames = self.lost_frames = 0

    def feed(self, block: Block) -> None:
        if block.position > self.ring.end:
            self._current_spectrum()  # keep the last window, before the ring forgets it
            self.lost_frames += block.position - self.ring.end
            self.ring.skip_to(block.position)
            self._start_run(block.position, self.measures.values())
        for first in range(0, len(block.samples), self.info.block_frames):
            start = self.ring.end
            part = block.samples[first : first + self.info.block_frames]
            self.ring.write(part, self.info.clip_level, self._totals)
            self._frames += len(part)
            self._analyse(start, self.ring.end, self.measures.values())

    def _start_run(self, position: int, measures: Collection[Measure]) -> None:
        self._welch.next_start = position  # so that no window spans the gap
        for measure in measures:
            measure.mark_gap()

    def _analyse(self, start: int, stop: int, measures: Collection[Measure]) -> None:
        if start < stop and (listeners := [m for m in measures if m.takes_samples]):
            samples = self.ring.read(start, stop)
            for measure in listeners:
                measure.add_samples(samples)
        welch = self._welch
        if self._first_window is None and welch.pending(stop):
            first = welch.next_start
            self._first_window = self.ring.read(first, first + welch.size), first
        if self._average_from is not None:
            self._advance(min(stop, self._average_from + welch.size - 1), measures)
            if welch.pending(stop):
                welch.reset()
                self._average_from = None
        self._advance(stop, measures)

    def _advance(self, stop: int, measures: Collection[Measure]) -> None:
        if not self._welch.pending(stop):
            return
        self._spectrum = None
        if self.settings.max_hold or any(measure.takes_hops for measure in measures):
            for start, power in self._welch.advance_by_hops(self.ring, stop):
                self._share_hops(start, power, measures)
        else:
            self._welch.advance(self.ring, stop)

    def _share_hops(self, start: int, power: Floats, measures: Collection[Measure]) -> None:
        if self.settings.max_hold:
            highest = power.max(axis=0)
            self._hold = highest if self._hold is None else np.maximum(self._hold, highest)
        for measure in measures:
            measure.add_hops(Hops(self.grid, start, self._welch.hop, power))

    def finish(self) -> None:
        """The stream has ended: take in its tail, or all of it if no window has filled."""
        self._finished = True
        self._finish(self.measures.values())

    def _finish(self, measures: Collection[Measure]) -> None:
        length = self.ring.end - self.ring.run_start
        if self._welch.last_start is None and 0 < length < self.settings.size:
            self._plan(length, self.ring.run_start)
            self._analyse(self.ring.end, self.ring.end, measures)
        elif (power := self._welch.add_tail(self.ring)) is not None:
            self._spectrum = None
            self._share_hops(self.ring.end - self._welch.size, power, measures)
        for measure in measures:
            measure.finish()

    def restart_average(self) -> None:
        """Forget the average as soon as there is a window of nothing but newer sound."""
        self._average_from = self.ring.end

    def start_interval(self) -> None:
        self._clear_totals()
        self.restart_average()
        for measure in self.measures.values():
            measure.start_interval()

    def reset(self, measures: Collection[str]) -> None:
        """Start the average, the hold, the clip count and the named measures afresh."""
        lost_frames = self.lost_frames
        self._clear_totals()
        self.lost_frames, self._hold, self._spectrum = lost_frames, None, None
        self.restart_average()
        for name in self.measures.keys() & measures:
            self.measures[name] = MEASURES[name](self.info, self.settings)

    def configure(self, settings: Settings, measures: Collection[str]) -> None:
        """Change over at once: whatever is new is filled from the samples already heard."""
        check_fits(self.info, settings)
        before, self.settings = self.settings, settings

        def unchanged(names: Collection[str]) -> bool:
            return all(getattr(before, name) == getattr(settings, name) for name in names)

        kept = {n: m for n, m in self.measures.items() if n in measures and unchanged(m.depends)}
        new = {name: MEASURES[name](self.info, settings) for name in measures if name not in kept}
        self.measures = kept | new
        self._grow_ring()
        hold = self._hold if settings.max_hold else None
        average = self._welch, self._average_from
        if new or not same_average(before, settings):
            self._replay(new)
        if same_average(before, settings):
            (self._welch, self._average_from), self._hold = average, hold
        self.grid = replace(self.grid, weighting=settings.weighting, density=settings.density)
        self._spectrum = None

    def _grow_ring(self) -> None:
        if self._capacity() > self.ring.capacity:
            old = self.ring
            self.ring = Ring(self.info.channels, self._capacity(), old.start)
            for block in old.blocks(old.start, old.end):
                self.ring.skip_to(block.position)
                self.ring.write(block.samples)
            if self.ring.end < old.end:
                self.ring.skip_to(old.end)

    def _replay(self, measures: dict[str, Measure]) -> None:
        end = self.ring.end
        self._plan(self.settings.size, end)
        back = looks_back_frames(self.info, self.settings, measures)
        for start, stop in self.ring.runs(end - back, end):
            self._start_run(start, measures.values())
            for first in range(start, stop, self.info.block_frames):
                self._analyse(first, min(stop, first + self.info.block_frames), measures.values())
        if self._welch.next_start < self.ring.run_start:
            self._start_run(self.ring.run_start, measures.values())
        if self._finished:
            self._finish(measures.values())

    def _current_spectrum(self, phase_window: tuple[Floats, int] | None = None) -> Spectrum | None:
        welch = self._welch
        if welch.last_start is None or welch.is_empty:
            return None
        if self._spectrum is None or phase_window:
            last = welch.last_start
            samples, start = phase_window or (self.ring.read(last, last + welch.size), last)
            offset_deg = 90.0 if self.settings.phase_ref == "sine" else 0.0
            self._spectrum = Spectrum(
                self.grid,
                welch.power,
                self._hold,
                welch.independent_windows,
                samples,
                start,
                offset_deg,
            )
        return self._spectrum

    def frame(self, *, phase_at_start: bool = False) -> Frame:
        """Phases are the newest window's, or with `phase_at_start` the very first window's."""
        return Frame(
            self.grid,
            self.settings,
            self.ring.end,
            self._frames,
            self.lost_frames,
            self._totals.copy(),
            self.ring.newest(self.settings.size),
            self._current_spectrum(self._first_window if phase_at_start else None),
            {name: measure.reading() for name, measure in self.measures.items()},
        )
