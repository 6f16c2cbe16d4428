"""The analyzer, and while a filter is on, a second one behind the filter."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from dsp.analysis.analyzer import Analyzer, check_fits, same_average
from dsp.averaging.calibration import Calibration
from dsp.basics.arrays import Floats
from dsp.basics.settings import Settings
from dsp.basics.stream import Block, StreamInfo
from dsp.filters.shaping import StreamFilter
from dsp.live.replay import looks_back_frames, reconfigured
from dsp.measures.base import MeasureType
from dsp.measures.frame import Frame
from dsp.measures.limits import Limits
from dsp.transforms.hops import LARGEST_SAMPLE


@dataclass(frozen=True)
class Setup:
    """What the screen asks of the analysis."""

    settings: Settings
    measures: frozenset[MeasureType] = frozenset()
    filter: str | None = None

    @property
    def all_measures(self) -> frozenset[MeasureType]:
        return self.measures | {Limits} if self.settings.limits else self.measures


class _Filtered:
    def __init__(self, heard: Analyzer, setup: Setup, spec: str, since: int) -> None:
        info, self._spec = heard.info, spec
        self._filter = StreamFilter([spec], info.rate_hz, info.channels)
        back = looks_back_frames(info, setup.settings, setup.measures) + 2 * self._filter.delay
        blocks = heard.ring.blocks(max(since, heard.ring.end - back), heard.ring.end)
        self._end = blocks[0].position if blocks else heard.ring.end
        self.analyzer = Analyzer(
            info, setup.settings, heard.calibration, setup.measures, position=self._end
        )
        self.analyzer.catch_up_to(heard.ring.end - self._filter.delay)
        for block in blocks:
            self.feed(block)

    def follows(self, setup: Setup) -> bool:
        """Takes on a setup that needs no past sound, which only `heard` has. False if it does."""
        old, settings = self.analyzer, setup.settings
        names = {name for kind in setup.measures for name in kind.depends}
        if (
            setup.filter != self._spec
            or not same_average(old.settings, settings)
            or not setup.measures <= old.measures.keys()
            or any(getattr(old.settings, name) != getattr(settings, name) for name in names)
        ):
            return False
        self.analyzer = reconfigured(old, settings, setup.measures)
        return True

    def feed(self, block: Block) -> None:
        info = self.analyzer.info
        if block.position > self._end:
            self._filter = StreamFilter([self._spec], info.rate_hz, info.channels)
            self.analyzer.feed(Block(block.samples[:0], block.position))
        self._end = block.end
        if len(block.samples):
            self._pass_on(
                self._filter(np.where(abs(block.samples) <= LARGEST_SAMPLE, block.samples, 0).T)
            )

    def _pass_on(self, samples: Floats) -> None:
        self.analyzer.feed(Block(samples.T, self.analyzer.ring.end))

    def finish(self) -> None:
        self._pass_on(self._filter.flush())
        self.analyzer.finish()


class Pipeline:
    """History and limits are of the sound as heard, filtered or not."""

    def __init__(
        self,
        info: StreamInfo,
        setup: Setup,
        calibration: Calibration,
        position: int,
        history_frames: int = 0,
    ) -> None:
        self.heard = Analyzer(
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

    def _set_filter(self, setup: Setup) -> None:
        self._filtered = None
        if setup.filter:
            since = self._reset_at - setup.settings.size
            self._filtered = _Filtered(self.heard, setup, setup.filter, since)
        if self._filtered and self._finished:
            self._filtered.finish()

    def configure(self, setup: Setup) -> None:
        check_fits(self.heard.info, setup.settings)
        if not (self._filtered and self._filtered.follows(setup)):
            self._set_filter(setup)
        self.heard = reconfigured(self.heard, setup.settings, setup.all_measures)

    def catch_up_to(self, position: int) -> None:
        self.heard.catch_up_to(position)
        if self._filtered:
            self._filtered.analyzer.catch_up_to(position)

    def reset(self, measures: Collection[MeasureType]) -> None:
        self._reset_at = self.heard.ring.end
        self.heard.reset(measures)
        if self._filtered:
            self._filtered.analyzer.reset(measures)

    @property
    def limits(self) -> Limits | None:
        measure = self.heard.measures.get(Limits)
        return measure if isinstance(measure, Limits) else None

    def feed(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self.heard.feed(block)
            if self._filtered:
                self._filtered.feed(block)

    def finish(self) -> None:
        self._finished = True
        self.heard.finish()
        if self._filtered:
            self._filtered.finish()

    def frame(self) -> Frame:
        heard = self.heard.frame()
        if self._filtered is None:
            return heard
        filtered = self._filtered.analyzer.frame()
        readings = {**heard.readings, **filtered.readings}
        return replace(
            heard,
            spectrum=filtered.spectrum,
            recent=filtered.recent,
            readings=readings,
            unfiltered=heard.spectrum,
        )
