"""Raw sample formats, and the WAV header that names one."""

import struct
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Floats
from dsp.errors import InputError
from dsp.speakers import speakers_of_mask
from dsp.stream import CLIP_LEVEL, CLIP_LEVEL_8_BIT

WAV_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"BW64")
MAX_HEADER_BYTES = 2**26  # cover art can come before the samples
_UNKNOWN_LENGTH = 0x7FF00000  # streaming writers state 0, or something from here up
_KINDS = {1: "integer", 3: "float", 6: "a-law", 7: "mu-law"}
_WIDTHS = {"integer": (1, 2, 3, 4), "float": (4, 8), "a-law": (1,), "mu-law": (1,)}


@dataclass(frozen=True)
class Encoding:
    kind: str
    width: int  # bytes
    order: str = "<"

    @property
    def clip_level(self) -> float:
        return CLIP_LEVEL_8_BIT if (self.kind, self.width) == ("integer", 1) else CLIP_LEVEL

    @property
    def subtype(self) -> str:
        """As soundfile names it."""
        if self.kind == "integer":
            return "PCM_U8" if self.width == 1 else f"PCM_{8 * self.width}"
        return {"a-law": "ALAW", "mu-law": "ULAW"}.get(
            self.kind, "FLOAT" if self.width == 4 else "DOUBLE"
        )

    def decode(self, data: bytes | bytearray) -> Floats:
        if self.kind == "float":
            with np.errstate(invalid="ignore"):  # signalling NaNs are counted later
                return np.frombuffer(data, f"{self.order}f{self.width}").astype(np.float64)
        if self.kind != "integer":
            return _expand_g711(np.frombuffer(data, np.uint8).astype(np.int64), self.kind)
        if self.width == 1:
            return np.frombuffer(data, np.uint8) / 128 - 1
        if self.width == 3:  # read as 32 bits with a neighbour's byte, which is then masked
            padded = b"\0" + data if self.order == "<" else data + b"\0"
            words = np.ndarray((len(data) // 3,), f"{self.order}i4", padded, strides=(3,))
            return np.asarray((words & -256) / 2**31)
        return np.asarray(
            np.frombuffer(data, f"{self.order}i{self.width}") / 2.0 ** (8 * self.width - 1)
        )


RAW_FORMATS = {
    "s16le": Encoding("integer", 2),
    "s24le": Encoding("integer", 3),
    "s32le": Encoding("integer", 4),
    "f32le": Encoding("float", 4),
    "u8": Encoding("integer", 1),
}


def _expand_g711(codes: np.ndarray, kind: str) -> Floats:
    bits = codes ^ (0x55 if kind == "a-law" else 0x7F)
    segment, step = bits >> 4 & 7, bits & 15
    if kind == "mu-law":
        size = ((8 * step + 132) << segment) - 132
    else:
        size = np.where(segment, ((16 * step + 264) << segment) // 2, 16 * step + 8)
    return np.asarray(np.where(bits & 128, size, -size) / 32768)


@dataclass(frozen=True)
class Layout:
    encoding: Encoding
    rate_hz: float
    channels: int
    data_bytes: int | None = None  # as stated, where that can be a real length
    trailer_bytes: int = 0  # of other chunks that the header puts after the samples
    speakers: tuple[str, ...] | None = None

    @property
    def frame_bytes(self) -> int:
        return self.encoding.width * self.channels


def read_wav_header(read: Callable[[int], bytes], name: str) -> Layout:
    """Read up to the first sample. `read` gives fewer bytes than asked only at the end."""
    consumed = 0

    def take(count: int) -> bytes:
        nonlocal consumed
        consumed += count
        if consumed > MAX_HEADER_BYTES or len(data := read(count)) < count:
            raise InputError(
                f"{name} has no samples after its WAV header", "Check the program that wrote it."
            )
        return data

    start = read(12)
    if not start:
        raise InputError(f"{name} is empty", "Check the program that feeds it.")
    if start[:4] not in WAV_MAGIC or start[8:] != b"WAVE":
        raise InputError(
            f"{name} does not start with a WAV header",
            f"For raw samples add --format {'|'.join(RAW_FORMATS)} --rate HZ --channels N.",
        )
    order = ">" if start[:4] == b"RIFX" else "<"
    (riff_bytes,), format_, sizes = struct.unpack(f"{order}I", start[4:8]), b"", b""
    while True:
        chunk, size = struct.unpack(f"{order}4sI", take(8))
        if chunk == b"data":
            break
        body = take(size + size % 2)
        format_, sizes = body if chunk == b"fmt " else format_, body if chunk == b"ds64" else sizes
    encoding, rate_hz, channels = _parse_format(format_, order, name)
    if len(sizes) >= 16:
        riff_bytes, size = struct.unpack("<QQ", sizes[:16])
    elif size >= _UNKNOWN_LENGTH:
        size = 0
    trailer = max(0, riff_bytes - 4 - consumed - size) if size else 0
    return Layout(encoding, rate_hz, channels, size or None, trailer, _speakers(format_, order))


def _speakers(body: bytes, order: str) -> tuple[str, ...] | None:
    if len(body) < 24:
        return None
    tag, channels, mask = struct.unpack(f"{order}HH16xI", body[:24])
    return speakers_of_mask(mask, channels) if tag == 0xFFFE else None


def _parse_format(body: bytes, order: str, name: str) -> tuple[Encoding, int, int]:
    if len(body) < 16:
        raise InputError(f"{name} has no format in its WAV header", "Check what wrote it.")
    tag, channels, rate_hz, _, frame_bytes, _ = struct.unpack(f"{order}HHIIHH", body[:16])
    if tag == 0xFFFE and len(body) >= 28:  # extensible: the real tag opens a GUID
        (guid,) = struct.unpack(f"{order}I", body[24:28])
        tag = guid & 0xFFFF or guid >> 16
    width, spare = divmod(frame_bytes, channels or 1)
    if tag not in _KINDS or spare or width not in _WIDTHS[_KINDS[tag]]:
        raise InputError(
            f"{name} is WAV in an encoding that cannot be streamed (tag {tag})",
            "Give it as a file, or pipe it through ffmpeg -i - -f wav -.",
        )
    return Encoding(_KINDS[tag], width, order), rate_hz, channels
