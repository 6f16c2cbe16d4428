"""Tells ffmpeg what to open, and keeps it from opening anything else."""

import functools
import os
import re
import subprocess
from dataclasses import dataclass
from urllib.parse import quote

from dsp.sources.files.ffmpeg import FORMATS, PROBE_TIMEOUT_S
from dsp.sources.files.wav_header import starts_wav
from dsp.sources.network.address import Address
from dsp.sources.network.relay import Relay

# By default ffmpeg listens to 5 s of a stream before it gives any sound.
ANALYSIS_US = "1000000"
# Longer than our own wait for the first sound, since ffmpeg calls a silent server invalid data.
RTSP_TIMEOUT_US = "10000000"
SRT_CONNECT_TIMEOUT_MS = "3000"
LIBAVFORMAT_OF_FFMPEG_5 = 59


@dataclass(frozen=True, repr=False)
class FfmpegInput:
    """The arguments, environment and standard input with which ffmpeg opens a stream."""

    arguments: list[str]
    environment: dict[str, str]
    stdin: bytes = b""


@functools.cache
def _ffmpeg_output(*arguments: str) -> str:
    process = subprocess.run(
        ["ffmpeg", *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=PROBE_TIMEOUT_S,
        check=False,
    )
    return process.stdout.decode(errors="replace")


def _environment() -> dict[str, str]:
    """Return our environment without proxies, and without FFREPORT, which logs to a file."""
    left_out = ("http_proxy", "no_proxy", "ffreport", "av_log_force_color")
    return {name: value for name, value in os.environ.items() if name.lower() not in left_out}


def _as_flags(options: dict[str, str]) -> list[str]:
    return [word for name, value in options.items() for word in (f"-{name}", value)]


def relayed_input(relay: Relay) -> FfmpegInput:
    """Return the input for an http or https stream, which ffmpeg gets from `relay`."""
    options = {
        "protocol_whitelist": "http,tcp",
        "format_whitelist": FORMATS,
        "analyzeduration": ANALYSIS_US,
    }
    if starts_wav(relay.head):  # or ffmpeg searches 128 kB for DTS, which is 8 s at 8 kHz
        options |= {"max_probe_packets": "1", "analyzeduration": "1"}
    if relay.is_hls:
        options["protocol_whitelist"] += ",crypto"
        options["format_whitelist"] += ",hls,webvtt"
        options |= {"f": "hls", "http_persistent": "0", "http_multiple": "0"}
        # ffmpeg's check of suffixes guards local files, and refuses many stations' segments.
        if "extension_picky" in _ffmpeg_output("-h", "demuxer=hls"):
            options["extension_picky"] = "0"
    environment = _environment() | {"http_proxy": relay.proxy}
    return FfmpegInput([*_as_flags(options), "-i", relay.url], environment)


def _full_address(address: Address) -> str:
    login = ""
    if address.user is not None:
        login = f"{quote(address.user, '')}:{quote(address.password, '')}@"
    return f"{address.scheme}://{login}{address.host}{address.path}{address.query}"


def _takes_options_in_lists() -> bool:
    """Return whether ffmpeg is version 5 or later, whose file lists can hold options."""
    version = re.search(r"libavformat +(\d+)", _ffmpeg_output("-version"))
    return version is not None and int(version[1]) >= LIBAVFORMAT_OF_FFMPEG_5


def direct_input(address: Address) -> FfmpegInput:
    """Return the input for an rtsp or srt stream, to which ffmpeg connects itself.

    The address goes to ffmpeg's standard input as a list of one file, since a command line can
    be read by every user.
    """
    if address.scheme == "rtsp":
        protocols = "tcp,udp,rtp"
        # Over UDP, lost packets would look like faults in the sound.
        options = {"format_whitelist": "rtsp,mpegts", "rtsp_flags": "prefer_tcp"}
    else:
        protocols = "srt"
        options = {"format_whitelist": FORMATS, "connect_timeout": SRT_CONNECT_TIMEOUT_MS}
    options |= {"protocol_whitelist": protocols, "analyzeduration": ANALYSIS_US}
    url = _full_address(address)
    if not _takes_options_in_lists():
        return FfmpegInput([*_as_flags(options), "-i", url], _environment())
    if address.scheme == "rtsp":  # before version 5 this option made ffmpeg a server
        options["timeout"] = RTSP_TIMEOUT_US
    quoted = url.replace("'", "'\\''")
    lines = ["ffconcat version 1.0", f"file '{quoted}'"]
    lines += [f"option {name} {value}" for name, value in options.items()]
    outer = {
        "f": "concat",
        "safe": "0",
        "protocol_whitelist": f"pipe,{protocols}",
        "analyzeduration": "1",  # the stream within the list has been analysed already
    }
    script = "\n".join(lines) + "\n"
    return FfmpegInput([*_as_flags(outer), "-i", "pipe:0"], _environment(), script.encode())
