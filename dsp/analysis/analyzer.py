"""The one analyzer: settings and blocks in, Frames out. No clock, thread or I/O."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from dsp.averaging.average import Average, Listeners
from dsp.averaging.calibration import Calibration
from dsp.averaging.grid import Grid
from dsp.averaging.ring import Ring, new_totals
from dsp.averaging.singles import Hops
from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.settings import AVERAGE_SECONDS, SIZES, Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.measures.base import Measure
from dsp.measures.frame import Frame
from dsp.measures.limits import check_limits
from dsp.measures.loudness import check_layout
from dsp.measures.registry import MEASURES
from dsp.spectra.spectrum import Spectrum
from dsp.transforms.fourier import RealFFT

MAX_SPECTRUM_POINTS = 2**26  # channels times size times padding: some 2 GB with its copies
MAX_REPLAY_HOPS = 20_000
SETTLING_TIME_CONSTANTS = 8


def same_average(one: Settings, other: Settings) -> bool:
    shaping = ("size", "window", "overlap", "pad", "detrend", "average")
    return all(getattr(one, name) == getattr(other, name) for name in shaping)


def check_fits(info: StreamInfo, settings: Settings) -> None:
    if settings.channel > info.channels:
        raise InputError(
            f"{info.name} has no channel {settings.channel}",
            f"Give --channel from 1 to {info.channels}.",
        )
    check_limits(info, settings)
    check_layout(info, settings)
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
    """Analyses every hop, so its figures depend on the sound and not on when they are read.

    `borrowed` measures are fed and read like its own, but began earlier and may go on after it.
    """

    def __init__(
        self,
        info: StreamInfo,
        settings: Settings,
        calibration: Calibration,
        measures: Collection[str] = (),
        *,
        position: int = 0,
        history_frames: int = 0,
        borrowed: Mapping[str, Measure] | None = None,
    ) -> None:
        check_fits(info, settings)
        self.info, self.settings, self.calibration = info, settings, calibration
        self._history_frames = history_frames
        self.ring = Ring(info.channels, self._capacity(), position)
        self.measures = {name: MEASURES[name](info, settings) for name in measures}
        self._borrowed = dict(borrowed or {})
        self.measures |= self._borrowed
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
        self._average = Average(self.grid, s, position)
        self._hold: Floats | None = None
        self._spectrum: Spectrum | None = None

    def _clear_totals(self) -> None:
        self._totals = new_totals(self.info.channels)
        self._frames = self.lost_frames = 0

    def feed(self, block: Block) -> None:
        if block.position > self.ring.end:
            self._close_run(self.measures.values())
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
        self._average.start_run(position)
        for measure in measures:
            measure.mark_gap()

    def _close_run(self, measures: Collection[Measure]) -> None:
        if self._average.close_run(self.ring, self._listeners(measures)):
            self._spectrum = None

    def _listeners(self, measures: Collection[Measure]) -> Listeners:
        as_set = [measure.add_hops for measure in measures if measure.takes_hops == "as set"]
        if self.settings.max_hold:
            as_set.append(self._raise_hold)
        return Listeners(as_set, [m.add_hops for m in measures if m.takes_hops == "even"])

    def _raise_hold(self, hops: Hops) -> None:
        highest = hops.bins.power.max(axis=0)
        self._hold = highest if self._hold is None else np.maximum(self._hold, highest)

    def _analyse(self, start: int, stop: int, measures: Collection[Measure]) -> None:
        if start < stop and (listeners := [m for m in measures if m.takes_samples]):
            samples = self.ring.read(start, stop)
            for measure in listeners:
                measure.add_samples(samples)
        self._advance(stop, self._listeners(measures))

    def _advance(self, stop: int, listeners: Listeners) -> None:
        welch = self._average.welch
        if welch.pending(stop):
            self._spectrum = None
            if self._first_window is None:
                first = welch.next_start
                self._first_window = self.ring.read(first, first + welch.size), first
        self._average.advance(self.ring, stop, listeners)

    def finish(self) -> None:
        """The stream has ended: take in its tail, or all of it if no window has filled."""
        self._finished = True
        self._finish([m for name, m in self.measures.items() if name not in self._borrowed])

    def _finish(self, measures: Collection[Measure]) -> None:
        if self._average.welch.last_start is None:
            self._analyse_at_own_length(self._listeners(measures))
        else:
            self._close_run(measures)
            self._average.add_last_window(self.ring, self._listeners(measures))
        self._spectrum = None
        for measure in measures:
            measure.finish()

    def _analyse_at_own_length(self, listeners: Listeners) -> None:
        runs = list(self.ring.runs(self.ring.start, self.ring.end))
        if runs:
            self._plan(max(stop - start for start, stop in runs), runs[0][0])
        for start, stop in runs:
            # Runs before a gap have been heard already, at the full size.
            hearing = listeners if start == self.ring.run_start else Listeners()
            self._average.start_run(start)
            self._advance(stop, hearing)
            self._average.close_run(self.ring, hearing)

    def restart_average(self) -> None:
        """Forget the average as soon as there is a window of nothing but newer sound."""
        self._average.restart(self.ring.end)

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
        average = self._average
        if new or not same_average(before, settings):
            self._replay(new)
        if same_average(before, settings):
            self._average, self._hold = average, hold
        self.grid = replace(self.grid, weighting=settings.weighting, density=settings.density)
        self._average.grid = self.grid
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
            if stop < self.ring.end:
                self._close_run(measures.values())
        if self._average.welch.next_start < self.ring.run_start:
            self._start_run(self.ring.run_start, measures.values())
        if self._finished:
            self._finish(measures.values())

    def _current_spectrum(self, phase_window: tuple[Floats, int] | None = None) -> Spectrum | None:
        welch = self._average.welch
        if welch.last_start is None or welch.is_empty:
            return None
        if self._spectrum is None or phase_window:
            last = welch.last_start
            samples, start = phase_window or (self.ring.read(last, last + welch.size), last)
            offset_deg = 90.0 if self.settings.phase_ref == "sine" else 0.0
            self._spectrum = Spectrum(
                self.grid,
                *self._average.means(),
                self._hold,
                welch.independent_windows,
                samples,
                start,
                self.settings.detrend,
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
