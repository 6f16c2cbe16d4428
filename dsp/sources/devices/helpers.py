"""Streams through a helper process, where PortAudio in this one cannot be exact or safe.

A sound server mixes by channel position unless the stream has the device's own positions, which
only its own client, pacat, can ask for. And PortAudio does not outlive a JACK server.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from dsp.basics.errors import DeviceError, FftopError, InputError, reason
from dsp.basics.threads import BackgroundThread
from dsp.sources.devices.device import Device
from dsp.sources.devices.direct import Give, SampleFormatError, Take, block_frames
from dsp.sources.devices.host_options import BUFFER_S

FLOAT_BYTES = 4
READY, LOST = b"R", b"L"  # the first is the child's greeting; one or the other heads each block
# In place of the greeting, the child can send one of these, then a cause and a remedy.
FAILURES: dict[bytes, type[FftopError]] = {
    b"I": InputError,
    b"F": SampleFormatError,
    b"D": DeviceError,
}
PIPE_BYTES = 4096  # toward an output: the least there is, so that a sound stops soon
SERVER_RATES_HZ = (1, 384000)


def pacat_command(device: Device, rate_hz: float, direction: str) -> list[str]:
    if not SERVER_RATES_HZ[0] <= rate_hz <= SERVER_RATES_HZ[1] or rate_hz % 1:
        remedy = f"It offers --rate up to {SERVER_RATES_HZ[1]}; its own is {device.rate_hz:g}."
        raise InputError(f"{device.name} refuses {rate_hz:g} Hz", remedy)
    latency_s = BUFFER_S if direction == "playback" else block_frames(rate_hz) / rate_hz
    return [
        *("pacat", f"--{direction}", "--raw", "--no-remix", "--client-name=fftop"),
        f"--device={device.pulse_name}",
        f"--channels={len(device.channel_map)}",
        f"--channel-map={','.join(device.channel_map)}",
        "--format=float32ne",
        f"--rate={rate_hz:.0f}",
        f"--latency-msec={1000 * latency_s:.0f}",
    ]


def child_command(device: Device, rate_hz: float, channels: int, direction: str) -> list[str]:
    home = str(Path(__file__).parents[3])  # this very package, wherever the user stands
    start = (
        "import sys; sys.path[0] = sys.argv.pop(1); import dsp.sources.devices.child as c; c.main()"
    )
    return [
        sys.executable,
        "-c",
        start,
        home,
        direction,
        device.identity,
        str(rate_hz),
        str(channels),
    ]


class HelperStream:
    """With `is_child` the helper is our own, and speaks a little more than samples."""

    def __init__(
        self,
        command: list[str],
        block_bytes: int,
        *,
        is_child: bool,
        environment: dict[str, str] | None = None,
    ) -> None:
        self._block_bytes, self._is_child = block_bytes, is_child
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | (environment or {}),
                start_new_session=True,  # Ctrl+C is ours to pass on
            )
        except OSError as error:
            raise DeviceError(
                f"cannot run {command[0]}: {reason(error)}", "Install pulseaudio-utils."
            ) from error
        assert self._process.stdin and self._process.stdout
        self._to, self._from = self._process.stdin, self._process.stdout
        if is_child:
            self._await_greeting()

    def _await_greeting(self) -> None:
        if (status := self._from.read(1)) == READY:
            return
        cause, _, remedy = self._from.read().decode(errors="replace").partition("\n")
        self.close()
        kind = FAILURES.get(status, DeviceError)
        raise kind(cause or "the sound system failed", remedy)

    def listen(self, take: Take) -> None:
        def pump() -> None:
            heading = 1 if self._is_child else 0
            size = heading + self._block_bytes
            while len(data := self._from.read(size)) == size:
                take(data[heading:], data[:heading] == LOST)

        self._start(pump)

    def play(self, give: Give, frames: int) -> None:
        if sys.platform == "linux":
            import fcntl

            fcntl.fcntl(self._to, fcntl.F_SETPIPE_SZ, PIPE_BYTES)

        def pump() -> None:
            while True:
                self._to.write(give(frames, False))
                self._to.flush()

        self._start(pump)

    def _start(self, pump: Callable[[], None]) -> None:
        def run() -> None:
            # Whoever waits for sound notices that none comes.
            with contextlib.suppress(OSError), self._process:
                pump()

        BackgroundThread("helper", run).start()

    def close(self, wait_s: float = 0.3) -> None:
        self._process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(wait_s)
