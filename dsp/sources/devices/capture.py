"""A sound card as a source, which reconnects if its device goes away and comes back."""

import contextlib
import threading
import time
from concurrent.futures import Future

from dsp.basics import source_kinds
from dsp.basics.errors import FftopError
from dsp.basics.messages import Message
from dsp.basics.threads import BackgroundThread
from dsp.sources.devices import portaudio_streams, portaudio_thread, pulse, streams
from dsp.sources.devices.alsa import cards
from dsp.sources.devices.alsa.busy_devices import with_card_behind
from dsp.sources.devices.alsa.identity import CardIdentity, same_card, shares_serial
from dsp.sources.devices.device import Device, DeviceStreamInfo
from dsp.sources.devices.listing import list_devices
from dsp.sources.devices.lookup import find_input
from dsp.sources.devices.portaudio_thread import call_with_timeout, on_audio_thread, portaudio
from dsp.sources.devices.queued_source import FIRST_CALLBACK_S, QueuedSource

WATCH_EVERY_S = 0.5


class DeviceSource(QueuedSource):
    """Records from the input that `wanted` names, or from the default one.

    A watcher thread notices a failed stream and reopens the device.
    """

    def __init__(self, wanted: str | None, rate_hz: float | None, channels: int | None) -> None:
        self.device = device = call_with_timeout(lambda: find_input(wanted))
        channels = device.channels_to_record(channels)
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
        self._watcher = BackgroundThread("device", self._watch)
        self._source_removed = threading.Event()
        self._removals: pulse.EventWatcher | None = None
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
        self._start_clock()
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
                self._enqueue(data, channels, was_lost)

        stream = streams.open_input(device, self.info.rate_hz, channels, on_block)
        with self._stream_lock:
            is_wanted = self._stream is None and not self._is_closing
            if is_wanted:
                self._callback_deadline = time.monotonic() + FIRST_CALLBACK_S
                self._stream, self._stream_token, self._attempts_hung = stream, token, 0
                if device.pulse_name and not (self._removals and self._removals.is_listening):
                    self._removals = pulse.EventWatcher(pulse.REMOVALS, self._source_removed.set)
        if not is_wanted:
            stream.close()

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
