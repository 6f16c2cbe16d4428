"""Choosing how to open a device so that its channels arrive unmixed and in order.

A stream runs in this process (portaudio_streams.py) where it can, and else in a helper process
(subprocess_streams.py).
"""

from typing import Protocol

from dsp.basics.errors import DeviceError
from dsp.sources.devices import portaudio_streams
from dsp.sources.devices.alsa.probe import probe
from dsp.sources.devices.device import Device
from dsp.sources.devices.portaudio_streams import BlockConsumer, BlockProducer, block_frames
from dsp.sources.devices.subprocess_streams import (
    FLOAT_BYTES,
    SubprocessStream,
    child_command,
    pacat_command,
)

UNMIXED_MAPS = (("mono",), ("front-left", "front-right"))  # those that ALSA's bridge asks for
USE_PLUGHW = {"PA_ALSA_PLUGHW": "1"}  # PortAudio reads it only when it starts


class Stream(Protocol):
    """An open input or output stream of either kind."""

    @property
    def delay_s(self) -> float:
        """Of an output: how long the block now being asked for will take to start sounding."""

    def close(self, wait_s: float = ...) -> None: ...


def channels_to_open(device: Device, needed: int) -> int:
    """Return how many channels to open so that the first `needed` are not mixed with others.

    That is all of a sound server's device, and at least two of a card, which ALSA would mix to
    mono.
    """
    return len(device.channel_map) or max(needed, min(2, device.inputs or device.outputs))


def _helper_if_needed(
    device: Device, rate_hz: float, channels: int, direction: str
) -> SubprocessStream | None:
    """Start a helper process for the device if it needs one, and else return None."""
    block_bytes = block_frames(rate_hz) * channels * FLOAT_BYTES
    if device.pulse_name is None:
        if device.portaudio_index is not None and not portaudio_streams.has_jack_api():
            return None
        command = child_command(device, rate_hz, channels, direction)
        return SubprocessStream(command, block_bytes, is_child=True)
    if device.channel_map in UNMIXED_MAPS and portaudio_streams.pulse_bridge() is not None:
        return None
    return SubprocessStream(pacat_command(device, rate_hz, direction), block_bytes, is_child=False)


def _converting_helper(
    device: Device, rate_hz: float, channels: int, direction: str
) -> SubprocessStream:
    """Start a helper that uses ALSA's plughw, to convert a sample format that PortAudio lacks.

    plughw would also resample silently, so the card itself is first asked about the rate.
    """
    rates_hz = tuple(sorted({*portaudio_streams.COMMON_RATES_HZ, round(rate_hz)}))
    offered = probe(device.address or "", direction == "record", rates_hz).accepted_rates_hz
    if not offered:
        raise DeviceError(f"cannot open {device.name}", "Check that it is connected, and free.")
    if rate_hz not in offered:
        raise portaudio_streams.rate_error(device, rate_hz, offered)
    command = child_command(device, rate_hz, channels, direction)
    block_bytes = block_frames(rate_hz) * channels * FLOAT_BYTES
    return SubprocessStream(command, block_bytes, is_child=True, environment=USE_PLUGHW)


def open_input(device: Device, rate_hz: float, channels: int, on_block: BlockConsumer) -> Stream:
    """Start recording. Another thread calls `on_block` with each block."""
    try:
        helper = _helper_if_needed(device, rate_hz, channels, "record")
        if helper is None:
            return portaudio_streams.open_input(device, rate_hz, channels, on_block)
    except portaudio_streams.SampleFormatError:
        if device.address is None:
            raise
        helper = _converting_helper(device, rate_hz, channels, "record")
    helper.listen(on_block)
    return helper


def open_output(device: Device, rate_hz: float, channels: int, next_block: BlockProducer) -> Stream:
    """Start playing. Another thread calls `next_block` for each block."""
    try:
        helper = _helper_if_needed(device, rate_hz, channels, "playback")
        if helper is None:
            return portaudio_streams.open_output(device, rate_hz, channels, next_block)
    except portaudio_streams.SampleFormatError:
        if device.address is None:
            raise
        helper = _converting_helper(device, rate_hz, channels, "playback")
    helper.play(next_block, block_frames(rate_hz))
    return helper
