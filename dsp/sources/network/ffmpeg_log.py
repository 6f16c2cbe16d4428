"""Reads what a stream's ffmpeg logs: the format of its input, and why it failed."""

import io
import re
import threading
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
LOG_END_WAIT_S = 1.0


class FfmpegLog:
    """Follows ffmpeg's standard error. Its text may hold the address, and is never shown."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.has_errors = False
        self.decoded_formats: set[tuple[str, str]] = set()
        self._start, self._has_described_input = "", threading.Event()
        self._thread = BackgroundThread("ffmpeg-log", lambda: self._read(stream)).start()

    def _read(self, stream: IO[bytes]) -> None:
        with io.BufferedReader(stream) as lines:  # type: ignore[type-var]
            while line := lines.readline(MAX_LINE_BYTES).decode(errors="replace"):
                if len(self._start) < MAX_KEPT_CHARACTERS:
                    self._start += line
                self.has_errors |= re.search(r"\[(error|fatal)\]", line) is not None
                self.decoded_formats.update(DECODED_FORMAT.findall(line))
                if "Stream mapping:" in line:
                    self._has_described_input.set()
        self._has_described_input.set()

    def wait_for_end(self) -> None:
        self._thread.stop(LOG_END_WAIT_S)

    def input_format(self) -> ProbeResult:
        """Return what ffprobe would report, which cannot be asked without a second connection."""
        self._has_described_input.wait(LOG_END_WAIT_S)
        text = self._start.partition("Stream mapping:")[0]
        codec, details = match.groups() if (match := AUDIO_STREAM.search(text)) else ("", "")
        bits = 0
        if stated := re.search(r"\((\d+) bit\)", details):
            bits = int(stated[1])
        elif codec in ("flac", "alac", "wavpack", "tta", "ape"):
            width = re.search(r", [su](\d+)", details)
            bits = int(width[1]) if width else 0
        duration_s = None
        if (duration := DURATION.search(text)) and "Estimating duration" not in text:
            duration_s = 3600 * int(duration[1]) + 60 * int(duration[2]) + float(duration[3])
        stream = {"codec_name": codec, "bits_per_raw_sample": bits}
        is_guess = "detected only with low score" in text
        return describe_stream(stream, duration_s, is_guess=is_guess)

    def failure(self, address: Address) -> StreamError:
        """Explain why an ffmpeg that has ended gave no sound."""
        text = self._start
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
        return failures.not_sound(address)
