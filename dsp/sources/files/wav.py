"""Where the samples of a WAV file really end, whatever its header states."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from dsp.basics.errors import InputError
from dsp.sources.files.parts import Part, find_all
from dsp.sources.files.pcm import Layout
from dsp.sources.files.wav_header import WavHeader, pcm_layout, read_wav_header, starts_wav

WRAP = 2**32  # at which a length of 32 bits starts again
MAX_PADDING_BYTES = 2**16  # of zeros after the samples, as some writers fill a sector
MAX_JUNK_BYTES = 64  # of anything else
MAX_SEARCHED_BYTES = 2**30  # of a streamed WAV, for a second one joined to it


@dataclass(frozen=True)
class WavPart:
    whole: Part  # with its header
    samples: Part
    header: WavHeader
    layout: Layout | None  # None if compressed
    is_cut_short: bool
    is_longer_than_stated: bool


def _bytes_at(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def _ends_the_samples(file: BinaryIO, offset: int, size: int, header: WavHeader) -> bool:
    """Whether what lies at `offset` is the end, a chunk, a tag or padding, and so no sound."""
    left = size - offset
    if left <= MAX_JUNK_BYTES:
        return True
    head = _bytes_at(file, offset, min(left, MAX_PADDING_BYTES))
    if left <= MAX_PADDING_BYTES and not any(head):
        return True
    chunk = head[:40].lstrip(b"\0")
    if re.match(rb"ID3[\2-\4]\0|APETAGEX", chunk) or (chunk[:3] == b"TAG" and left <= 129):
        return True
    if starts_wav(chunk) or not re.match(rb"[A-Za-z_][\w ]{3}.{20}", chunk, re.DOTALL):
        return starts_wav(chunk)
    size_field = "<16xQ" if header.container == "W64" else f"{header.order}4xI"
    return chunk[:4] == b"LIST" or struct.unpack_from(size_field, chunk)[0] <= left


def _next_wav(file: BinaryIO, start: int, size: int) -> int:
    """Where another file begins, or `size`."""
    if size - start > MAX_SEARCHED_BYTES:
        return size
    starts = (
        found - back
        for needle, back in ((b"WAVE", 8), (b"riff\x2e\x91", 0))
        for found in find_all(file, needle, start)
    )
    return min(
        (at for at in starts if at >= start and starts_wav(_bytes_at(file, at, 12))), default=size
    )


def _sample_bytes(file: BinaryIO, start: int, size: int, header: WavHeader) -> int:
    """Of the samples that begin at `start`."""
    held = size - start
    if header.data_bytes and held == header.data_bytes + header.trailer_bytes:
        return header.data_bytes  # the header accounts for every byte
    for length in range(header.data_bytes, held + 1, WRAP):
        if _ends_the_samples(file, start + length, size, header):
            return length
    return _next_wav(file, start, size) - start


def _as_justified(file: BinaryIO, samples: Part, layout: Layout) -> Layout:
    """A header like arecord's may also stand over 24 bits at the high end."""
    if not layout.encoding.is_low:
        return layout
    middle = samples.start + (samples.stop - samples.start) // 8 * 4
    data = _bytes_at(file, middle, min(2**18, samples.stop - middle) // 4 * 4)
    words = np.frombuffer(data, f"{layout.encoding.order}i4")
    if (words & 255).any() or np.isin(words >> 24, (0, -1)).all():
        return layout
    return replace(layout, encoding=replace(layout.encoding, is_low=False))


def wav_parts(file: BinaryIO, size: int, name: str) -> Iterator[WavPart]:
    """One, unless files have been joined."""
    start = 0
    while start < size:
        file.seek(start)
        try:
            header = read_wav_header(file.read, name)
            layout = pcm_layout(header, name)
        except InputError:
            if not start:
                raise
            return
        first = start + header.header_bytes
        length = _sample_bytes(file, first, size, header)
        samples = Part(first, first + length)
        stop = _next_wav(file, samples.stop, size)
        yield WavPart(
            Part(start, stop),
            samples,
            header,
            layout and _as_justified(file, samples, layout),
            header.states_a_length and length < header.data_bytes,
            header.states_a_length and length > header.data_bytes and length < WRAP,
        )
        start = stop
