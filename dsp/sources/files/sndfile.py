"""Reads an audio file, or one part of a concatenated one, with libsndfile."""

import contextlib
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import soundfile

from dsp.basics import source_kinds
from dsp.basics.errors import UndecodedError
from dsp.basics.source import Source
from dsp.basics.speakers import OGG_ORDER, speakers_of_mask, usual_speakers
from dsp.basics.stream import CLIP_LEVEL, Block, StreamInfo
from dsp.basics.threads import JobQueue
from dsp.sources.files.ffmpeg import probe
from dsp.sources.files.parts import FilePart, PartReader
from dsp.sources.files.pcm import G711_FULL_SCALE, integer_clip_level
from dsp.sources.files.pcm_file import TRUNCATED

Result = TypeVar("Result")

UNKNOWN_FRAMES = 2**62  # libsndfile reports at least this many if it does not know the length
SALVAGE_FRAMES = 64  # read at a time near damage, so that little is lost
OPUS_RATE_HZ = 48000
OPUS_IN_VORBIS_ORDER = 1  # a mapping family; in the others the channels are no speakers
FLAC_COMMENT = 4  # the kind of metadata block
_SET_ORIGINAL_SAMPLERATE, _GET_CURRENT_SF_INFO = 0x1500, 0x1002
SAMPLE_BITS = {
    "PCM_U8": 8,
    "PCM_S8": 8,
    "PCM_16": 16,
    "PCM_24": 24,
    "PCM_32": 32,
    "ALAC_16": 16,
    "ALAC_20": 20,
    "ALAC_24": 24,
    "ALAC_32": 32,
    "FLOAT": 32,
    "DOUBLE": 64,
}
CLIP_LEVELS = {
    "PCM_U8": integer_clip_level(8),
    "PCM_S8": integer_clip_level(8),
    "ULAW": G711_FULL_SCALE["mu-law"],
    "ALAW": G711_FULL_SCALE["a-law"],
}


class _SequentialSoundFile(soundfile.SoundFile):  # type: ignore[misc]
    """A SoundFile that claims not to be seekable.

    soundfile seeks after every read of a seekable file, which makes MP3 glitch.
    """

    def __init__(self, file: Path | PartReader) -> None:
        is_posix_path = isinstance(file, Path) and sys.platform != "win32"
        super().__init__(os.fsencode(str(file)) if is_posix_path else file)
        if self.subtype == "OPUS" and self.samplerate != OPUS_RATE_HZ:
            self._decode_at(OPUS_RATE_HZ)

    def _decode_at(self, rate_hz: int) -> None:
        """Make libsndfile decode Opus at `rate_hz`.

        It would otherwise resample to the rate of the encoder's input, and lose what is above.
        """
        ffi, command = soundfile._ffi, soundfile._snd.sf_command
        command(self._file, _SET_ORIGINAL_SAMPLERATE, ffi.new("int*", rate_hz), ffi.sizeof("int"))
        command(self._file, _GET_CURRENT_SF_INFO, self._info, ffi.sizeof("SF_INFO"))

    def seekable(self) -> bool:
        return False


def _is_cut_short(log: str) -> bool:
    """Return whether libsndfile's log shows that the file is shorter than its header states."""
    sizes = re.findall(r"(?im)^\s*(?:data|SSND|Data Size)\s*: (\d+) \(should be (\d+)\)", log)
    streamed = range(0x7F000000, 2**32)  # what writers state when they cannot know
    cut = any(int(actual) < int(stated) and int(stated) not in streamed for stated, actual in sizes)
    return cut or "lacks an end-of-stream" in log


def _flac_mask(path: Path) -> int | None:
    """Return the channel mask in a FLAC file's comments, where it states an unusual layout."""
    with path.open("rb") as file:
        is_last = file.read(4) != b"fLaC"
        while not is_last and len(header := file.read(4)) == 4:
            is_last, body = header[0] >= 128, file.read(int.from_bytes(header[1:]))
            stated = re.search(rb"(?i)WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x([\da-f]{1,8})", body)
            if header[0] % 128 == FLAC_COMMENT and stated:
                return int(stated[1], 16)
    return None


def _is_in_vorbis_order(path: Path) -> bool:
    """Return whether an Ogg file's channels are speakers in the order that Vorbis defines."""
    with path.open("rb") as file:
        opus = re.search(rb"OpusHead.{10}(.)", file.read(512), re.DOTALL)
    return opus is None or opus[1][0] == OPUS_IN_VORBIS_ORDER


def _stated_speakers(path: Path, container: str, channels: int) -> tuple[str, ...] | None:
    """Return the speakers that a file assigns to its channels, in WAV's order, or None.

    Mono and stereo have none: they are as often two microphones as speakers.
    """
    if channels <= 2:
        return None
    if container == "FLAC" and (mask := _flac_mask(path)) is not None:
        return speakers_of_mask(mask, channels)
    if container == "OGG" and not _is_in_vorbis_order(path):
        return None
    if container in ("FLAC", "OGG"):
        return usual_speakers(channels)
    probed = probe(path)
    return probed.speakers if probed and len(probed.speakers or ()) == channels else None


class SndfileSource(Source):
    """A file decoded by libsndfile. A damaged file is read up to the damage, with a warning."""

    seekable = True

    def __init__(self, path: Path, name: str, part: FilePart | None = None) -> None:
        self._path, self._part = path, part
        self._reader: PartReader | None = None
        try:
            self._file = file = self._call_decoder(self._open)
        except (soundfile.LibsndfileError, TypeError) as error:  # TypeError: a name ending in .raw
            why = getattr(error, "error_string", "no header").rstrip(".")
            raise UndecodedError(f"soundfile cannot read {name} ({why})") from error
        frames = file.frames if file.frames < UNKNOWN_FRAMES else None
        clip_level = CLIP_LEVELS.get(file.subtype, CLIP_LEVEL)
        speakers = _stated_speakers(path, file.format, file.channels)
        super().__init__(
            StreamInfo(
                name,
                source_kinds.FILE,
                file.samplerate,
                file.channels,
                frames,
                clip_level,
                speakers=speakers,
                bits=SAMPLE_BITS.get(file.subtype),
                is_float=file.subtype in ("FLOAT", "DOUBLE"),
            )
        )
        self.format, self.subtype = file.format, file.subtype
        self._channel_order = (
            OGG_ORDER.get(file.channels) if file.format == "OGG" and speakers else None
        )
        self.seeks_exactly = file.subtype.startswith(("PCM", "FLOAT", "DOUBLE"))
        self._salvaging = self._done = False
        if _is_cut_short(file.extra_info):
            self.add_message(TRUNCATED)

    def _open(self) -> _SequentialSoundFile:
        if self._part is None:
            return _SequentialSoundFile(self._path)
        self._reader = PartReader(self._path, self._part)
        return _SequentialSoundFile(self._reader)

    def _call_decoder(self, work: Callable[[], Result]) -> Result:
        """Call `work`, on another thread if only a part of the file is read.

        A part is read through Python callbacks, where a Ctrl+C would pass for the end of the file.
        """
        if self._part is None:
            return work()
        with contextlib.closing(JobQueue("decode")) as jobs:
            return jobs.submit(work).result()

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        if self._done:
            return None
        count = min(frames, SALVAGE_FRAMES) if self._salvaging else frames
        try:
            samples = self._call_decoder(lambda: self._file.read(count, "float64", always_2d=True))
        except soundfile.LibsndfileError:
            # A failed read gives nothing, so go over that stretch again in small steps.
            self.add_message(TRUNCATED)
            if self._salvaging:
                return None
            self.seek(self.position)
            self._salvaging = True
            return self.read(frames)
        if len(samples):
            return self._next_block(
                samples[:, self._channel_order] if self._channel_order else samples
            )
        # The length of MPEG's layers 1 and 2 is an estimate.
        is_estimate = self.subtype in ("MPEG_LAYER_I", "MPEG_LAYER_II")
        if self.position < (self.info.frames or 0) * (0.95 if is_estimate else 1):
            self.add_message(TRUNCATED)
        return None

    def seek(self, position: int) -> None:
        self.close()
        self._file, self._salvaging = self._call_decoder(self._open), False
        self.position = position
        try:
            self._done = (
                position > 0 and self._call_decoder(lambda: self._file.seek(position)) != position
            )
        except soundfile.LibsndfileError:
            self._done = True

    def close(self) -> None:
        self._file.close()
        if self._reader:
            self._reader.close()
