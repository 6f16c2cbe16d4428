"""Finding the device that --device or --play-device names, or the default one."""

import sys

from dsp.basics.errors import DeviceError, InputError
from dsp.basics.wording import with_flags
from dsp.sources.devices import pulse
from dsp.sources.devices.alsa import cards
from dsp.sources.devices.alsa.busy_devices import with_card_behind
from dsp.sources.devices.alsa.names import address_of, is_alsa_name
from dsp.sources.devices.device import Device, busy_error, names_application
from dsp.sources.devices.listing import leads_to_server, list_devices

MAX_INDEX_DIGITS = 8  # int() refuses a number of thousands of digits
PERMISSION_REMEDY = (
    "This user may not open the sound cards in /dev/snd: "
    "join the audio group (sudo usermod -aG audio $USER), and log in again."
)


def _format_devices(devices: list[Device]) -> str:
    return "; ".join(f"{device.index} {device.name}" for device in devices) or "none"


def _monitor_of_default_output(inputs: list[Device]) -> Device:
    """Return the input that records the default output, which `--device monitor` means.

    Another device that merely has "monitor" in its name does not count.
    """
    playing = f"{pulse.defaults()[1]}.monitor"
    for device in inputs:
        if device.pulse_name == playing:
            return device
    remedy = "It needs PulseAudio or PipeWire, with pactl and parec (pulseaudio-utils)."
    if sys.platform != "linux":
        remedy = "Name a loopback device, such as BlackHole or Stereo Mix."
    raise DeviceError("no input carries what this machine is playing", remedy)


def _matching(wanted: str, candidates: list[Device], count: int, is_input: bool) -> Device:
    """Return the one candidate with that index, ALSA name, name or unique part of a name.

    `count` is the number of all devices; a number beyond it is taken for a name.
    """
    noun = "input" if is_input else "output"
    folded = wanted.casefold()
    names = {d: (d.name.casefold(), (d.pulse_name or d.name).casefold()) for d in candidates}
    if wanted.isdecimal() and len(wanted) <= MAX_INDEX_DIGITS and int(wanted) < count:
        matches = [d for d in candidates if d.index == int(wanted)]
    elif is_alsa_name(wanted) and cards.read_pcms():
        address = address_of(wanted, is_input)
        matches = [d for d in candidates if address and d.address == address]
    else:
        matches = [d for d in candidates if folded in names[d]]
        if not matches and not wanted.isdecimal():
            matches = [d for d in candidates if any(folded in name for name in names[d])]
    if not matches:
        raise InputError(
            f"no {noun} device matches {wanted!r}",
            f"{noun.title()}s: {_format_devices(candidates)}.",
        )
    if any(d.pulse_name for d in matches):  # a sound server holds the cards that it offers
        matches = [d for d in matches if not d.held_by(is_input)]
    # The other host APIs may spell its name differently.
    matches = [d for d in matches if not d.is_alternative] or matches
    # One device under several host APIs is no ambiguity; two of one name under one API are.
    if len({d.name for d in matches}) > 1 or len({d.host_api for d in matches}) < len(matches):
        raise InputError(
            f"{wanted!r} matches several {noun}s",
            f"Name one, or its index: {_format_devices(matches)}.",
        )
    return matches[0]


def _resolve_server_alias(device: Device, default: Device | None) -> Device:
    """Return the sound server's default device in place of an ALSA name that leads to it.

    Through ALSA its channels would be mixed to whatever number is asked for.
    """
    if leads_to_server(device) and default and default.pulse_name:
        return default
    return device


def _find_named(wanted: str, devices: list[Device], is_input: bool) -> Device:
    candidates = [device for device in devices if device.has_direction(is_input)]
    noun = "input" if is_input else "output"
    try:
        return _matching(wanted, candidates, len(devices), is_input)
    except InputError:
        if not candidates and cards.lacks_permission():
            raise DeviceError(f"cannot open the {noun} {wanted!r}", PERMISSION_REMEDY) from None
        raise


def _require_free(device: Device, is_input: bool) -> Device:
    """Return the device, or raise an error that names the program that keeps it busy."""
    if program := device.held_by(is_input):
        name = device.name
        if name == "default":
            name = "the default input" if is_input else "the default output"
        raise busy_error(name, program)
    return device


def remedy_for_no_device() -> str:
    """Return the advice for a user whose list of devices is empty."""
    return PERMISSION_REMEDY if cards.lacks_permission() else "Plug one in."


def find_input(wanted: str | None) -> Device:
    """Return the input of that name or index, or for None the default. A busy one is an error."""
    if names_application(wanted):
        raise InputError(
            f"{wanted!r} is another program's sound, which cannot carry what fftop plays",
            with_flags("Give --device an input from `fftop devices`."),
        )
    devices = list_devices()
    inputs = [device for device in devices if device.has_direction(True)]
    device = default = next((device for device in inputs if device.is_default_input), None)
    if wanted is not None and wanted.casefold() == "monitor":
        return _monitor_of_default_output(inputs)
    if wanted is not None:
        device = _resolve_server_alias(_find_named(wanted, devices, True), default)
    if device is None:
        remedy = with_flags("Name one with --device: {}.", _format_devices(inputs))
        raise DeviceError(
            "no default input device was found", remedy if inputs else remedy_for_no_device()
        )
    return with_card_behind(_require_free(device, True))


def find_output(wanted: str | None, channel: int | None) -> Device:
    """Return the output of that name or index, or for None the default.

    It must be free, and have `channel`, counted from 1.
    """
    if names_application(wanted):
        raise InputError(
            f"cannot play to {wanted!r}: app:NAME is a program's sound, which is an input",
            with_flags("Give --play-device an output from `fftop devices`."),
        )
    devices = list_devices()
    outputs = [device for device in devices if device.has_direction(False)]
    device = default = next((device for device in outputs if device.is_default_output), None)
    if wanted is not None:
        device = _resolve_server_alias(_find_named(wanted, devices, False), default)
    if device is None:
        remedy = with_flags("Name one with --play-device: {}.", _format_devices(outputs))
        raise DeviceError(
            "cannot open the output: there is no default one",
            remedy if outputs else remedy_for_no_device(),
        )
    device = _require_free(device, False)
    if channel and channel > device.outputs:
        raise InputError(
            f"{device.name} has no channel {channel}",
            with_flags("It offers --play-channel 1 to {}.", device.outputs),
        )
    return device
