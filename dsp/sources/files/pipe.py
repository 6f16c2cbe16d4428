"""Reads samples from a stream of bytes: standard input, a FIFO or a decoder's output."""

import bisect
import contextlib
import io
import re
import time
from collections.abc import Callable

from dsp.basics import source_kinds
from dsp.basics.errors import InputError, NotWavError, reason
from dsp.basics.messages import Message
from dsp.basics.source import Source
from dsp.basics.stream import Block
from dsp.sources.files.pcm import PcmLayout
from dsp.sources.files.pipe_clock import ClockStep, PipeClock
from dsp.sources.files.pipe_reader import QUEUED_BYTES, PipeReader
from dsp.sources.files.wav_header import pcm_layout, read_wav_header, starts_wav

STALLED_AFTER_S = 1.0
MAX_HELD_BYTES = 2**26  # of late sound, while it is not known whether more is following
HEAD_BYTES = 12  # enough to recognise a WAV header
MAX_TRAILER_BYTES = 2**24  # waited for; a longer one is skipped as it comes


class PipeSource(Source):
    """A stream of raw samples in `layout`, or of WAV if `layout` is None.

    The length that a WAV header states does not end the stream. For a live pipe, a `PipeClock`
    keeps the clock times right across stalls.
    """

    def __init__(
        self,
        opener: Callable[[], io.RawIOBase],
        name: str,
        layout: PcmLayout | None,
        kind: source_kinds.SourceKind = source_kinds.PIPE,
    ) -> None:
        self._reader = PipeReader(opener)
        self._bytes_left: int | None = None  # bytes of samples, by the header
        self._trailer_bytes = 0
        try:
            self._layout = layout or self._read_header(name)
            super().__init__(self._layout.info(name, kind))
        except BaseException:
            self._reader.close()
            raise
        self._last_data_at, self.subtype = time.monotonic(), self._layout.encoding.subtype
        self._clock = PipeClock(self.info.rate_hz)
        self._steps = [ClockStep(0, self.started, 0)]  # the clock steps passed so far
        if kind.is_live:
            self._reader.on_arrival = self._note_arrival
            if self._reader.buffer:
                self._note_arrival()

    def _note_arrival(self) -> None:
        latest = self._reader.latest
        received = self.position + len(self._reader.buffer) // self._layout.frame_bytes
        self._clock.note_arrival(latest.time, received, was_held_up=latest.was_held_up)

    def _frames_with_known_time(self, frames: int, wait_s: float) -> int:
        """Return how many of the next `frames` have a known clock time under the current `started`.

        Sound that came late is held back until the clock has decided whether any was lost.
        """
        reader, clock = self._reader, self._clock
        if clock.undecided_from is not None and not clock.steps:
            is_waiting = clock.undecided_from <= self.position
            reader.fill(min(MAX_HELD_BYTES, len(reader.buffer) + QUEUED_BYTES), wait_s * is_waiting)
            if reader.ended or len(reader.buffer) >= MAX_HELD_BYTES:
                clock.decide()
            elif not reader.has_queued_data:
                clock.note_waiting(time.time())
        while clock.steps and clock.steps[0].position <= self.position:
            if clock.steps[0].late_s > 0 and self.state != "stalled":
                self.state = "stalled"  # so that events from before it are saved with their time
                return 0
            self._apply_clock_step(clock.steps.popleft())
        stop = clock.steps[0].position if clock.steps else clock.undecided_from
        return frames if stop is None else max(0, min(frames, stop - self.position))

    def _apply_clock_step(self, step: ClockStep) -> None:
        """Count clock times from the step's origin, and warn that they jump."""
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

    def _read_header(self, name: str) -> PcmLayout:
        header = read_wav_header(self._reader.read, name)
        self._bytes_left = header.data_bytes if header.states_a_length else None
        self._trailer_bytes = header.trailer_bytes
        if (layout := pcm_layout(header, name)) is None:
            raise NotWavError(
                f"{name} is WAV in an encoding that cannot be streamed",
                "Give it as a file, or pipe it through ffmpeg -i - -f wav -.",
            )
        return layout

    def _pass_stated_end(self, wait_s: float) -> bool:
        """Skip the tags, and any next file's header, that follow the stated end of the samples.

        Returns False while too few bytes have come to show what follows.
        """
        reader = self._reader
        wanted = min(self._trailer_bytes, MAX_TRAILER_BYTES) + HEAD_BYTES
        reader.fill(wanted, wait_s)
        is_chunk = re.match(rb"\0?[A-Za-z_][\w ]{3}", reader.buffer[:5]) is not None
        if len(reader.buffer) < (wanted if is_chunk else HEAD_BYTES) and not reader.ended:
            return False
        if is_chunk or len(reader.buffer) == self._trailer_bytes == 1:
            reader.read(self._trailer_bytes)
        self._bytes_left = None
        reader.fill(HEAD_BYTES, wait_s)
        if starts_wav(reader.buffer):
            self._take_next_file()
        return True

    def _take_next_file(self) -> None:
        """Go on into a concatenated WAV of the same rate and channels, or end with a warning."""
        with contextlib.suppress(InputError):
            layout = self._read_header(self.info.name)
            if (layout.rate_hz, layout.channels) == (self.info.rate_hz, self.info.channels):
                self._layout = layout
                return
        at_s = self.position / self.info.rate_hz
        self.leave_out(f"after {at_s:.1f} s a file of another kind follows, and is left out")
        self._reader.close()
        self._reader.buffer.clear()
        self._reader.ended, self._bytes_left = True, None

    def _wanted_bytes(self, frames: int, wait_s: float) -> int:
        """Return how many bytes to read for `frames`, stopping at the header's stated end."""
        is_at_end = self._bytes_left is not None and self._bytes_left < self._layout.frame_bytes
        if is_at_end and not self._pass_stated_end(wait_s):
            return 0
        wanted = frames * self._layout.frame_bytes
        return wanted if self._bytes_left is None else min(wanted, self._bytes_left)

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        wanted = self._wanted_bytes(frames, wait_s)
        reader, frame_bytes = self._reader, self._layout.frame_bytes
        reader.fill(wanted, wait_s)
        ready = min(wanted, len(reader.buffer)) // frame_bytes
        count = self._frames_with_known_time(ready, wait_s) * frame_bytes
        if count:
            self.state, self._last_data_at = "running", time.monotonic()
            if self._bytes_left:
                self._bytes_left -= count
            samples = self._layout.encoding.decode(reader.take(count))
            return self._next_block(samples.reshape(-1, self.info.channels))
        if reader.ended and min(wanted, len(reader.buffer)) < frame_bytes:
            self._end()
            return None
        if time.monotonic() - self._last_data_at > STALLED_AFTER_S:
            self.state = "stalled"
        return self._next_block()

    def holds_only_silence(self) -> bool:
        holds_sound = len(self._reader.buffer) >= self._layout.frame_bytes
        return self.state != "running" and not self._reader.has_queued_data and not holds_sound

    def _end(self) -> None:
        if self.state != "ended":
            if self._reader.error:
                self.leave_out(f"reading stopped: {reason(self._reader.error)}")
            if self._reader.buffer:
                self.messages.append(
                    Message.warning(
                        "input-truncated",
                        "the input is truncated: it ends in the middle of a frame",
                    )
                )
        self.state = "ended"

    def close(self) -> None:
        self._reader.close()
