"""Asking PulseAudio or PipeWire, through pactl, for its devices' names, rates and monitors."""

import contextlib
import os
import re
import subprocess
from collections.abc import Callable
from dataclasses import dataclass

from dsp.basics.threads import BackgroundThread

TIMEOUT_S = 1.5  # a suspended server never answers
_SPEAKERS = {
    "front-left": "FL",
    "front-right": "FR",
    "front-center": "FC",
    "lfe": "LFE",
    "rear-left": "BL",
    "rear-right": "BR",
    "rear-center": "BC",
    "side-left": "SL",
    "side-right": "SR",
    "front-left-of-center": "FLC",
    "front-right-of-center": "FRC",
}


@dataclass(frozen=True)
class ServerDevice:
    """A sound server's source (input) or sink (output)."""

    name: str
    description: str
    rate_hz: int
    channels: int
    is_monitor: bool
    channel_map: tuple[str, ...]


def speakers(channel_map: tuple[str, ...]) -> tuple[str, ...] | None:
    """Return the speaker names, such as "FL", of a surround channel map, and else None."""
    if len(channel_map) <= 2 or not set(channel_map) <= set(_SPEAKERS):
        return None
    return tuple(_SPEAKERS[position] for position in channel_map)


def _english_environment() -> dict[str, str]:
    """Return an environment in which pactl's output is not translated."""
    return os.environ | {"LC_ALL": "C.UTF-8", "LANGUAGE": "C"}


def _pactl(*arguments: str) -> str:
    """Return pactl's output, or "" if pactl is missing or does not answer."""
    try:
        done = subprocess.run(
            ["pactl", *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TIMEOUT_S,
            env=_english_environment(),
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout.decode(errors="replace")


def _fields(text: str) -> dict[str, str]:
    return dict(re.findall(r"^\t?(\w[\w ]*): (.*)$", text, re.MULTILINE))


def _rate_and_channels(specification: str) -> tuple[int, int] | None:
    """Return the rate in Hz and the channel count from a text such as "s16le 2ch 48000Hz"."""
    match = re.search(r"(\d+)ch (\d+)Hz", specification)
    return (int(match[2]), int(match[1])) if match else None


def _ports(kind: str) -> list[ServerDevice]:
    ports, listing = [], _pactl("list", f"{kind.lower()}s")
    for entry in re.split(f"^{kind} #", listing, flags=re.MULTILINE)[1:]:
        fields = _fields(entry)
        rate_and_channels = _rate_and_channels(fields.get("Sample Specification", ""))
        if "Name" in fields and rate_and_channels:
            name, is_monitor = fields["Name"], fields.get("Monitor of Sink", "n/a") != "n/a"
            description = fields.get("Description", name)
            channel_map = tuple(fields.get("Channel Map", "").split(","))
            ports.append(
                ServerDevice(name, description, *rate_and_channels, is_monitor, channel_map)
            )
    return ports


def sources() -> list[ServerDevice]:
    return _ports("Source")


def sinks() -> list[ServerDevice]:
    return _ports("Sink")


def defaults() -> tuple[str, str]:
    """Return the names of the default source and sink."""
    fields = _fields(_pactl("info"))
    return fields.get("Default Source", ""), fields.get("Default Sink", "")


def has_source(name: str) -> bool | None:
    """Return whether the server has that source, or None if the server does not answer."""
    listing = _pactl("list", "short", "sources")
    return f"\t{name}\t" in listing if listing else None


class RemovalWatcher:
    """Calls `on_removal` when a source, a sink or the server goes away.

    It follows `pactl subscribe`, since polling would cost 1.5% of a core.
    """

    def __init__(self, on_removal: Callable[[], object]) -> None:
        self.is_listening = False
        self._process: subprocess.Popen[bytes] | None = None
        with contextlib.suppress(OSError):
            # The shell ends pactl once our end of its stdin closes, even after kill -9.
            self._process = process = subprocess.Popen(
                ["sh", "-c", "pactl subscribe & exec >&-; read -r _; kill -9 $!; wait"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=_english_environment(),
                start_new_session=True,
            )
            self.is_listening = True
            BackgroundThread("pactl", lambda: self._listen(process, on_removal)).start()

    def _listen(self, process: "subprocess.Popen[bytes]", on_removal: Callable[[], object]) -> None:
        with process:
            for line in process.stdout or ():
                if re.search(rb"'remove' on (source|sink) #", line):
                    on_removal()
        self.is_listening = False
        on_removal()

    def close(self) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.close()
