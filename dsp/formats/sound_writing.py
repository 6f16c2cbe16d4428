"""Writing sound files: choosing the container and the sample format, and quantising."""

import contextlib
import itertools
import os
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from dsp.basics.arrays import Floats
from dsp.basics.errors import InputError
from dsp.basics.source import Source
from dsp.basics.speakers import OGG_ORDER
from dsp.basics.stream import Block, StreamInfo
from dsp.storage.atomic_writes import atomic_replace, refuse_too_large, write_new
from dsp.storage.metadata import to_json

WAV_MAX_BYTES = 2**32 - 2**20
_ALIASES = {"AIF": "AIFF", "OPUS": "OGG", "OGA": "OGG"}
_INTEGER_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_SAMPLE_BITS = {**_INTEGER_BITS, "FLOAT": 32, "DOUBLE": 64, "ULAW": 8, "ALAW": 8}
MIN_COMPRESSED_BITS = 0.1  # a sample: 5 kbit/s at 48 kHz, less than any codec spends on sound
_ENCODER_FRAMES = 8192  # libvorbis overflows the stack on long writes


def container_for(name: str, sample_bytes: float = 0) -> str:
    """Return libsndfile's container for a file name. A WAV of over 4 GB of samples becomes RF64."""
    import soundfile

    suffix = Path(name).suffix[1:].upper()
    container = _ALIASES.get(suffix, suffix or "WAV")
    if container not in soundfile.available_formats() or container == "RAW":
        raise InputError(
            f"cannot write {name}: unknown kind of file", "End it in .wav, .flac, .aiff or .ogg."
        )
    return "RF64" if container == "WAV" and sample_bytes > WAV_MAX_BYTES else container


def subtype_for(name: str, container: str, wanted: Sequence[str]) -> str:
    """Return the first sample format in `wanted` that the container holds, or else its default."""
    import soundfile

    if name.lower().endswith(".opus"):
        return "OPUS"
    held = (subtype for subtype in wanted if soundfile.check_format(container, subtype))
    return next(held, None) or str(soundfile.default_subtype(container))


def format_like(source: Source, name: str) -> tuple[str, str]:
    """Return the container that `name` asks for, and the sample format nearest the source's."""
    info = source.info
    width = 64 if source.subtype == "DOUBLE" else _INTEGER_BITS.get(source.subtype, 32)
    container = container_for(name, (info.frames or 0) * info.channels * width / 8)
    if container == "WAV" and source.format in ("WAVEX", "RF64"):
        container = source.format
    other_8_bit = {"PCM_U8": "PCM_S8", "PCM_S8": "PCM_U8"}.get(source.subtype)
    is_mp3 = source.subtype.startswith("MPEG")  # which WAV is said to hold, but cannot be written
    wanted = [
        (source.subtype if not is_mp3 or container == "MP3" else ""),
        other_8_bit,
        "FLOAT",
        "PCM_24",
    ]
    return container, subtype_for(name, container, list(filter(None, wanted)))


def refuse_too_long(path: Path, samples: int, container: str, subtype: str) -> None:
    """Raise an error if so many samples, of all channels, do not fit the format or the disk."""
    bits = _SAMPLE_BITS.get(subtype, MIN_COMPRESSED_BITS)
    min_bytes = samples * (MIN_COMPRESSED_BITS if container == "FLAC" else bits) / 8
    refuse_too_large(path, min_bytes)
    if container in ("AIFF", "WAVEX") and min_bytes > WAV_MAX_BYTES:
        raise InputError(
            f"cannot write {path}: {container} holds 4 GB at most", "Write a .wav file."
        )


def stream_float_wav(
    file: BinaryIO, info: StreamInfo, frames: int, blocks: Iterable[Floats]
) -> None:
    """Write blocks, shaped (frames, channels), as a 32-bit float WAV of `frames` in all.

    This needs no seeking and writes no time stamp, so the same samples give the same bytes.
    """
    frame_bytes, rate_hz, max_size = 4 * info.channels, round(info.rate_hz), 2**32 - 1
    size = frames * frame_bytes
    format_ = struct.pack(
        "<HHIIHHH",
        3,
        info.channels,
        rate_hz,
        min(max_size, rate_hz * frame_bytes),
        frame_bytes,
        32,
        0,
    )
    file.write(
        struct.pack("<4sI8sI", b"RIFF", min(max_size, size + 50), b"WAVEfmt ", len(format_))
        + format_
    )
    file.write(
        struct.pack("<4sII4sI", b"fact", 4, min(max_size, frames), b"data", min(max_size, size))
    )
    file.writelines(samples.astype("<f4").tobytes() for samples in blocks)


def _quantized(samples: Floats, subtype: str) -> tuple[Any, int]:
    """Round samples to the nearest integer code, which libsndfile does not do.

    Returns the data to write, and how many samples were clipped. Float formats are left as they
    are.
    """
    if subtype in ("FLOAT", "DOUBLE", "VORBIS", "OPUS", "MPEG_LAYER_III"):
        return samples, 0
    bits = _INTEGER_BITS.get(subtype, 16)
    codes = np.rint(samples * 2.0 ** (bits - 1))
    kept = codes.clip(-(2.0 ** (bits - 1)), 2.0 ** (bits - 1) - 1)
    return (kept * 2.0 ** (32 - bits)).astype(np.int32), int((kept != codes).sum())


@contextlib.contextmanager
def sound_writer(
    path: Path, info: StreamInfo, container: str, subtype: str
) -> Iterator[Callable[[Floats], int]]:
    """Open a sound file, and yield a function that writes samples shaped (frames, channels).

    That function returns how many samples it clipped.
    """
    import soundfile

    rate_hz = min(2**31 - 1, max(1, round(info.rate_hz)))
    order = (
        np.argsort(OGG_ORDER[info.channels])
        if container == "OGG" and info.channels in OGG_ORDER
        else slice(None)
    )
    with path.open("w+b", buffering=0) as raw:

        def write(samples: Floats) -> int:
            data, clipped = _quantized(samples[:, order], subtype)
            for first in range(0, len(data), _ENCODER_FRAMES):
                file.write(data[first : first + _ENCODER_FRAMES])
            return clipped

        try:
            file = soundfile.SoundFile(
                os.dup(raw.fileno()), "w", rate_hz, info.channels, subtype, format=container
            )
        except soundfile.LibsndfileError as error:
            raw.write(bytes(4096))  # raises the disk's own error, if that was the cause
            raise InputError(
                f"{container} cannot hold {info.channels} channels of {subtype} at {rate_hz} Hz",
                "Write a .wav file.",
            ) from error
        try:
            with file:
                yield write
        except (soundfile.LibsndfileError, AssertionError) as error:  # it asserts on a short write
            raw.write(bytes(4096))
            raise OSError(str(error) or "the write was cut short") from error


def write_blocks(path: Path, info: StreamInfo, blocks: Sequence[Block]) -> None:
    """Write blocks to a WAV without loss: 32-bit float if that is exact, else 64.

    Gaps are silent.
    """
    with np.errstate(over="ignore"):
        exact = all((block.samples.astype(np.float32) == block.samples).all() for block in blocks)
    with sound_writer(path, info, "WAV", "FLOAT" if exact else "DOUBLE") as write:
        for before, block in zip([blocks[0], *blocks], blocks, strict=False):
            write(np.zeros((max(0, block.position - before.end), info.channels)))
            write(block.samples)


def describe_blocks(info: StreamInfo, blocks: Sequence[Block]) -> dict[str, Any]:
    """Return the JSON fields that say when saved sound starts, and where its gaps are."""
    gaps = [
        {"start_s": before.end / info.rate_hz, "stop_s": block.position / info.rate_hz}
        for before, block in itertools.pairwise(blocks)
    ]
    return {"sound_start_s": blocks[0].position / info.rate_hz, "gaps": gaps}


def save_sound(
    folder: Path, info: StreamInfo, blocks: Sequence[Block], metadata: Mapping[str, Any]
) -> Path:
    """Save blocks as a WAV with its JSON, under a new name in `folder`. Return the WAV's path."""
    writers = {
        ".json": lambda path: path.write_bytes(
            to_json({**metadata, **describe_blocks(info, blocks)})
        ),
        ".wav": lambda path: write_blocks(path, info, blocks),
    }
    return write_new(folder, writers)[1]


def write_sound(path: Path, info: StreamInfo, frames: int, blocks: Iterable[Floats]) -> int:
    """Write a sound file in the format that its suffix names, in floating point if it has that.

    Returns how many samples were clipped.
    """
    container = container_for(str(path), 4 * frames * info.channels)
    subtype = subtype_for(str(path), container, ["FLOAT", "PCM_24"])
    refuse_too_long(path, frames * info.channels, container, subtype)
    with atomic_replace(path) as scratch:
        if container == "WAV":
            with scratch.open("wb") as file:
                stream_float_wav(file, info, frames, blocks)
            return 0
        with sound_writer(scratch, info, container, subtype) as write:
            return sum(map(write, blocks))
