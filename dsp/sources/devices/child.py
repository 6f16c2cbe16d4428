"""The main program of the helper process that holds one PortAudio stream.

Samples pass through stdin or stdout, as subprocess_streams.py describes. The process ends when its
stdin closes.
"""

import os
import queue
import sys
from typing import BinaryIO, NoReturn

from dsp.basics.errors import DeviceError, FftopError
from dsp.basics.threads import BackgroundThread
from dsp.sources.devices import portaudio_streams
from dsp.sources.devices.device import Device, busy_error
from dsp.sources.devices.host_options import BUFFER_S
from dsp.sources.devices.listing import native_devices
from dsp.sources.devices.subprocess_streams import (
    FAILURES,
    FLOAT_BYTES,
    LOST,
    READY,
    WAITING_BLOCKS,
)


def _find(identity: str, direction: str) -> Device:
    """Return the free device with that identity. `direction` is "record" or "playback"."""
    is_input = direction == "record"
    for device in native_devices():
        if device.identity != identity or not device.has_direction(is_input):
            continue
        if program := device.held_by(is_input):
            raise busy_error(device.name, program)
        if device.portaudio_index is not None:  # None would open PortAudio's default
            return device
    raise DeviceError(f"{identity} is gone", "Check that it is connected, or its server running.")


def _record(device: Device, rate_hz: float, channels: int, out: BinaryIO) -> None:
    """Write the input's blocks to `out`, each after a status byte, until stdin closes."""
    blocks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def on_block(data: bytes, was_lost: bool) -> None:
        blocks.put((LOST if was_lost else READY) + data)

    def send() -> None:
        for block in iter(blocks.get, None):
            out.write(block)
            out.flush()

    portaudio_streams.open_input(device, rate_hz, channels, on_block)
    out.write(READY)
    out.flush()
    BackgroundThread("send", send).start()
    sys.stdin.buffer.read()


def _play(device: Device, rate_hz: float, channels: int, out: BinaryIO) -> None:
    """Play the blocks that arrive on stdin until it closes."""
    blocks: queue.Queue[bytes] = queue.Queue(WAITING_BLOCKS)
    block_bytes = portaudio_streams.block_frames(rate_hz) * channels * FLOAT_BYTES

    def next_block(_frames: int, _ran_dry: bool) -> bytes:
        return bytes(block_bytes) if blocks.empty() else blocks.get()

    portaudio_streams.open_output(device, rate_hz, channels, next_block)
    out.write(READY)
    out.flush()
    while len(block := sys.stdin.buffer.read(block_bytes)) == block_bytes:
        blocks.put(block, timeout=10 * BUFFER_S)  # the output is dead if that runs out


def main() -> NoReturn:
    """Run the stream that the command line describes, and report a failure to open it on stdout."""
    direction, identity, rate_hz, channels = sys.argv[1:]
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what C libraries print must not get among the samples
    try:
        run = _record if direction == "record" else _play
        run(_find(identity, direction), float(rate_hz), int(channels), out)
    except FftopError as error:
        code = next((code for code, kind in FAILURES.items() if isinstance(error, kind)), b"D")
        out.write(code + f"{error.cause}\n{error.remedy}".encode())
        out.flush()
    finally:
        os._exit(0)  # PortAudio's exit handler can hang
