"""The playout buffer of a live stream: it gives sound its place in time, and releases it evenly.

A server sends no clock times, and its sound comes unevenly: some seconds of old sound on
connecting, then packets or whole segments. As in `pipe_clock.py`, the *origin* of an arrival is
its clock time less the seconds of sound up to its end. The newest sound has the earliest origin,
so that origin is the time of the first frame.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.stream import Block
from dsp.sources.files.pipe_clock import JITTER_S, PipeClock

MAX_BURST_WAIT_S = 3.0  # for the end of the opening burst; a sender may never slow down
MIN_DELAY_S = 1.0  # behind the newest sound: Ogg comes in pages of about a second
MAX_HELD_BYTES = 2**27  # 3 minutes of stereo at 48 kHz; with more, the sender has to wait
ORIGIN_WINDOW_S = 30.0  # holds several HLS segments, and too little drift to matter
MAX_SLEW = 1e-3  # of the clock, in seconds a second: ten times a sound card's usual error


@dataclass(frozen=True)
class Delivery:
    """How one kind of stream arrives, in seconds."""

    burst_pause_s: float  # the opening burst is over when no more of it has come for so long
    first_delay_s: float  # the most of that burst to keep buffered
    max_delay_s: float  # to which late sound may raise the delay
    can_skip: bool  # whether sound that stays late means that the sender left some out
    keeps_old_sound: bool  # whether a stream that has stopped still opens with its last burst


CONTINUOUS = Delivery(
    burst_pause_s=0.5, first_delay_s=2, max_delay_s=7, can_skip=True, keeps_old_sound=False
)
SEGMENTED = Delivery(
    burst_pause_s=1.5, first_delay_s=30, max_delay_s=60, can_skip=False, keeps_old_sound=True
)


@dataclass(frozen=True)
class _Packet:
    """Sound as it arrived. Its block's position counts from the start of its connection."""

    block: Block
    origin: float


class PlayoutBuffer:
    """Turns the arrivals of one connection after another into one stream in real time.

    Times are seconds of a monotonic clock, given by the caller. `origin` is the time of position
    0, and is NaN until the first burst is over. Sound is released `delay_s` after its own time.
    """

    def __init__(self, rate_hz: float, channels: int, delivery: Delivery) -> None:
        self._rate_hz, self._channels, self._delivery = rate_hz, channels, delivery
        self.origin, self.delay_s = math.nan, MIN_DELAY_S
        self.position = 0
        self.is_lost = False
        self._unplaced: deque[_Packet] = deque()
        self._placed: deque[Block] = deque()
        self._held_frames = 0
        self._has_underrun = False
        self._slewed_at = math.nan
        self.begin_connection()

    def begin_connection(self) -> None:
        """Expect the sound of a new connection, which opens with a burst."""
        self._is_connected = True
        self._received = 0
        self._offset: int | None = None  # the stream position of the connection's first frame
        self._first_free = 0  # sound before this position has been given out already
        self._pipe_clock = PipeClock(self._rate_hz)
        self._window_began = math.nan
        self._window_origin = self._last_window_origin = math.inf
        self._may_be_stale = self._delivery.keeps_old_sound and not math.isnan(self.origin)
        self._await_burst()

    def _await_burst(self) -> None:
        self._first_arrival = self._burst_grew_at = math.nan
        self._burst_origin = math.inf

    def end_connection(self, now: float) -> None:
        """Note that no more will come. What has come is still released, and then it is lost."""
        self._is_connected = False
        self._pipe_clock.decide()
        self._place(now)

    @property
    def is_full(self) -> bool:
        return self._held_frames * self._channels * 8 >= MAX_HELD_BYTES

    @property
    def is_empty(self) -> bool:
        return self._held_frames == 0

    def add(self, samples: Floats, now: float, *, was_held_up: bool = False) -> None:
        """Take frames that arrived at `now`. `was_held_up` means that a full buffer kept them."""
        self._place(now)  # a burst that was over before these came does not include them
        block = Block(samples, self._received)
        self._received = block.end
        self._held_frames += len(samples)
        origin = now - block.end / self._rate_hz
        self._unplaced.append(_Packet(block, origin))
        if math.isnan(self._first_arrival):
            self._first_arrival = now
        if origin < self._burst_origin - JITTER_S:
            self._burst_origin, self._burst_grew_at = origin, now
        if self._delivery.can_skip:
            self._pipe_clock.note_arrival(now, block.end, was_held_up=was_held_up)
        self._place(now)

    def _is_burst_over(self, now: float) -> bool:
        has_paused = now - self._burst_grew_at >= self._delivery.burst_pause_s
        has_timed_out = now - self._first_arrival >= MAX_BURST_WAIT_S
        return has_paused or has_timed_out or not self._is_connected

    def _earliest_unplaced_origin(self) -> float:
        return min(packet.origin for packet in self._unplaced)

    def _drop_burst(self) -> None:
        """Leave out an opening burst of unknown age. Only what follows shows the stream is back."""
        self._held_frames -= sum(len(packet.block.samples) for packet in self._unplaced)
        self._unplaced.clear()
        self._may_be_stale = False
        self._await_burst()

    def _place_connection(self, now: float) -> int:
        """Return the stream position of the connection's first frame, by the clock."""
        origin = self._earliest_unplaced_origin()
        self._window_began = now
        if math.isnan(self.origin):
            self.origin, self._slewed_at = origin, now
            self.delay_s = max(MIN_DELAY_S, min(now - origin, self._delivery.first_delay_s))
            return 0
        # The burst may repeat what the last connection gave. Since the two cannot be joined to
        # the sample, at least a frame is left out between them, and no window spans the join.
        self._first_free = (self._placed[-1].end if self._placed else self.position) + 1
        return round((origin - self.origin) * self._rate_hz)

    def _skipped_frames(self, offset: int) -> int:
        """Return how many frames the sender left out before the unplaced sound, if any.

        A sender whose clock is slow falls behind too, but never by much within two windows.
        """
        has_fallen_behind = any(step.late_s > 0 for step in self._pipe_clock.steps)
        self._pipe_clock.steps.clear()
        if not has_fallen_behind or not self._unplaced:
            return 0
        usual_origin = min(self._window_origin, self._last_window_origin)
        late_s = self._earliest_unplaced_origin() - offset / self._rate_hz - usual_origin
        return round(late_s * self._rate_hz) if late_s > JITTER_S else 0

    def _place(self, now: float) -> None:
        """Give stream positions to the arrivals whose time is known by now."""
        if self._offset is None:
            if not self._unplaced or not self._is_burst_over(now):
                return
            if self._may_be_stale:
                self._drop_burst()
                return
            self._offset = self._place_connection(now)
        self._pipe_clock.note_waiting(now)
        self._offset += self._skipped_frames(self._offset)
        undecided_from = self._pipe_clock.undecided_from
        stop = math.inf if undecided_from is None else undecided_from
        while self._unplaced and self._unplaced[0].block.position < stop:
            packet = self._unplaced.popleft()
            self._note_origin(packet.origin - self._offset / self._rate_hz, now)
            samples, position = packet.block.samples, packet.block.position + self._offset
            repeated = min(len(samples), max(0, self._first_free - position))
            self._held_frames -= repeated
            if repeated < len(samples):
                self._placed.append(Block(samples[repeated:], position + repeated))

    def _note_origin(self, origin: float, now: float) -> None:
        """Keep the earliest origin of this ORIGIN_WINDOW_S, and that of the one before."""
        self._window_origin = min(self._window_origin, origin)
        if now - self._window_began >= ORIGIN_WINDOW_S:
            self._last_window_origin, self._window_origin = self._window_origin, origin
            self._window_began = now

    def _follow_sender_clock(self, now: float) -> None:
        """Move `origin` towards that of the latest arrivals, too slowly for times to jump."""
        most_s = MAX_SLEW * (now - self._slewed_at)
        self._slewed_at = now
        if self._is_connected and math.isfinite(self._last_window_origin):
            self.origin += max(-most_s, min(most_s, self._last_window_origin - self.origin))

    def _due_position(self, now: float) -> int:
        return math.floor((now - self.delay_s - self.origin) * self._rate_hz)

    def _lengthen_delay(self, now: float) -> None:
        """After an underrun, go on from where the sound stopped, and keep more buffered."""
        needed_s = now - self.origin - self.position / self._rate_hz + JITTER_S
        self.delay_s = max(self.delay_s, min(needed_s, self._delivery.max_delay_s))

    def take(self, frames: int, now: float) -> Block:
        """Return up to `frames` that are due, stopping at a gap.

        During a gap the block is empty, its position follows the clock, and `is_lost` is set.
        """
        self._place(now)
        if math.isnan(self.origin):
            return self._empty_block()
        self._follow_sender_clock(now)
        if self._has_underrun and self._placed and self._placed[0].position == self.position:
            self._lengthen_delay(now)
        due = self._due_position(now)
        self._has_underrun = not self._placed and due > self.position
        if self._placed and self._placed[0].position > self.position:
            self.position = max(self.position, min(due, self._placed[0].position))
            self.is_lost = True
            if self.position == self._placed[0].position:
                return self._release(min(frames, due - self.position))
        elif self._placed:
            return self._release(min(frames, due - self.position))
        elif not self._is_connected or self.is_lost or self._offset is None:
            self.is_lost = True
            if not self._unplaced:  # else it may yet turn out to belong here
                self.position = max(self.position, due)
        return self._empty_block()

    def _empty_block(self) -> Block:
        return Block(np.zeros((0, self._channels)), self.position)

    def _release(self, frames: int) -> Block:
        """Remove and return up to `frames` consecutive frames from `position` on."""
        start, parts = self.position, []
        while frames > 0 and self._placed and self._placed[0].position == self.position:
            block = self._placed.popleft()
            part, rest = block.samples[:frames], block.samples[frames:]
            parts.append(part)
            self.position += len(part)
            frames -= len(part)
            if len(rest):
                self._placed.appendleft(Block(rest, self.position))
        if not parts:
            return self._empty_block()
        self._held_frames -= self.position - start
        self.is_lost = False
        return Block(np.concatenate(parts), start)
