"""Splits a file that is several audio files concatenated. A decoder would stop after the first."""

import io
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

SEARCH_BYTES = 2**22  # at a time
OGG_FIRST_PAGE = b"OggS\0\2" + bytes(8)  # of a stream: its flag, and no time yet
SIGNATURES = {  # that a file starts with, by soundfile's name for it
    "FLAC": [b"fLaC\0\0\0\x22", b"fLaC\x80\0\0\x22"],
    "AU": [b".snd\0\0\0"],
    "CAF": [b"caff\0\1\0\0desc"],
}


@dataclass(frozen=True)
class FilePart:
    """A range of a file's bytes, to be read as if `prefix` stood before it."""

    start: int
    stop: int
    prefix: bytes = b""


def find_all(file: BinaryIO, needle: bytes, start: int = 0) -> Iterator[int]:
    """Yield the offset of each occurrence of `needle` from byte `start` on."""
    while True:
        file.seek(start)
        data, at = file.read(SEARCH_BYTES + len(needle) - 1), -1
        while (at := data.find(needle, at + 1)) >= 0:
            yield start + at
        if len(data) < SEARCH_BYTES:
            return
        start += SEARCH_BYTES


def _split_at(starts: Iterable[int], size: int) -> list[FilePart]:
    return [FilePart(*ends) for ends in itertools.pairwise([*sorted({0, *starts}), size])]


def ogg_parts(file: BinaryIO, size: int) -> list[FilePart]:
    """Return the links of a chained Ogg file.

    Streams that run side by side have their first pages together, and stay in one part.
    """
    starts, last_end = [], -1
    for start in find_all(file, OGG_FIRST_PAGE):
        file.seek(start + 26)  # a page's header has 27 bytes, and the last counts its segments
        lengths = file.read(int.from_bytes(file.read(1)))
        if start != last_end:
            starts.append(start)
        last_end = start + 27 + len(lengths) + sum(lengths)
    return _split_at(starts, size)


def aiff_parts(file: BinaryIO, size: int) -> list[FilePart]:
    """Return each AIFF in the file, by the lengths they state; none for another kind of file."""
    starts, start = [], 0
    while start < size:
        file.seek(start)
        head = file.read(12)
        if head[:4] != b"FORM" or head[8:11] != b"AIF":
            break
        starts.append(start)
        start += 8 + int.from_bytes(head[4:8])
    return _split_at(starts, size) if starts else []


def signature_parts(file: BinaryIO, size: int, container: str, min_bytes: int) -> list[FilePart]:
    """Split the file at each signature of its `container`.

    The first part has `min_bytes` or more.
    """
    needles = SIGNATURES.get(container, ())
    starts = sorted(at for needle in needles for at in find_all(file, needle, min_bytes))
    is_first_included = min_bytes == 0  # perhaps behind a tag
    return _split_at(starts[1:] if is_first_included else starts, size)


class PartReader(io.RawIOBase):
    """Presents one FilePart as a readable, seekable file."""

    def __init__(self, path: Path, part: FilePart) -> None:
        self._file, self._part, self._at = path.open("rb"), part, 0
        self._size = len(part.prefix) + part.stop - part.start

    def tell(self) -> int:
        return self._at

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origin = {io.SEEK_SET: 0, io.SEEK_CUR: self._at, io.SEEK_END: self._size}[whence]
        self._at = max(0, origin + offset)
        return self._at

    def readinto(self, buffer: Any) -> int:
        count, prefix = max(0, min(len(buffer), self._size - self._at)), self._part.prefix
        data = prefix[self._at : self._at + count]
        if count > len(data):
            self._file.seek(self._part.start + self._at + len(data) - len(prefix))
            data += self._file.read(count - len(data))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)

    def close(self) -> None:
        self._file.close()
        super().close()
