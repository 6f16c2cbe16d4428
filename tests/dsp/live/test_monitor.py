"""The worker at rest. Its idle ticks are put off for an hour, so only a wake-up can move it."""

import numpy as np
import pytest

from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.live.monitor import Monitor
from dsp.live.pipeline import AnalysisSetup
from dsp.live.session import Session
from dsp.sources.devices import queued_source
from tests.support.tools import wait_until

FRAMES = 1200


class Card(queued_source.QueuedSource):
    """A stereo input, of which only the left channel is used."""

    def __init__(self):
        super().__init__(StreamInfo("card", source_kinds.DEVICE, 48000, 1))

    def deliver(self, left, right=0.0, blocks=1):
        for _ in range(blocks):
            self._enqueue(np.tile(np.float32([left, right]), FRAMES).tobytes(), 2, False)


@pytest.fixture
def card(monkeypatch):
    monkeypatch.setattr(queued_source, "FIRST_CALLBACK_S", 3600)
    monkeypatch.setattr(queued_source, "LOST_AFTER_S", 3600)
    monkeypatch.setattr("dsp.live.monitor.QUEUED_IDLE_TICK_S", 3600)
    return Card()


@pytest.fixture
def asleep(card):
    """A monitor that has analysed ten blocks of silence, and now waits for sound."""
    card.deliver(0, blocks=10)
    monitor = Monitor(Session(card, AnalysisSetup(Settings())))
    monitor.start()
    wait_until(lambda: card._wake)
    yield monitor
    monitor.close(10)


def test_only_sound_in_a_channel_in_use_wakes_the_reader(card):
    calls = []
    assert card.wake_on_sound(lambda: calls.append(1))
    card.deliver(0)
    card.deliver(-0.0, right=0.5)
    assert not calls
    card.deliver(1e-30)
    assert calls == [1]
    assert not card.wake_on_sound(list)  # that sound is still waiting
    expected = np.repeat(np.float32([0, 0, 1e-30]), FRAMES)[:, None]
    assert np.array_equal(card.read(3 * FRAMES).samples, expected)


def test_sound_after_silence_is_shown_without_waiting_for_a_tick(card, asleep):
    card.deliver(0.5)
    wait_until(lambda: asleep.view.frame.position == 11 * FRAMES)
    assert asleep.view.frame.recent[0, -1] == 0.5


def test_a_command_sees_the_input_that_arrived_during_the_rest(card, asleep):
    positions = []

    class NotePosition:
        def apply(self, session):
            positions.append(session.timeline.position)

    card.deliver(0, blocks=5)
    asleep.submit(NotePosition())
    assert wait_until(lambda: positions) == [15 * FRAMES]
