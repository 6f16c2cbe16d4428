"""Clock times of a pipe whose sender stalls. The sender's own times are the right answer."""

import io
import queue
from types import SimpleNamespace

import numpy as np
import pytest

from dsp.sources.choice import SourceChoice, _raw_layout
from dsp.sources.files import pipe, pipe_reader
from tests.support.tools import wait_until

RATE = 8000


def steady(first_s, seconds, chunk_s=0.1, speed=1):
    """Arrivals, as (clock time, seconds of sound), of sound that began at `first_s`."""
    return [(first_s + (n + 1) * chunk_s / speed, chunk_s) for n in range(round(seconds / chunk_s))]


@pytest.fixture
def play(monkeypatch):
    """Sends arrivals through a real PipeSource under a simulated clock."""

    def run(arrivals):
        clock = SimpleNamespace(now=0.0)
        fake = SimpleNamespace(time=lambda: clock.now, monotonic=lambda: clock.now)
        monkeypatch.setattr(pipe, "time", fake)
        monkeypatch.setattr(pipe_reader, "time", fake)
        sent, asked = queue.Queue(), queue.Queue()

        class Sender(io.RawIOBase):
            def read(self, _):
                asked.put(None)
                return sent.get()

        layout = _raw_layout(SourceChoice(path="-", format="s16le", rate=RATE, channels=1))
        source, times = pipe.PipeSource(Sender, "stdin", layout), {}

        def drain():
            """Notes each block's time as it is given out, as `log` does. True at the end."""
            for _ in range(2):
                while (block := source.read(RATE // 10, 0)) is not None and len(block.samples):
                    times[round(block.position / RATE, 3)] = source.wall_time(block.position)
                    assert source.started == pytest.approx(
                        source.wall_time(block.position) - block.position / RATE
                    )
            return block is None

        asked.get()
        for clock.now, seconds in arrivals:
            sent.put(bytes(2 * round(seconds * RATE)))
            asked.get()
            drain()
        sent.put(b"")
        wait_until(drain)
        assert source.position == round(sum(seconds for _, seconds in arrivals) * RATE)
        return times, source.warnings

    return run


@pytest.mark.parametrize("stall_s", [0.8, 8, 3600])
@pytest.mark.parametrize("after_s", [0.5, 4])
def test_lost_sound_moves_later_times(play, stall_s, after_s):
    times, warnings = play(steady(0, 3) + steady(3 + stall_s, after_s))
    for time_s, clock_s in times.items():
        assert clock_s == pytest.approx(time_s + stall_s * (time_s >= 3), abs=0.11)
    assert len(warnings) == 1 and f"at 3.0 s the stream fell {stall_s:.1f} s" in warnings[0]


@pytest.mark.parametrize("speed", [1000, 4, 1.5])
def test_sound_that_is_only_late_keeps_its_times(play, speed):
    backlog_s = round(8 * speed / (speed - 1), 1)
    late = steady(11, backlog_s, speed=speed)
    times, warnings = play(steady(0, 3) + late + steady(3 + backlog_s, 3))
    assert list(times.values()) == pytest.approx(list(times), abs=0.11)
    assert not warnings


def test_a_backlog_that_holds_a_part_of_the_stall(play):
    times, warnings = play([*steady(0, 3), (11, 2), *steady(11, 3)])
    assert (times[2.9], times[3], times[5]) == pytest.approx((2.9, 9, 11), abs=0.11)
    assert len(warnings) == 1


@pytest.mark.parametrize("speed", [0.5, 2, 50])
def test_a_pipe_that_is_not_live_is_timed_by_its_samples(play, speed):
    times, warnings = play(steady(0, 6, speed=speed) + steady(60, 6, speed=speed))
    assert np.ptp(np.subtract(list(times.values()), list(times))) < 1e-6
    assert not warnings


@pytest.mark.parametrize("chunk_s", [0.02, 0.5, 6])
def test_jitter_and_long_chunks_are_no_stall(play, chunk_s):
    jitter = np.random.default_rng(1).uniform(0, 0.2, 40)
    arrivals = [
        (at + late, s)
        for (at, s), late in zip(steady(0, 40 * chunk_s, chunk_s), jitter, strict=True)
    ]
    times, warnings = play(sorted(arrivals))
    assert np.ptp(np.subtract(list(times.values()), list(times))) < 1e-6
    assert not warnings
