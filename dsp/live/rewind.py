"""A moment of the history, analysed afresh while capture goes on."""

from dataclasses import replace

from dsp.analysis.analyzer import same_average
from dsp.basics.settings import SIZES
from dsp.basics.stream import Block
from dsp.live.pipeline import Pipeline, Setup
from dsp.live.replay import looks_back_frames
from dsp.measures.frame import Frame

KEPT_FRAMES = 2 * SIZES[-1]


class Moment:
    """It keeps its own copy of the last seconds, as the history may move past it."""

    def __init__(
        self, live: Pipeline, setup: Setup, position: int, shown: Frame | None = None
    ) -> None:
        self.position, self._live, self._filter = position, live, setup.filter
        self._kept = live.heard.ring.blocks(position - KEPT_FRAMES, position)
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

    def _sound_before(self, setup: Setup) -> list[Block]:
        """From the history, while that still reaches further back than the copy."""
        live = self._live.heard
        if not self._kept or live.ring.start > self._kept[0].position:
            return self._kept
        back = looks_back_frames(live.info, setup.settings, setup.measures)
        if setup.filter:
            back += KEPT_FRAMES  # for it to settle
        return live.ring.blocks(self.position - back, self.position)

    def _analyse(self, setup: Setup) -> Frame:
        live, blocks = self._live.heard, list(self._sound_before(setup))
        if blocks:
            # Start on a hop that leads to a window ending exactly at the moment.
            size, first = setup.settings.size, blocks[0]
            skipped = (self.position - size - first.position) % setup.settings.hop_samples
            if len(first.samples) > skipped + size:
                blocks[0] = Block(first.samples[skipped:], first.position + skipped)
        start = blocks[0].position if blocks else self.position
        pipeline = Pipeline(live.info, setup, live.calibration, start)
        pipeline.feed(blocks)
        pipeline.finish()
        return replace(pipeline.frame(), position=self.position, lost_frames=live.lost_frames)
