"""Space and the seek keys on a file that a server on the loopback sends."""

import contextlib
import time

import numpy as np
import pytest
import soundfile

from dsp.basics.errors import InputError
from dsp.basics.settings import Settings
from dsp.live.pipeline import AnalysisSetup
from dsp.live.session import Session
from dsp.sources.choice import SourceChoice, open_source
from tests.support.tools import need, wait_until
from tests.support.web import WebServer, clear_proxies
from tui.drawing.canvas import Appearance, Canvas
from tui.screens.status import draw_top_line, remarks

pytestmark = pytest.mark.heavy

RATE_HZ = 8000
SAMPLES = np.random.default_rng(1).integers(-8000, 8000, 120 * RATE_HZ).astype(np.int16)


@pytest.fixture
def session(tmp_path, monkeypatch):
    """A session that has played the first two seconds."""
    need("ffmpeg")
    clear_proxies(monkeypatch)
    soundfile.write(tmp_path / "a.wav", SAMPLES, RATE_HZ)
    with WebServer(tmp_path) as server:
        source = open_source(SourceChoice(path=f"{server.url}/a.wav"))
        with contextlib.closing(Session(source, AnalysisSetup(Settings()))) as session:
            play_to(session, 2 * RATE_HZ)
            yield session


def play_to(session, position):
    def has_arrived():
        session.analyse_next_block()
        return session.timeline.position >= position

    wait_until(has_arrived)


def screen_text(session):
    view, canvas = session.view(), Canvas.blank(160, 1, Appearance())
    draw_top_line(canvas, view, None)
    return "\n".join([*canvas.lines(), *(text for text, _ in remarks(view, 160, ""))])


def test_space_pauses_it_and_no_sound_is_missed(session):
    session.toggle_held(session.view().frame)
    paused_at = session.timeline.position
    time.sleep(0.1)  # for sound to fall due
    session.analyse_next_block()
    assert session.timeline.position == paused_at
    assert "PAUSED" in screen_text(session)
    assert "/2:00" in screen_text(session)
    assert "Capture goes on" not in screen_text(session)

    session.toggle_held(session.view().frame)
    play_to(session, paused_at + 800)
    [block] = session.timeline.ring.blocks(0, paused_at + 800)
    assert np.array_equal(block.samples[:, 0] * 32768, SAMPLES[: paused_at + 800])


def test_the_seek_keys_move_through_the_history_and_say_why_no_further(session):
    end = session.timeline.position
    session.step(-1, fine=False)
    assert session.view().frame.position == end - RATE_HZ
    assert "A file on a server cannot seek" in screen_text(session)
    session.step(1, fine=False)
    assert session.view().frame.position == end
    with pytest.raises(InputError, match="cannot skip ahead"):
        session.step(1, fine=False)
