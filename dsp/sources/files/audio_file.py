"""Chooses the reader that gives all of an audio file unchanged: fftop's, libsndfile or ffmpeg."""

import shutil
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from dsp.basics.errors import InputError, UndecodedError
from dsp.basics.messages import Message
from dsp.basics.source import Source
from dsp.basics.wording import with_flags
from dsp.sources.files.ffmpeg import FfmpegSource
from dsp.sources.files.joined import JoinedSource, Opener
from dsp.sources.files.mp3 import mp3_parts
from dsp.sources.files.parts import FilePart, aiff_parts, ogg_parts, signature_parts
from dsp.sources.files.pcm_file import TRUNCATED, PcmFileSource
from dsp.sources.files.wav import WavPart, wav_parts
from dsp.sources.files.wav_header import starts_wav

SAMPLE_BYTES = {"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
HEADERLESS_SUFFIXES = (".gsm", ".vox")  # libsndfile would also take any bytes named .au for sound


def _joined(openers: Sequence[Opener]) -> Source:
    """Open one part, or several as a single source."""
    return openers[0]() if len(openers) == 1 else JoinedSource(openers)


def _open_with_libsndfile(path: Path, name: str, part: FilePart | None = None) -> Source:
    from dsp.sources.files.sndfile import SndfileSource

    return SndfileSource(path, name, part)


def _open_wav_part(path: Path, name: str, part: WavPart) -> Source:
    """Open one WAV within a file: directly if it is uncompressed, else with libsndfile."""
    if part.layout is None:
        return _open_with_libsndfile(path, name, part.whole)
    source = PcmFileSource(path, name, part.layout, part.samples)
    source.format = part.header.container
    if part.is_cut_short:
        source.add_message(TRUNCATED)
    if part.is_longer_than_stated:
        source.add_message(
            Message.warning(
                "longer-than-header",
                "the file goes on past the length that its header states; all of it is read",
            )
        )
    return source


def _parts(path: Path, source: Source) -> list[FilePart]:
    """Return the concatenated files in `path`, which libsndfile has opened as `source`."""
    size, info = path.stat().st_size, source.info
    with path.open("rb") as file:
        if source.subtype.startswith("MPEG"):  # also inside a WAV
            return mp3_parts(file)
        if source.format == "OGG":
            return ogg_parts(file, size)
        min_bytes = 0
        if source.format != "FLAC" and source.subtype in SAMPLE_BYTES:
            min_bytes = (info.frames or 0) * info.channels * SAMPLE_BYTES[source.subtype]
        return signature_parts(file, size, source.format, min_bytes)


def _why_not_libsndfile(path: Path, source: Source, parts: Sequence[FilePart]) -> str | None:
    """Return why libsndfile cannot be trusted with a file that it opens, or None if it can."""
    if not parts or (source.format == "RAW" and path.suffix.lower() not in HEADERLESS_SUFFIXES):
        return "no header"
    if not source.info.frames and (source.format != "OGG" or source.info.frames == 0):
        return "it states no length"
    if source.subtype.startswith("ALAC") and source.info.channels > 2:
        return "it would mix up the channels"
    return None


def _open_without_ffmpeg(path: Path, name: str) -> Source:
    """Open a file with the WAV reader or libsndfile, or raise UndecodedError."""
    with path.open("rb") as file:
        is_wav = starts_wav(file.read(12))
        wavs = list(wav_parts(file, path.stat().st_size, name)) if is_wav else []
        aiffs = aiff_parts(file, path.stat().st_size)
    if len(aiffs) > 1:
        return _joined([partial(_open_with_libsndfile, path, name, part) for part in aiffs])
    if len(wavs) > 1 or (wavs and wavs[0].layout):
        return _joined([partial(_open_wav_part, path, name, part) for part in wavs])
    source = _open_with_libsndfile(path, name)
    parts = _parts(path, source)
    why = _why_not_libsndfile(path, source, parts)
    if why is None and len(parts) == 1 and not parts[0].prefix:
        if source.format == "RAW":
            source.add_message(
                Message.warning(
                    "format-guessed",
                    f"the file has no header, and is taken for {source.subtype} by its name",
                )
            )
        return source
    source.close()
    if why:
        raise UndecodedError(f"soundfile cannot read {name} ({why})")
    return _joined([partial(_open_with_libsndfile, path, name, part) for part in parts])


def open_audio_file(path: Path, name: str) -> Source:
    """Open an audio file of any format, falling back on ffmpeg. `name` is used in messages."""
    try:
        return _open_without_ffmpeg(path, name)
    except UndecodedError as error:
        if not shutil.which("ffmpeg"):
            raise InputError(
                f"{error.cause} and ffmpeg is not on the PATH",
                with_flags(
                    "If it is audio, install ffmpeg; for raw samples add --format, "
                    "--rate and --channels."
                ),
            ) from error
    return FfmpegSource(path, name)
