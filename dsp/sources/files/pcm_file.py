"""Reads uncompressed samples from a raw or WAV file."""

from pathlib import Path

from dsp.basics import source_kinds
from dsp.basics.messages import Message
from dsp.basics.source import Source
from dsp.basics.stream import Block
from dsp.sources.files.parts import FilePart
from dsp.sources.files.pcm import PcmLayout

TRUNCATED = Message.warning(
    "input-truncated", "the file is truncated or damaged: only what it holds is analysed"
)


class PcmFileSource(Source):
    """The uncompressed samples in one range of a file's bytes."""

    seekable = seeks_exactly = True

    def __init__(self, path: Path, name: str, layout: PcmLayout, samples: FilePart) -> None:
        self._frames = (samples.stop - samples.start) // max(1, layout.frame_bytes)
        super().__init__(layout.info(name, source_kinds.FILE, self._frames))
        self._layout, self._start, self.subtype = layout, samples.start, layout.encoding.subtype
        self._file = path.open("rb")
        self.seek(0)

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        frame_bytes = self._layout.frame_bytes
        wanted = max(0, min(frames, self._frames - self.position)) * frame_bytes
        data = self._file.read(wanted)
        if len(data) < wanted:  # it has shrunk since it was opened
            self.add_message(TRUNCATED)
            data = data[: len(data) // frame_bytes * frame_bytes]
        if not data:
            return None
        return self._next_block(self._layout.encoding.decode(data).reshape(-1, self.info.channels))

    def seek(self, position: int) -> None:
        self.position = position
        self._file.seek(self._start + min(position, self._frames) * self._layout.frame_bytes)

    def close(self) -> None:
        self._file.close()
