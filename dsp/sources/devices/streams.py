"""Opening a device so that channel k is its own channel k, by whichever way gives that."""

from typing import Protocol

from dsp.sources.devices import direct
from dsp.sources.devices.device import Device
from dsp.sources.devices.direct import Give, Take, block_frames
from dsp.sources.devices.helpers import FLOAT_BYTES, HelperStream, child_command, pacat_command

UNMIXED_MAPS = (("mono",), ("front-left", "front-right"))  # those that ALSA's bridge asks for


class Stream(Protocol):
    def close(self, wait_s: float = ...) -> None: ...


def channels_to_open(device: Device, needed: int) -> int:
    """All of a server's. Of a card at least two, as ALSA would mix them into one."""
    return len(device.channel_map) or max(needed, min(2, device.inputs or device.outputs))


def _helper(device: Device, rate_hz: float, channels: int, direction: str) -> HelperStream | None:
    block_bytes = block_frames(rate_hz) * channels * FLOAT_BYTES
    if device.pulse_name is None:
        if not direct.has_met_jack():
            return None
        command = child_command(device, rate_hz, channels, direction)
        return HelperStream(command, block_bytes, is_child=True)
    if device.channel_map in UNMIXED_MAPS and direct.pulse_bridge() is not None:
        return None
    return HelperStream(pacat_command(device, rate_hz, direction), block_bytes, is_child=False)


def open_input(device: Device, rate_hz: float, channels: int, take: Take) -> Stream:
    if helper := _helper(device, rate_hz, channels, "record"):
        helper.listen(take)
        return helper
    return direct.open_input(device, rate_hz, channels, take)


def open_output(device: Device, rate_hz: float, channels: int, give: Give) -> Stream:
    if helper := _helper(device, rate_hz, channels, "playback"):
        helper.play(give, block_frames(rate_hz))
        return helper
    return direct.open_output(device, rate_hz, channels, give)
