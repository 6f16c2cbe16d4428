"""The playout buffer, on a simulated clock. A sample's value is the time of its making."""

import numpy as np
import pytest

from dsp.sources.network.playout import CONTINUOUS, SEGMENTED, PlayoutBuffer

RATE = 1000
TICK_S = 0.05


def packets(made_from_s, made_until_s, length_s, arrival, speed=1.0):
    """Return (arrival time, samples) of each packet. `arrival` maps the time of its end."""
    times_s = made_from_s + np.arange(round((made_until_s - made_from_s) * RATE * speed)) / (
        RATE * speed
    )
    step = round(length_s * RATE)
    parts = [times_s[first : first + step] for first in range(0, len(times_s), step)]
    return [(arrival(part[-1] + 1 / RATE), part[:, None]) for part in parts]


def connection(at_s, burst_s, until_s):
    sound = packets(at_s - burst_s, until_s, 0.1, lambda end_s: max(at_s, end_s))
    return [(at_s, "begin"), *sound, (until_s + 0.001, "end")]


class Played:
    """What a reader got that came by every `tick_s`."""

    def __init__(self, events, until_s, delivery=CONTINUOUS, tick_s=TICK_S):
        self.buffer = buffer = PlayoutBuffer(RATE, 1, delivery)
        self.errors_s, self.counts, self.gaps_s, self.lost_at_s, values = [], [], [], [], []
        events, end = list(reversed(events)), 0
        for now in np.arange(0, until_s, tick_s):
            while events and events[-1][0] <= now:
                time_s, event = events.pop()
                if not isinstance(event, str):
                    buffer.add(event, time_s)
                elif event == "begin":
                    buffer.begin_connection()
                else:
                    buffer.end_connection(time_s)
            block = buffer.take(10**9, now)
            self.counts.append(len(block.samples))
            if buffer.is_lost:
                self.lost_at_s.append(now)
            if len(block.samples):
                assert block.position >= end
                if block.position > end:
                    self.gaps_s.append((block.position - end) / RATE)
                end = block.end
                values.append(block.samples[:, 0])
                self.errors_s.append(buffer.origin + block.position / RATE - block.samples[0, 0])
        self.values = np.concatenate(values)
        self.worst_error_s = np.abs(self.errors_s).max()

    def is_even_from(self, time_s):
        return np.abs(np.array(self.counts[round(time_s / TICK_S) :]) - TICK_S * RATE).max() <= 2


@pytest.mark.parametrize("burst_s", [0, 4, 16])
def test_the_opening_burst_is_dated_back_and_the_rest_is_even(burst_s):
    played = Played(connection(0, burst_s, 40), 30)
    assert played.values[0] == -burst_s
    assert played.worst_error_s < 0.01
    assert (played.gaps_s, played.lost_at_s) == ([], [])
    assert played.is_even_from(1.5)


def test_jitter_is_no_gap():
    rng = np.random.default_rng(1)
    sound = packets(-2, 100, 0.1, lambda end_s: max(0, end_s) + rng.exponential(0.15))
    times_s = np.maximum.accumulate([time_s for time_s, _ in sound])
    played = Played([(t, part) for t, (_, part) in zip(times_s, sound, strict=True)], 90)
    assert (played.gaps_s, played.lost_at_s) == ([], [])
    assert played.is_even_from(3)


def test_sound_that_was_only_held_up_keeps_its_times():
    sound = packets(0, 40, 0.1, lambda end_s: 14 if 10 < end_s < 14 else end_s)
    played = Played(sound, 30)
    assert (played.gaps_s, played.lost_at_s) == ([], [])
    assert played.worst_error_s < 0.01
    assert played.is_even_from(14.5)


def test_sound_that_the_sender_left_out_is_a_gap_of_its_length():
    played = Played(packets(0, 10, 0.1, float) + packets(13, 40, 0.1, float), 30)
    assert played.gaps_s == [pytest.approx(3, abs=0.01)]
    assert played.worst_error_s < 0.01


@pytest.mark.parametrize("segment_s", [2, 6, 10])
def test_segments_are_played_evenly(segment_s):
    rng = np.random.default_rng(2)

    def arrival(end_s):
        return 0 if end_s < 1 else end_s + rng.uniform(0, 0.9 * segment_s)

    played = Played(packets(-3 * segment_s, 200, segment_s, arrival), 150, SEGMENTED)
    assert (played.gaps_s, played.lost_at_s) == ([], [])
    assert played.is_even_from(2)
    assert played.worst_error_s < 0.15


# Of a burst, only as much is used as the 2 s of delay have not yet given up as lost.
@pytest.mark.parametrize(("burst_s", "gap_s"), [(0, 10), (1, 9), (4, 8)])
def test_an_outage_is_a_gap_by_the_clock(burst_s, gap_s):
    played = Played(connection(0, 4, 10) + connection(20, burst_s, 40), 35)
    assert played.gaps_s == [pytest.approx(gap_s, abs=0.06)]
    assert played.lost_at_s[0] == pytest.approx(12, abs=0.11)
    assert played.worst_error_s < 0.01
    assert not played.buffer.is_lost


def test_a_burst_that_repeats_sound_is_not_counted_twice():
    events = [event for at_s in range(0, 100, 5) for event in connection(at_s, 4, at_s + 4.5)]
    played = Played(events, 99)
    assert np.diff(played.values).min() > 0.5 / RATE
    assert played.worst_error_s < 0.01
    assert len(played.gaps_s) == 19
    assert sum(played.gaps_s) < 0.05


def test_a_playlist_that_has_stopped_is_not_played_again():
    events = [*packets(-6, 10, 2, lambda end_s: max(0, end_s)), (20, "end")]
    events += [(21, "begin"), *packets(4, 10, 2, lambda _: 21), (33, "end")]
    events += [(35, "begin"), *packets(4, 10, 2, lambda _: 35), *packets(40, 70, 2, float)]
    played = Played(events, 60, SEGMENTED)
    assert np.diff(played.values).min() > 0
    assert played.gaps_s == [pytest.approx(30, abs=0.01)]
    assert played.worst_error_s < 0.01


def test_the_position_follows_the_clock_while_nothing_returns():
    buffer = Played(connection(0, 0, 5), 60).buffer
    assert buffer.is_lost
    assert buffer.is_empty
    assert buffer.position / RATE == pytest.approx(60 - buffer.delay_s, abs=0.1)


@pytest.mark.parametrize("speed", [0.9995, 1.0005])
def test_a_sender_with_another_clock_makes_no_gap_and_no_backlog(speed):
    played = Played(packets(-2, 3100, 0.5, lambda end_s: max(0, end_s), speed), 3000, tick_s=0.5)
    assert (played.gaps_s, played.lost_at_s) == ([], [])
    assert played.worst_error_s < 0.05
    assert played.values[-1] == pytest.approx(2999.5 - 2, abs=0.1)
