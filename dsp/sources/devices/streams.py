"""Opening a device so that channel k is its own channel k, by whichever way gives that."""

from typing import Protocol

from dsp.basics.errors import DeviceError
from dsp.sources.devices import direct
from dsp.sources.devices.alsa.probe import probe
from dsp.sources.devices.device import Device
from dsp.sources.devices.direct import Give, Take, block_frames
from dsp.sources.devices.helpers import FLOAT_BYTES, HelperStream, child_command, pacat_command

UNMIXED_MAPS = (("mono",), ("front-left", "front-right"))  # those that ALSA's bridge asks for
USE_PLUGHW = {"PA_ALSA_PLUGHW": "1"}  # PortAudio reads it only when it starts


class Stream(Protocol):
    def close(self, wait_s: float = ...) -> None: ...


def channels_to_open(device: Device, needed: int) -> int:
    """All of a server's. Of a card at least two, as ALSA would mix them into one."""
    return len(device.channel_map) or max(needed, min(2, device.inputs or device.outputs))


def _helper(device: Device, rate_hz: float, channels: int, direction: str) -> HelperStream | None:
    block_bytes = block_frames(rate_hz) * channels * FLOAT_BYTES
    if device.pulse_name is None:
        if device.portaudio_index is not None and not direct.has_met_jack():
            return None
        command = child_command(device, rate_hz, channels, direction)
        return HelperStream(command, block_bytes, is_child=True)
    if device.channel_map in UNMIXED_MAPS and direct.pulse_bridge() is not None:
        return None
    return HelperStream(pacat_command(device, rate_hz, direction), block_bytes, is_child=False)


def _converting_helper(
    device: Device, rate_hz: float, channels: int, direction: str
) -> HelperStream:
    """A stream through ALSA's plughw, which converts a sample format that PortAudio lacks.

    It would also resample without a word, so the card itself is first asked about the rate.
    """
    rates_hz = tuple(sorted({*direct.COMMON_RATES_HZ, round(rate_hz)}))
    offered = probe(device.address or "", direction == "record", rates_hz).accepted_rates_hz
    if not offered:
        raise DeviceError(f"cannot open {device.name}", "Check that it is connected, and free.")
    if rate_hz not in offered:
        raise direct.rate_error(device, rate_hz, offered)
    command = child_command(device, rate_hz, channels, direction)
    block_bytes = block_frames(rate_hz) * channels * FLOAT_BYTES
    return HelperStream(command, block_bytes, is_child=True, environment=USE_PLUGHW)


def open_input(device: Device, rate_hz: float, channels: int, take: Take) -> Stream:
    try:
        helper = _helper(device, rate_hz, channels, "record")
        if helper is None:
            return direct.open_input(device, rate_hz, channels, take)
    except direct.SampleFormatError:
        if device.address is None:
            raise
        helper = _converting_helper(device, rate_hz, channels, "record")
    helper.listen(take)
    return helper


def open_output(device: Device, rate_hz: float, channels: int, give: Give) -> Stream:
    try:
        helper = _helper(device, rate_hz, channels, "playback")
        if helper is None:
            return direct.open_output(device, rate_hz, channels, give)
    except direct.SampleFormatError:
        if device.address is None:
            raise
        helper = _converting_helper(device, rate_hz, channels, "playback")
    helper.play(give, block_frames(rate_hz))
    return helper
