"""Windows' traps, as far as Linux can show them."""

import errno
import os
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

from dsp.sources.devices import library, listing
from tui import cli
from tui.console.options import expanded
from tui.terminal.link import Link


def test_portaudio_starts_and_opens_on_one_lasting_thread():
    first = library.patiently(threading.current_thread)
    second = library.in_background(lambda: library.patiently(threading.current_thread)).result()
    assert first is second
    assert first.is_alive()


def test_mme_gets_wasapis_name_and_rate(monkeypatch):
    name = "Microphone (Realtek High Definition Audio)"
    shape = {"max_input_channels": 2, "max_output_channels": 0}
    fake = SimpleNamespace(
        query_hostapis=lambda: [{"name": "MME"}, {"name": "Windows WASAPI"}],
        query_devices=lambda: [
            {"name": name[:31], "hostapi": 0, "default_samplerate": 44100, **shape},
            {"name": name, "hostapi": 1, "default_samplerate": 48000, **shape},
        ],
        default=SimpleNamespace(device=(0, -1)),
    )
    monkeypatch.setattr(listing, "portaudio", lambda: fake)
    assert {(device.name, device.rate_hz) for device in listing.native_devices()} == {(name, 48000)}


def test_each_write_holds_whole_characters(monkeypatch):
    writes, text = [], "a" + "⣿" * 20000
    monkeypatch.setattr(Link, "_send", lambda _, data: writes.append(data) or len(data))
    with open(os.devnull, "wb") as nothing:
        link = Link(nothing.fileno(), None, str)
    link.write(text)
    link.drain(10)
    assert len(writes) > 1
    assert "".join(data.decode() for data in writes) == text


def test_patterns_are_expanded(monkeypatch):
    for name in ("b[1].wav", "a.wav"):
        Path(name).touch()
    monkeypatch.setattr(sys, "platform", "win32")
    found = expanded(["*.wav", "b[1].wa?", "*.flac", "-"])
    monkeypatch.undo()
    assert found == ("a.wav", "b[1].wav", "b[1].wav", "*.flac", "-")


def test_a_closed_pipe_is_an_invalid_argument(monkeypatch):
    def write(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(cli, "_dispatch", write)
    assert cli.run([]) == 3
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        assert cli.run([]) == 0
