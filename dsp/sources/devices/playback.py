"""Playing a signal through an output device, with a fade at each end."""

import statistics
import threading
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.sources.devices import streams
from dsp.sources.devices.device import Device
from dsp.sources.devices.host_options import BUFFER_S
from dsp.sources.devices.lookup import find_output
from dsp.sources.devices.portaudio_thread import call_with_timeout
from dsp.sources.signals.waves import Wave

FADE_S = 0.03
STALLED_AFTER_S = 3
DRAIN_S = 2 * BUFFER_S  # from handing a block over to its having sounded
CLOCK_BLOCKS = 9  # the output's clock is the median over so many blocks, since callbacks jitter


def raised_cosine(progress: Floats) -> Floats:
    """Return a fade's gain, which rises smoothly from 0 to 1 as `progress` does."""
    return np.asarray(np.sin(np.pi / 2 * np.clip(progress, 0, 1)) ** 2)


@dataclass(frozen=True)
class PlaybackOutput:
    """The device and the channel to play through."""

    device: Device
    channel: int | None  # from 1; None drives the first two

    @classmethod
    def named(cls, name: str | None, channel: int | None) -> "PlaybackOutput":
        """Return the output that --play-device and --play-channel name; None is the default."""
        return cls(call_with_timeout(lambda: find_output(name, channel)), channel)


class Player:
    """Plays `wave` from the moment it is made, for `frames` frames or until `stop` is called.

    The wave is mono, or stereo as frames by 2. Stereo is mixed if only one channel is driven.
    """

    def __init__(
        self, output: PlaybackOutput, wave: Wave, rate_hz: float, frames: int | None = None
    ) -> None:
        self._wave, self._fade_frames = wave, max(1, round(FADE_S * rate_hz))
        self._drain_frames = round(DRAIN_S * rate_hz)
        self.position, self._end = 0, frames
        self._channels = streams.channels_to_open(output.device, output.channel or 1)
        self._driven_channels = (
            slice(output.channel - 1, output.channel) if output.channel else slice(2)
        )
        self.finished = threading.Event()  # the fade has left the buffers
        self.underrun_position: int | None = None  # the position of the latest buffer underrun
        self._is_abandoned = False
        self.rate_hz = rate_hz
        self._start_times: deque[float] = deque(maxlen=CLOCK_BLOCKS)  # when position 0 sounded
        self._is_open = False
        try:
            self._stream = call_with_timeout(
                lambda: streams.open_output(
                    output.device, rate_hz, self._channels, self._next_block
                ),
                discard=lambda stream: stream.close(),
            )
        except BaseException:
            self._is_abandoned = True  # it may yet open, and ask for sound before it is closed
            raise
        self._last_block_time, self._is_open = time.monotonic(), True

    def _next_block(self, frames: int, ran_dry: bool) -> bytes:
        """Return the next block for the stream, with a raised-cosine fade at each end."""
        block = np.zeros((frames, self._channels), np.float32)
        if self._is_abandoned:
            return block.tobytes()
        if self._is_open:
            sounds_at = time.monotonic() + self._stream.delay_s
            self._start_times.append(sounds_at - self.position / self.rate_hz)
        if ran_dry:
            self.underrun_position = self.position
        frames_from_edge = self.position + np.arange(frames)
        if (end := self._end) is not None:
            frames_from_edge = np.minimum(frames_from_edge, end - frames_from_edge)
            if self.position > end + self._drain_frames:
                self.finished.set()
        fade = raised_cosine(frames_from_edge / self._fade_frames)
        driven = block[:, self._driven_channels]
        sound = self._wave(self.position, frames).reshape(frames, -1)
        if sound.shape[1] > driven.shape[1]:
            sound = sound.mean(axis=1, keepdims=True)
        driven[:] = sound * fade[:, None]
        self.position, self._last_block_time = self.position + frames, time.monotonic()
        return block.tobytes()

    def sounding_position(self) -> float:
        """Return the position that is leaving the output now, by the output's own clock."""
        start_times = self._start_times.copy()
        if not start_times:
            return -1
        elapsed_s = time.monotonic() - statistics.median(start_times)
        return min(elapsed_s * self.rate_hz, self.position)

    def has_stalled(self) -> bool:
        """Return whether the device has stopped asking for blocks."""
        return time.monotonic() - self._last_block_time > STALLED_AFTER_S

    def stop(self, wait_s: float = 0.6) -> None:
        """Fade out, wait up to `wait_s` for the fade to sound, and close the stream."""
        if not self.finished.is_set():
            # Far enough ahead that a block being filled now is not yet part of the fade.
            self._end = self.position + 2 * self._fade_frames
            self.finished.wait(wait_s)
        self._stream.close(0.1)
