"""What a stream needs in order to open well under each of PortAudio's host APIs."""

from typing import Any

from dsp.sources.devices.device import Device

BUFFER_S = 0.2  # how late the callback may be; an input's delay is still one block


def latency_s(device: Device) -> float:
    return BUFFER_S


def extra_settings(device: Device) -> Any:
    """sounddevice's `extra_settings` for this device, or None."""
    return None
