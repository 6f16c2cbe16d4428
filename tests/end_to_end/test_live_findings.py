"""Findings in the installed monitor, on a real terminal and through a private PulseAudio."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.support.broken_tones import broken_tone
from tests.support.signals import wav
from tests.support.tools import wait_until


def test_a_played_glitch_is_shown_and_is_an_event_but_no_failure(pulse, monitor):
    screen = monitor("--measure", "findings", "--on-event", "cat >> events", ready="Findings")
    tone = broken_tone(4, [2.0])
    pulse.play(wav("tone.wav", np.c_[tone, tone], subtype="PCM_24"))
    screen.wait_for(r"\d glitch(es)? on each of ch 1,2")
    screen.press("j")
    screen.wait_for(r"FROZEN[\s\S]*(glitch|dropout) at \d:\d\d\.\d{3}")
    wait_until(lambda: Path("events").exists())
    screen.press("q")
    assert screen.wait_exit() == 0
    kinds = [json.loads(line)["kind"] for line in Path("events").read_text().splitlines()]
    assert "glitch" in kinds


@pytest.mark.heavy
def test_a_device_that_never_returns_is_one_event(pulse, monitor):
    screen = monitor("--measure", "findings", "--on-event", "cat >> events", ready="Findings")
    screen.wait_for("-inf|silen")
    pulse.stop()
    screen.wait_for("INPUT LOST")
    screen.wait_until(lambda: Path("events").exists())
    screen.press("q")
    assert screen.wait_exit() == 0
    assert [json.loads(line)["kind"] for line in Path("events").read_text().splitlines()] == [
        "lost"
    ]
