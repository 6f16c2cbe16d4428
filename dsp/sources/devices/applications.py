"""The programs that play through the sound server, as inputs that `--device app:NAME` can name."""

import sys

from dsp.basics.errors import DeviceError, InputError
from dsp.basics.threads import call_in_background
from dsp.sources.devices import pulse
from dsp.sources.devices.device import APPLICATION_PREFIX, Device
from dsp.sources.devices.listing import PULSEAUDIO, list_devices
from dsp.text.escaping import printable


def _as_device(
    index: int, streams: list[pulse.PlaybackStream], sinks: list[pulse.ServerDevice]
) -> Device:
    """Return one program's streams as an input.

    The server hands a stream over after converting it for its sink. So the rate and channels
    of that mix are those that need no second conversion.
    """
    stream = min(streams, key=lambda stream: stream.is_paused)
    layout = next((sink for sink in sinks if sink.index == stream.sink_index), stream)
    return Device(
        index,
        APPLICATION_PREFIX + printable(stream.program),
        PULSEAUDIO,
        len(layout.channel_map),
        0,
        pulse.mixing_rate_hz(layout.rate_hz),
        channel_map=layout.channel_map,
        application=stream.program,
        is_paused=stream.is_paused,
    )


def _as_devices(streams: list[pulse.PlaybackStream], first_index: int = 0) -> list[Device]:
    """Return an input for each program that has a stream, in the order of their names."""
    sinks = pulse.sinks() if streams else []
    programs = sorted({stream.program for stream in streams})
    return [
        _as_device(index, [stream for stream in streams if stream.program == program], sinks)
        for index, program in enumerate(programs, first_index)
    ]


def list_with_applications() -> list[Device]:
    """Return the machine's devices, and after them the programs that have a stream open."""
    streams_query = call_in_background(pulse.playback_streams)
    devices = list_devices()
    return devices + _as_devices(streams_query.result() or [], len(devices))


def _matching(part: str, streams: list[pulse.PlaybackStream]) -> set[str]:
    """Return the programs that `part` fits best: by name, by part of it, or by their file's."""
    folded = part.casefold()
    names = {stream.program: printable(stream.program) for stream in streams}
    return (
        {program for program, name in names.items() if part == name}
        or {program for program, name in names.items() if folded == name.casefold()}
        or {program for program, name in names.items() if folded in name.casefold()}
        or {stream.program for stream in streams if folded in stream.binary.casefold()}
    )


def _format_programs(devices: list[Device]) -> str:
    return "; ".join(device.name + (" (paused)" if device.is_paused else "") for device in devices)


def find_application(wanted: str) -> Device:
    """Return the one program that "app:NAME" means, or raise an error that lists the programs."""
    if sys.platform in ("win32", "darwin"):
        raise DeviceError(
            "app:NAME needs a PulseAudio or PipeWire sound server, which this system lacks",
            "Send the program's sound to a loopback device, such as BlackHole or VB-Cable, "
            "and name that.",
        )
    streams = pulse.playback_streams()
    if streams is None:
        raise DeviceError(
            f"cannot hear {wanted!r}: no sound server answers",
            "app:NAME needs PulseAudio or PipeWire, with pactl and pacat (pulseaudio-utils).",
        )
    devices = _as_devices(streams)
    playing = "No program is playing; start it first."
    if devices:
        playing = f"Playing: {_format_programs(devices)}."
    part = printable(wanted[len(APPLICATION_PREFIX) :].strip())
    if not part:
        raise InputError("app: needs a part of a program's name after it", playing)
    programs = _matching(part, streams)
    matches = [device for device in devices if device.application in programs]
    if not matches:
        raise InputError(f"no program that is playing matches {wanted!r}", playing)
    if len(matches) > 1:
        raise InputError(
            f"{wanted!r} matches several programs", f"Name one: {_format_programs(matches)}."
        )
    return matches[0]
