"""What PulseAudio or PipeWire knows and PortAudio does not: real names, rates and monitors."""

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
class Port:
    """A source or a sink."""

    name: str
    description: str
    rate_hz: int
    channels: int
    is_monitor: bool
    channel_map: tuple[str, ...]


def speakers(channel_map: tuple[str, ...]) -> tuple[str, ...] | None:
    if len(channel_map) <= 2 or not set(channel_map) <= set(_SPEAKERS):
        return None
    return tuple(_SPEAKERS[position] for position in channel_map)


def _in_english() -> dict[str, str]:
    return os.environ | {"LC_ALL": "C.UTF-8", "LANGUAGE": "C"}


def _pactl(*arguments: str) -> str:
    try:
        done = subprocess.run(
            ["pactl", *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TIMEOUT_S,
            env=_in_english(),
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout.decode(errors="replace")


def _fields(text: str) -> dict[str, str]:
    return dict(re.findall(r"^\t?(\w[\w ]*): (.*)$", text, re.MULTILINE))


def _format(specification: str) -> tuple[int, int] | None:
    match = re.search(r"(\d+)ch (\d+)Hz", specification)
    return (int(match[2]), int(match[1])) if match else None


def _ports(kind: str) -> list[Port]:
    found, listing = [], _pactl("list", f"{kind.lower()}s")
    for entry in re.split(f"^{kind} #", listing, flags=re.MULTILINE)[1:]:
        fields = _fields(entry)
        if "Name" in fields and (format_ := _format(fields.get("Sample Specification", ""))):
            name, is_monitor = fields["Name"], fields.get("Monitor of Sink", "n/a") != "n/a"
            description = fields.get("Description", name)
            channel_map = tuple(fields.get("Channel Map", "").split(","))
            found.append(Port(name, description, *format_, is_monitor, channel_map))
    return found


def sources() -> list[Port]:
    return _ports("Source")


def sinks() -> list[Port]:
    return _ports("Sink")


def defaults() -> tuple[str, str]:
    """The names of the default source and sink."""
    fields = _fields(_pactl("info"))
    return fields.get("Default Source", ""), fields.get("Default Sink", "")


def has_source(name: str) -> bool | None:
    """None when the server does not say."""
    listing = _pactl("list", "short", "sources")
    return f"\t{name}\t" in listing if listing else None


class Removals:
    """Calls `tell` when any source goes, or the server does. Polling would cost 1.5% of a core."""

    def __init__(self, tell: Callable[[], object]) -> None:
        self.is_listening = False
        self._process: subprocess.Popen[bytes] | None = None
        with contextlib.suppress(OSError):
            # The shell ends pactl once our end of its stdin closes, even after kill -9.
            self._process = process = subprocess.Popen(
                ["sh", "-c", "pactl subscribe & exec >&-; read -r _; kill -9 $!; wait"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=_in_english(),
                start_new_session=True,
            )
            self.is_listening = True
            BackgroundThread("pactl", lambda: self._listen(process, tell)).start()

    def _listen(self, process: "subprocess.Popen[bytes]", tell: Callable[[], object]) -> None:
        with process:
            for line in process.stdout or ():
                if re.search(rb"'remove' on (source|sink) #", line):
                    tell()
        self.is_listening = False
        tell()

    def close(self) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.close()
