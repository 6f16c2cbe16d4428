"""What PulseAudio or PipeWire knows and PortAudio does not: real names, rates and monitors."""

import os
import re
import subprocess
from dataclasses import dataclass

TIMEOUT_S = 1.5  # a suspended server never answers


@dataclass(frozen=True)
class PulseSource:
    name: str
    description: str
    rate_hz: int
    channels: int
    is_monitor: bool


def _pactl(*arguments: str) -> str:
    try:
        done = subprocess.run(
            ["pactl", *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TIMEOUT_S,
            env=os.environ | {"LC_ALL": "C.UTF-8", "LANGUAGE": "C"},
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


def sources() -> list[PulseSource]:
    found = []
    for entry in re.split(r"^Source #", _pactl("list", "sources"), flags=re.MULTILINE)[1:]:
        fields = _fields(entry)
        if "Name" in fields and (format_ := _format(fields.get("Sample Specification", ""))):
            name, is_monitor = fields["Name"], fields.get("Monitor of Sink", "n/a") != "n/a"
            description = fields.get("Description", name)
            found.append(PulseSource(name, description, *format_, is_monitor))
    return found


def defaults() -> tuple[str, str]:
    """The names of the default source and of the default output's monitor."""
    fields = _fields(_pactl("info"))
    return fields.get("Default Source", ""), fields.get("Default Sink", "") + ".monitor"


def has_source(name: str) -> bool | None:
    """None when the server does not say."""
    listing = _pactl("list", "short", "sources")
    return f"\t{name}\t" in listing if listing else None
