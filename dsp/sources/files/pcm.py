"""Decodes uncompressed (PCM and G.711) samples, and gives each encoding's clipping level."""

from dataclasses import dataclass

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.source_kinds import SourceKind
from dsp.basics.stream import CLIP_LEVEL, StreamInfo

G711_FULL_SCALE = {"mu-law": 32124 / 32768, "a-law": 32256 / 32768}


def integer_clip_level(bits: int) -> float:
    """Return the highest code of a `bits`-bit integer, with full scale at 1.

    Formats of more than 16 bits all get the 16-bit level.
    """
    return min(CLIP_LEVEL, 1 - 2.0 ** (1 - bits)) if bits > 1 else CLIP_LEVEL


@dataclass(frozen=True)
class Encoding:
    """How one sample is stored in bytes."""

    kind: str  # integer, float, a-law or mu-law
    width: int  # bytes
    order: str = "<"  # byte order, as `struct` writes it
    bits: int | None = None  # of an integer that does not fill its width
    is_low: bool = False  # those bits lie at the low end, as ALSA has them

    @property
    def clip_level(self) -> float:
        if self.kind == "integer":
            return integer_clip_level(self.bits or 8 * self.width)
        return G711_FULL_SCALE.get(self.kind, CLIP_LEVEL)

    @property
    def subtype(self) -> str:
        """The name that soundfile gives this encoding, such as "PCM_16"."""
        if self.kind == "integer":
            bits = self.bits if self.is_low else 8 * self.width
            return "PCM_U8" if self.width == 1 else f"PCM_{bits}"
        if self.kind == "float":
            return "FLOAT" if self.width == 4 else "DOUBLE"
        return {"a-law": "ALAW", "mu-law": "ULAW"}[self.kind]

    def decode(self, data: bytes | bytearray) -> Floats:
        """Decode bytes to float64 samples, still interleaved, with full scale at 1."""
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
            return np.asarray((words & -256) * 2.0**-31)
        words = np.frombuffer(data, f"{self.order}i{self.width}")
        if self.is_low:  # the top byte may hold the sign, or anything
            words = words << 8
        return np.asarray(words * 2.0 ** (1 - 8 * self.width))


RAW_FORMATS = {
    "s16le": Encoding("integer", 2),
    "s24le": Encoding("integer", 3),
    "s24_32le": Encoding("integer", 4, bits=24, is_low=True),
    "s32le": Encoding("integer", 4),
    "f32le": Encoding("float", 4),
    "u8": Encoding("integer", 1),
}


def _expand_g711(codes: np.ndarray, kind: str) -> Floats:
    """Expand 8-bit A-law or mu-law codes to linear samples, as in ITU-T G.711."""
    bits = codes ^ (0x55 if kind == "a-law" else 0x7F)
    segment, step = bits >> 4 & 7, bits & 15
    if kind == "mu-law":
        magnitude = ((8 * step + 132) << segment) - 132
    else:
        magnitude = np.where(segment, ((16 * step + 264) << segment) // 2, 16 * step + 8)
    return np.asarray(np.where(bits & 128, magnitude, -magnitude) / 32768)


@dataclass(frozen=True)
class PcmLayout:
    """The format of a stream of interleaved samples: encoding, rate and channels."""

    encoding: Encoding
    rate_hz: float
    channels: int
    speakers: tuple[str, ...] | None = None

    @property
    def frame_bytes(self) -> int:
        return self.encoding.width * self.channels

    def info(self, name: str, kind: SourceKind, frames: int | None = None) -> StreamInfo:
        """Describe a stream that has this layout."""
        encoding = self.encoding
        is_linear = encoding.kind in ("integer", "float")
        return StreamInfo(
            name,
            kind,
            self.rate_hz,
            self.channels,
            frames,
            encoding.clip_level,
            speakers=self.speakers,
            bits=(encoding.bits or 8 * encoding.width) if is_linear else None,
            is_float=encoding.kind == "float",
        )
