"""A moment of the history, analysed afresh while capture goes on."""

import threading
from concurrent import futures
from dataclasses import replace

from dsp.analysis.analyzer import same_average
from dsp.basics.settings import SIZES
from dsp.basics.stream import Block
from dsp.basics.threads import call_in_background
from dsp.live.pipeline import Pipeline, Setup
from dsp.live.replay import looks_back_frames
from dsp.measures.frame import Frame

KEPT_FRAMES = 2 * SIZES[-1]
WAIT_S = 0.03  # for the measures; those that are done by then never flicker


class Moment:
    """It keeps its own copy of the last seconds, as the history may move past it.

    The spectrum is there at once. Measures may need a minute of sound, and follow from a thread.
    """

    def __init__(
        self, live: Pipeline, setup: Setup, position: int, shown: Frame | None = None
    ) -> None:
        self.position, self._live, self._filter = position, live, setup.filter
        self._kept = live.heard.ring.blocks(position - KEPT_FRAMES, position)
        self._measuring: futures.Future[Frame | None] | None = None
        self._unwanted = threading.Event()
        self._frame = shown or self._begin(setup)

    @property
    def frame(self) -> Frame:
        if self._measuring and self._measuring.done():
            measured, self._measuring = self._measuring.result(), None
            if measured:
                self._frame = replace(self._frame, readings=measured.readings)
        return self._frame

    @property
    def is_working(self) -> bool:
        return self._measuring is not None and not self._measuring.done()

    def abandon(self) -> None:
        self._unwanted.set()
        self._measuring = None

    def configure(self, setup: Setup) -> None:
        before, self._frame = self._frame, self._begin(setup)
        same_sound, self._filter = setup.filter == self._filter, setup.filter
        if before.spectrum and same_sound and same_average(before.settings, setup.settings):
            # A frozen average and its hold reach further back than a fresh analysis can.
            hold = before.spectrum.hold if setup.settings.max_hold else None
            spectrum = replace(before.spectrum, grid=self._frame.grid, hold=hold)
            self._frame = replace(
                self._frame, spectrum=spectrum, totals=before.totals, frames=before.frames
            )

    def _begin(self, setup: Setup) -> Frame:
        self.abandon()
        self._unwanted = unwanted = threading.Event()
        bare = replace(setup, measures=frozenset())
        frame = self._analyse(bare, self._sound_before(bare), unwanted)
        assert frame  # nobody has had the chance to abandon it
        if setup.measures:
            blocks = self._sound_before(setup)
            self._measuring = call_in_background(lambda: self._analyse(setup, blocks, unwanted))
            futures.wait([self._measuring], WAIT_S)
        return frame

    def _sound_before(self, setup: Setup) -> list[Block]:
        """From the history, while that still reaches further back than the copy."""
        live = self._live.heard
        if not self._kept or live.ring.start > self._kept[0].position:
            return self._kept
        back = looks_back_frames(live.info, setup.settings, setup.measures)
        if setup.filter:
            back += KEPT_FRAMES  # for it to settle
        return live.ring.blocks(self.position - back, self.position)

    def _analyse(self, setup: Setup, sound: list[Block], unwanted: threading.Event) -> Frame | None:
        live, blocks = self._live.heard, list(sound)
        if blocks:
            # Start on a hop that leads to a window ending exactly at the moment.
            size, first = setup.settings.size, blocks[0]
            skipped = (self.position - size - first.position) % setup.settings.hop_samples
            if len(first.samples) > skipped + size:
                blocks[0] = Block(first.samples[skipped:], first.position + skipped)
        start = blocks[0].position if blocks else self.position
        pipeline = Pipeline(live.info, setup, live.calibration, start)
        pipeline.catch_up_to(self.position)
        for block in blocks:
            for at in range(0, len(block.samples), live.info.block_frames):
                if unwanted.is_set():
                    return None
                part = block.samples[at : at + live.info.block_frames]
                pipeline.feed([Block(part, block.position + at)])
        pipeline.finish()
        return replace(pipeline.frame(), position=self.position, lost_frames=live.lost_frames)
