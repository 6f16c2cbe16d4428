"""Listening through an output whose clock the test turns by hand."""

import contextlib
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from dsp.basics import source_kinds
from dsp.basics.errors import InputError
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.live import listening
from dsp.live.commands import CycleFilter
from dsp.live.output_chain import downmix_gains
from dsp.live.output_queue import OutputQueue
from dsp.live.pipeline import AnalysisSetup
from dsp.live.session import Session
from dsp.sources.memory import ArraySource
from tests.support.tools import wait_until

RATE, BLOCK, DELAY = 48000, 1200, 9600


class SteppedPlayer:
    rate_hz = RATE

    def __init__(self, wave):
        self.wave, self.blocks, self.is_stopped = wave, [], False

    def step(self):
        self.blocks.append(self.wave(BLOCK * len(self.blocks), BLOCK))

    def sounding_position(self):
        return BLOCK * len(self.blocks) - DELAY

    def has_stalled(self):
        return False

    def stop(self):
        self.is_stopped = True


def source_of(samples, rate, kind=source_kinds.FILE):
    return ArraySource(StreamInfo("a", kind, rate, samples.shape[1], len(samples)), samples)


def sine(rate, seconds, hz=200):
    return 0.5 * np.cos(2 * np.pi * hz / rate * np.arange(round(seconds * rate)))[:, None]


@pytest.fixture
def listen(monkeypatch):
    players = []
    output = SimpleNamespace(device=SimpleNamespace(rate_hz=RATE))
    monkeypatch.setattr(listening.PlaybackOutput, "named", lambda *_: output)
    monkeypatch.setattr(
        listening, "Player", lambda _, wave, __: players.append(SteppedPlayer(wave)) or players[0]
    )
    with contextlib.ExitStack() as stack:

        def start(samples, rate, **settings):
            session = Session(source_of(samples, rate), AnalysisSetup(Settings(**settings)))
            stack.callback(session.close)
            session.toggle_listening()
            wait_until(lambda: session.timeline.listener._output)
            return session, players[0]

        yield start


def run(session, player, seconds):
    for _ in range(round(seconds * RATE / BLOCK)):
        while session.analyse_next_block():
            pass
        player.step()
    return np.vstack(player.blocks)


@pytest.mark.parametrize("rate", [8000, 44100, 192000, 12345.6])
def test_any_rate_gives_the_same_sine_and_ends(listen, rate):
    session, player = listen(sine(rate, 0.5), rate)
    heard = run(session, player, 1)
    assert abs(heard[2400:21600] - sine(RATE, 0.5)[2400:21600]).max() < 1e-5
    assert session.status().state == "ended"


def test_without_the_resampler_only_the_outputs_own_rate_plays(listen, monkeypatch):
    monkeypatch.setitem(sys.modules, "soxr", None)
    session, player = listen(sine(RATE, 0.5), RATE)
    assert abs(run(session, player, 1)).max() == pytest.approx(0.5)
    with contextlib.closing(Session(source_of(sine(8000, 1), 8000), session.setup)) as other:
        other.toggle_listening()
        wait_until(lambda: other.messages)
        assert "needs soxr" in other.messages[0].text


def test_a_very_low_rate_plays_on_and_an_inaudible_one_is_refused(listen):
    session, player = listen(sine(100, 200, hz=30), 100)
    assert abs(run(session, player, 1)[-4800:]).max() == pytest.approx(0.5, abs=0.01)
    with pytest.raises(InputError, match="rate of 1 Hz"):
        listen(sine(1, 100), 1)


def test_the_analysis_follows_the_outputs_clock_and_stops_with_the_sound(listen):
    session, player = listen(sine(8000, 20), 8000)
    run(session, player, 10)  # in a fraction of that by the wall clock
    assert session.timeline.position / 8000 == pytest.approx(10 - DELAY / RATE, abs=0.03)
    session.toggle_held(session.view().frame)
    heard = run(session, player, 1)
    assert session.status().is_held
    last_heard_s = np.flatnonzero(heard[:, 0])[-1] / RATE
    assert session.timeline.position / 8000 == pytest.approx(last_heard_s, abs=0.001)


@pytest.mark.parametrize("seed", range(2))
def test_no_order_of_keys_clicks(listen, seed):
    session, player = listen(sine(8000, 4), 8000)
    random = np.random.default_rng(seed)
    keys = [
        lambda: session.toggle_held(session.view().frame),
        lambda: session.step(-1, fine=False),
        lambda: session.step(1, fine=False),
        lambda: session.step(1, fine=True),
        lambda: CycleFilter(200).apply(session),
    ]
    for _ in range(25):
        run(session, player, random.choice([0.025, 0.05, 0.4]))
        random.choice(keys)()
    heard = np.vstack(player.blocks)[:, 0]
    assert 0.9 < abs(np.diff(heard)).max() / (0.5 * 2 * np.pi * 200 / RATE) < 1.2


@pytest.mark.parametrize("frames", [1, 100, 1200, 1201, 1500, 1680, 5000])
def test_sound_that_runs_out_or_ends_is_faded(frames):
    for is_last in (False, True):
        queue = OutputQueue(RATE, 0)
        queue.write(0, np.ones((frames, 2)), is_last=is_last)
        heard = np.vstack([np.zeros((1, 2)), *(queue(n * BLOCK, BLOCK) for n in range(7))])
        assert abs(np.diff(heard[:, 0])).max() < 0.005
        assert queue.next_index == frames


@pytest.mark.parametrize("frames", [1, 50])
def test_a_tiny_filtered_file_ends(listen, frames):
    session, player = listen(np.ones((frames, 1)), 44100)
    CycleFilter(200).apply(session)
    run(session, player, 0.5)
    assert session.status().state == "ended"


def test_surround_is_mixed_as_bs_775_says():
    gains = downmix_gains(source_of(np.zeros((1, 6)), RATE).info, Settings())
    expected = np.array([[1, 0, 0.7071, 0, 0.7071, 0], [0, 1, 0.7071, 0, 0, 0.7071]]) / 2.4142
    assert abs(gains.T - expected).max() < 1e-4


def test_of_64_channels_the_one_shown_is_heard(listen):
    session, player = listen(sine(8000, 0.4) * np.arange(1, 65) / 64, 8000, channel=16)
    assert run(session, player, 0.3)[2400:].max(axis=0) == pytest.approx([0.125] * 2, abs=1e-4)


def test_another_source_ends_listening(listen):
    session, player = listen(sine(8000, 1), 8000)
    session.switch_source(source_of(sine(8000, 1), 8000, source_kinds.DEVICE))
    assert not session.status().is_listening
    wait_until(lambda: player.is_stopped)
    with pytest.raises(InputError, match="howl"):
        session.toggle_listening()
