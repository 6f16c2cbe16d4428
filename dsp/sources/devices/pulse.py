"""Asking PulseAudio or PipeWire, through pactl, about its devices and what plays on them."""

import contextlib
import os
import re
import subprocess
from collections.abc import Callable
from dataclasses import dataclass

from dsp.basics.threads import BackgroundThread

TIMEOUT_S = 1.5  # a suspended server never answers
CLIENT_NAME = "fftop"  # the server knows our own streams by it
REMOVALS = rb"'remove' on (source|sink) #"  # patterns of the lines of `pactl subscribe`
PLAYBACK_CHANGES = rb" on sink-input #"
# A property's value is taken whole, since it may hold lines that look like pactl's own.
_PLAYBACK_LINE = re.compile(
    r"^Sink Input #(?P<index>\d+)$"
    r'|^\t\t(?P<property>[^\n"]+) = "(?P<quoted>(?:[^"\\]|\\[\s\S])*)"$'
    r"|^\t(?P<field>\w[\w ]*): (?P<value>.*)$",
    re.MULTILINE,
)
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
    index: str = ""  # the server's number for it


@dataclass(frozen=True)
class PlaybackStream:
    """A stream that a program plays, which the server calls a sink input."""

    index: int
    program: str
    binary: str  # the name of the program's file
    sink_index: str
    rate_hz: int
    channel_map: tuple[str, ...]
    is_paused: bool
    is_muted: bool
    volumes_db: tuple[float, ...]  # of each channel


def speakers(channel_map: tuple[str, ...]) -> tuple[str, ...] | None:
    """Return the speaker names, such as "FL", of a surround channel map, and else None."""
    if len(channel_map) <= 2 or not set(channel_map) <= set(_SPEAKERS):
        return None
    return tuple(_SPEAKERS[position] for position in channel_map)


def _english_environment() -> dict[str, str]:
    """Return an environment in which pactl's output is not translated."""
    return os.environ | {"LC_ALL": "C.UTF-8", "LANGUAGE": "C"}


def _answer(*command: str) -> str | None:
    """Return a command's output, or None if it is missing or the server does not answer."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TIMEOUT_S,
            env=_english_environment(),
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return None if done.returncode else done.stdout.decode(errors="replace")


def _pactl(*arguments: str) -> str:
    return _answer("pactl", *arguments) or ""


def _fields(text: str) -> dict[str, str]:
    return dict(re.findall(r"^\t?(\w[\w ]*): (.*)$", text, re.MULTILINE))


def _rate_and_channels(specification: str) -> tuple[int, int] | None:
    """Return the rate in Hz and the channel count from a text such as "s16le 2ch 48000Hz"."""
    match = re.search(r"(\d+)ch (\d+)Hz", specification)
    return (int(match[2]), int(match[1])) if match else None


def _server_devices(kind: str) -> list[ServerDevice]:
    """Return the server's devices of one `kind`, "Source" or "Sink"."""
    devices = []
    listing = _pactl("list", f"{kind.lower()}s")
    for entry in re.split(f"^{kind} #", listing, flags=re.MULTILINE)[1:]:
        fields = _fields(entry)
        rate_and_channels = _rate_and_channels(fields.get("Sample Specification", ""))
        if "Name" in fields and rate_and_channels:
            name, is_monitor = fields["Name"], fields.get("Monitor of Sink", "n/a") != "n/a"
            description = fields.get("Description", name)
            channel_map = tuple(fields.get("Channel Map", "").split(","))
            index = entry.partition("\n")[0]
            devices.append(
                ServerDevice(name, description, *rate_and_channels, is_monitor, channel_map, index)
            )
    return devices


def sources() -> list[ServerDevice]:
    return _server_devices("Source")


def sinks() -> list[ServerDevice]:
    return _server_devices("Sink")


def defaults() -> tuple[str, str]:
    """Return the names of the default source and sink."""
    fields = _fields(_pactl("info"))
    return fields.get("Default Source", ""), fields.get("Default Sink", "")


def mixing_rate_hz(sink_rate_hz: int) -> int:
    """Return the rate to which the server converts the streams of a sink that has this rate.

    PulseAudio uses the sink's. PipeWire uses its graph's, and may convert again for the sink.
    """
    info = _fields(_pactl("info"))
    default = _rate_and_channels(info.get("Default Sample Specification", ""))
    if "PipeWire" not in info.get("Server Name", "") or default is None:
        return sink_rate_hz
    listing = _answer("pw-metadata", "--name=settings") or ""
    settings = dict(re.findall(r"key:'clock\.([\w-]+)' value:'([^']*)'", listing))
    forced = settings.get("force-rate", "")
    if forced.isdecimal() and int(forced):
        return int(forced)
    is_allowed = str(sink_rate_hz) in re.findall(r"\d+", settings.get("allowed-rates", ""))
    return sink_rate_hz if is_allowed else default[0]


def has_source(name: str) -> bool | None:
    """Return whether the server has that source, or None if the server does not answer."""
    listing = _pactl("list", "short", "sources")
    return f"\t{name}\t" in listing if listing else None


def _playback_entries(listing: str) -> list[dict[str, str]]:
    """Return the fields and properties of each entry of `pactl list sink-inputs`."""
    entries: list[dict[str, str]] = []
    for line in _PLAYBACK_LINE.finditer(listing):
        if line["index"]:
            entries.append({"Index": line["index"]})
        elif entries and line["property"]:
            entries[-1].setdefault(line["property"], re.sub(r'\\(["\\])', r"\1", line["quoted"]))
        elif entries:
            entries[-1].setdefault(line["field"], line["value"])
    return entries


def playback_streams() -> list[PlaybackStream] | None:
    """Return the streams that programs other than fftop play, or None if no server answers."""
    listing = _answer("pactl", "list", "sink-inputs")
    if listing is None:
        return None
    streams = []
    for entry in _playback_entries(listing):
        binary = entry.get("application.process.binary", "")
        # The server's own streams, such as a loopback from the microphone, have neither name.
        program = entry.get("application.name") or binary
        rate_and_channels = _rate_and_channels(entry.get("Sample Specification", ""))
        if program in ("", CLIENT_NAME) or not rate_and_channels:
            continue
        volumes_db = re.findall(r"(-inf|-?\d+\.\d+) dB", entry.get("Volume", ""))
        streams.append(
            PlaybackStream(
                int(entry["Index"]),
                program,
                binary,
                entry.get("Sink", ""),
                rate_and_channels[0],
                tuple(entry.get("Channel Map", "").split(",")),
                is_paused=entry.get("Corked") == "yes",
                is_muted=entry.get("Mute") == "yes",
                volumes_db=tuple(map(float, volumes_db)),
            )
        )
    return streams


class EventWatcher:
    """Calls `on_event` at each of the server's events that fits a pattern, and if the server goes.

    It follows `pactl subscribe`, since polling would cost 1.5% of a core.
    """

    def __init__(self, pattern: bytes, on_event: Callable[[], object]) -> None:
        self._pattern = pattern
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
            BackgroundThread("pactl", lambda: self._listen(process, on_event)).start()

    def _listen(self, process: "subprocess.Popen[bytes]", on_event: Callable[[], object]) -> None:
        with process:
            for line in process.stdout or ():
                if re.search(self._pattern, line):
                    on_event()
        self.is_listening = False
        on_event()

    def close(self) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.close()
