"""A stream of bytes as a source: stdin, a FIFO, a decoder's output or a raw file."""

import bisect
import contextlib
import io
import queue
import re
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from dsp.basics import kinds
from dsp.basics.errors import InputError, NotWavError, reason
from dsp.basics.messages import Message
from dsp.basics.stream import Block
from dsp.basics.threads import BackgroundThread
from dsp.sources.base import Source
from dsp.sources.files.pcm import Layout
from dsp.sources.files.pipe_clock import ClockStep, PipeClock
from dsp.sources.files.wav_header import pcm_layout, read_wav_header, starts_wav

STALLED_AFTER_S = 1.0
READ_BYTES = 2**18
QUEUED_BYTES = 2**22
MAX_HELD_BYTES = 2**26  # of late sound, while it is not known whether more is following
HEAD_BYTES = 12  # that tell a WAV header
MAX_TRAILER_BYTES = 2**24  # waited for; a longer one is skipped as it comes


class _Arrival(NamedTuple):
    data: bytes  # empty at the end
    time: float
    was_held_up: bool  # by a full queue, so its time says nothing of the sender


class _Bytes:
    """Reads on a thread, as only that can be waited for with a time limit on every system."""

    def __init__(self, opener: Callable[[], io.RawIOBase]) -> None:
        self.buffer = bytearray()
        self.ended = self.closed = False
        self.error: OSError | None = None
        self.latest = _Arrival(b"", time.time(), False)
        self.on_arrival: Callable[[], None] = lambda: None  # once `latest` is in the buffer
        self._queue: queue.Queue[_Arrival] = queue.Queue()
        self._queued_bytes, self._room = 0, threading.Condition()
        BackgroundThread("pipe", lambda: self._pump(opener)).start()

    def _pump(self, opener: Callable[[], io.RawIOBase]) -> None:
        was_held_up = False
        try:
            with opener() as stream:
                while not self.closed and (data := stream.read(READ_BYTES)) != b"":
                    if data is None:  # left non-blocking by whoever made the pipe
                        time.sleep(0.01)
                    else:
                        was_held_up = self._put(_Arrival(data, time.time(), was_held_up))
        except OSError as error:
            self.error = error
        self._put(_Arrival(b"", time.time(), was_held_up))

    def _put(self, arrival: _Arrival) -> bool:
        """Queue it, and wait until there is room for more. True if that took a wait."""
        with self._room:
            self._queue.put(arrival)
            self._queued_bytes += len(arrival.data)
            is_full = self._queued_bytes >= QUEUED_BYTES
            self._room.wait_for(lambda: self.closed or self._queued_bytes < QUEUED_BYTES)
        return is_full

    def fill(self, count: int, wait_s: float | None) -> None:
        """Gather up to `count` bytes. With a time limit, only the first arrival is waited for."""
        with contextlib.suppress(queue.Empty):
            while len(self.buffer) < count and not self.ended:
                self.latest = self._queue.get(timeout=wait_s)
                data = self.latest.data
                with self._room:
                    self._queued_bytes -= len(data)
                    self._room.notify()
                self.buffer += data
                self.ended, wait_s = not data, wait_s and 0
                if data:
                    self.on_arrival()

    @property
    def has_news(self) -> bool:
        return not self._queue.empty()

    def take(self, count: int) -> bytes:
        data = bytes(self.buffer[:count])
        del self.buffer[:count]
        return data

    def read(self, count: int) -> bytes:
        self.fill(count, None)
        return self.take(count)

    def close(self) -> None:
        with self._room:
            self.closed = True
            self._room.notify()
        with contextlib.suppress(queue.Empty):
            while True:
                self._queue.get_nowait()


class PipeSource(Source):
    """Without a `layout` it waits for a WAV header, whose stated length does not end it."""

    def __init__(
        self,
        opener: Callable[[], io.RawIOBase],
        name: str,
        layout: Layout | None,
        kind: kinds.Kind = kinds.PIPE,
    ) -> None:
        self._bytes = _Bytes(opener)
        self._until_end: int | None = None  # bytes of samples, by the header
        self._trailer_bytes = 0
        try:
            self._layout = layout or self._read_header(name)
            super().__init__(self._layout.info(name, kind))
        except BaseException:
            self._bytes.close()
            raise
        self._heard, self.subtype = time.monotonic(), self._layout.encoding.subtype
        self._clock = PipeClock(self.info.rate_hz)
        self._steps = [ClockStep(0, self.started, 0)]  # those that reading has passed
        if kind.is_live:
            self._bytes.on_arrival = self._note_arrival
            if self._bytes.buffer:
                self._note_arrival()

    def _note_arrival(self) -> None:
        latest = self._bytes.latest
        received = self.position + len(self._bytes.buffer) // self._layout.frame_bytes
        self._clock.note_arrival(latest.time, received, was_held_up=latest.was_held_up)

    def _frames_with_known_time(self, frames: int, wait_s: float) -> int:
        """How many of the next `frames` can be given out under the present `started`."""
        source, clock = self._bytes, self._clock
        if clock.undecided_from is not None and not clock.steps:
            is_waiting = clock.undecided_from <= self.position
            source.fill(min(MAX_HELD_BYTES, len(source.buffer) + QUEUED_BYTES), wait_s * is_waiting)
            if source.ended or len(source.buffer) >= MAX_HELD_BYTES:
                clock.decide()
            elif not source.has_news:
                clock.note_waiting(time.time())
        while clock.steps and clock.steps[0].position <= self.position:
            if clock.steps[0].late_s > 0 and self.state != "stalled":
                self.state = "stalled"  # so that events from before it are saved with their time
                return 0
            self._take_step(clock.steps.popleft())
        stop = clock.steps[0].position if clock.steps else clock.undecided_from
        return frames if stop is None else max(0, min(frames, stop - self.position))

    def _take_step(self, step: ClockStep) -> None:
        self._steps.append(step)
        self.started = step.origin
        at = f"at {step.position / self.info.rate_hz:.1f} s the stream"
        if step.late_s > 0:
            self.messages.append(
                Message.warning(
                    "input-behind-clock",
                    f"{at} fell {step.late_s:.1f} s behind the clock, so sound may be missing;"
                    " later clock times allow for that, and time_s does not",
                )
            )
        elif step.late_s < 0:
            self.messages.append(
                Message.warning(
                    "input-caught-up",
                    f"{at} had made up {-step.late_s:.1f} s, so clock times go back by as much",
                )
            )

    def wall_time(self, position: int) -> float:
        index = bisect.bisect_right(self._steps, position, key=lambda step: step.position)
        return self._steps[max(0, index - 1)].origin + position / self.info.rate_hz

    def _read_header(self, name: str) -> Layout:
        header = read_wav_header(self._bytes.read, name)
        self._until_end = header.data_bytes if header.states_a_length else None
        self._trailer_bytes = header.trailer_bytes
        if (layout := pcm_layout(header, name)) is None:
            raise NotWavError(
                f"{name} is WAV in an encoding that cannot be streamed",
                "Give it as a file, or pipe it through ffmpeg -i - -f wav -.",
            )
        return layout

    def _pass_stated_end(self, wait_s: float) -> bool:
        """Tags and the next file's header are not sound. False while it is too soon to tell."""
        source = self._bytes
        wanted = min(self._trailer_bytes, MAX_TRAILER_BYTES) + HEAD_BYTES
        source.fill(wanted, wait_s)
        is_chunk = re.match(rb"\0?[A-Za-z_][\w ]{3}", source.buffer[:5]) is not None
        if len(source.buffer) < (wanted if is_chunk else HEAD_BYTES) and not source.ended:
            return False
        if is_chunk or len(source.buffer) == self._trailer_bytes == 1:
            source.read(self._trailer_bytes)
        self._until_end = None
        source.fill(HEAD_BYTES, wait_s)
        if starts_wav(source.buffer):
            self._take_next_file()
        return True

    def _take_next_file(self) -> None:
        with contextlib.suppress(InputError):
            layout = self._read_header(self.info.name)
            if (layout.rate_hz, layout.channels) == (self.info.rate_hz, self.info.channels):
                self._layout = layout
                return
        at_s = self.position / self.info.rate_hz
        self.leave_out(f"after {at_s:.1f} s a file of another kind follows, and is left out")
        self._bytes.close()
        self._bytes.buffer.clear()
        self._bytes.ended, self._until_end = True, None

    def _wanted_bytes(self, frames: int, wait_s: float) -> int:
        is_at_end = self._until_end is not None and self._until_end < self._layout.frame_bytes
        if is_at_end and not self._pass_stated_end(wait_s):
            return 0
        wanted = frames * self._layout.frame_bytes
        return wanted if self._until_end is None else min(wanted, self._until_end)

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        wanted = self._wanted_bytes(frames, wait_s)
        source, frame_bytes = self._bytes, self._layout.frame_bytes
        source.fill(wanted, wait_s)
        ready = min(wanted, len(source.buffer)) // frame_bytes
        if count := self._frames_with_known_time(ready, wait_s) * frame_bytes:
            self.state, self._heard = "running", time.monotonic()
            if self._until_end:
                self._until_end -= count
            samples = self._layout.encoding.decode(source.take(count))
            return self._deliver(samples.reshape(-1, self.info.channels))
        if source.ended and min(wanted, len(source.buffer)) < frame_bytes:
            self._end()
            return None
        if time.monotonic() - self._heard > STALLED_AFTER_S:
            self.state = "stalled"
        return self._deliver()

    def holds_only_silence(self) -> bool:
        holds_sound = len(self._bytes.buffer) >= self._layout.frame_bytes
        return self.state != "running" and not self._bytes.has_news and not holds_sound

    def _end(self) -> None:
        if self.state != "ended":
            if self._bytes.error:
                self.leave_out(f"reading stopped: {reason(self._bytes.error)}")
            if self._bytes.buffer:
                self.messages.append(
                    Message.warning(
                        "input-truncated",
                        "the input is truncated: it ends in the middle of a frame",
                    )
                )
        self.state = "ended"

    def close(self) -> None:
        self._bytes.close()
