import contextlib
from pathlib import Path

import pytest

from dsp.basics.settings import Settings
from dsp.events.saver import Saver
from dsp.live.pipeline import AnalysisSetup
from dsp.live.schedule import Schedule
from dsp.live.session import Session
from dsp.live.timeline import Timeline
from dsp.sources.choice import SourceChoice, open_source
from tests.support.saved import highest_bin
from tests.support.signals import cosine, wav
from tests.support.tools import wait_until


def session_of(*signals, channels=None, **settings):
    source = open_source(SourceChoice(signal=signals, channels=channels))
    return contextlib.closing(Session(source, AnalysisSetup(Settings(**settings))))


def test_the_worker_may_rest_once_it_has_caught_up():
    with session_of("sine") as session:
        answers = []
        wait_until(
            lambda: answers.append(session.analyse_next_block()) or session.source.position > 4800
        )
    assert not answers[-1]


def test_the_history_stays_within_256_mb():
    with session_of("sine", channels=64, history=3600) as session:
        assert 250e6 < session.timeline.ring.data.nbytes <= 256e6


def test_a_snapshot_is_kept_without_a_thread():
    session = Session(
        open_source(SourceChoice(path=wav("a.wav", cosine(1500)))), AnalysisSetup(Settings()), Saver
    )
    session.timeline.step(1, fine=False)
    session.save_snapshot(session.view().frame)
    assert highest_bin(next(Path().glob("fftop-*.csv"))).frequency_hz == 1500
    assert session.saves.unsaved == []


def test_the_timeline_seeks_by_seconds_and_stays_inside_the_file():
    source, taken = open_source(SourceChoice(path=wav("a.wav", cosine(1500, seconds=2.5)))), []
    timeline = Timeline(
        source, AnalysisSetup(Settings()), lambda b: timeline.pipeline.feed([b]), list
    )
    for direction in (1, 1, 1, -1, -1, -1):
        timeline.step(direction, fine=False)
        taken.append(timeline.frame().position)
    assert taken == [48000, 96000, 120000, 72000, 24000, 4096]


def views_in_ten_seconds(fps, **state):
    schedule, views = Schedule(fps, 0), 0
    while (now := schedule.tick_due) < 10:
        schedule.begin(now)
        schedule.end(
            now + 0.001, **{"is_behind": False, "is_held": False, "is_idle": False} | state
        )
        views += schedule.is_view_due(has_news=False)
    return views


def test_the_schedule_keeps_the_frame_rate_and_rests_when_nothing_moves():
    assert [views_in_ten_seconds(fps) for fps in (30, 1)] == pytest.approx([300, 10], abs=1)
    assert views_in_ten_seconds(30, is_held=True) == pytest.approx(9, abs=2)
    assert views_in_ten_seconds(30, is_idle=True) == pytest.approx(5, abs=1)


@pytest.mark.parametrize(("took_s", "next_tick"), [(0.002, 0.5), (0.03, 0.25)])
def test_only_a_light_analysis_takes_the_long_rest(took_s, next_tick):
    schedule = Schedule(30, 0)
    schedule.begin(0)
    schedule.end(took_s, is_behind=False, is_held=False, is_idle=True, idle_tick_s=0.5)
    schedule.sleep()
    assert schedule.tick_due == next_tick


def test_a_sources_warning_stays_a_warning():
    path = Path(wav("a.wav", cosine(997), subtype="PCM_16"))
    path.write_bytes(path.read_bytes()[:-1000])
    source = open_source(SourceChoice(path=str(path)))
    with contextlib.closing(Session(source, AnalysisSetup(Settings()))) as session:
        session.analyse_next_block()
        assert [(m.code, m.is_warning) for m in session.messages] == [("input-truncated", True)]
