"""The description of a stream of samples, and the blocks in which every source delivers it."""

from dataclasses import dataclass

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.source_kinds import SourceKind

MAX_CHANNELS = 256
MIN_RATE_HZ, MAX_RATE_HZ = 1e-9, 1e13
CLIP_LEVEL = 32767 / 32768  # the top code of 16 bits, so that every deeper format clips alike
SOUND_RATES_HZ = (
    *(8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 51200),
    *(88200, 96000, 176400, 192000, 352800, 384000),
)
BLOCK_SAMPLES = 2**17  # over all channels: 1 MB, which stays in the cache


@dataclass(frozen=True)
class StreamInfo:
    """The name, sample rate, channels and units of a source's stream."""

    name: str
    kind: SourceKind
    rate_hz: float
    channels: int
    frames: int | None = None  # as the header states it; the stream may end elsewhere
    clip_level: float = CLIP_LEVEL
    units: tuple[str, ...] | None = None  # of a table's channels; None means full scale
    names: tuple[str, ...] | None = None  # of a table's columns
    speakers: tuple[str, ...] | None = None  # by ffmpeg's names, where the source states them
    table_description: str | None = None  # how a table was read: its rows, time column and rate
    bits: int | None = None  # of a stored sample; None for a device, a table or a lossy codec
    is_float: bool = False  # those bits are a floating-point number

    def __post_init__(self) -> None:
        if not 1 <= self.channels <= MAX_CHANNELS:
            raise InputError(
                f"{self.name} has {self.channels} channels",
                f"fftop takes 1 to {MAX_CHANNELS}.",
            )
        if not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"{self.name} has a rate of {self.rate_hz:g} Hz",
                f"fftop takes {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz.",
            )
        is_whole = self.rate_hz % 1 == 0
        object.__setattr__(self, "rate_hz", int(self.rate_hz) if is_whole else float(self.rate_hz))

    @property
    def block_frames(self) -> int:
        return BLOCK_SAMPLES // self.channels

    @property
    def is_sound(self) -> bool:
        """Whether the stream is audio. A table is, if it has an audio rate and no unit but Pa."""
        if self.units is None:
            return True
        has_sound_rate = any(abs(self.rate_hz / hz - 1) < 1e-3 for hz in SOUND_RATES_HZ)
        return has_sound_rate and set(self.units) <= {"", "Pa"}

    def base_unit(self, channel: int) -> str:
        """Return the unit of a channel's levels before calibration and weighting."""
        return "dBFS" if self.units is None else f"dB re 1 {self.units[channel]}".rstrip()


@dataclass(frozen=True)
class Block:
    """Consecutive samples of a stream, frames by channels.

    `position` is the index of the first frame in the stream. A position past the previous block's
    end means that frames were lost.
    """

    samples: Floats
    position: int

    @property
    def end(self) -> int:
        return self.position + len(self.samples)
