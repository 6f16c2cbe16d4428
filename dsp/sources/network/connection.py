"""One connection to a stream: an ffmpeg process that decodes it and pipes in the samples."""

import contextlib
import io
import shutil
import subprocess
import time
from concurrent.futures import Future
from dataclasses import replace
from typing import IO, cast

from dsp.basics import source_kinds
from dsp.basics.errors import NotWavError, StreamError
from dsp.basics.messages import Message
from dsp.basics.stream import Block
from dsp.basics.threads import call_in_background
from dsp.sources.files.ffmpeg import DAMAGED, FORMAT_CHANGES, LOGGING, WAV_OUTPUT
from dsp.sources.files.pipe import PipeSource
from dsp.sources.network import failures
from dsp.sources.network.address import Address
from dsp.sources.network.ffmpeg_input import FfmpegInput, direct_input, relayed_input
from dsp.sources.network.ffmpeg_log import FfmpegLog
from dsp.sources.network.relay import Relay

OPEN_TIMEOUT_S = 7.5  # so that the user is told within 10 s of starting fftop
# A streaming writer of WAV states about 2 GB, which is hours. No shorter length is a placeholder.
MAX_TRUSTED_DURATION_S = 1800
MAX_APPENDED_TAG_BYTES = 2**16  # some programs add a tag without counting it in the header
DURATION_SLACK_S = 0.25  # a stated duration may count a codec's padding
LONGER_THAN_HEADER = Message.warning(
    "longer-than-header",
    "the file goes on past the length that its header states; if it is several files joined,"
    " ffmpeg may drop sound at each join, so download it",
)


def _close_late_relay(opening: Future[Relay]) -> None:
    if opening.exception() is None:
        opening.result().close()


class Connection:
    """A stream from the moment it is opened until it ends or breaks. It never reconnects.

    Creating it waits for the first sound, for up to OPEN_TIMEOUT_S, or raises StreamError.
    With `rate_hz` and `channels`, ffmpeg converts to them. `info` describes the samples, and
    `is_live` tells a broadcast from a file with an end. Once `read` has returned None,
    `why_broken` is empty after a clean end, and `messages` holds any warnings.
    """

    def __init__(
        self,
        address: Address,
        *,
        rate_hz: float | None = None,
        channels: int | None = None,
    ) -> None:
        self.address, self.why_broken = address, ""
        self.messages: list[Message] = []
        self._deadline = time.monotonic() + OPEN_TIMEOUT_S
        self._relay: Relay | None = None
        self._has_ended = False
        if not shutil.which("ffmpeg"):
            raise failures.missing_ffmpeg(address)
        conversion = ["-ar", f"{rate_hz:.0f}"] if rate_hz else []
        conversion += ["-ac", str(channels)] if channels else []
        with contextlib.ExitStack() as undo:
            if address.scheme in ("http", "https"):
                self._relay = self._open_relay()
                undo.callback(self._relay.close)
            self._start(
                relayed_input(self._relay) if self._relay else direct_input(address), conversion
            )
            undo.callback(self._stop_ffmpeg)
            self._pipe = self._wait_for_sound()
            undo.callback(self._pipe.close)
            self._describe()
            self._resources = undo.pop_all()

    @property
    def is_segmented(self) -> bool:
        """Whether the sound comes in segments of some seconds, as in HLS."""
        return self._relay is not None and self._relay.is_hls

    @property
    def _time_left_s(self) -> float:
        return max(0, self._deadline - time.monotonic())

    def _open_relay(self) -> Relay:
        """Make the first request on a thread, since looking up a host has no time limit."""
        opening = call_in_background(lambda: Relay(self.address))
        try:
            return opening.result(self._time_left_s)
        except TimeoutError:
            opening.add_done_callback(_close_late_relay)
            raise failures.no_answer(self.address) from None

    def _start(self, source: FfmpegInput, conversion: list[str]) -> None:
        no_guess = ["-guess_layout_max", "0"]  # speakers count only if the stream states them
        command = ["ffmpeg", "-nostdin", "-hide_banner", *LOGGING, *no_guess, *source.arguments]
        self._process = subprocess.Popen(
            [*command, *conversion, "-flush_packets", "1", *WAV_OUTPUT],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=source.environment,
            start_new_session=True,  # or Ctrl+C would end ffmpeg, and look like a broken stream
        )
        self._log = FfmpegLog(cast(IO[bytes], self._process.stderr))
        with contextlib.suppress(OSError), cast(IO[bytes], self._process.stdin) as stdin:
            stdin.write(source.stdin)

    def _wait_for_sound(self) -> PipeSource:
        output, name = cast(io.RawIOBase, self._process.stdout), self.address.shown
        opening = call_in_background(
            lambda: PipeSource(lambda: output, name, None, source_kinds.FILE)
        )
        try:
            return opening.result(self._time_left_s)
        except TimeoutError:
            explain = failures.no_sound_in_time if self._relay else failures.no_answer
            raise self._relay_failure or explain(self.address) from None
        except NotWavError:
            self._log.wait_for_end()
            raise self._relay_failure or self._log.failure(self.address) from None

    @property
    def _relay_failure(self) -> StreamError | None:
        return self._relay.failure if self._relay else None

    def _describe(self) -> None:
        """Set `is_live`, `info` and `subtype`."""
        probed, relay = self._log.input_format(), self._relay
        if probed.is_guess:
            raise failures.not_sound(self.address)
        if relay is None:
            self.is_live = True
        elif relay.is_hls:
            self.is_live = not relay.has_playlist_ended
        else:
            states_an_end = 0 < (probed.duration_s or 0) < MAX_TRUSTED_DURATION_S
            self.is_live = relay.is_radio or not (relay.total_bytes or states_an_end)
        piped = self._pipe.info
        self._stated_s = None if self.is_live else probed.duration_s
        self.subtype = probed.subtype
        self.info = replace(
            piped,
            frames=round(self._stated_s * piped.rate_hz) if self._stated_s else None,
            clip_level=probed.clip_level,
            bits=probed.bits,
            is_float=probed.subtype in ("FLOAT", "DOUBLE"),
        )

    def read(self, frames: int, wait_s: float = 0.1) -> Block | None:
        """Return up to `frames`; an empty block if none came in `wait_s`; None at the end."""
        block = self._pipe.read(frames, wait_s)
        if block is None and not self._has_ended:
            self._has_ended = True
            self._judge_end()
        return block

    def _judge_end(self) -> None:
        """Set `why_broken` and `messages`, from how ffmpeg ended and how much sound it gave."""
        has_failed = self._process.wait() != 0
        self._log.wait_for_end()
        read_s = self._pipe.position / self.info.rate_hz
        # A playlist's durations are often rounded, and the relay knows of every missing segment.
        expected_s = None if self.is_segmented or self._log.has_other_tracks else self._stated_s
        if len(self._log.decoded_formats) > 1:
            self.messages.append(FORMAT_CHANGES)
        if self._relay and self._relay.break_cause:
            self.why_broken = self._relay.break_cause
        elif has_failed:
            self.why_broken = "ffmpeg could not decode any more"
        elif expected_s and read_s < expected_s - DURATION_SLACK_S:
            self.why_broken = f"it holds only {read_s:.1f} s of its stated {expected_s:.1f} s"
        elif self._has_left_wav_unread():
            self.why_broken = "it goes on past the length that its header states; download it"
        elif self.info.bits and expected_s and read_s > expected_s + DURATION_SLACK_S:
            self.messages.append(LONGER_THAN_HEADER)
        elif self._log.has_errors and not self.is_live:
            self.messages.append(DAMAGED)

    def _has_left_wav_unread(self) -> bool:
        """Return whether ffmpeg stopped at a WAV's stated end, although much more follows."""
        relay, bits = self._relay, self.info.bits
        if not (relay and relay.total_bytes and bits and relay.head.startswith(b"RIFF")):
            return False
        stated_bytes = int.from_bytes(relay.head[4:8], "little")
        read_bytes = self._pipe.position * self.info.channels * bits // 8
        return relay.total_bytes > max(stated_bytes, read_bytes) + MAX_APPENDED_TAG_BYTES

    def _stop_ffmpeg(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self._resources.close()
