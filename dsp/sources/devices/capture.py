"""A sound card as a source, which outlives its device going away and coming back."""

import contextlib
import threading
import time
from collections import deque
from concurrent.futures import Future

import numpy as np

from dsp.basics import kinds
from dsp.basics.errors import FftopError, InputError
from dsp.basics.messages import Message
from dsp.basics.stream import Block
from dsp.basics.threads import BackgroundThread
from dsp.sources.base import Source
from dsp.sources.devices import direct, library, pulse, streams
from dsp.sources.devices.alsa import cards
from dsp.sources.devices.alsa.completing import with_card_behind
from dsp.sources.devices.alsa.identity import CardIdentity, same_card, shares_serial
from dsp.sources.devices.device import Device, DeviceStreamInfo
from dsp.sources.devices.finding import find_input
from dsp.sources.devices.library import on_audio_thread, patiently, portaudio
from dsp.sources.devices.listing import list_devices

QUEUE_S = 30  # of sound waiting for the worker; the oldest is dropped and counted
LOST_AFTER_S = 1.0  # without a callback
FIRST_CALLBACK_S = 3.0  # a sound server may first have to wake the device
WATCH_EVERY_S = 0.5


class DeviceSource(Source):
    def __init__(self, wanted: str | None, rate_hz: float | None, channels: int | None) -> None:
        self.device = device = patiently(lambda: find_input(wanted))
        if channels and channels > device.inputs:
            raise InputError(
                f"{device.name} has no {channels} channels",
                f"It offers --channels 1 to {device.inputs}.",
            )
        channels = channels or min(2, device.inputs)
        rate_hz, speakers = rate_hz or device.rate_hz, pulse.speakers(device.channel_map[:channels])
        self._twins = twins = cards.twins_of(device.card) if device.card else ()
        super().__init__(
            DeviceStreamInfo(
                device.name,
                kinds.DEVICE,
                rate_hz,
                channels,
                speakers=speakers,
                card=device.card,
                twins=twins,
            )
        )
        # Each entry: its number, when it came, whether sound was lost before it, the samples.
        self._queue: deque[tuple[int, float, bool, np.ndarray]] = deque(
            maxlen=QUEUE_S * direct.BLOCKS_PER_S
        )
        self._sent = self._received = 0
        self._broken = False
        self._watcher, self._look_now = BackgroundThread("device", self._watch), threading.Event()
        self._removals: pulse.Removals | None = None
        self._stream: streams.Stream | None = None
        self._opening: object | None = None  # marks the callbacks of `_stream`
        self._changing_stream = threading.Lock()
        self._attempt: Future[None] | None = None  # the latest at reconnecting
        self._attempted_at, self._attempts_hung = 0.0, 0
        try:
            patiently(lambda: self._open(device))
        except BaseException:
            self.close()  # also a stream that opens after the wait
            raise
        self.started = time.time()
        self._clock = time.monotonic(), 0  # a time, and the position that had been heard by then
        self._watcher.start()

    @property
    def _is_closing(self) -> bool:
        return self._watcher.stop_requested.is_set()

    def _open(self, device: Device) -> None:
        """Open a stream and use it, unless meanwhile another has opened or the source is closed."""
        channels = streams.channels_to_open(device, self.info.channels)
        opening = object()

        def take(data: bytes, was_lost: bool) -> None:
            if self._opening is opening:
                self._take(np.frombuffer(data, np.float32).reshape(-1, channels), was_lost)

        stream = streams.open_input(device, self.info.rate_hz, channels, take)
        with self._changing_stream:
            is_wanted = self._stream is None and not self._is_closing
            if is_wanted:
                self._due = time.monotonic() + FIRST_CALLBACK_S
                self._stream, self._opening, self._attempts_hung = stream, opening, 0
                if device.pulse_name and not (self._removals and self._removals.is_listening):
                    self._removals = pulse.Removals(self._look_now.set)
        if not is_wanted:
            stream.close()

    def _take(self, samples: np.ndarray, was_lost: bool) -> None:
        """Queue a block from the stream's callback."""
        now = time.monotonic()
        broken = self._broken or was_lost or now > self._due
        self._broken, self._due = False, now + LOST_AFTER_S
        self._queue.append((self._sent, now, broken, samples[:, : self.info.channels]))
        self._sent += 1

    def _position_at(self, when: float) -> int:
        then, position = self._clock
        return position + round((when - then) * self.info.rate_hz)

    def read(self, frames: int, wait_s: float = 0.1) -> Block:
        if not self._queue and wait_s:
            time.sleep(min(wait_s, 0.05))
        parts: list[np.ndarray] = []
        while self._queue and frames > 0:
            number, when, broken, data = self._queue[0]
            length = len(data)
            if broken or number != self._received:
                if parts:
                    break
                self.position += (number - self._received) * length
                if broken:  # PortAudio does not say how much it lost, so the clock has to
                    self.position = max(self.position + 1, self._position_at(when) - length)
            if self._queue.popleft()[0] != number:  # dropped meanwhile: both count as lost
                self._received = number
                break
            self._received = number + 1
            parts.append(data)
            frames -= length
        if parts:
            self.state = "running"
            block = self._deliver(np.concatenate(parts, dtype=np.float64))
            self._clock = when, self.position
            self.started = time.time() - (time.monotonic() - when) - block.end / self.info.rate_hz
            return block
        if self._broken or time.monotonic() > self._due:
            self.state = "lost"
            # Stay a little behind the clock: the first block back holds sound from before it.
            self.position = max(self.position, self._position_at(time.monotonic() - 0.25))
        return self._deliver()

    def holds_only_silence(self) -> bool:
        return not any(data.any() for *_, data in self._queue.copy())

    def _has_failed(self, *, was_told: bool) -> bool:
        if time.monotonic() > self._due:
            return True
        # When a source goes, a sound server moves its listeners to another one unasked.
        name = self.device.pulse_name
        must_ask = was_told or not (self._removals and self._removals.is_listening)
        return name is not None and must_ask and pulse.has_source(name) is False

    def _watch(self) -> None:
        while not self._is_closing:
            if was_told := self._look_now.wait(WATCH_EVERY_S):
                self._look_now.clear()
            if self._stream is not None and self._has_failed(was_told=was_told):
                self._close_stream()
                self._broken = True
            if self._stream is None and not self._is_closing:
                self._start_reconnecting()

    def _start_reconnecting(self) -> None:
        """Start an attempt, if the last one has ended or hangs.

        Each that hangs keeps a thread, so the wait for the next is twice as long.
        """
        if self._attempt and not self._attempt.done():
            wait_s = library.PATIENCE_S * 2 ** (self._attempts_hung + 1)
            if time.monotonic() - self._attempted_at < wait_s:
                return
            self._attempts_hung += 1
        self._attempt, self._attempted_at = on_audio_thread(self._reconnect), time.monotonic()

    def _find_card_again(self, card: CardIdentity) -> Device | None:
        """The same physical card under whatever number, and never another of its model."""
        connected = [pcm.identity for pcm in cards.read_pcms() if pcm.identity not in self._twins]
        if shares_serial(card, self._twins):
            connected = [other for other in connected if other == card]
        found = same_card(card, connected)
        if found is None:
            self._explain_waiting(card, connected)
            return None
        direct.rescan()
        for device in list_devices():
            if device.input_held_by or device.inputs < self.info.channels:
                continue
            if self.device.address and device.card == found:
                return device
            if device.name == self.device.name and with_card_behind(device).card == found:
                return device
        return None

    def _explain_waiting(self, card: CardIdentity, connected: list[CardIdentity]) -> None:
        for other in filter(card.is_same_model, connected):
            self.add_message(
                Message.warning(
                    "card-may-be-another",
                    f"the card at {other.port} may be another; waiting for that at {card.port}",
                )
            )

    def _find_again(self) -> Device | None:
        if self.device.card:
            return self._find_card_again(self.device.card)
        name = self.device.pulse_name
        if name is not None and not pulse.has_source(name):
            return None
        if name is None and direct.has_met_jack():
            return self.device  # a helper process looks for it, with a PortAudio of its own
        direct.rescan()
        free = (device for device in list_devices() if not device.input_held_by)
        inputs = (device for device in free if device.inputs >= self.info.channels)
        return next((device for device in inputs if device.identity == self.device.identity), None)

    def _reconnect(self) -> None:
        """If it is not back yet, the next round tries again."""
        if self._stream is not None or self._is_closing:  # since this attempt was queued
            return
        with contextlib.suppress(FftopError, portaudio().PortAudioError):
            if device := self._find_again():
                self._open(device)

    def close(self) -> None:
        with self._changing_stream:
            self._watcher.stop()
        if self._removals:
            self._removals.close()
        self._close_stream()

    def _close_stream(self) -> None:
        with self._changing_stream:
            stream, self._stream, self._opening = self._stream, None, None
        if stream is not None:
            stream.close()
