"""Reads what a stream's ffmpeg logs: the format of its input, and why it failed."""

import io
import re
import threading
from dataclasses import replace
from typing import IO

from dsp.basics.errors import StreamError
from dsp.basics.threads import BackgroundThread
from dsp.sources.files.ffmpeg import DECODED_FORMAT, ProbeResult, describe_stream
from dsp.sources.network import failures
from dsp.sources.network.address import Address

MAX_KEPT_CHARACTERS = 2**18  # only the start is kept, since a stream may run for months
MAX_LINE_BYTES = 2**12
AUDIO_STREAM = re.compile(r"Stream #0:\d+\S*: Audio: (\w+)(.*)")
DURATION = re.compile(r"\[info\] +Duration: (\d+):(\d+):([\d.]+)")
FLOAT_SUBTYPES = {"32": "FLOAT", "64": "DOUBLE"}  # soundfile's names, by bits
LOSSLESS_CODECS = ("flac", "alac", "wavpack", "tta", "ape")
END_OF_INPUT_DESCRIPTION = "Stream mapping:"
LOG_END_WAIT_S = 1.0


def _stated_bits(codec: str, details: str) -> int:
    """Return the bits of a sample from the rest of a stream's line, or 0 if it states none."""
    if stated := re.search(r"\((\d+) bit\)", details):
        return int(stated[1])
    sample_format = re.search(r", [su](\d+)", details)
    return int(sample_format[1]) if sample_format and codec in LOSSLESS_CODECS else 0


def _stated_duration_s(description: str) -> float | None:
    """Return the input's duration, or None if it has none or ffmpeg only estimates it."""
    duration = DURATION.search(description)
    if duration is None or "Estimating duration" in description:
        return None
    hours, minutes, seconds = map(float, duration.groups())
    return 3600 * hours + 60 * minutes + seconds


class FfmpegLog:
    """Follows ffmpeg's standard error. Its text may hold the address, and is never shown."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.has_errors = False
        self.decoded_formats: set[tuple[str, str]] = set()
        self._text, self._has_described_input = "", threading.Event()
        self._thread = BackgroundThread("ffmpeg-log", lambda: self._read(stream)).start()

    def _read(self, stream: IO[bytes]) -> None:
        with io.BufferedReader(stream) as lines:  # type: ignore[type-var]
            while line := lines.readline(MAX_LINE_BYTES).decode(errors="replace"):
                if len(self._text) < MAX_KEPT_CHARACTERS:
                    self._text += line
                self.has_errors |= re.search(r"\[(error|fatal)\]", line) is not None
                self.decoded_formats.update(DECODED_FORMAT.findall(line))
                if END_OF_INPUT_DESCRIPTION in line:
                    self._has_described_input.set()
        self._has_described_input.set()

    def wait_for_end(self) -> None:
        self._thread.stop(LOG_END_WAIT_S)

    @property
    def _input_description(self) -> str:
        return self._text.partition(END_OF_INPUT_DESCRIPTION)[0]

    def input_format(self) -> ProbeResult:
        """Return what ffprobe would report, which cannot be asked without a second connection."""
        self._has_described_input.wait(LOG_END_WAIT_S)
        text = self._input_description
        audio = AUDIO_STREAM.search(text)
        codec, details = audio.groups() if audio else ("", "")
        stream = {"codec_name": codec, "bits_per_raw_sample": _stated_bits(codec, details)}
        is_guess = "detected only with low score" in text
        probed = describe_stream(stream, _stated_duration_s(text), is_guess=is_guess)
        if float_codec := re.match(r"pcm_f(32|64)", codec):
            bits = float_codec[1]
            return replace(probed, subtype=FLOAT_SUBTYPES[bits], bits=int(bits))
        return probed

    @property
    def has_other_tracks(self) -> bool:
        """Whether the input holds more than its sound and cover art, and so may last longer."""
        text = self._input_description
        tracks = re.findall(r"\[info\] +Stream #0:.*", text)
        return sum("attached pic" not in track for track in tracks) > 1

    def failure(self, address: Address) -> StreamError:
        """Explain why an ffmpeg that has ended gave no sound."""
        text = self._text
        if status := re.search(r"(?:method \w+ failed:|Server returned) (\d{3})", text):
            return failures.from_status(address, int(status[1]))
        for pattern, explain in (
            (r"matches no streams|does not contain any stream", failures.no_audio_track),
            (r"Connection refused", failures.refused),
            (r"Failed to resolve hostname", failures.unknown_host),
            (
                r"(?i)BADSECRET|UNSECURE|Incorrect passphrase|Password required",
                failures.wrong_passphrase,
            ),
            (r"Protocol not found", failures.missing_protocol),
            (r"Protocol '\w+' not on whitelist", failures.leads_elsewhere),
            (r"timed out|Connection to .* failed", failures.no_answer),
        ):
            if re.search(pattern, text):
                return explain(address)
        if address.scheme == "rtsp":
            return failures.not_rtsp(address)
        return failures.not_sound(address)
