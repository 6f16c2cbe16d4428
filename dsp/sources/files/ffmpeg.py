"""Files that libsndfile cannot read, decoded by ffmpeg at their own rate."""

import io
import re
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import cast

from dsp.errors import InputError
from dsp.sources.base import Source
from dsp.sources.files.pipe import PipeSource
from dsp.speakers import parse_layout
from dsp.stream import Block


def _input(path: Path) -> list[str]:
    # "file:" keeps a name from being taken for a protocol, and the list keeps playlists local.
    return ["-v", "error", "-protocol_whitelist", "file", "-i", f"file:{path.absolute()}"]


def _duration_s(path: Path) -> float | None:
    command = ["ffprobe", *_input(path), "-show_entries", "format=duration", "-of", "csv=p=0"]
    try:
        return float(subprocess.run(command, capture_output=True, timeout=10, check=False).stdout)
    except (OSError, ValueError, subprocess.TimeoutExpired):
        return None


def probed_speakers(path: Path, channels: int) -> tuple[str, ...] | None:
    """As the file states them; a decoder's output would also hold ffmpeg's guess."""
    entries = ["-select_streams", "a:0", "-show_entries", "stream=channel_layout"]
    command = ["ffprobe", *_input(path), *entries, "-of", "default=nw=1:nk=1"]
    try:
        printed = subprocess.run(command, capture_output=True, timeout=10, check=False).stdout
        layout = printed.decode().splitlines()[0]
        speakers = parse_layout(re.sub(r"\d+ channels \((.*)\)", r"\1", layout))
    except (OSError, ValueError, IndexError, subprocess.TimeoutExpired):
        return None
    return speakers if len(speakers) == channels else None


class FfmpegSource(Source):
    seekable = True

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name = path, name
        self._start(0)
        info, duration_s = self._pipe.info, _duration_s(path)
        frames = round(duration_s * info.rate_hz) if duration_s else None
        speakers = probed_speakers(path, info.channels) if info.channels > 2 else None
        super().__init__(replace(info, frames=frames, speakers=speakers))

    def _start(self, from_s: float) -> None:
        seek = ["-ss", f"{from_s:.9f}"] if from_s else []
        output = ["-map", "0:a:0", "-c:a", "pcm_f64le", "-f", "wav", "-"]
        self._complaints = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = process = subprocess.Popen(
            ["ffmpeg", "-nostdin", *seek, *_input(self._path), *output],
            bufsize=0,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=self._complaints,
        )
        try:
            self._pipe = PipeSource(
                lambda: cast(io.RawIOBase, process.stdout), self._name, None, "file"
            )
        except InputError as error:
            self._stop()
            if "WAV" not in error.cause and "is empty" not in error.cause:
                raise
            raise InputError(
                f"{self._name} holds no audio that soundfile or ffmpeg can read",
                "For raw samples add --format, --rate and --channels.",
            ) from error

    def _stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self._complaints.close()

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        if (block := self._pipe.read(frames, wait_s)) is not None:
            return self._deliver(block.samples)
        failed = self._process.wait()
        if (self._complaints.seek(0, io.SEEK_END) or failed) and not self.warnings:
            self.warnings.append("the file is truncated or damaged: ffmpeg decoded what it could")
        return None

    def seek(self, position: int) -> None:
        self.close()
        self._start(position / self.info.rate_hz)
        self.position = position

    def close(self) -> None:
        self._pipe.close()
        self._stop()
