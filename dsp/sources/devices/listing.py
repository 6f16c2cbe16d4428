"""The machine's sound devices, and finding the one that was named."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, TypeVar

from dsp.errors import DeviceError, InputError, reason
from dsp.sources.devices import pulse

Result = TypeVar("Result")

PATIENCE_S = 5.0
SERVER_BRIDGES = ("pulse", "pipewire")  # ALSA devices that lead to the sound server
INSTALL_HINT = (
    "Install it: sudo apt install libportaudio2 (Debian, Ubuntu) "
    "or sudo dnf install portaudio (Fedora)."
)


@dataclass(frozen=True)
class Device:
    index: int
    name: str
    host_api: str
    inputs: int
    outputs: int
    rate_hz: float
    is_default_input: bool = False
    is_default_output: bool = False
    is_monitor: bool = False
    pulse_name: str | None = None  # of a sound server's source, opened through a bridge
    speakers: tuple[str, ...] | None = None


def portaudio() -> Any:
    try:
        import sounddevice
    except OSError as error:
        raise DeviceError("PortAudio is not installed", INSTALL_HINT) from error
    except Exception as error:  # its own error type cannot be named when the import fails
        raise DeviceError(
            f"PortAudio did not start: {reason(error)}", "Check the sound system."
        ) from error
    return sounddevice


def in_background(work: Callable[[], Result]) -> "Future[Result]":
    """On a thread that does not keep the process alive: any PortAudio call can hang for ever."""
    future: Future[Result] = Future()
    future.set_running_or_notify_cancel()  # whoever stops waiting cannot cancel the work

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True, name="fftop-background").start()
    return future


def patiently(work: Callable[[], Result]) -> Result:
    try:
        return in_background(work).result(PATIENCE_S)
    except TimeoutError:
        raise DeviceError(
            "the sound system does not answer", "Restart it, or check that it is running."
        ) from None


def list_devices() -> list[Device]:
    """PortAudio's devices, then the sound server's sources."""
    server = in_background(lambda: (pulse.sources(), pulse.defaults()[0]))
    library = portaudio()
    apis = library.query_hostapis()
    default_in, default_out = library.default.device
    sources, default_source = server.result()
    native = library.query_devices()
    if not any(entry["name"] in SERVER_BRIDGES for entry in native):
        sources = []
    follows_server = any(source.name == default_source for source in sources) and (
        default_in < 0 or native[default_in]["name"] in ("default", *SERVER_BRIDGES)
    )
    devices = [
        Device(
            index,
            entry["name"],
            apis[entry["hostapi"]]["name"],
            entry["max_input_channels"],
            entry["max_output_channels"],
            entry["default_samplerate"],
            is_default_input=index == default_in and not follows_server,
            is_default_output=index == default_out,
        )
        for index, entry in enumerate(native)
    ]
    return devices + [
        Device(
            index,
            source.description,
            "PulseAudio",
            source.channels,
            0,
            source.rate_hz,
            is_default_input=follows_server and source.name == default_source,
            is_monitor=source.is_monitor,
            pulse_name=source.name,
            speakers=source.speakers,
        )
        for index, source in enumerate(sources, len(devices))
    ]


def _listing(devices: list[Device]) -> str:
    return "; ".join(f"{device.index} {device.name}" for device in devices) or "none"


def _monitor(inputs: list[Device]) -> Device:
    playing = pulse.defaults()[1]
    monitors = [d for d in inputs if d.is_monitor or "monitor" in d.name.lower()]
    if not monitors:
        remedy = "It needs PulseAudio or PipeWire, pactl and ALSA's pulse plugin."
        if sys.platform != "linux":
            remedy = "Name a loopback device, such as BlackHole or Stereo Mix."
        raise DeviceError("no input carries what this machine is playing", remedy)
    return next((d for d in monitors if d.pulse_name == playing), monitors[0])


def find_input(wanted: str | None, devices: list[Device]) -> Device:
    """By index, name or unique part of a name; the default input for None."""
    inputs = [device for device in devices if device.inputs]
    if wanted is None:
        if default := next((d for d in inputs if d.is_default_input), None):
            return default
        remedy = f"Name one with --device: {_listing(inputs)}." if inputs else "Plug one in."
        raise DeviceError("no default input device was found", remedy)
    folded = wanted.casefold()
    if folded == "monitor":
        return _monitor(inputs)
    names = {d: (d.name.casefold(), (d.pulse_name or d.name).casefold()) for d in inputs}
    if wanted.isdecimal() and len(wanted) < 9 and int(wanted) < len(devices):
        matches = [d for d in inputs if d.index == int(wanted)]
    else:
        matches = [d for d in inputs if folded in names[d]]
        if not matches and not wanted.isdecimal():
            matches = [d for d in inputs if any(folded in name for name in names[d])]
    if not matches:
        raise InputError(f"no input device matches {wanted!r}", f"Inputs: {_listing(inputs)}.")
    # One device under several host APIs is no ambiguity; two of one name under one API are.
    if len({d.name for d in matches}) > 1 or len({d.host_api for d in matches}) < len(matches):
        raise InputError(
            f"{wanted!r} matches several inputs", f"Name one, or its index: {_listing(matches)}."
        )
    return matches[0]
