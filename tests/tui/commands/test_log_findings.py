"""`fftop log --measure findings`: its columns, metrics and events."""

import io
import json
from pathlib import Path

import numpy as np
import pandas
import pytest
import soundfile
from prometheus_client.parser import text_string_to_metric_families

from dsp.basics import source_kinds
from dsp.basics.stream import StreamInfo
from dsp.sources import choice
from dsp.sources.memory import ArraySource
from tests.support.broken_tones import broken_tone
from tests.support.signals import RATE, wav

FINDINGS = ("--measure", "findings")
RECORD_EVENTS = (
    "--on-event",
    'cat >> events; echo "$FFTOP_KIND,$FFTOP_LIMIT,$FFTOP_LEVEL_DB" >> env',
)


def events():
    return [json.loads(line) for line in Path("events").read_text().splitlines()]


@pytest.mark.parametrize("every_s", [1, 0.05, 10])
def test_each_fault_is_counted_in_its_own_row(cli, every_s):
    glitches_s, dropouts_s = [0.9995, 2.0005, 2.51, 4.31], [2.995]
    stereo = np.c_[broken_tone(4.5, glitches_s), broken_tone(4.5, [1.21], dropouts_s)]
    done = cli("log", wav("a.wav", stereo), *FINDINGS, "--every", every_s, "--strongest")
    log = pandas.read_csv(io.StringIO(done.out))
    assert done.status == 0
    assert list(log.columns[-3:]) == ["strongest_db", "glitches", "dropouts"]
    rows = np.ceil(4.5 / every_s)
    for channel, column, times_s in [
        (1, "glitches", glitches_s),
        (2, "glitches", [1.21]),
        (1, "dropouts", []),
        (2, "dropouts", dropouts_s),
    ]:
        expected = np.histogram(times_s, np.arange(rows + 1) * every_s)[0]
        assert log[log.channel == channel][column].tolist() == expected.tolist()


def test_without_the_flag_nothing_changes(cli):
    path = wav("a.wav", broken_tone(2, [1]))
    done = cli("log", path, "--max", "20-20000=0", "--metrics", "m.prom", *RECORD_EVENTS)
    assert "glitches" not in done.out + Path("m.prom").read_text()
    assert not Path("events").exists()
    cli("log", path, "--capture").assert_refused("--measure findings")
    cli("log", path, *FINDINGS, "--for", 1).assert_refused("no limit")


def test_the_metrics_have_the_totals_and_show_reads_the_log(cli):
    path = wav("a.wav", broken_tone(4, [0.5, 1.5, 3.8], [2.5]))
    assert cli("log", path, *FINDINGS, "--metrics", "m.prom", "-o", "a.csv").status == 0
    families = {f.name: f for f in text_string_to_metric_families(Path("m.prom").read_text())}
    for name, total in {"fftop_glitches": 3, "fftop_dropouts": 1, "fftop_events": 3}.items():
        assert families[name].type == "counter"
        assert [sample.value for sample in families[name].samples] == [total]
    shown = cli("show", "a.csv")
    assert (shown.status, shown.err) == (0, "")
    assert "-12.0" in shown.out


def test_glitches_and_dropouts_are_captured_with_no_limit(cli):
    samples = broken_tone(9, [2.5, 8.5], [3.0])
    done = cli("log", wav("a.wav", samples), *FINDINGS, "--capture", *RECORD_EVENTS)
    assert done.status == 0
    assert Path("env").read_text().split() == ["glitch,,", "dropout,,", "glitch,,"]
    for event, time_s in zip(events(), [2.5, 3.0, 8.5], strict=True):
        assert (event["limit"], event["level_db"], event["channel"]) == (None, None, 1)
        described = json.loads(Path(event["files"][0]).read_text())["event"]
        assert described["kind"] == event["kind"]
        assert described["time_s"] == pytest.approx(time_s, abs=0.002)
        first = round((described["time_s"] - 2) * RATE)
        assert np.array_equal(soundfile.read(event["files"][1])[0], samples[first:][: 4 * RATE])


def test_a_burst_is_one_event(cli):
    glitches_s = np.cumsum(np.random.default_rng(1).uniform(0.05, 0.1, 100)) + 1
    done = cli("log", wav("a.wav", broken_tone(10, glitches_s)), *FINDINGS, *RECORD_EVENTS)
    assert pandas.read_csv(io.StringIO(done.out)).glitches.sum() == 100
    assert len(events()) == 1


def test_a_limit_still_has_its_own_event_and_status(cli):
    path = wav("a.wav", broken_tone(2, [1]))
    assert cli("log", path, *FINDINGS, "--max", "900-1100=-20", *RECORD_EVENTS).status == 1
    assert [event["kind"] for event in events()] == ["limit", "glitch"]


class LosingSource(ArraySource):
    """Loses the frames from 2.5 s to 3.3 s, as a sound card does that is not read in time."""

    def read(self, frames, wait_s=0.1):
        if self.position == 2.5 * RATE:
            self.position = round(3.3 * RATE)
        return super().read(min(frames, 2400), wait_s)


def test_lost_frames_are_one_event_and_no_glitch(cli, monkeypatch):
    source = LosingSource(StreamInfo("card", source_kinds.PIPE, RATE, 1), broken_tone(6)[:, None])
    monkeypatch.setattr(choice, "open_source", lambda _choice: source)
    done = cli("log", *FINDINGS, "--capture", *RECORD_EVENTS)
    log = pandas.read_csv(io.StringIO(done.out))
    assert (done.status, log.lost_frames.sum(), log.glitches.sum()) == (0, 0.8 * RATE, 0)
    [event] = events()
    assert (event["kind"], event["channel"], len(event["files"])) == ("lost", None, 3)


class UnpluggedSource(ArraySource):
    """Gives only empty blocks from 1 s to 9 s, whose positions follow the clock."""

    def read(self, frames, wait_s=0.1):
        if RATE <= self.position < 9 * RATE:
            self.position += RATE // 10
            return self._next_block()
        return super().read(min(frames, 2400), wait_s)


def test_a_glitch_just_before_the_input_is_lost_has_its_row_and_capture(cli, monkeypatch):
    info = StreamInfo("card", source_kinds.PIPE, RATE, 1)
    source = UnpluggedSource(info, broken_tone(10, [0.9])[:, None])
    monkeypatch.setattr(choice, "open_source", lambda _choice: source)
    done = cli("log", *FINDINGS, "--capture", *RECORD_EVENTS)
    assert pandas.read_csv(io.StringIO(done.out)).glitches.tolist() == [1] + [0] * 9
    assert [(e["kind"], len(e["files"])) for e in events()] == [("glitch", 3), ("lost", 3)]
