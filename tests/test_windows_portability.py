"""Windows' traps, as far as Linux can show them."""

import errno
import os
import signal
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from dsp.basics.threads import call_in_background
from dsp.sources.devices import portaudio_thread
from dsp.storage import atomic_writes
from tests.support.signals import cosine, wav
from tui import cli
from tui.console.options import expand_wildcards
from tui.console.stderr import stop_requests
from tui.terminal.writer import TerminalWriter


def test_portaudio_starts_and_opens_on_one_lasting_thread():
    first = portaudio_thread.call_with_timeout(threading.current_thread)
    second = call_in_background(
        lambda: portaudio_thread.call_with_timeout(threading.current_thread)
    ).result()
    assert first is second
    assert first.is_alive()


def test_each_write_holds_whole_characters(monkeypatch):
    writes, text = [], "a" + "⣿" * 20000
    monkeypatch.setattr(TerminalWriter, "_send", lambda _, data: writes.append(data) or len(data))
    with open(os.devnull, "wb") as nothing:
        link = TerminalWriter(nothing.fileno(), None, str)
    link.write(text)
    link.drain(10)
    assert len(writes) > 1
    assert "".join(data.decode() for data in writes) == text


def test_patterns_are_expanded(monkeypatch):
    for name in ("b[1].wav", "a.wav"):
        Path(name).touch()
    monkeypatch.setattr(sys, "platform", "win32")
    found = expand_wildcards(["*.wav", "b[1].wa?", "*.flac", "-"])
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


@pytest.fixture
def refusals(monkeypatch):
    """Renaming fails as on Windows while a reader has the file, `refusals.left` times."""
    refusals, replace = SimpleNamespace(left=0), Path.replace

    def refuse(path, target):
        if refusals.left and Path(target).suffix == ".prom":
            refusals.left -= 1
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(atomic_writes, "sys", SimpleNamespace(platform="win32"))
    return refusals


def test_a_file_that_is_held_briefly_is_replaced(refusals):
    refusals.left = 5
    with atomic_writes.atomic_replace(Path("m.prom")) as scratch:
        scratch.write_text("new")
    assert Path("m.prom").read_text() == "new"


def test_metrics_that_were_held_catch_up_and_the_log_succeeds(cli, refusals):
    refusals.left = 30  # longer than the first write waits, and through every row
    done = cli("log", wav("in.wav", cosine(997, -20, 1)), "--every", 0.1, "--metrics", "m.prom")
    assert done.status == 0
    assert len(done.out.splitlines()) == 11
    assert done.err.count("another program") == 1
    assert 'fftop_up{source="in.wav"} 0' in Path("m.prom").read_text()


def test_ctrl_break_asks_to_stop(monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGWINCH, raising=False)  # harmless if missed
    with stop_requests() as stop:
        signal.raise_signal(signal.SIGBREAK)
    assert stop.is_set()
