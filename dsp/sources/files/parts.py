"""Finding the whole files that one file is joined from. A decoder would stop after the first."""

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
class Part:
    """A range of a file's bytes, to be read as if `prefix` stood before it."""

    start: int
    stop: int
    prefix: bytes = b""


def find_all(file: BinaryIO, needle: bytes, start: int = 0) -> Iterator[int]:
    while True:
        file.seek(start)
        data, at = file.read(SEARCH_BYTES + len(needle) - 1), -1
        while (at := data.find(needle, at + 1)) >= 0:
            yield start + at
        if len(data) < SEARCH_BYTES:
            return
        start += SEARCH_BYTES


def _split_at(starts: Iterable[int], size: int) -> list[Part]:
    return [Part(*ends) for ends in itertools.pairwise([*sorted({0, *starts}), size])]


def ogg_parts(file: BinaryIO, size: int) -> list[Part]:
    """The links of a chain. Streams that run side by side have their first pages together."""
    starts, last_end = [], -1
    for start in find_all(file, OGG_FIRST_PAGE):
        file.seek(start + 26)
        lengths = file.read(int.from_bytes(file.read(1)))
        if start != last_end:
            starts.append(start)
        last_end = start + 27 + len(lengths) + sum(lengths)
    return _split_at(starts, size)


def aiff_parts(file: BinaryIO, size: int) -> list[Part]:
    """Each states its own length. Empty for any other kind of file."""
    starts, start = [], 0
    while start < size:
        file.seek(start)
        head = file.read(12)
        if head[:4] != b"FORM" or head[8:11] != b"AIF":
            break
        starts.append(start)
        start += 8 + int.from_bytes(head[4:8])
    return _split_at(starts, size) if starts else []


def signed_parts(file: BinaryIO, size: int, container: str, least_bytes: int) -> list[Part]:
    """Split at each of the container's signatures. The first file is `least_bytes` or longer."""
    needles = SIGNATURES.get(container, ())
    found = sorted(at for needle in needles for at in find_all(file, needle, least_bytes))
    is_first_included = least_bytes == 0  # perhaps behind a tag
    return _split_at(found[1:] if is_first_included else found, size)


class PartReader(io.RawIOBase):
    """A Part as a file of its own."""

    def __init__(self, path: Path, part: Part) -> None:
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
