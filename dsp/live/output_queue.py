"""The sound that waits for an output's callback, with a fade wherever it starts or stops."""

import threading
from collections import deque

import numpy as np

from dsp.basics.arrays import Floats
from dsp.sources.devices.playback import raised_cosine

FADE_S = 0.01  # long enough not to click, and short enough to keep an attack
KEPT_BLOCKS = 400  # whose place in the output is remembered: more than any output's delay


class OutputQueue:
    """Stereo frames that one thread writes and a Player takes, as its wave.

    An index counts frames of the source's time, at the output's rate. A position counts the frames
    that the Player has taken, silence included. Sound starts, and starts again after running out,
    once `prebuffer_s` of it is waiting.
    """

    def __init__(self, rate_hz: float, prebuffer_s: float) -> None:
        fade_frames = max(1, round(FADE_S * rate_hz))
        self._fade_in = raised_cosine(np.arange(fade_frames) / fade_frames)[:, None]
        self._prebuffer_frames = round(prebuffer_s * rate_hz)
        self._lock = threading.Lock()
        self._waiting = np.zeros((0, 2))
        self._fading = np.zeros((0, 2))  # the end of sound that was cut off
        # For each block that was taken: its position, and its start and stop indices.
        self._taken: deque[tuple[int, int, int]] = deque(maxlen=KEPT_BLOCKS)
        self.next_index = 0  # of the first waiting frame
        self.is_paused = False
        self._is_flowing = self._is_complete = False

    @property
    def is_silent(self) -> bool:
        """Whether the sound has faded out, at a pause, at its end or for want of more."""
        return not self._is_flowing

    @property
    def has_started(self) -> bool:
        """Whether any frame has been taken since the restart."""
        return bool(self._taken)

    @property
    def is_used_up(self) -> bool:
        """Whether the last frame has been taken."""
        return self._is_complete and not len(self._waiting)

    def restart(self, index: int) -> None:
        """Fade out, drop what is waiting, and expect sound from `index` on."""
        with self._lock:
            self._cut_off()
            self._taken.clear()
            self.next_index, self._is_complete = index, False

    def _cut_off(self) -> None:
        if self._is_flowing:
            self._fading = self._waiting[: len(self._fade_in)].copy()
            self._fade_out(self._fading)
        self._waiting, self._is_flowing = self._waiting[:0], False

    def _fade_out(self, samples: Floats) -> None:
        frames = min(len(samples), len(self._fade_in))
        samples[::-1][:frames] *= self._fade_in[:frames]

    def write(self, index: int, samples: Floats, *, is_last: bool) -> None:
        """Add frames that begin at `index`. Those that are too late to be played are dropped.

        If frames are already waiting there, the new ones replace them with a crossfade.
        """
        fade_frames = len(self._fade_in)
        with self._lock:
            samples = samples[max(0, self.next_index - index) :]
            if index >= self.next_index + len(self._waiting):
                samples = np.vstack([self._waiting, samples])
            elif self._is_flowing and len(samples) >= 2 * fade_frames:
                old, new = self._waiting[:fade_frames], samples[:fade_frames]
                samples = np.vstack([old + (new - old) * self._fade_in, samples[fade_frames:]])
            else:
                self._cut_off()
            self._waiting, self._is_complete = samples, is_last

    def __call__(self, position: int, frames: int) -> Floats:
        """Return the Player's next block, frames by 2."""
        block = np.zeros((frames, 2))
        with self._lock:
            fading, self._fading = self._fading[:frames], self._fading[frames:]
            block[: len(fading)] = fading
            if not len(fading):
                sound = self._take(frames)
                block[: len(sound)] = sound
                if len(sound):
                    self._taken.append((position, self.next_index, self.next_index + len(sound)))
                    self.next_index += len(sound)
        return block

    def _take(self, frames: int) -> Floats:
        """Remove and return up to `frames`. While sound flows, enough for a fade is left."""
        fade_frames, waiting_frames = len(self._fade_in), len(self._waiting)
        is_ready = self._is_complete or waiting_frames >= self._prebuffer_frames
        if not self._is_flowing and (self.is_paused or not is_ready):
            return self._waiting[:0]
        must_stop = self.is_paused or waiting_frames < frames + fade_frames
        count = min(frames, fade_frames) if self.is_paused else frames
        sound, self._waiting = self._waiting[:count].copy(), self._waiting[count:]
        if not self._is_flowing:
            sound[:fade_frames] *= self._fade_in[: len(sound)]
        if must_stop:
            self._fade_out(sound)
        self._is_flowing = not must_stop
        if must_stop and self._is_complete and len(self._waiting) < fade_frames:
            self._waiting = np.zeros_like(self._waiting)  # too few to fade in and out again
        return sound

    def index_at(self, position: float) -> int | None:
        """Return the index that the sound has reached at a position, or None before it starts."""
        with self._lock:
            for first_position, start, stop in reversed(self._taken):
                if first_position <= position:
                    return min(stop, start + int(position - first_position))
        return None
