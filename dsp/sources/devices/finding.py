"""The device that was named."""

import sys

from dsp.basics.errors import DeviceError, InputError
from dsp.sources.devices import pulse
from dsp.sources.devices.device import Device
from dsp.sources.devices.listing import leads_to_server, list_devices


def _listing(devices: list[Device]) -> str:
    return "; ".join(f"{device.index} {device.name}" for device in devices) or "none"


def _monitor(inputs: list[Device]) -> Device:
    """Of the default output, and nothing else that happens to have the word in its name."""
    playing = f"{pulse.defaults()[1]}.monitor"
    for device in inputs:
        if device.pulse_name == playing:
            return device
    remedy = "It needs PulseAudio or PipeWire, with pactl and parec (pulseaudio-utils)."
    if sys.platform != "linux":
        remedy = "Name a loopback device, such as BlackHole or Stereo Mix."
    raise DeviceError("no input carries what this machine is playing", remedy)


def _matching(wanted: str, candidates: list[Device], count: int, noun: str) -> Device:
    """By index, name or unique part of a name. There are `count` devices in all."""
    folded = wanted.casefold()
    names = {d: (d.name.casefold(), (d.pulse_name or d.name).casefold()) for d in candidates}
    if wanted.isdecimal() and len(wanted) < 9 and int(wanted) < count:
        matches = [d for d in candidates if d.index == int(wanted)]
    else:
        matches = [d for d in candidates if folded in names[d]]
        if not matches and not wanted.isdecimal():
            matches = [d for d in candidates if any(folded in name for name in names[d])]
    if not matches:
        raise InputError(
            f"no {noun} device matches {wanted!r}", f"{noun.title()}s: {_listing(candidates)}."
        )
    # One device under several host APIs is no ambiguity; two of one name under one API are.
    if len({d.name for d in matches}) > 1 or len({d.host_api for d in matches}) < len(matches):
        raise InputError(
            f"{wanted!r} matches several {noun}s", f"Name one, or its index: {_listing(matches)}."
        )
    return min(matches, key=lambda device: device.is_alternative)


def _past_the_bridge(device: Device, default: Device | None) -> Device:
    """A bridge would mix the server's default device down to any number of channels."""
    if leads_to_server(device) and default and default.pulse_name:
        return default
    return device


def find_input(wanted: str | None) -> Device:
    """The default input for None."""
    devices = list_devices()
    inputs = [device for device in devices if device.inputs]
    default = next((device for device in inputs if device.is_default_input), None)
    if wanted is None:
        if default:
            return default
        remedy = f"Name one with --device: {_listing(inputs)}." if inputs else "Plug one in."
        raise DeviceError("no default input device was found", remedy)
    if wanted.casefold() == "monitor":
        return _monitor(inputs)
    return _past_the_bridge(_matching(wanted, inputs, len(devices), "input"), default)


def find_output(wanted: str | None, channel: int | None) -> Device:
    """The default output for None. It must have that channel, counted from 1."""
    devices = list_devices()
    outputs = [device for device in devices if device.outputs]
    device = default = next((device for device in outputs if device.is_default_output), None)
    if wanted is not None:
        device = _past_the_bridge(_matching(wanted, outputs, len(devices), "output"), default)
    if device is None:
        remedy = f"Name one with --play-device: {_listing(outputs)}." if outputs else "Plug one in."
        raise DeviceError("cannot open the output: there is no default one", remedy)
    if channel and channel > device.outputs:
        raise InputError(
            f"{device.name} has no channel {channel}",
            f"It offers --play-channel 1 to {device.outputs}.",
        )
    return device
