"""A stream of bytes as a source: stdin, a FIFO, a decoder's output or a raw file."""

import contextlib
import io
import queue
import re
import threading
import time
from collections.abc import Callable

from dsp.basics import kinds
from dsp.basics.errors import InputError, reason
from dsp.basics.stream import Block
from dsp.sources.base import Source
from dsp.sources.files.pcm import Layout
from dsp.sources.files.wav_header import pcm_layout, read_wav_header, starts_wav

STALLED_AFTER_S = 1.0
READ_BYTES = 2**18
QUEUED_READS = 16
HEAD_BYTES = 12  # that tell a WAV header
MAX_TRAILER_BYTES = 2**24  # waited for; a longer one is skipped as it comes


class _Bytes:
    """Reads on a thread, as only that can be waited for with a time limit on every system."""

    def __init__(self, opener: Callable[[], io.RawIOBase]) -> None:
        self.buffer = bytearray()
        self.ended = self.closed = False
        self.error: OSError | None = None
        self._queue: queue.Queue[bytes] = queue.Queue(QUEUED_READS)
        threading.Thread(target=self._pump, args=[opener], daemon=True, name="fftop-pipe").start()

    def _pump(self, opener: Callable[[], io.RawIOBase]) -> None:
        try:
            with opener() as stream:
                while not self.closed and (data := stream.read(READ_BYTES)) != b"":
                    if data is None:  # left non-blocking by whoever made the pipe
                        time.sleep(0.01)
                    else:
                        self._queue.put(data)
        except OSError as error:
            self.error = error
        self._queue.put(b"")

    def fill(self, count: int, wait_s: float | None) -> None:
        """Gather up to `count` bytes. With a time limit, only the first arrival is waited for."""
        with contextlib.suppress(queue.Empty):
            while len(self.buffer) < count and not self.ended:
                data = self._queue.get(timeout=wait_s)
                self.buffer += data
                self.ended, wait_s = not data, wait_s and 0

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
        self.closed = True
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

    def _read_header(self, name: str) -> Layout:
        header = read_wav_header(self._bytes.read, name)
        self._until_end = header.data_bytes if header.states_a_length else None
        self._trailer_bytes = header.trailer_bytes
        if (layout := pcm_layout(header, name)) is None:
            raise InputError(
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
        if count := min(wanted, len(source.buffer)) // frame_bytes * frame_bytes:
            self.state, self._heard = "running", time.monotonic()
            if self._until_end:
                self._until_end -= count
            samples = self._layout.encoding.decode(source.take(count))
            return self._deliver(samples.reshape(-1, self.info.channels))
        if source.ended:
            self._end()
            return None
        if time.monotonic() - self._heard > STALLED_AFTER_S:
            self.state = "stalled"
        return self._deliver()

    def holds_only_silence(self) -> bool:
        return self.state != "running" and not self._bytes.has_news

    def _end(self) -> None:
        if self.state != "ended":
            if self._bytes.error:
                self.leave_out(f"reading stopped: {reason(self._bytes.error)}")
            if self._bytes.buffer:
                self.warnings.append("the input is truncated: it ends in the middle of a frame")
        self.state = "ended"

    def close(self) -> None:
        self._bytes.close()
