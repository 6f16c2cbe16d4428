"""Finds where the samples of a WAV file really end, whatever its header states."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from dsp.basics.errors import InputError
from dsp.sources.files.parts import FilePart, find_all
from dsp.sources.files.pcm import PcmLayout
from dsp.sources.files.wav_header import WavHeader, pcm_layout, read_wav_header, starts_wav

LENGTH_WRAP = 2**32  # at which a length of 32 bits starts again
MAX_PADDING_BYTES = 2**16  # of zeros after the samples, as some writers fill a sector
MAX_JUNK_BYTES = 64  # of anything else
MAX_SEARCHED_BYTES = 2**30  # of a streamed WAV, for a second one joined to it


@dataclass(frozen=True)
class WavPart:
    """One WAV within a file, which holds several if WAVs were concatenated."""

    whole: FilePart  # with its header
    samples: FilePart
    header: WavHeader
    layout: PcmLayout | None  # None if compressed
    is_cut_short: bool
    is_longer_than_stated: bool


def _bytes_at(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def _ends_the_samples(file: BinaryIO, offset: int, size: int, header: WavHeader) -> bool:
    """Return whether `offset` is followed by no sound: only the end, a chunk, a tag or padding."""
    left = size - offset
    if left <= MAX_JUNK_BYTES:
        return True
    head = _bytes_at(file, offset, min(left, MAX_PADDING_BYTES))
    if left <= MAX_PADDING_BYTES and not any(head):
        return True
    chunk = head[:40].lstrip(b"\0")
    if re.match(rb"ID3[\2-\4]\0|APETAGEX", chunk) or (chunk[:3] == b"TAG" and left <= 129):
        return True
    if starts_wav(chunk):
        return True
    if not re.match(rb"[A-Za-z_][\w ]{3}.{20}", chunk, re.DOTALL):  # no chunk's name
        return False
    size_field = "<16xQ" if header.container == "W64" else f"{header.order}4xI"
    return chunk[:4] == b"LIST" or struct.unpack_from(size_field, chunk)[0] <= left


def _next_wav(file: BinaryIO, start: int, size: int) -> int:
    """Return the offset of the next WAV header from `start` on, or `size` if there is none."""
    if size - start > MAX_SEARCHED_BYTES:
        return size
    starts = (
        match_at - offset_in_header
        for needle, offset_in_header in ((b"WAVE", 8), (b"riff\x2e\x91", 0))
        for match_at in find_all(file, needle, start)
    )
    return min(
        (at for at in starts if at >= start and starts_wav(_bytes_at(file, at, 12))), default=size
    )


def _sample_bytes(file: BinaryIO, start: int, size: int, header: WavHeader) -> int:
    """Return the true length in bytes of the samples that begin at `start`."""
    available = size - start
    if header.data_bytes and available == header.data_bytes + header.trailer_bytes:
        return header.data_bytes  # the header accounts for every byte
    for length in range(header.data_bytes, available + 1, LENGTH_WRAP):
        if _ends_the_samples(file, start + length, size, header):
            return length
    return _next_wav(file, start, size) - start


def _with_true_justification(file: BinaryIO, samples: FilePart, layout: PcmLayout) -> PcmLayout:
    """Correct `layout` if its 24-bit samples lie at the high end of their 32-bit words.

    arecord puts them at the low end, but other writers use the same header. The data decides.
    """
    if not layout.encoding.is_low:
        return layout
    middle = samples.start + (samples.stop - samples.start) // 8 * 4
    data = _bytes_at(file, middle, min(2**18, samples.stop - middle) // 4 * 4)
    words = np.frombuffer(data, f"{layout.encoding.order}i4")
    if (words & 255).any() or np.isin(words >> 24, (0, -1)).all():
        return layout
    return replace(layout, encoding=replace(layout.encoding, is_low=False))


def wav_parts(file: BinaryIO, size: int, name: str) -> Iterator[WavPart]:
    """Yield each WAV in a file of `size` bytes: only one, unless files were concatenated."""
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
        samples = FilePart(first, first + length)
        stop = _next_wav(file, samples.stop, size)
        yield WavPart(
            whole=FilePart(start, stop),
            samples=samples,
            header=header,
            layout=layout and _with_true_justification(file, samples, layout),
            is_cut_short=header.states_a_length and length < header.data_bytes,
            is_longer_than_stated=header.states_a_length
            and header.data_bytes < length < LENGTH_WRAP,
        )
        start = stop
