"""Freezing and rewinding a live input: analysing a past position while capture goes on."""

import threading
from concurrent import futures
from dataclasses import replace

from dsp.analysis.analyzer import is_same_average
from dsp.basics.settings import SIZES
from dsp.basics.stream import Block
from dsp.basics.threads import call_in_background
from dsp.live.pipeline import AnalysisSetup, Pipeline
from dsp.live.replay import frames_to_replay
from dsp.measures.frame import Frame

COPIED_FRAMES = 2 * SIZES[-1]  # two of the largest windows
MEASURES_WAIT_S = 0.03  # for the measures; those that are done by then never flicker


class FrozenAnalysis:
    """The analysis of the sound that ends at one position of the history.

    The spectrum is ready at once. Measures may need a minute of sound, so they follow from a
    background thread. The last seconds of samples are copied, since the history may move past them.
    If the frame `shown` is given, it is used as it is until the setup changes.
    """

    def __init__(
        self, live: Pipeline, setup: AnalysisSetup, position: int, shown: Frame | None = None
    ) -> None:
        self.position, self._live, self._filter = position, live, setup.filter
        self._copied = live.unfiltered.ring.blocks(position - COPIED_FRAMES, position)
        self._measuring: futures.Future[Frame | None] | None = None
        self._cancelled = threading.Event()
        self._frame = shown or self._begin(setup)

    @property
    def frame(self) -> Frame:
        """The results so far: the spectrum, and the measures' readings once they are ready."""
        if self._measuring and self._measuring.done():
            measured, self._measuring = self._measuring.result(), None
            if measured:
                self._frame = replace(self._frame, readings=measured.readings)
        return self._frame

    @property
    def is_working(self) -> bool:
        """Whether the measures are still being computed."""
        return self._measuring is not None and not self._measuring.done()

    def cancel(self) -> None:
        """Cancel the computing of the measures."""
        self._cancelled.set()
        self._measuring = None

    def configure(self, setup: AnalysisSetup) -> None:
        """Analyse the same position with another setup."""
        before, self._frame = self._frame, self._begin(setup)
        same_sound, self._filter = setup.filter == self._filter, setup.filter
        if before.spectrum and same_sound and is_same_average(before.settings, setup.settings):
            # A frozen average and its hold reach further back than a fresh analysis can.
            spectrum = before.spectrum.shown_on(self._frame.grid, with_hold=setup.settings.max_hold)
            self._frame = replace(
                self._frame, spectrum=spectrum, totals=before.totals, frames=before.frames
            )

    def _begin(self, setup: AnalysisSetup) -> Frame:
        """Start the measures in the background, and return a frame with the spectrum alone."""
        self.cancel()
        self._cancelled = cancelled = threading.Event()
        spectrum_only = replace(setup, measures=frozenset())
        frame = self._analyse(spectrum_only, self._sound_before(spectrum_only), cancelled)
        assert frame  # it cannot have been cancelled yet
        if setup.measures:
            blocks = self._sound_before(setup)
            self._measuring = call_in_background(lambda: self._analyse(setup, blocks, cancelled))
            futures.wait([self._measuring], MEASURES_WAIT_S)
        return frame

    def _sound_before(self, setup: AnalysisSetup) -> list[Block]:
        """Return the blocks to analyse: the history's, or the copy once that goes further back."""
        live = self._live.unfiltered
        if not self._copied or live.ring.start > self._copied[0].position:
            return self._copied
        replay_frames = frames_to_replay(live.info, setup.settings, setup.measures)
        if setup.filter:
            replay_frames += COPIED_FRAMES  # for the filter to settle
        return live.ring.blocks(self.position - replay_frames, self.position)

    def _analyse(
        self, setup: AnalysisSetup, sound: list[Block], cancelled: threading.Event
    ) -> Frame | None:
        """Run `sound` through a new pipeline and return its frame, or None if cancelled."""
        live, blocks = self._live.unfiltered, list(sound)
        if blocks:
            # Start on a hop that leads to a window ending exactly at `position`.
            size, first = setup.settings.size, blocks[0]
            skipped = (self.position - size - first.position) % setup.settings.hop_samples
            if len(first.samples) > skipped + size:
                blocks[0] = Block(first.samples[skipped:], first.position + skipped)
        start = blocks[0].position if blocks else self.position
        pipeline = Pipeline(live.info, replace(setup, with_findings=False), live.calibration, start)
        pipeline.catch_up_to(self.position)
        for block in blocks:
            for offset in range(0, len(block.samples), live.info.block_frames):
                if cancelled.is_set():
                    return None
                part = block.samples[offset : offset + live.info.block_frames]
                pipeline.feed([Block(part, block.position + offset)])
        pipeline.finish()
        return replace(pipeline.frame(), position=self.position, lost_frames=live.lost_frames)
