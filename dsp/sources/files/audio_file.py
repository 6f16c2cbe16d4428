"""Audio files, streamed at their own rate."""

import os
import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import soundfile

from dsp.errors import InputError
from dsp.sources.base import Source
from dsp.sources.files.ffmpeg import FfmpegSource
from dsp.sources.files.pcm import read_wav_header
from dsp.sources.files.pipe import PipeSource
from dsp.sources.files.stated_speakers import stated_speakers
from dsp.stream import CLIP_LEVEL, CLIP_LEVEL_8_BIT, Block, StreamInfo

UNKNOWN_FRAMES = 2**62
SALVAGE_FRAMES = 64
OPUS_RATE_HZ = 48000
_SET_ORIGINAL_SAMPLERATE, _GET_CURRENT_SF_INFO = 0x1500, 0x1002
# Ogg puts the centre second and the LFE last; everything here is in WAV's order.
OGG_ORDER = {3: [0, 2, 1], 5: [0, 2, 1, 3, 4], 6: [0, 2, 1, 5, 3, 4], 8: [0, 2, 1, 7, 5, 6, 3, 4]}


class _Forward(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after every read of a seekable file, which makes MP3 glitch."""

    def __init__(self, path: Path) -> None:
        super().__init__(path if sys.platform == "win32" else os.fsencode(path))
        if self.subtype == "OPUS" and self.samplerate != OPUS_RATE_HZ:
            self._decode_at(OPUS_RATE_HZ)

    def _decode_at(self, rate_hz: int) -> None:
        """libsndfile would resample to the rate of the encoder's input, and lose what is above."""
        ffi, command = soundfile._ffi, soundfile._snd.sf_command
        command(self._file, _SET_ORIGINAL_SAMPLERATE, ffi.new("int*", rate_hz), ffi.sizeof("int"))
        command(self._file, _GET_CURRENT_SF_INFO, self._info, ffi.sizeof("SF_INFO"))

    def seekable(self) -> bool:
        return False


def _is_cut_short(log: str) -> bool:
    sizes = re.findall(r"(?im)^\s*(?:data|SSND|Data Size)\s*: (\d+) \(should be (\d+)\)", log)
    streamed = range(0x7F000000, 2**32)  # what writers state when they cannot know
    cut = any(int(held) < int(stated) and int(stated) not in streamed for stated, held in sizes)
    return cut or "lacks an end-of-stream" in log


class FileSource(Source):
    seekable = True

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._file = path, _Forward(path)
        file = self._file
        clip_level = CLIP_LEVEL_8_BIT if file.subtype in ("PCM_U8", "PCM_S8") else CLIP_LEVEL
        frames = file.frames if file.frames < UNKNOWN_FRAMES else None
        info = StreamInfo(name, "file", file.samplerate, file.channels, frames, clip_level)
        super().__init__(replace(info, speakers=stated_speakers(path, file.format, file.channels)))
        self.format, self.subtype = file.format, file.subtype
        self._order = OGG_ORDER.get(file.channels) if file.format == "OGG" else None
        self.seeks_exactly = file.subtype.startswith(("PCM", "FLOAT", "DOUBLE"))
        self._salvaging = self._done = False
        if _is_cut_short(file.extra_info):
            self._warn_truncated()

    def _warn_truncated(self) -> None:
        self.warnings[:] = ["the file is truncated or damaged: only what it holds is analysed"]

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        if self._done:
            return None
        try:
            count = min(frames, SALVAGE_FRAMES) if self._salvaging else frames
            samples = self._file.read(count, "float64", always_2d=True)
        except soundfile.LibsndfileError:
            # A failed read gives nothing, so go over that stretch again in small steps.
            self._warn_truncated()
            if self._salvaging:
                return None
            self.seek(self.position)
            self._salvaging = True
            return self.read(frames)
        if len(samples):
            return self._deliver(samples[:, self._order] if self._order else samples)
        # An MP3 without a frame count states an estimate.
        stated = self.info.frames or 0
        if self.position < stated * (0.95 if self.format == "MP3" else 1):
            self._warn_truncated()
        return None

    def seek(self, position: int) -> None:
        self._file.close()
        self._file, self._salvaging = _Forward(self._path), False
        self.position = position
        try:
            self._done = bool(position) and self._file.seek(position) != position
        except soundfile.LibsndfileError:
            self._done = True

    def close(self) -> None:
        self._file.close()


def _states_no_length(path: Path) -> bool:
    """A WAV saved from a pipe, or by a recorder that was killed."""
    with path.open("rb") as file:
        try:
            layout = read_wav_header(file.read, "")
        except InputError:
            return False
        following = file.read(4)
        return layout.data_bytes is None and following not in (b"", b"LIST", b"id3 ")


def open_audio_file(path: Path, name: str) -> Source:
    subtype = ""
    try:
        source: Source = FileSource(path, name)
        if source.info.frames is not None and (source.info.frames or not _states_no_length(path)):
            return source
        if source.format != "FLAC" and source.info.frames is None:
            return source
        source.close()  # libsndfile opens FLAC without a sample count, only to fail on reading
        why, subtype = "it states no length", source.subtype
    except (soundfile.LibsndfileError, TypeError) as error:  # TypeError: a name ending in .raw
        why = getattr(error, "error_string", "no header").rstrip(".")
    if _states_no_length(path):
        return PipeSource(lambda: path.open("rb", buffering=0), name, None, "file")
    if shutil.which("ffmpeg"):
        source = FfmpegSource(path, name)
        source.subtype = subtype
        return source
    raise InputError(
        f"soundfile cannot read {name} ({why}) and ffmpeg is not on the PATH",
        "If it is audio, install ffmpeg; for raw samples add --format, --rate and --channels.",
    )
