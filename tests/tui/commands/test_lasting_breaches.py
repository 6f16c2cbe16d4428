import io

import numpy as np
import pandas
import pytest
import soundfile

import dsp
from dsp.basics.stream import Block
from dsp.measures.limits import Limits
from tests.support.analysis import new_analyzer
from tests.support.config import config_file
from tests.support.saved import highest_bin, saved, sidecar
from tests.support.signals import RATE, cosine, rms_db, silence, wav

LIMIT = "500-2000=-40"


def tone(*parts):
    """Levels in dB, each with its seconds."""
    gains = np.concatenate([silence(seconds) + 10 ** (db / 20) for db, seconds in parts])
    return gains * cosine(1000, 0, len(gains) / RATE)


def is_ok(x, side="max", for_s=1, **settings):
    return dsp.analyze(x, RATE, for_s=for_s, **{side: LIMIT}, **settings).limits[0].ok


@pytest.mark.parametrize("size", [512, 4096, 32768])
@pytest.mark.parametrize(
    ("side", "outside", "inside"),
    [("max", -999, 0), ("max", -999, -39.5), ("min", 0, -999), ("min", -39, -50)],
)
def test_the_length_is_the_sounds(size, side, outside, inside):
    for seconds in (0.95, 1.05):
        x = tone((outside, 0.83), (inside, seconds), (outside, 0.9))
        assert is_ok(x, side, size=size) == (seconds < 1)


@pytest.mark.parametrize("seconds", [0.95, 1.05])
def test_at_the_ends_of_a_file(seconds):
    x = tone((-10, seconds), (-90, 1))
    assert is_ok(x) == is_ok(x[::-1]) == is_ok(tone((-10, seconds))) == (seconds < 1)


def test_dips():
    speech = tone(*[(-20, 0.3), (-80, 0.4)] * 6)
    assert not is_ok(speech, for_s=3)
    assert is_ok(speech, "min", for_s=1)
    hum = tone(*[(-39, 1), (-41, 1)] * 3)
    assert not is_ok(hum, for_s=3)
    assert not is_ok(hum, "min", for_s=3)
    assert is_ok(tone(*[(-10, 0.01), (-80, 0.4)] * 10), for_s=3)


def test_channels_do_not_add_up():
    x = tone((-10, 0.7), (-90, 0.7))
    assert is_ok(np.column_stack([x, x[::-1]]))


@pytest.mark.parametrize(
    ("part_s", "lost_s", "events"), [(0.6, 0.1, 1), (0.6, 1, 0), (0.45, 0.2, 0)]
)
def test_lost_time_does_not_count(part_s, lost_s, events):
    one, x = new_analyzer([Limits], max=LIMIT, for_s=1), tone((-10, part_s))[:, None]
    one.feed(Block(x, 0))
    one.feed(Block(x, len(x) + round(lost_s * RATE)))
    one.finish()
    reading = one.frame().readings[Limits]
    assert (reading.events, reading.broken_in_row) == (events, (bool(events),))


def test_silence_straight_after_a_din_is_an_event_of_its_own():
    one = new_analyzer([Limits], max=LIMIT, min="500-2000=-70", for_s=3)
    one.feed(Block(tone((-10, 4), (-999, 4))[:, None], 0))
    events = one.measures[Limits].events
    assert [event.position / RATE for event in events] == pytest.approx([0, 4], abs=0.02)


def test_rows_status_and_config(cli):
    wav("a.wav", tone((-90, 0.5), (-10, 3.5), (-90, 1.2), (-10, 0.5), (-90, 0.3)))
    done = cli("log", "a.wav", "--max", LIMIT, "--for", 2)
    rows = pandas.read_csv(io.StringIO(done.out))
    assert (done.status, np.flatnonzero(~rows[f"max_{LIMIT}_ok"]).tolist()) == (1, [2, 3])
    config_file("config.toml").write_text("for = 4\n")
    assert cli("log", "a.wav", "--max", LIMIT).status == 0
    done = cli("analyze", "a.wav", "--max", LIMIT, "--json")
    assert (done.status, done.json["limits"][0]["level_db"]) == (0, pytest.approx(-10, abs=0.1))


@pytest.mark.parametrize(("for_s", "sound_db"), [(10, -23.01), (100, -20)])
def test_a_long_breach_is_captured(cli, for_s, sound_db):
    x = np.append(silence(3, 8000), cosine(1000, -20, for_s + 3, rate=8000))
    flags = "--max", LIMIT, "--for", for_s, "--every", 200, "--size", 1024, "--capture"
    cli("log", wav("a.wav", x, 8000), *flags)
    (sound,), (snapshot,) = saved("wav"), saved()
    assert sidecar(sound)["event"]["time_s"] == pytest.approx(3, abs=0.02)
    assert rms_db(soundfile.read(sound)[0]) == pytest.approx(sound_db, abs=0.1)
    assert highest_bin(snapshot).frequency_hz == 1000
