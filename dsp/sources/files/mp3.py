"""Splits an MP3 file into runs of frames, and gives each run a true frame count.

libsndfile stops at the count in a file's first frame (its Xing header), and without one at an
estimate from that frame's bit rate. It would lose the end of a joined or variable-rate file.
"""

import functools
import mmap
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from dsp.sources.files.parts import FilePart

MPEG_1, MPEG_2, MPEG_2_5 = 3, 2, 0  # as the header has them
RATES_HZ = (44100, 48000, 32000)
RATE_DIVISORS = {MPEG_1: 1, MPEG_2: 2, MPEG_2_5: 4}
_LOW_KBPS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
KBPS = {  # by whether it is MPEG-1, and layer
    (True, 1): tuple(range(32, 449, 32)),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): _LOW_KBPS,
    (False, 3): _LOW_KBPS,
}
FRAMES_TO_TRUST = 3  # in a row, to regain sync; a single header turns up by chance in any data
MIN_COVERED_SHARE = 0.5  # of the bytes outside tags, for the file to be an MP3 at all


@dataclass(frozen=True)
class _FrameHeader:
    """The four-byte header of an MPEG audio frame."""

    raw: bytes
    size: int  # of the whole frame, in bytes
    layer: int
    stream_format: tuple[int, ...]  # what must not change within a run
    xing_offset: int  # where a Xing tag would start in the frame


@functools.lru_cache(maxsize=1024)
def _parse_header(raw: bytes) -> _FrameHeader | None:
    """Parse four bytes as a frame header, or return None if they are not one."""
    if len(raw) < 4 or raw[0] != 255 or raw[1] < 224:
        return None
    version, layer = raw[1] >> 3 & 3, 4 - (raw[1] >> 1 & 3)
    bit_rate_index, rate_index, padding = raw[2] >> 4, raw[2] >> 2 & 3, raw[2] >> 1 & 1
    if version not in RATE_DIVISORS or layer == 4 or bit_rate_index in (0, 15) or rate_index == 3:
        return None
    rate_hz = RATES_HZ[rate_index] // RATE_DIVISORS[version]
    bits_per_s = 1000 * KBPS[version == MPEG_1, layer][bit_rate_index - 1]
    if layer == 1:
        size = 4 * (12 * bits_per_s // rate_hz + padding)
    else:
        samples = 576 if layer == 3 and version != MPEG_1 else 1152
        size = samples // 8 * bits_per_s // rate_hz + padding
    is_mono = raw[3] >> 6 == 3
    side_bytes = (17 if is_mono else 32) if version == MPEG_1 else (9 if is_mono else 17)
    # Layers 1 and 2 can carry no count, so their runs must be of one bit rate.
    stream_format = layer, rate_hz, is_mono, 0 if layer == 3 else bits_per_s
    return _FrameHeader(raw, size, layer, stream_format, 4 + side_bytes)


def _stated_count(data: mmap.mmap, at: int, header: _FrameHeader) -> int | None:
    """Return the frame count in the Xing or Info tag of the frame at byte `at`.

    Returns None for a frame of sound, and 0 for a tag that gives no usable count.
    """
    tag = data[at + header.xing_offset : at + header.xing_offset + 12]
    if tag[:4] in (b"Xing", b"Info") and len(tag) == 12:
        return int.from_bytes(tag[8:]) if tag[7] & 1 else 0
    return 0 if data[at + 36 : at + 40] == b"VBRI" else None


def _xing_frame(like: _FrameHeader, count: int) -> bytes:
    """Build a Xing frame that states `count` frames, in the format of `like`.

    It has the highest bit rate, so that there is room for the tag, and no checksum.
    """
    raw = bytes([255, like.raw[1] | 1, 14 << 4 | like.raw[2] & 12, like.raw[3]])
    header = _parse_header(raw)
    assert header is not None
    tag = b"Xing" + struct.pack(">II", 1, count)
    return (raw.ljust(header.xing_offset, b"\0") + tag).ljust(header.size, b"\0")


@dataclass
class _FrameRun:
    """Consecutive frames of one format, from byte `start` to byte `stop`."""

    first: _FrameHeader
    start: int
    stop: int
    stated_count: int = 0
    count: int = 0

    def accepts(self, header: _FrameHeader) -> bool:
        """Return whether the frame with `header` continues this run."""
        is_full = self.stated_count and self.count == self.stated_count
        return header.stream_format == self.first.stream_format and not is_full

    def part(self) -> FilePart:
        """Return the run's bytes, with a Xing frame before them if they need one."""
        if self.stated_count or self.first.layer != 3:
            return FilePart(self.start, self.stop)
        return FilePart(self.start, self.stop, _xing_frame(self.first, self.count))


def _id3_tag_bytes(head: bytes) -> int:
    """Return the size of the ID3v2 tag that `head` starts, or 0 if it starts none."""
    if head[:3] != b"ID3" or len(head) < 10 or max(head[6:10]) > 127:
        return 0
    return 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:10])))


def _starts_frames(data: mmap.mmap, at: int) -> bool:
    """Return whether several frames in a row, or the last ones of a stream, start at byte `at`."""
    for number in range(FRAMES_TO_TRUST):
        if (header := _parse_header(data[at : at + 4])) is None:
            return number > 0 and (at == len(data) or data[at : at + 3] in (b"TAG", b"ID3"))
        at += header.size
    return True


def _frames(data: mmap.mmap) -> Iterator[tuple[int, _FrameHeader]]:
    """Yield the byte offset and header of each frame, skipping tags and junk."""
    at, is_synchronised = 0, False
    while 0 <= at < len(data):
        header = _parse_header(data[at : at + 4])
        is_synchronised = header is not None and (is_synchronised or _starts_frames(data, at))
        if header and is_synchronised:
            yield at, header
            at += header.size
        elif data[at : at + 3] == b"TAG":
            at += 128  # an ID3v1 tag
        elif tag_bytes := _id3_tag_bytes(data[at : at + 10]):
            at += tag_bytes
        else:
            at = data.find(b"\xff", at + 1)


def mp3_parts(file: BinaryIO) -> list[FilePart]:
    """Return a part for each run of frames; none if the file is no MP3 or has a free bit rate."""
    runs: list[_FrameRun] = []
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for at, header in _frames(data):
            stop, stated_count = min(len(data), at + header.size), _stated_count(data, at, header)
            if stated_count is not None:
                runs.append(_FrameRun(header, at if stated_count else stop, stop, stated_count))
                continue
            if not runs or not runs[-1].accepts(header):
                runs.append(_FrameRun(header, at, stop))
            runs[-1].stop = stop
            runs[-1].count += 1
        untagged = len(data) - _id3_tag_bytes(data[:10])
    runs = [run for run in runs if run.count]
    is_sure = bool(runs) and runs[0].stated_count > 0
    if not is_sure and sum(run.stop - run.start for run in runs) < MIN_COVERED_SHARE * untagged:
        return []
    return [run.part() for run in runs]
