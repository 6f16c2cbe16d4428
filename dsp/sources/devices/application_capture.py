"""One program's sound as a source, which follows the program from stream to stream."""

import contextlib
import itertools
import threading
import time
from dataclasses import dataclass

import numpy as np

from dsp.basics import source_kinds
from dsp.basics.errors import DeviceError
from dsp.basics.messages import Message
from dsp.basics.stream import Block, StreamInfo
from dsp.basics.threads import BackgroundThread
from dsp.sources.devices import pulse
from dsp.sources.devices.capture import WATCH_EVERY_S
from dsp.sources.devices.device import Device
from dsp.sources.devices.portaudio_streams import block_frames
from dsp.sources.devices.queued_source import FIRST_CALLBACK_S, LOST_AFTER_S, QueuedSource
from dsp.sources.devices.stream_mixer import StreamMixer
from dsp.sources.devices.subprocess_streams import (
    FLOAT_BYTES,
    SubprocessStream,
    monitor_stream_command,
)


@dataclass
class _StreamRecording:
    """The pacat that records one of the program's streams."""

    number: int  # in the mixer; the server's index would not tell two attempts apart
    helper: SubprocessStream
    deadline: float  # for its next block, by the monotonic clock
    has_sound: bool = False
    has_ended: bool = False


class ApplicationSource(QueuedSource):
    """Records every stream of one program, and sums them.

    A watcher thread starts a recording for each new stream. A paused stream's recording stays
    open, so that nothing is missed when it resumes.
    """

    def __init__(self, device: Device, rate_hz: float | None, channels: int | None) -> None:
        channels = device.channels_to_record(channels)
        speakers = pulse.speakers(device.channel_map[:channels])
        rate_hz = rate_hz or device.rate_hz
        super().__init__(
            StreamInfo(device.name, source_kinds.APPLICATION, rate_hz, channels, speakers=speakers)
        )
        self.device = device
        self._frame_bytes = device.inputs * FLOAT_BYTES
        self._mixer = StreamMixer(device.inputs)
        self._numbers = itertools.count()
        self._recordings: dict[int, _StreamRecording] = {}  # by the server's index of the stream
        self._streams: list[pulse.PlaybackStream] | None = []  # None if no server answers
        self._lock = threading.Lock()  # for the mixer, the queue's writers and `_recordings`
        self._changed = threading.Event()
        self._watcher = BackgroundThread("application", self._watch)
        self._events = pulse.EventWatcher(pulse.PLAYBACK_CHANGES, self._changed.set)
        try:
            self._follow_streams()
        except BaseException:
            self.close()
            raise
        self._start_clock()
        if device.is_paused:
            self._has_gap = True
        self._watcher.start()

    def read(self, frames: int, wait_s: float = 0.1) -> Block:
        was_lost = self.state == "lost"
        block = super().read(frames, wait_s)
        if self.state == "lost" and not was_lost:
            self.add_message(self._waiting_message())
        return block

    def _waiting_message(self) -> Message:
        cause = "the program has stopped playing"
        if self._streams is None:
            cause = "the sound server does not answer"
        elif self._streams and all(stream.is_paused for stream in self._streams):
            cause = "the program is paused"
        return Message.warning("application-not-playing", cause, "waiting for it to play again")

    def _note_changes_to_sound(self, stream: pulse.PlaybackStream) -> None:
        """Say so if the server alters the stream's samples before fftop gets them."""
        if stream.rate_hz != self.info.rate_hz:
            rates = f"from {stream.rate_hz} to {self.info.rate_hz:g} Hz"
            cause = f"the sound server resamples the program's sound {rates}"
            self.add_message(Message.method("application-resampled", cause))
        if stream.is_muted:
            cause = "the program is muted in the sound server's mixer"
            self.add_message(Message.warning("application-muted", cause))
        elif any(stream.volumes_db):
            cause = "levels include the program's volume in the sound server, which is not 100%"
            self.add_message(Message.method("application-volume", cause))

    def _watch(self) -> None:
        """Follow the program's streams until the source is closed."""
        is_newly_subscribed = True  # events from before the subscription took effect are lost
        while not self._watcher.stop_requested.is_set():
            if has_changed := self._changed.wait(WATCH_EVERY_S):
                self._changed.clear()
            if has_changed or is_newly_subscribed or self._lacks_a_stream():
                with contextlib.suppress(DeviceError):  # pacat did not start; it is tried again
                    self._follow_streams()
            if not has_changed:  # else a subscription that fails at once would spin this loop
                is_newly_subscribed = self._renew_subscription()

    def _renew_subscription(self) -> bool:
        """Subscribe to the server's events if the subscription has ended, and return True if so."""
        with self._lock:
            if self._events.is_listening or self._watcher.stop_requested.is_set():
                return False
            self._events = pulse.EventWatcher(pulse.PLAYBACK_CHANGES, self._changed.set)
            return True

    def _lacks_a_stream(self) -> bool:
        """Return whether the streams are unknown, or one that plays is not being heard."""
        streams = self._streams
        return streams is None or not all(map(self._is_recorded, streams))

    def _is_recorded(self, stream: pulse.PlaybackStream) -> bool:
        recording = self._recordings.get(stream.index)
        if recording is None or recording.has_ended:
            return False
        return stream.is_paused or time.monotonic() < recording.deadline

    def _follow_streams(self) -> None:
        """Ask the server for the program's streams, and record just those."""
        everything = pulse.playback_streams()
        if everything is None:
            self._streams = None
            return
        streams = [stream for stream in everything if stream.program == self.device.application]
        was_paused = {stream.index for stream in self._streams or () if stream.is_paused}
        self._streams = streams
        with self._lock:
            if self._watcher.stop_requested.is_set():
                return
            for index in self._recordings.keys() - {stream.index for stream in streams}:
                self._stop_recording(index)
            for stream in streams:
                if stream.index in was_paused and stream.index in self._recordings:
                    self._recordings[stream.index].deadline = time.monotonic() + FIRST_CALLBACK_S
                if not self._is_recorded(stream):
                    self._stop_recording(stream.index)
                    self._start_recording(stream)
                self._mixer.set_paused(self._recordings[stream.index].number, stream.is_paused)
                self._note_changes_to_sound(stream)

    def _start_recording(self, stream: pulse.PlaybackStream) -> None:
        command = monitor_stream_command(self.device, self.info.rate_hz, stream.index)
        block_bytes = block_frames(self.info.rate_hz) * self._frame_bytes
        helper = SubprocessStream(command, block_bytes, is_child=False)
        deadline = time.monotonic() + FIRST_CALLBACK_S
        recording = _StreamRecording(next(self._numbers), helper, deadline)
        self._recordings[stream.index] = recording
        helper.listen(
            lambda data, _was_lost: self._take_block(recording, data),
            lambda data: self._take_last_bytes(recording, data),
        )

    def _stop_recording(self, index: int) -> None:
        if recording := self._recordings.pop(index, None):
            recording.helper.close(wait_s=0)  # its thread passes on the rest, and reaps it

    def _as_samples(self, data: bytes) -> np.ndarray:
        whole_frames = data[: len(data) - len(data) % self._frame_bytes]
        return np.frombuffer(whole_frames, np.float32).reshape(-1, self.device.inputs)

    def _enqueue_mix(self, total: np.ndarray, *, was_lost: bool) -> None:
        self._enqueue(total.astype(np.float32).tobytes(), total.shape[1], was_lost)

    def _take_block(self, recording: _StreamRecording, data: bytes) -> None:
        now = time.monotonic()
        with self._lock:
            recording.deadline, recording.has_sound = now + LOST_AFTER_S, True
            total, follows_gap = self._mixer.add(recording.number, self._as_samples(data), now)
            if len(total):
                self._enqueue_mix(total, was_lost=follows_gap and self._queued_count > 0)

    def _take_last_bytes(self, recording: _StreamRecording, data: bytes) -> None:
        with self._lock:
            recording.has_ended = True
            total = self._mixer.end(recording.number, self._as_samples(data), time.monotonic())
            if len(total):
                self._enqueue_mix(total, was_lost=False)
        if recording.has_sound:  # the stream may have moved to another sink
            self._changed.set()

    def close(self) -> None:
        with self._lock:
            self._watcher.stop()
            self._events.close()
            for index in list(self._recordings):
                self._stop_recording(index)
