"""A moment of the history, analysed afresh while capture goes on."""

from dataclasses import replace

from dsp.analysis.analyzer import Analyzer, looks_back_frames, same_average
from dsp.basics.settings import SIZES
from dsp.live.pipeline import Pipeline, Setup
from dsp.measures.frame import Frame

KEPT_FRAMES = 2 * SIZES[-1]


class Moment:
    """It keeps its own copy of the last seconds, as the history may move past it."""

    def __init__(
        self, live: Analyzer, setup: Setup, position: int, shown: Frame | None = None
    ) -> None:
        self.position, self._live, self._filter = position, live, setup.filter
        self._kept = live.ring.blocks(position - KEPT_FRAMES, position)
        self.frame = shown or self._analyse(setup)

    def configure(self, setup: Setup) -> None:
        before, self.frame = self.frame, self._analyse(setup)
        same_sound, self._filter = setup.filter == self._filter, setup.filter
        if before.spectrum and same_sound and same_average(before.settings, setup.settings):
            # A frozen average and its hold reach further back than a fresh analysis can.
            hold = before.spectrum.hold if setup.settings.max_hold else None
            spectrum = replace(before.spectrum, grid=self.frame.grid, hold=hold)
            self.frame = replace(
                self.frame, spectrum=spectrum, totals=before.totals, frames=before.frames
            )

    def _analyse(self, setup: Setup) -> Frame:
        live, blocks = self._live, self._kept
        back = looks_back_frames(live.info, setup.settings, setup.measures)
        if blocks and live.ring.start <= blocks[0].position:
            blocks = live.ring.blocks(
                self.position - back - bool(setup.filter) * KEPT_FRAMES, self.position
            )
        first = blocks[0].position if blocks else self.position
        # Start on a hop that leads to a window ending exactly at the moment.
        size, hop = setup.settings.size, setup.settings.hop_samples
        if (
            blocks
            and len(blocks[0].samples) > (skip := (self.position - size - first) % hop) + size
        ):
            first += skip
            blocks = [
                replace(blocks[0], samples=blocks[0].samples[skip:], position=first),
                *blocks[1:],
            ]
        pipeline = Pipeline(live.info, setup, live.calibration, first)
        pipeline.feed(blocks)
        pipeline.finish()
        return replace(pipeline.frame(), position=self.position, lost_frames=live.lost_frames)
