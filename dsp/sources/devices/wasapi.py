"""Windows' host APIs, of which WASAPI is the one to measure with."""

from dataclasses import replace

from dsp.sources.devices.device import Device

MME_NAME_LENGTH = 31


def prefer_wasapi(devices: list[Device]) -> list[Device]:
    return [_as_wasapi_has_it(device, devices) for device in devices]


def _as_wasapi_has_it(device: Device, devices: list[Device]) -> Device:
    """Windows' default interface, MME, cuts names short and states 44100 Hz for any device."""
    if device.host_api != "MME":
        return device
    twins = [
        other
        for other in devices
        if other.host_api == "Windows WASAPI"
        and other.name[:MME_NAME_LENGTH].rstrip() == device.name.rstrip()
        and bool(other.inputs) == bool(device.inputs)
    ]
    if len(twins) != 1:
        return device
    return replace(device, name=twins[0].name, rate_hz=twins[0].rate_hz)
