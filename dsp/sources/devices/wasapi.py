"""Windows' host APIs, of which WASAPI is the one to measure with.

PortAudio lists each device under up to four of them, and takes its default from MME, which
delivers 16 bits whatever the hardware has.
"""

from dataclasses import replace

from dsp.sources.devices.device import Device
from dsp.sources.devices.portaudio_thread import portaudio

WASAPI = "Windows WASAPI"
MME = "MME"
ALTERNATIVE_APIS = (MME, "Windows DirectSound", "Windows WDM-KS")
MME_NAME_LENGTH = 31


def prefer_wasapi(devices: list[Device]) -> list[Device]:
    """Make WASAPI's devices the defaults, and mark those of the other host APIs as alternatives.

    The order and the indexes stay. A list without WASAPI's devices comes back unchanged.
    """
    if not any(device.host_api == WASAPI for device in devices):
        return devices
    api = next(api for api in portaudio().query_hostapis() if api["name"] == WASAPI)
    inputs = [device for device in devices if device.host_api == WASAPI and device.inputs]
    outputs = [device for device in devices if device.host_api == WASAPI and device.outputs]
    devices = [_marked(device, inputs if device.inputs else outputs) for device in devices]
    # The index is -1 where WASAPI has no default, and PortAudio's own then stays.
    default_input, default_output = api["default_input_device"], api["default_output_device"]
    if default_input >= 0:
        devices = [replace(d, is_default_input=d.index == default_input) for d in devices]
    if default_output >= 0:
        devices = [replace(d, is_default_output=d.index == default_output) for d in devices]
    return devices


def _marked(device: Device, preferred: list[Device]) -> Device:
    """Give a WASAPI device its channel map, and mark another as an alternative to WASAPI's.

    `preferred` are WASAPI's devices of the same direction. If there are none, nothing is marked.
    """
    if device.host_api == WASAPI:
        return _with_channel_map(device)
    if device.host_api not in ALTERNATIVE_APIS or not preferred:
        return device
    if device.host_api == MME:
        device = _with_true_name_and_rate(device, preferred)
    return replace(device, is_alternative=True)


def _with_channel_map(device: Device) -> Device:
    """Give a multichannel device a channel map, so that all of its channels are opened.

    WASAPI refuses or mixes any other number of channels.
    """
    channels = device.inputs or device.outputs
    if channels <= 2:
        return device
    return replace(device, channel_map=tuple(f"aux{number}" for number in range(channels)))


def _with_true_name_and_rate(device: Device, preferred: list[Device]) -> Device:
    """Give an MME device the name and rate of the same device under WASAPI.

    MME cuts names short, and states 44100 Hz for any device.
    """
    name = device.name.rstrip()
    matches = [other for other in preferred if other.name[:MME_NAME_LENGTH].rstrip() == name]
    if len(matches) != 1:
        return device
    return replace(device, name=matches[0].name, rate_hz=matches[0].rate_hz)
