"""Pacing: how many frames to read from a source so that it runs in real time."""

import time

from dsp.live.read_ahead import ReadAhead

PIPE_SPEED = 1.005  # a little fast, so that a sender with a faster clock builds up no lag
PIPE_LEAD_S = 1.0  # what a live sender wrote while fftop was starting
MAX_CATCH_UP_S = 2.0  # a file that is further behind than this does not hurry to catch up


class Pacer:
    """Holds a file, a generated signal or a pipe to real time by the clock.

    A sound card paces itself and a table is read at once, so neither is held back.
    """

    def __init__(self, source: ReadAhead) -> None:
        self._source = source
        self.restart()

    def restart(self) -> None:
        """Count time from now and the source's present position, as after a pause or a seek."""
        self._start_time, self._start_position = time.monotonic(), self._source.position

    def frames_due(self) -> int:
        """Return how many frames to read now: at most one block, and 0 or less if none is due."""
        info, elapsed_s = self._source.info, time.monotonic() - self._start_time
        if info.kind.is_self_paced or info.kind.is_shown_whole:
            return info.block_frames
        if info.kind.is_live:
            elapsed_s = elapsed_s * PIPE_SPEED + PIPE_LEAD_S
        due = self._start_position + int(elapsed_s * info.rate_hz) - self._source.position
        if not info.kind.is_live and due > max(2, MAX_CATCH_UP_S * info.rate_hz):
            self.restart()  # after a suspension, go on from where it was
        return min(due, info.block_frames)
