"""The live analysis: one analyzer of the input, and a second of the filtered input if wanted."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from dsp.analysis.analyzer import Analyzer, check_settings, is_same_average
from dsp.averaging.calibration import Calibration
from dsp.averaging.joins import longest_size
from dsp.basics.arrays import Floats
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.filters.zero_phase import ZeroPhaseFilter
from dsp.live.replay import frames_to_replay, reconfigured
from dsp.measures.base import MeasureType
from dsp.measures.findings import FindingsMeter
from dsp.measures.frame import Frame
from dsp.measures.limits import Limits
from dsp.transforms.welch_kernels import MAX_SAMPLE


@dataclass(frozen=True)
class AnalysisSetup:
    """What to analyse: the settings, the measures that the panes show, and a filter's spec."""

    settings: Settings
    measures: frozenset[MeasureType] = frozenset()
    filter: str | None = None
    # Findings are not among `measures`, as they are sought only in the live, unfiltered input.
    with_findings: bool = False

    @property
    def all_measures(self) -> frozenset[MeasureType]:
        """The measures to run: those asked for, the findings, and `Limits` if a limit is set."""
        measures = set(self.measures)
        if self.settings.limits:
            measures.add(Limits)
        if self.with_findings:
            measures.add(FindingsMeter)
        return frozenset(measures)


class _FilteredAnalyzer:
    """A filter followed by an analyzer, started from the unfiltered analyzer's past samples.

    No sample before the stream position `since` is replayed.
    """

    def __init__(self, unfiltered: Analyzer, setup: AnalysisSetup, spec: str, since: int) -> None:
        info, self._spec = unfiltered.info, spec
        self._filter = ZeroPhaseFilter([spec], info.rate_hz, info.channels)
        ring = unfiltered.ring
        replay_frames = frames_to_replay(info, setup.settings, setup.measures)
        replay_frames += 2 * self._filter.delay  # for the filter to settle
        blocks = ring.blocks(max(since, ring.end - replay_frames), ring.end)
        self._end = blocks[0].position if blocks else ring.end
        self.analyzer = Analyzer(
            info, setup.settings, unfiltered.calibration, setup.measures, position=self._end
        )
        self.analyzer.catch_up_to(ring.end - self._filter.delay)
        for block in blocks:
            self.feed(block)

    def try_reconfigure(self, setup: AnalysisSetup) -> bool:
        """Adopt `setup` and return True, unless it needs past samples to be filtered anew."""
        old, settings = self.analyzer, setup.settings
        relevant_settings = {name for kind in setup.measures for name in kind.depends_on_settings}
        if (
            setup.filter != self._spec
            or not is_same_average(old.settings, settings)
            or not setup.measures <= old.measures.keys()
            or any(
                getattr(old.settings, name) != getattr(settings, name) for name in relevant_settings
            )
        ):
            return False
        self.analyzer = reconfigured(old, settings, setup.measures)
        return True

    def feed(self, block: Block) -> None:
        """Filter and analyse a block. A gap before the block restarts the filter."""
        info = self.analyzer.info
        if block.position > self._end:
            self._filter = ZeroPhaseFilter([self._spec], info.rate_hz, info.channels)
            self.analyzer.feed(Block(block.samples[:0], block.position))
        self._end = block.end
        if len(block.samples):
            # One NaN or huge sample would spread through the filter's output.
            valid = np.where(abs(block.samples) <= MAX_SAMPLE, block.samples, 0)
            self._analyse(self._filter(valid.T))

    def _analyse(self, samples: Floats) -> None:
        self.analyzer.feed(Block(samples.T, self.analyzer.ring.end))

    def finish(self) -> None:
        self._analyse(self._filter.flush())
        self.analyzer.finish()


class Pipeline:
    """The analyzer of the input and, while a filter is on, that of the filtered input.

    The history, limits and findings always use the unfiltered input. The first block is expected
    at the stream position `position`, and `history_frames` past frames are kept.
    """

    def __init__(
        self,
        info: StreamInfo,
        setup: AnalysisSetup,
        calibration: Calibration,
        position: int,
        history_frames: int = 0,
    ) -> None:
        self.unfiltered = Analyzer(
            info,
            setup.settings,
            calibration,
            setup.all_measures,
            position=position,
            history_frames=history_frames,
        )
        self._finished = False
        self._reset_at = position
        self._set_filter(setup)

    def _set_filter(self, setup: AnalysisSetup) -> None:
        self._filtered = None
        if setup.filter:
            since = self._reset_at - longest_size(setup.settings)
            self._filtered = _FilteredAnalyzer(self.unfiltered, setup, setup.filter, since)
        if self._filtered and self._finished:
            self._filtered.finish()

    def configure(self, setup: AnalysisSetup) -> None:
        """Change the setup.

        Settings that do not fit the stream raise an error and change nothing.
        """
        check_settings(self.unfiltered.info, setup.settings)
        if not (self._filtered and self._filtered.try_reconfigure(setup)):
            self._set_filter(setup)
        self.unfiltered = reconfigured(self.unfiltered, setup.settings, setup.all_measures)

    def catch_up_to(self, position: int) -> None:
        """Tell the analyzers that the samples before `position` are a replay of the past."""
        self.unfiltered.catch_up_to(position)
        if self._filtered:
            self._filtered.analyzer.catch_up_to(position)

    def reset(self, measures: Collection[MeasureType]) -> None:
        self._reset_at = self.unfiltered.ring.end
        self.unfiltered.reset(measures)
        if self._filtered:
            self._filtered.analyzer.reset(measures)

    @property
    def limits(self) -> Limits | None:
        measure = self.unfiltered.measures.get(Limits)
        return measure if isinstance(measure, Limits) else None

    @property
    def findings_meter(self) -> FindingsMeter | None:
        measure = self.unfiltered.measures.get(FindingsMeter)
        return measure if isinstance(measure, FindingsMeter) else None

    def feed(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self.unfiltered.feed(block)
            if self._filtered:
                self._filtered.feed(block)

    def finish(self) -> None:
        """Analyse what is left at the end of the stream."""
        self._finished = True
        self.unfiltered.finish()
        if self._filtered:
            self._filtered.finish()

    def frame(self) -> Frame:
        """Return the newest results. With a filter on, the frame carries both spectra."""
        unfiltered = self.unfiltered.frame()
        if self._filtered is None:
            return unfiltered
        filtered = self._filtered.analyzer.frame()
        readings = {**unfiltered.readings, **filtered.readings}
        return replace(
            unfiltered,
            spectrum=filtered.spectrum,
            recent=filtered.recent,
            readings=readings,
            unfiltered=unfiltered.spectrum,
        )
