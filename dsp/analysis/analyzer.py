"""The analyzer, which turns blocks of samples into Frames. It has no clock, thread or I/O."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np

from dsp.analysis.averaged_window import AveragedWindow
from dsp.averaging.calibration import Calibration
from dsp.averaging.edge_windows import EdgeWindows
from dsp.averaging.grid import FrequencyGrid
from dsp.averaging.joins import longer_sizes, longest_size
from dsp.averaging.ring import OverlappingReader, RingBuffer, new_totals
from dsp.basics import source_kinds
from dsp.basics.errors import InputError
from dsp.basics.settings import SIZES, Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.basics.wording import with_flags
from dsp.measures.base import Measure, MeasureType
from dsp.measures.frame import Frame
from dsp.measures.limit_levels import check_limits
from dsp.measures.loudness import check_layout
from dsp.spectra.spectrum import Spectrum
from dsp.transforms.fourier import RealFFT

MAX_SPECTRUM_POINTS = 2**26  # channels times size times padding: some 2 GB with its copies


def is_same_average(one: Settings, other: Settings) -> bool:
    """Return whether two settings give the same averaged spectrum, before weighting."""
    names = ("size", "window", "overlap", "pad", "detrend", "average", "multi_resolution")
    return all(getattr(one, name) == getattr(other, name) for name in names)


def check_settings(info: StreamInfo, settings: Settings) -> None:
    """Raise InputError if the settings cannot be used on this stream."""
    if settings.channel > info.channels:
        raise InputError(
            f"{info.name} has no channel {settings.channel}",
            with_flags("Give --channel from 1 to {}.", info.channels),
        )
    check_limits(info, settings)
    check_layout(info, settings)
    points = info.channels * settings.pad * (settings.size + sum(longer_sizes(settings)))
    if points > MAX_SPECTRUM_POINTS:
        remedy = with_flags("Keep channels x --size x --pad within {}.", MAX_SPECTRUM_POINTS)
        if longer_sizes(settings):
            remedy = with_flags("Lower --size or --pad, or do without --multi-resolution.")
        raise InputError(
            f"{info.channels} channels at this size and padding would not fit in memory", remedy
        )


def warm_up() -> None:
    """Compile or load the Numba kernels now, so that no later frame has to wait for that."""
    analyzer = Analyzer(
        StreamInfo("", source_kinds.ARRAY, 48000, 1), Settings(size=256), Calibration()
    )
    analyzer.feed(Block(np.ones((256, 1)), 0))
    RealFFT(256)


class Analyzer:
    """Keeps a stream's recent samples, averages its spectrum, and feeds its measures.

    Call `feed` with each block, `frame` for the results so far, and `finish` at the end. Every hop
    is analysed, so results depend on the sound and not on when they are read. A run is a stretch of
    samples without a gap. A `Frame` is a set of results, but counts of "frames" and positions are
    in samples per channel.

    `position` is the first sample's index in the stream. The ring buffer keeps at least
    `history_frames`. `borrowed` measures outlive this analyzer, as across a log's rows: they are
    fed and read like the others, but `finish` leaves them running.
    """

    def __init__(
        self,
        info: StreamInfo,
        settings: Settings,
        calibration: Calibration,
        measures: Collection[MeasureType] = (),
        *,
        position: int = 0,
        history_frames: int = 0,
        borrowed: Mapping[MeasureType, Measure[Any]] | None = None,
    ) -> None:
        check_settings(info, settings)
        self.info, self.settings, self.calibration = info, settings, calibration
        longest = longest_size(settings)
        longest_hop = longest if longest > settings.size else settings.hop_samples  # at most
        needed = longest + longest_hop + info.block_frames
        self.ring = RingBuffer(info.channels, max(history_frames, needed), position)
        self.measures = {kind: kind(info, settings) for kind in measures}
        self._borrowed = dict(borrowed or {})
        self.measures |= self._borrowed
        # While catching up: the position from which each measure is fed.
        self._skip_until: dict[Measure[Any], float] = {}
        self.is_finished = False
        self._chosen = self._new_window(settings.size, position)
        self._longer = [self._new_window(size, position) for size in longer_sizes(settings)]
        self._longer_reader = OverlappingReader(longest + longest // 4)  # and the usual hop
        self._totals = new_totals(info.channels)  # by channel: sum, squares, peak, clip count...
        self._frames = self.lost_frames = 0

    @property
    def grid(self) -> FrequencyGrid:
        """The bins of the chosen size, or of a finished stream's own length if that is shorter."""
        return self._chosen.grid

    @property
    def _windows(self) -> list[AveragedWindow]:
        return [self._chosen, *self._longer]

    @property
    def deferred_edges(self) -> list[EdgeWindows]:
        """The edge windows of all sizes whose power is only computed once it is needed."""
        return [edge for window in self._windows for edge in window.average.deferred_edges]

    def catch_up_to(self, position: int) -> None:
        """Prepare to be fed past sound that ends at `position`.

        A measure with a `lookback_s` skips all but that many seconds of it, plus one window.
        """
        longest = longest_size(self.settings)
        self._skip_until = {
            measure: position - longest - measure.lookback_s * self.info.rate_hz
            for measure in self.measures.values()
            if measure.lookback_s
        }

    def _new_window(self, size: int, position: int) -> AveragedWindow:
        """Return an empty average with windows of `size` samples, from `position`."""
        settings = self.settings
        window = settings.window if size >= SIZES[0] else "rect"  # a taper would leave nothing
        grid = FrequencyGrid(
            self.info,
            size,
            settings.pad,
            window,
            settings.weighting,
            settings.density,
            self.calibration,
        )
        return AveragedWindow(grid, settings, position)

    def feed(self, block: Block) -> None:
        """Analyse the next block. A jump in its position is a gap."""
        if block.position > self.ring.end:
            self._close_run()
            self._current_spectrum()  # keep the last window, before the ring forgets it
            lost = block.position - self.ring.end
            self.lost_frames += lost
            self.ring.skip_to(block.position)
            self._start_run(block.position)
            for measure in self.measures.values():
                measure.mark_lost(lost)
        for first in range(0, len(block.samples), self.info.block_frames):
            start = self.ring.end
            part = block.samples[first : first + self.info.block_frames]
            self.ring.write(part, self.info.clip_level, self._totals)
            self._frames += len(part)
            self._analyse(start, self.ring.end, self.measures.values())

    def _start_run(self, position: int) -> None:
        for window in self._windows:
            window.average.start_run(position)
        for measure in self.measures.values():
            measure.mark_gap()

    def _close_run(self) -> None:
        """Analyse the windows that overhang the end of the current run."""
        active = [measure for measure in self.measures.values() if measure not in self._skip_until]
        for window in self._windows:
            window.close_run(self.ring, active)

    def _analyse(self, start: int, stop: int, measures: Collection[Measure[Any]]) -> None:
        """Pass the ring's samples from `start` to `stop` to the measures and the average."""
        if self._skip_until:
            self._skip_until = {m: until for m, until in self._skip_until.items() if until > stop}
            measures = [measure for measure in measures if measure not in self._skip_until]
        sample_measures = [measure for measure in measures if measure.takes_samples]
        if start < stop and sample_measures:
            samples = self.ring.read(start, stop)
            for measure in sample_measures:
                measure.position = start
                measure.add_samples(samples)
        for window in self._windows:
            window.advance(self.ring, stop, measures)

    def finish(self) -> None:
        """Analyse the stream's last samples, or all of them at once if no window has filled."""
        self.is_finished = True
        measures = [m for kind, m in self.measures.items() if kind not in self._borrowed]
        if self._chosen.end is None:
            self._analyse_at_own_length(measures)
        else:
            self._chosen.finish(self.ring, measures)
        for window in self._longer:
            window.finish(self.ring, measures)
        for measure in measures:
            measure.finish()

    def _analyse_at_own_length(self, measures: Collection[Measure[Any]]) -> None:
        """Analyse a stream shorter than the window, with a window as long as its longest run."""
        runs = list(self.ring.runs(self.ring.start, self.ring.end))
        if runs:
            self._chosen = self._new_window(max(stop - start for start, stop in runs), runs[0][0])
        for start, stop in runs:
            # Runs before a gap have been passed to the measures already, at the full size.
            run_measures = measures if start == self.ring.run_start else ()
            self._chosen.average.start_run(start)
            self._chosen.advance(self.ring, stop, run_measures)
            self._chosen.close_run(self.ring, run_measures)

    def restart_average(self) -> None:
        """Forget the average as soon as there is a window of nothing but newer sound."""
        for window in self._windows:
            window.average.restart(self.ring.end)

    def reset(self, measures: Collection[MeasureType]) -> None:
        """Restart the average, the max hold, the sample totals and these measures."""
        self._totals, self._frames = new_totals(self.info.channels), 0
        for window in self._windows:
            window.clear_max_hold()
        self.restart_average()
        for kind in self.measures.keys() & measures:
            self.measures[kind] = kind(self.info, self.settings)

    def continue_from(self, old: "Analyzer", kept: Mapping[MeasureType, Measure[Any]]) -> None:
        """Take over from an analyzer with other settings, which has been fed the stream up to here.

        Its sample totals and the `kept` measures carry on, as does its average if settings allow.
        """
        self._totals, self._frames, self.lost_frames = old._totals, old._frames, old.lost_frames
        self.measures |= kept
        self.is_finished = old.is_finished
        if old.ring.capacity >= self.ring.capacity:
            self.ring = old.ring
        if is_same_average(old.settings, self.settings):
            for window, old_window in zip(self._windows, old._windows, strict=True):
                window.continue_from(old_window)

    def _longer_spectra(self, position: int, *, phase_at_start: bool) -> tuple[Spectrum, ...]:
        """Return the spectra of the longer windows, as far as they have filled."""
        spectra, read = [], partial(self._longer_reader.read, self.ring)
        for window in self._longer:
            spectrum = window.spectrum(read, phase_at_start=phase_at_start)
            if spectrum is None or not window.is_current(position):
                break
            spectra.append(spectrum)
        return tuple(spectra)

    def _current_spectrum(self, *, phase_at_start: bool = False) -> Spectrum | None:
        """Return the averaged spectrum with those of the longer windows; None if there is none."""
        if self._chosen.end is None:
            return None
        longer = self._longer_spectra(self._chosen.end, phase_at_start=phase_at_start)
        return self._chosen.spectrum(self.ring.read, longer, phase_at_start=phase_at_start)

    def frame(self, *, phase_at_start: bool = False) -> Frame:
        """Return the results so far.

        Phases are those of the newest window, or with `phase_at_start` of the very first.
        """
        return Frame(
            self.grid,
            self.settings,
            self.ring.end,
            self._frames,
            self.lost_frames,
            self._totals.copy(),
            self.ring.newest(self.settings.size),
            self._current_spectrum(phase_at_start=phase_at_start),
            {kind: measure.reading() for kind, measure in self.measures.items()},
        )
