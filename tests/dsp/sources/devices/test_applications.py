"""The parts of app:NAME that need no sound server: the sum of streams, and the refusals."""

import sys

import numpy as np
import pytest

from dsp.basics.errors import DeviceError, InputError
from dsp.sources.devices.applications import find_application
from dsp.sources.devices.lookup import find_output
from dsp.sources.devices.stream_mixer import StreamMixer


def column(*values):
    return np.array(values, np.float32).reshape(-1, 1)


def add(mixer, number, values, now):
    total, follows_gap = mixer.add(number, column(*values), now)
    return total[:, 0].tolist(), follows_gap


@pytest.fixture
def mixer():
    """A mixer of two streams, of which the first has begun."""
    mixer = StreamMixer(1)
    mixer.set_paused(0, False)
    mixer.set_paused(1, False)
    assert add(mixer, 0, [1, 2], 0.0) == ([1, 2], True)
    return mixer


def test_overlapping_streams_lose_no_sample(mixer):
    assert add(mixer, 1, [10, 20], 0.01) == ([], False)
    assert add(mixer, 1, [30, 40], 0.02) == ([], False)
    assert add(mixer, 0, [3, 4], 0.03) == ([13, 24], False)
    assert mixer.end(0, column(5), 0.04)[:, 0].tolist() == [35, 40]
    assert add(mixer, 1, [50], 0.05) == ([50], False)


def test_a_stalled_stream_does_not_hold_up_another(mixer):
    assert add(mixer, 1, [10], 0.3) == ([], False)
    assert add(mixer, 1, [20], 0.6) == ([10, 20], False)


def test_a_late_block_is_no_gap_but_a_pause_is(mixer):
    assert add(mixer, 0, [3], 0.7) == ([3], False)
    mixer.set_paused(0, True)
    mixer.set_paused(0, False)
    assert add(mixer, 0, [4], 1.0) == ([4], True)


def test_only_a_paused_streams_silence_is_left_out(mixer):
    assert add(mixer, 0, [0], 0.01) == ([0], False)
    mixer.set_paused(0, True)
    assert add(mixer, 0, [0], 0.02) == ([], False)
    assert add(mixer, 0, [3], 0.03) == ([3], True)


def test_without_a_server_it_says_so(monkeypatch, tmp_path):
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/none")
    with pytest.raises(DeviceError, match="sound server"):
        find_application("app:mpv")


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_other_systems_are_told_of_loopback_devices(monkeypatch, platform):
    with monkeypatch.context() as patch, pytest.raises(DeviceError, match="loopback device"):
        patch.setattr(sys, "platform", platform)
        find_application("app:mpv")


def test_a_program_is_no_output():
    with pytest.raises(InputError, match="is an input"):
        find_output("App:mpv", None)
