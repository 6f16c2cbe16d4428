"""A stream of bytes as a source: stdin, a FIFO, a decoder's output or a raw file."""

import contextlib
import io
import queue
import re
import threading
import time
from collections.abc import Callable

from dsp.errors import reason
from dsp.sources.base import Source
from dsp.sources.files.pcm import Layout, read_wav_header
from dsp.stream import Block, StreamInfo

STALLED_AFTER_S = 1.0
READ_BYTES = 2**18
QUEUED_READS = 16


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
        kind: str = "pipe",
    ) -> None:
        self._bytes = _Bytes(opener)
        try:
            self._layout = layout = layout or read_wav_header(self._bytes.read, name)
            info = StreamInfo(
                name,
                kind,
                layout.rate_hz,
                layout.channels,
                clip_level=layout.encoding.clip_level,
                speakers=layout.speakers,
            )
            super().__init__(info)
        except BaseException:
            self._bytes.close()
            raise
        self._until_trailer = layout.data_bytes if layout.trailer_bytes else None
        self._heard, self.subtype = time.monotonic(), layout.encoding.subtype

    def _skip_trailer(self, wait_s: float) -> bool:
        """Tags after a whole file's samples are not sound. False while it is too soon to tell."""
        size, source = self._layout.trailer_bytes, self._bytes
        source.fill(min(size, 2**24) + 1, wait_s)
        is_chunk = re.match(rb"\0?[A-Za-z_][\w ]{3}", source.buffer[:5]) is not None
        if len(source.buffer) <= min(size, 2**24 if is_chunk else 5) and not source.ended:
            return False
        if is_chunk or len(source.buffer) == size == 1:
            source.read(size)
        self._until_trailer = None
        return True

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        source, frame_bytes = self._bytes, self._layout.frame_bytes
        wanted = frames * frame_bytes
        if self._until_trailer is not None and self._until_trailer < frame_bytes:
            wanted = wanted if self._skip_trailer(wait_s) else 0
        wanted = min(wanted, self._until_trailer or wanted)
        source.fill(wanted, wait_s)
        if count := min(wanted, len(source.buffer)) // frame_bytes * frame_bytes:
            self.state, self._heard = "running", time.monotonic()
            if self._until_trailer:
                self._until_trailer -= count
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
                self.warnings.append(f"reading stopped: {reason(self._bytes.error)}")
            if self._bytes.buffer:
                self.warnings.append("the input is truncated: it ends in the middle of a frame")
        self.state = "ended"

    def close(self) -> None:
        self._bytes.close()
