"""A sound card as a source, which reconnects if its device goes away and comes back."""

import contextlib
import threading
import time
from collections import deque
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from dsp.basics import source_kinds
from dsp.basics.errors import FftopError, InputError
from dsp.basics.messages import Message
from dsp.basics.stream import Block
from dsp.basics.threads import BackgroundThread
from dsp.sources.base import Source
from dsp.sources.devices import portaudio_streams, portaudio_thread, pulse, streams
from dsp.sources.devices.alsa import cards
from dsp.sources.devices.alsa.busy_devices import with_card_behind
from dsp.sources.devices.alsa.identity import CardIdentity, same_card, shares_serial
from dsp.sources.devices.device import Device, DeviceStreamInfo
from dsp.sources.devices.listing import list_devices
from dsp.sources.devices.lookup import find_input
from dsp.sources.devices.portaudio_thread import call_with_timeout, on_audio_thread, portaudio

QUEUE_S = 30  # of sound waiting for the worker; the oldest is dropped and counted
LOST_AFTER_S = 1.0  # without a callback
FIRST_CALLBACK_S = 3.0  # a sound server may first have to wake the device
WATCH_EVERY_S = 0.5
LOST_LAG_S = 0.25  # by which the position trails the clock while the input is lost


class _QueuedBlock(NamedTuple):
    """A block from the stream's callback, waiting to be read."""

    number: int  # consecutive, so a jump shows that the full queue dropped blocks
    arrival_time: float  # by the monotonic clock
    follows_gap: bool
    samples: np.ndarray  # float32, of shape (frames, channels)


class DeviceSource(Source):
    """Records from the input that `wanted` names, or from the default one.

    The stream's callback queues blocks, and `read` takes them. A watcher thread notices a failed
    stream and reopens the device. Lost sound shows as a jump in the stream position.
    """

    def __init__(self, wanted: str | None, rate_hz: float | None, channels: int | None) -> None:
        self.device = device = call_with_timeout(lambda: find_input(wanted))
        if channels and channels > device.inputs:
            raise InputError(
                f"{device.name} has no {channels} channels",
                f"It offers --channels 1 to {device.inputs}.",
            )
        channels = channels or min(2, device.inputs)
        rate_hz = rate_hz or device.rate_hz
        speakers = pulse.speakers(device.channel_map[:channels])
        self._twins = twins = cards.twins_of(device.card) if device.card else ()
        super().__init__(
            DeviceStreamInfo(
                device.name,
                source_kinds.DEVICE,
                rate_hz,
                channels,
                speakers=speakers,
                card=device.card,
                twins=twins,
            )
        )
        self._queue: deque[_QueuedBlock] = deque(maxlen=QUEUE_S * portaudio_streams.BLOCKS_PER_S)
        self._queued_count = self._next_number = 0
        self._has_gap = False
        self._watcher = BackgroundThread("device", self._watch)
        self._source_removed = threading.Event()
        self._removals: pulse.RemovalWatcher | None = None
        self._stream: streams.Stream | None = None
        self._stream_token: object | None = None  # identifies the callbacks of `_stream`
        self._stream_lock = threading.Lock()
        self._attempt: Future[None] | None = None  # the latest attempt to reconnect
        self._attempted_at, self._attempts_hung = 0.0, 0
        try:
            call_with_timeout(lambda: self._open(device))
        except BaseException:
            self.close()  # also a stream that opens after the wait
            raise
        self.started = time.time()
        self._clock = time.monotonic(), 0  # a time, and the stream position at that time
        self._watcher.start()

    @property
    def _is_closing(self) -> bool:
        return self._watcher.stop_requested.is_set()

    def _open(self, device: Device) -> None:
        """Open a stream and use it, unless meanwhile another has opened or the source is closed."""
        channels = streams.channels_to_open(device, self.info.channels)
        token = object()

        def on_block(data: bytes, was_lost: bool) -> None:
            if self._stream_token is token:
                self._enqueue(np.frombuffer(data, np.float32).reshape(-1, channels), was_lost)

        stream = streams.open_input(device, self.info.rate_hz, channels, on_block)
        with self._stream_lock:
            is_wanted = self._stream is None and not self._is_closing
            if is_wanted:
                self._callback_deadline = time.monotonic() + FIRST_CALLBACK_S
                self._stream, self._stream_token, self._attempts_hung = stream, token, 0
                if device.pulse_name and not (self._removals and self._removals.is_listening):
                    self._removals = pulse.RemovalWatcher(self._source_removed.set)
        if not is_wanted:
            stream.close()

    def _enqueue(self, samples: np.ndarray, was_lost: bool) -> None:
        """Queue a block from the stream's callback."""
        now = time.monotonic()
        follows_gap = self._has_gap or was_lost or now > self._callback_deadline
        self._has_gap, self._callback_deadline = False, now + LOST_AFTER_S
        self._queue.append(
            _QueuedBlock(self._queued_count, now, follows_gap, samples[:, : self.info.channels])
        )
        self._queued_count += 1

    def _position_at(self, monotonic_s: float) -> int:
        """Estimate the stream position at a time of the monotonic clock."""
        then, position = self._clock
        return position + round((monotonic_s - then) * self.info.rate_hz)

    def read(self, frames: int, wait_s: float = 0.1) -> Block:
        """Return about `frames` frames of the queued sound, in whole blocks, stopping at a gap."""
        if not self._queue and wait_s:
            time.sleep(min(wait_s, 0.05))
        parts: list[np.ndarray] = []
        while self._queue and frames > 0:
            number, arrival_time, follows_gap, data = self._queue[0]
            length = len(data)
            if follows_gap or number != self._next_number:
                if parts:
                    break
                self.position += (number - self._next_number) * length
                if follows_gap:  # PortAudio does not say how much it lost, so the clock has to
                    self.position = max(self.position + 1, self._position_at(arrival_time) - length)
            if self._queue.popleft().number != number:  # dropped meanwhile: both count as lost
                self._next_number = number
                break
            self._next_number = number + 1
            parts.append(data)
            frames -= length
        if parts:
            self.state = "running"
            block = self._next_block(np.concatenate(parts, dtype=np.float64))
            self._clock = arrival_time, self.position
            age_s = time.monotonic() - arrival_time
            self.started = time.time() - age_s - block.end / self.info.rate_hz
            return block
        if self._has_gap or time.monotonic() > self._callback_deadline:
            self.state = "lost"
            # Stay a little behind the clock: the first block back holds sound from before it.
            self.position = max(self.position, self._position_at(time.monotonic() - LOST_LAG_S))
        return self._next_block()

    def holds_only_silence(self) -> bool:
        return not any(block.samples.any() for block in self._queue.copy())

    def _has_failed(self, *, saw_removal: bool) -> bool:
        """Return whether the callbacks have stopped, or the sound server's source has gone."""
        if time.monotonic() > self._callback_deadline:
            return True
        # When a source goes, a sound server moves its listeners to another one unasked.
        name = self.device.pulse_name
        must_ask = saw_removal or not (self._removals and self._removals.is_listening)
        return name is not None and must_ask and pulse.has_source(name) is False

    def _watch(self) -> None:
        """Close a failed stream and try to reconnect, until the source is closed."""
        while not self._is_closing:
            if saw_removal := self._source_removed.wait(WATCH_EVERY_S):
                self._source_removed.clear()
            if self._stream is not None and self._has_failed(saw_removal=saw_removal):
                self._close_stream()
                self._has_gap = True
            if self._stream is None and not self._is_closing:
                self._start_reconnecting()

    def _start_reconnecting(self) -> None:
        """Start an attempt to reconnect, if the last one has ended or hangs.

        Each attempt that hangs keeps a thread, so the wait before the next one doubles.
        """
        if self._attempt and not self._attempt.done():
            wait_s = portaudio_thread.TIMEOUT_S * 2 ** (self._attempts_hung + 1)
            if time.monotonic() - self._attempted_at < wait_s:
                return
            self._attempts_hung += 1
        self._attempt, self._attempted_at = on_audio_thread(self._reconnect), time.monotonic()

    def _find_card_again(self, card: CardIdentity) -> Device | None:
        """Return the same physical card under whatever number, and never another of its model."""
        connected = [pcm.identity for pcm in cards.read_pcms() if pcm.identity not in self._twins]
        if shares_serial(card, self._twins):
            connected = [other for other in connected if other == card]
        match = same_card(card, connected)
        if match is None:
            self._warn_of_similar_cards(card, connected)
            return None
        portaudio_streams.rescan()
        for device in list_devices():
            if device.input_held_by or device.inputs < self.info.channels:
                continue
            if self.device.address and device.card == match:
                return device
            if device.name == self.device.name and with_card_behind(device).card == match:
                return device
        return None

    def _warn_of_similar_cards(self, card: CardIdentity, connected: list[CardIdentity]) -> None:
        for other in filter(card.is_same_model, connected):
            self.add_message(
                Message.warning(
                    "card-may-be-another",
                    f"the card at {other.port} may be another; waiting for that at {card.port}",
                )
            )

    def _find_again(self) -> Device | None:
        """Return the lost device if it is back and free, and else None."""
        if self.device.card:
            return self._find_card_again(self.device.card)
        name = self.device.pulse_name
        if name is not None and not pulse.has_source(name):
            return None
        if name is None and portaudio_streams.has_jack_api():
            return self.device  # a helper process looks for it, with a PortAudio of its own
        portaudio_streams.rescan()
        free = (device for device in list_devices() if not device.input_held_by)
        inputs = (device for device in free if device.inputs >= self.info.channels)
        return next((device for device in inputs if device.identity == self.device.identity), None)

    def _reconnect(self) -> None:
        """Open the device if it is back. If it is not, the watcher tries again later."""
        if self._stream is not None or self._is_closing:  # since this attempt was queued
            return
        with contextlib.suppress(FftopError, portaudio().PortAudioError):
            if device := self._find_again():
                self._open(device)

    def close(self) -> None:
        with self._stream_lock:
            self._watcher.stop()
        if self._removals:
            self._removals.close()
        self._close_stream()

    def _close_stream(self) -> None:
        with self._stream_lock:
            stream, self._stream, self._stream_token = self._stream, None, None
        if stream is not None:
            stream.close()
