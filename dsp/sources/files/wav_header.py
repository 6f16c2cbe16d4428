"""Parses the header of a WAV, RF64 or W64 file or stream, without seeking."""

import struct
from collections.abc import Callable
from dataclasses import dataclass

from dsp.basics.errors import NotWavError
from dsp.basics.speakers import speakers_of_mask
from dsp.basics.wording import with_flags
from dsp.sources.files.pcm import RAW_FORMATS, Encoding, PcmLayout

WAV_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"BW64")
W64_MAGIC = b"riff\x2e\x91\xcf\x11\xa5\xd6\x28\xdb"
MAX_HEADER_BYTES = 2**26  # cover art can come before the samples
UNKNOWN_LENGTH = 0x7F000000  # streaming writers state 0, or something from here up
UNKNOWN_LENGTH_64 = 2**48
EXTENSIBLE = 0xFFFE
_KINDS = {1: "integer", 3: "float", 6: "a-law", 7: "mu-law"}
_WIDTHS = {"integer": (1, 2, 3, 4, 8), "float": (4, 8), "a-law": (1,), "mu-law": (1,)}

Read = Callable[[int], bytes]  # gives fewer bytes than asked only at the end


@dataclass(frozen=True)
class WavHeader:
    """What a WAV header states about the file."""

    container: str  # by soundfile's name
    order: str  # of bytes
    format_chunk: bytes
    header_bytes: int
    data_bytes: int  # as stated, which may be a wrapped or a made-up number
    total_bytes: int  # of the whole file, as stated

    @property
    def states_a_length(self) -> bool:
        """Whether `data_bytes` is a real length, and not a streaming writer's placeholder."""
        is_wide = self.container in ("RF64", "W64")
        return 0 < self.data_bytes < (UNKNOWN_LENGTH_64 if is_wide else UNKNOWN_LENGTH)

    @property
    def trailer_bytes(self) -> int:
        """The size of the chunks that follow the samples."""
        return max(0, self.total_bytes - self.header_bytes - self.data_bytes)


def starts_wav(head: bytes | bytearray) -> bool:
    """Return whether the first 12 bytes are those of a WAV, RF64 or W64 file."""
    return head[:12] == W64_MAGIC or (bytes(head[:4]) in WAV_MAGIC and head[8:12] == b"WAVE")


class _HeaderReader:
    """Reads and counts a header's bytes, after the 12 that identified it."""

    def __init__(self, read: Read, name: str) -> None:
        self._read, self._name, self.bytes_read = read, name, 12

    def take(self, count: int) -> bytes:
        """Read exactly `count` bytes, or raise NotWavError if the header ends or is too long."""
        self.bytes_read += count
        is_plausible = count >= 0 and self.bytes_read <= MAX_HEADER_BYTES
        data = self._read(count) if is_plausible else b""
        if not is_plausible or len(data) < count:
            raise NotWavError(
                f"{self._name} has no samples after its WAV header",
                "Check the program that wrote it.",
            )
        return data


def read_wav_header(read: Read, name: str) -> WavHeader:
    """Read a header up to the first sample. `name` is the input's name in error messages."""
    start = read(12)
    if not start:
        raise NotWavError(f"{name} is empty", "Check the program that feeds it.")
    if not starts_wav(start):
        raise NotWavError(
            f"{name} does not start with a WAV header",
            with_flags(
                "For raw samples add --format {} --rate HZ --channels N.", "|".join(RAW_FORMATS)
            ),
        )
    if start == W64_MAGIC:
        return _read_w64(_HeaderReader(read, name))
    return _read_riff(start, _HeaderReader(read, name))


def _read_riff(start: bytes, reader: _HeaderReader) -> WavHeader:
    """Read the chunks of a RIFF, RIFX or RF64 header, whose first 12 bytes are `start`."""
    order = ">" if start[:4] == b"RIFX" else "<"
    (riff_bytes,) = struct.unpack(f"{order}I", start[4:8])
    chunks = {b"fmt ": b"", b"ds64": b""}
    while True:
        kind, size = struct.unpack(f"{order}4sI", reader.take(8))
        if kind == b"data":
            break
        body = reader.take(size + size % 2)
        if kind in chunks:
            chunks[kind] = body
    is_extensible = chunks[b"fmt "][:2] == struct.pack(f"{order}H", EXTENSIBLE)
    container = "WAVEX" if is_extensible else "WAV"
    if len(chunks[b"ds64"]) >= 16:
        container = "RF64"
        riff_bytes, size = struct.unpack("<QQ", chunks[b"ds64"][:16])
    return WavHeader(container, order, chunks[b"fmt "], reader.bytes_read, size, riff_bytes + 8)


def _read_w64(reader: _HeaderReader) -> WavHeader:
    """Read the chunks of a Sony Wave64 header.

    A chunk's name is a GUID, and its size includes the 24 bytes of its name and size.
    """
    (total_bytes,) = struct.unpack("<4xQ16x", reader.take(28))
    format_chunk = b""
    while True:
        kind, size = struct.unpack("<4s12xQ", reader.take(24))
        if kind == b"data":
            return WavHeader(
                "W64", "<", format_chunk, reader.bytes_read, max(0, size - 24), total_bytes
            )
        body = reader.take(size - 24 + -size % 8)
        if kind == b"fmt ":
            format_chunk = body


def pcm_layout(header: WavHeader, name: str) -> PcmLayout | None:
    """Return the sample format that a header states, or None if the samples are compressed."""
    body, order = header.format_chunk, header.order
    if len(body) < 16:
        raise NotWavError(f"{name} has no format in its WAV header", "Check what wrote it.")
    tag, channels, rate_hz, _, frame_bytes, bits = struct.unpack(f"{order}HHIIHH", body[:16])
    width, spare = divmod(frame_bytes, channels or 1)
    is_arecords = (tag, bits, width) == (1, 24, 4)  # any other writer would say "extensible"
    speakers = None
    if tag == EXTENSIBLE and len(body) >= 28:
        valid_bits, mask, guid = struct.unpack(f"{order}HII", body[18:28])
        tag, bits = guid & 0xFFFF or guid >> 16, valid_bits or bits
        # Mono and stereo are as often two microphones as speakers.
        speakers = speakers_of_mask(mask, channels) if channels > 2 else None
    if tag not in _KINDS or spare or width not in _WIDTHS[_KINDS[tag]]:
        return None
    encoding = Encoding(_KINDS[tag], width, order, min(bits, 8 * width), is_arecords)
    return PcmLayout(encoding, rate_hz, channels, speakers)
