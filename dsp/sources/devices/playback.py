"""Playing a signal through an output device, with a fade at each end."""

import threading
import time
from dataclasses import dataclass

import numpy as np

from dsp.sources.devices import streams
from dsp.sources.devices.device import Device
from dsp.sources.devices.host_options import BUFFER_S
from dsp.sources.devices.lookup import find_output
from dsp.sources.devices.portaudio_thread import call_with_timeout
from dsp.sources.signals.waves import Wave

FADE_S = 0.03
STALLED_AFTER_S = 3
DRAIN_S = 2 * BUFFER_S  # from handing a block over to its having sounded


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
    """Plays `wave` from the moment it is made, for `frames` frames or until `stop` is called."""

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
        self._last_block_time = time.monotonic()

    def _next_block(self, frames: int, ran_dry: bool) -> bytes:
        """Return the next block for the stream, with a raised-cosine fade at each end."""
        block = np.zeros((frames, self._channels), np.float32)
        if self._is_abandoned:
            return block.tobytes()
        if ran_dry:
            self.underrun_position = self.position
        frames_from_edge = self.position + np.arange(frames)
        if (end := self._end) is not None:
            frames_from_edge = np.minimum(frames_from_edge, end - frames_from_edge)
            if self.position > end + self._drain_frames:
                self.finished.set()
        fade = np.sin(np.pi / 2 * np.clip(frames_from_edge / self._fade_frames, 0, 1)) ** 2
        block[:, self._driven_channels] = (self._wave(self.position, frames) * fade)[:, None]
        self.position, self._last_block_time = self.position + frames, time.monotonic()
        return block.tobytes()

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
