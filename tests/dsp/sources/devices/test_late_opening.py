"""Devices that take too long to open. A real one cannot be made to hang, so the stream is fake."""

import os
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from dsp.basics.errors import DeviceError
from dsp.sources.devices import capture, portaudio_streams, portaudio_thread, streams
from dsp.sources.devices.device import Device
from dsp.sources.devices.playback import PlaybackOutput, Player
from tests.support.tools import TIMEOUT_S, wait_until

CARD = Device(0, "card", "ALSA", 2, 2, 48000)


class FakeStream:
    def __init__(self, callback):
        self.callback, self.is_closed = callback, False

    def close(self, wait_s=0):
        self.is_closed = True

    def deliver(self, value):
        self.callback(np.full((100, 2), value, np.float32).tobytes(), False)


class FakeCard:
    """The openings whose numbers are in `hanging`, counted from 0, wait for `release`."""

    def __init__(self):
        self.hanging, self.release = set(), threading.Event()
        self.attempts, self.opened = 0, {}

    def open(self, _device, _rate_hz, _channels, callback):
        number = self.attempts
        self.attempts += 1
        if number in self.hanging:
            self.release.wait(2 * TIMEOUT_S)
        self.opened[number] = FakeStream(callback)
        return self.opened[number]

    def stream(self, number):
        wait_until(lambda: number in self.opened)
        return self.opened[number]


@pytest.fixture
def card(monkeypatch):
    fake = FakeCard()
    monkeypatch.setattr(portaudio_thread, "TIMEOUT_S", 0.5)
    monkeypatch.setattr(streams, "open_input", fake.open)
    monkeypatch.setattr(streams, "open_output", fake.open)
    monkeypatch.setattr(capture, "WATCH_EVERY_S", 0.01)
    monkeypatch.setattr(capture, "find_input", lambda _name: CARD)
    monkeypatch.setattr(capture.DeviceSource, "_find_again", lambda _self: CARD)
    yield fake
    fake.release.set()
    wait_until(lambda: not portaudio_thread.is_busy_elsewhere())


@pytest.fixture
def source(card, monkeypatch):
    """An input whose first stream fails, and whose first reopening hangs."""
    card.hanging = {1}

    def has_failed(self, **_):
        return self._stream is card.opened[0]

    monkeypatch.setattr(capture.DeviceSource, "_has_failed", has_failed)
    source = capture.DeviceSource(None, None, None)
    wait_until(lambda: card.attempts > 1)
    yield source
    source.close()


def is_received(source, stream):
    stream.deliver(0.5)
    return len(source.read(1000, 0).samples) > 0


def test_an_output_that_opens_too_late_is_silent_and_closed(card):
    card.hanging = {0}
    with pytest.raises(DeviceError, match="does not answer"):
        Player(PlaybackOutput(CARD, None), lambda _start, frames: np.ones(frames), 48000)
    card.release.set()
    assert card.stream(0).callback(1000, False) == bytes(8000)
    wait_until(lambda: card.stream(0).is_closed)


def test_an_input_that_opens_too_late_is_closed(card):
    card.hanging = {0}
    with pytest.raises(DeviceError, match="does not answer"):
        capture.DeviceSource(None, None, None)
    card.release.set()
    wait_until(lambda: card.stream(0).is_closed)


def test_a_hung_reopening_is_followed_by_another(card, source):
    wait_until(lambda: is_received(source, card.stream(2)))
    card.release.set()
    wait_until(lambda: card.stream(1).is_closed)
    assert not is_received(source, card.stream(1))
    assert is_received(source, card.stream(2))
    assert not card.stream(2).is_closed


def test_a_reopening_that_is_only_slow_is_used(card, source):
    card.hanging = range(1, 100)
    wait_until(lambda: card.attempts > 2)
    card.release.set()
    wait_until(lambda: any(is_received(source, stream) for stream in list(card.opened.values())))


def test_a_reopening_that_ends_after_closing_is_closed(card, source):
    source.close()
    card.release.set()
    wait_until(lambda: card.stream(1).is_closed)


def test_portaudio_is_not_restarted_under_a_hung_call(card, source, monkeypatch):
    calls = []
    fake = SimpleNamespace(
        PortAudioError=RuntimeError,
        query_hostapis=list,
        _terminate=lambda: calls.append("terminate"),
        _initialize=lambda: calls.append("initialize"),
    )
    monkeypatch.setattr(portaudio_streams, "portaudio", lambda: fake)
    monkeypatch.setattr(portaudio_streams, "_open_streams", set())
    card.stream(2)
    portaudio_streams.rescan()
    assert calls == []
    card.release.set()
    wait_until(lambda: not portaudio_thread.is_busy_elsewhere())
    portaudio_streams.rescan()
    assert calls == ["terminate", "initialize"]


def test_an_opening_that_ends_late_leaves_the_next_ones_source_alone(monkeypatch):
    monkeypatch.setattr(portaudio_streams, "pulse_bridge", lambda: 0)
    monkeypatch.setenv("PULSE_SOURCE", "the user's")
    first, second = (
        portaudio_streams._route_to(SimpleNamespace(pulse_name=name), "PULSE_SOURCE")
        for name in "ab"
    )
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert os.environ["PULSE_SOURCE"] == "b"
    assert os.environ["PULSE_SOURCE"] == "the user's"
