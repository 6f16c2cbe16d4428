"""A signal through the default output, faded in and out."""

import threading
import time
from typing import Any

import numpy as np

from dsp.sources.devices import streams
from dsp.sources.devices.listing import patiently
from dsp.sources.signals.waves import Wave

FADE_S = 0.03
STALLED_AFTER_S = 3


class Player:
    def __init__(self, wave: Wave, rate_hz: float, frames: int | None = None) -> None:
        self._wave, self._fade_frames = wave, max(1, round(FADE_S * rate_hz))
        self._drain_frames = round(1.5 * streams.BUFFER_S * rate_hz)
        self._position, self._end = 0, frames
        self.finished = threading.Event()  # the fade has left the buffers
        self._stream = patiently(lambda: streams.open_output(rate_hz, self._fill))
        self._filled = time.monotonic()

    def _fill(self, out: Any, frames: int, _times: Any, _status: Any) -> None:
        from_edge = self._position + np.arange(frames)
        if (end := self._end) is not None:
            from_edge = np.minimum(from_edge, end - from_edge)
            if self._position > end + self._drain_frames:
                self.finished.set()
        fade = np.sin(np.pi / 2 * np.clip(from_edge / self._fade_frames, 0, 1)) ** 2
        out[:] = (self._wave(self._position, frames) * fade)[:, None]
        self._position, self._filled = self._position + frames, time.monotonic()

    def has_stalled(self) -> bool:
        return time.monotonic() - self._filled > STALLED_AFTER_S

    def stop(self, wait_s: float = 0.5) -> None:
        if not self.finished.is_set():
            # Far enough ahead that a block being filled now is not yet part of the fade.
            self._end = self._position + 2 * self._fade_frames
            self.finished.wait(wait_s)
        streams.close(self._stream, 0.1)
