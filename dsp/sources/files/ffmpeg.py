"""Decodes the files that libsndfile cannot read with ffmpeg, at their original rate."""

import io
import json
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from dsp.basics import source_kinds
from dsp.basics.errors import InputError, NotWavError
from dsp.basics.messages import Message
from dsp.basics.source import Source
from dsp.basics.speakers import parse_layout
from dsp.basics.stream import CLIP_LEVEL, Block
from dsp.basics.wording import with_flags
from dsp.sources.files.pcm import G711_FULL_SCALE, integer_clip_level
from dsp.sources.files.pipe import PipeSource

# Containers that are known by their content and name no other file. Left out are playlists and
# lists, and bare codings such as amrnb, which ffmpeg finds in almost any bytes.
FORMATS = (
    "aa,aac,aax,ac3,adx,aiff,amr,ape,asf,ast,au,avi,avr,caf,dsf,dss,dts,dtshd,dv,eac3,flac,flv,gxf,"
    "iff,ilbc,ircam,loas,matroska,mlp,mmf,mov,mp3,mpc,mpc8,mpeg,mpegts,mxf,nistsphere,nut,ogg,oma,"
    "pvf,qcp,rm,shn,sox,spdif,swf,tak,truehd,tta,voc,vqf,w64,wav,wtv,wv,wve,xwma"
)
MIN_PROBE_SCORE = 25  # of 100; less is ffmpeg's guess, from a name or a chance frame
PROBE_TIMEOUT_S = 10
SUBTYPES = {16: "PCM_16", 24: "PCM_24", 32: "PCM_32"}
# Logged for the first decoded frame, and again at each change. ffmpeg's own notice of a change
# is missing from 4.4 and 5.1.
DECODED_FORMAT = re.compile(r"\[verbose\] tb:\S+ samplefmt:\S+ samplerate:(\d+) chlayout:(.*)")

LOGGING = ("-nostats", "-v", "level+verbose")
WAV_OUTPUT = ("-map", "0:a:0", "-map_metadata", "-1", "-c:a", "pcm_f64le", "-f", "wav", "-")
FORMAT_CHANGES = Message.warning(
    "format-changes", "the rate or the channels change on the way; ffmpeg converts to the first"
)
DAMAGED = Message.warning(
    "input-truncated", "the file is truncated or damaged: ffmpeg decoded what it could"
)


@dataclass(frozen=True)
class ProbeResult:
    """What ffprobe reports of a file's first audio stream."""

    is_guess: bool = False  # ffprobe only guessed the format
    duration_s: float | None = None  # None unless it is stated or counted
    speakers: tuple[str, ...] | None = None  # as stated; a decoder would add its own guess
    clip_level: float = CLIP_LEVEL
    subtype: str = ""
    bits: int | None = None  # of integer samples


def _input_arguments(path: Path) -> list[str]:
    """Return the arguments that let ffmpeg or ffprobe read this file and no other."""
    # "file:" keeps a name from being taken for a protocol.
    allowed = ["-protocol_whitelist", "file", "-format_whitelist", FORMATS]
    return ["-hide_banner", *allowed, "-i", f"file:{path.absolute()}"]


def _speakers(stream: dict[str, Any]) -> tuple[str, ...] | None:
    """Return the speakers of a stream of more than two channels, if ffprobe names them."""
    try:
        speakers = parse_layout(re.sub(r"\d+ channels \((.*)\)", r"\1", stream["channel_layout"]))
    except (KeyError, ValueError):
        return None
    return speakers if len(speakers) > 2 else None


def _bits(stream: dict[str, Any]) -> int:
    """Return the bit depth of a stream of integer samples, or 0 for a lossy codec."""
    if stated := re.match(r"pcm_[su](\d+)", stream.get("codec_name", "")):
        return int(stated[1])
    return int(stream.get("bits_per_raw_sample", 0))


def probe(path: Path) -> ProbeResult | None:
    """Run ffprobe on a file. Returns None if ffprobe is missing or finds no audio."""
    shown = ["-select_streams", "a:0", "-show_streams", "-show_format", "-of", "json"]
    command = ["ffprobe", "-v", "warning", *_input_arguments(path), *shown]
    try:
        process = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=PROBE_TIMEOUT_S,
            check=False,
        )
        report = json.loads(process.stdout.decode(errors="replace"))
        stream, container = report["streams"][0], report["format"]
    except (OSError, ValueError, LookupError, subprocess.TimeoutExpired):
        return None
    is_estimate = b"Estimating duration" in process.stderr or "duration" not in container
    duration_s = None if is_estimate else float(container["duration"])
    is_guess = container.get("probe_score", 100) < MIN_PROBE_SCORE
    return describe_stream(stream, duration_s, is_guess=is_guess)


def describe_stream(
    stream: dict[str, Any], duration_s: float | None, *, is_guess: bool
) -> ProbeResult:
    """Interpret an audio stream's properties, given under ffprobe's names."""
    law = {"pcm_mulaw": "mu-law", "pcm_alaw": "a-law"}.get(stream.get("codec_name", ""))
    return ProbeResult(
        is_guess=is_guess,
        duration_s=duration_s,
        speakers=_speakers(stream),
        clip_level=G711_FULL_SCALE[law] if law else integer_clip_level(_bits(stream)),
        subtype=SUBTYPES.get(_bits(stream), ""),
        bits=_bits(stream) or None,
    )


def _no_audio_error(name: str) -> InputError:
    return InputError(
        f"{name} holds no audio that soundfile or ffmpeg can read",
        with_flags("For raw samples add --format, --rate and --channels."),
    )


class FfmpegSource(Source):
    """A file decoded by an ffmpeg process, which pipes it in as WAV. Seeking restarts ffmpeg."""

    seekable = True

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name = path, name
        probed = probe(path) if shutil.which("ffprobe") else ProbeResult()
        if probed is None or probed.is_guess:
            raise _no_audio_error(name)
        self._start(0)
        info, self.subtype = self._pipe.info, probed.subtype
        frames = round(probed.duration_s * info.rate_hz) if probed.duration_s else None
        speakers = probed.speakers if len(probed.speakers or ()) == info.channels else None
        info = replace(info, bits=probed.bits, is_float=False)  # the file's, not the pipe's
        super().__init__(
            replace(info, frames=frames, clip_level=probed.clip_level, speakers=speakers)
        )

    def _start(self, from_s: float) -> None:
        """Start ffmpeg `from_s` seconds into the file, and read the header of its output."""
        seek = ["-ss", f"{from_s:.9f}"] if from_s else []
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = process = subprocess.Popen(
            ["ffmpeg", "-nostdin", *LOGGING, *seek, *_input_arguments(self._path), *WAV_OUTPUT],
            bufsize=0,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=self._log,
        )
        try:
            self._pipe = PipeSource(
                lambda: cast(io.RawIOBase, process.stdout), self._name, None, source_kinds.FILE
            )
        except InputError as error:
            self._stop()
            if not isinstance(error, NotWavError):
                raise
            raise _no_audio_error(self._name) from error

    def _stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self._log.close()

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        block = self._pipe.read(frames, wait_s)
        if block is not None:
            return self._next_block(block.samples)
        self._report_problems()
        return None

    def _report_problems(self) -> None:
        """Wait for ffmpeg to exit, and turn a failure or the errors in its log into warnings."""
        has_failed = self._process.wait() != 0
        self._log.seek(0)
        log = self._log.read().decode(errors="replace")
        if len(set(DECODED_FORMAT.findall(log))) > 1:
            self.add_message(FORMAT_CHANGES)
        if has_failed:
            self.leave_out(self._why_stopped())
        elif re.search(r"\[(error|fatal)\]", log):
            self.add_message(DAMAGED)

    def _why_stopped(self) -> str:
        read_s, stated = self.position / self.info.rate_hz, self.info.frames or 0
        rest = "any rest"
        if stated > self.position:
            rest = f"the last {stated / self.info.rate_hz - read_s:.1f} s"
        return f"the file is truncated or damaged: ffmpeg failed at {read_s:.1f} s, without {rest}"

    def seek(self, position: int) -> None:
        self.close()
        self._start(position / self.info.rate_hz)
        self.position = position

    def close(self) -> None:
        self._pipe.close()
        self._stop()
