"""The monitor's count of findings, and going back to them."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pytest

from dsp.basics import source_kinds
from dsp.basics.settings import Settings
from dsp.basics.stream import StreamInfo
from dsp.events.saver import Saver
from dsp.live import commands
from dsp.live.pacing import Pacer
from dsp.live.pipeline import AnalysisSetup
from dsp.live.session import Session
from dsp.measures.findings import FindingsMeter
from dsp.sources.memory import ArraySource
from tests.support.broken_tones import broken_tone
from tests.support.signals import RATE

GLITCHES_S = [0.7, 2.2, 5.0, 5.6, 8.5]
SAMPLES = broken_tone(10, GLITCHES_S)[:, None]
PANE = frozenset({FindingsMeter})
BOTH_KINDS = pytest.mark.parametrize(
    "kind", [source_kinds.FILE, source_kinds.PIPE], ids=["file", "live"]
)


@pytest.fixture(autouse=True)
def without_pacing(monkeypatch):
    monkeypatch.setattr(Pacer, "frames_due", lambda _self: RATE // 10)


def session_of(kind, samples=SAMPLES, **settings):
    source = ArraySource(StreamInfo("tone", kind, RATE, samples.shape[1], len(samples)), samples)
    session = Session(source, AnalysisSetup(Settings(**settings)), Saver)
    session.set_measures(PANE)
    return contextlib.closing(session)


def play(session, until_s=np.inf):
    if session.timeline.is_held:
        session.toggle_held(session.view().frame)
    while not session.timeline.has_ended and session.source.position < until_s * RATE:
        session.analyse_next_block()


def count(session):
    return sum(session.view().findings.counts.values())


def go(session, direction):
    session.go_to_occurrence(direction)
    return session.view().excerpt.occurrence.position / RATE


@BOTH_KINDS
def test_stepping_shows_each_glitch_and_keeps_the_count(kind):
    with session_of(kind) as session:
        play(session, 7)
        steps = [go(session, direction) for direction in (-1, -1, -1, -1, -1, 1, 1)]
        assert steps == pytest.approx([5.6, 5.0, 2.2, 0.7, 0.7, 2.2, 5.0], abs=0.002)
        view = session.view()
        assert view.status.is_held and count(session) == 4
        assert np.array_equal(view.excerpt.samples.T, SAMPLES[view.excerpt.position :][:4096])
        play(session)
        assert (count(session), session.view().excerpt) == (5, None)
        assert session.view().findings.checked_s == pytest.approx(10)


def test_a_file_that_is_played_twice_is_counted_once():
    with session_of(source_kinds.FILE) as session:
        play(session)
        session.toggle_held(session.view().frame)
        play(session)
        assert count(session) == 5


@BOTH_KINDS
def test_after_a_reset_going_back_brings_no_older_glitch_back(kind):
    with session_of(kind) as session:
        play(session, 6.2)
        session.reset()
        assert count(session) == 0
        session.set_measures(frozenset())
        session.set_measures(PANE)
        play(session)
        assert go(session, -1) == pytest.approx(8.5, abs=0.002)
        assert count(session) == 1


def test_after_a_reset_a_file_played_again_is_counted_again():
    with session_of(source_kinds.FILE) as session:
        play(session)
        session.reset()
        session.toggle_held(session.view().frame)
        play(session)
        assert count(session) == 5


def test_a_filter_another_size_or_a_closed_pane_does_not_change_the_count():
    with session_of(source_kinds.PIPE) as session:
        play(session, 2.2)
        commands.CycleFilter(997).apply(session)
        commands.ResizeWindow(1).apply(session)
        play(session, 4)
        session.set_measures(frozenset())
        play(session, 7)
        session.set_measures(PANE)
        play(session)
        assert count(session) == 5


def test_a_glitch_that_has_left_the_history_is_not_shown():
    with session_of(source_kinds.PIPE, history=3) as session:
        play(session)
        assert [go(session, -1), go(session, -1)] == pytest.approx([8.5, 8.5], abs=0.002)
        assert "glitch at 0:05.600 has left the history" in session.messages[-1].text


def test_the_channel_with_the_fault_is_shown():
    stereo = np.c_[broken_tone(3, [1]), broken_tone(3, [1], [2])]
    with session_of(source_kinds.FILE, stereo) as session:
        play(session)
        go(session, -1)
        view = session.view()
        assert view.frame.settings.channel == 2
        listed = [(item.kind, item.channels) for item in view.findings.listed]
        assert listed == [("glitch", (1, 2)), ("dropout", (2,))]


@pytest.mark.parametrize(("measure", "expected"), [((), 0), (("findings",), 3)])
def test_only_the_flag_makes_events_and_going_back_repeats_none(measure, expected):
    Path("events").touch()
    with session_of(source_kinds.FILE, measure=measure, on_event="cat >> events") as session:
        play(session)
        for _ in GLITCHES_S:
            go(session, -1)
        play(session)
        assert session.events == 0  # which would make the exit status 1
    kinds = [json.loads(line)["kind"] for line in Path("events").read_text().splitlines()]
    assert kinds == ["glitch"] * expected
