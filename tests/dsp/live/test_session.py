import contextlib

from dsp.basics.settings import Settings
from dsp.live.pipeline import Setup
from dsp.live.session import Session
from dsp.sources.choice import Choice, open_source
from tests.support.tools import wait_until


def session_of(*signals, channels=None, **settings):
    source = open_source(Choice(signal=signals, channels=channels))
    return contextlib.closing(Session(source, Setup(Settings(**settings))))


def test_the_worker_may_rest_once_it_has_caught_up():
    with session_of("sine") as session:
        answers = []
        wait_until(lambda: answers.append(session.pull()) or session.source.position > 4800)
    assert not answers[-1]


def test_the_history_stays_within_256_mb():
    with session_of("sine", channels=64, history=3600) as session:
        assert 250e6 < session._pipeline.heard.ring.data.nbytes <= 256e6
