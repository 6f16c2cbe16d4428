"""Streams that run in a helper process, where PortAudio in this one cannot be exact or safe.

There are two helpers. pacat, the sound server's own client, is the only one that can ask for a
device's own channel positions; without them the server mixes the channels. fftop's child.py runs a
separate PortAudio, because PortAudio does not outlive a JACK server.
"""

import contextlib
import os
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from dsp.basics.errors import DeviceError, FftopError, InputError, reason
from dsp.basics.threads import BackgroundThread
from dsp.sources.devices.device import Device
from dsp.sources.devices.host_options import BUFFER_S
from dsp.sources.devices.portaudio_streams import (
    BLOCKS_PER_S,
    BlockConsumer,
    BlockProducer,
    SampleFormatError,
    block_frames,
)
from dsp.sources.devices.pulse import CLIENT_NAME

FLOAT_BYTES = 4
READY, LOST = b"R", b"L"  # the first is the child's greeting; one or the other heads each block
# In place of the greeting, the child can send one of these, then a cause and a remedy.
FAILURES: dict[bytes, type[FftopError]] = {
    b"I": InputError,
    b"F": SampleFormatError,
    b"D": DeviceError,
}
PIPE_BYTES = 4096  # the smallest pipe that Linux allows, so that playback stops promptly
WAITING_BLOCKS = 4  # queued in the child for an output, at the most
LATENCY_REPORT = re.compile(rb"Latency: (\d+) usec")  # `pacat --verbose` prints 20 a second
REPORT_BYTES = 128  # read at a time: about three reports
SERVER_RATES_HZ = (1, 384000)
FULL_VOLUME = 65536  # 0 dB, in place of a volume that the server remembers
# Without these, PipeWire's session manager links a recording whose target has gone to the default
# source, or to one that it remembers. PulseAudio ends such a recording by itself.
STAY_ON_TARGET = (
    "node.dont-reconnect=true",
    "node.dont-fallback=true",
    "node.dont-move=true",
    "state.restore-target=false",
    "state.restore-props=false",
)


def _pacat_for_layout(device: Device, rate_hz: float, direction: str) -> list[str]:
    """Return a pacat command for raw float32 in the device's channels, with no target yet."""
    if not SERVER_RATES_HZ[0] <= rate_hz <= SERVER_RATES_HZ[1] or rate_hz % 1:
        remedy = f"It offers --rate up to {SERVER_RATES_HZ[1]}; its own is {device.rate_hz:g}."
        raise InputError(f"{device.name} refuses {rate_hz:g} Hz", remedy)
    latency_s = BUFFER_S if direction == "playback" else block_frames(rate_hz) / rate_hz
    return [
        *("pacat", f"--{direction}", "--raw", f"--client-name={CLIENT_NAME}"),
        f"--channels={len(device.channel_map)}",
        f"--channel-map={','.join(device.channel_map)}",
        "--format=float32ne",
        f"--rate={rate_hz:.0f}",
        f"--latency-msec={1000 * latency_s:.0f}",
        *(["--verbose"] if direction == "playback" else []),
    ]


def pacat_command(device: Device, rate_hz: float, direction: str) -> list[str]:
    """Return the pacat command that streams raw float32. `direction` is "record" or "playback"."""
    command = _pacat_for_layout(device, rate_hz, direction)
    return [*command, "--no-remix", f"--device={device.pulse_name}"]


def monitor_stream_command(device: Device, rate_hz: float, stream_index: int) -> list[str]:
    """Return the pacat command that records one playback stream, and never anything else."""
    return [
        *_pacat_for_layout(device, rate_hz, "record"),
        f"--monitor-stream={stream_index}",
        *(f"--property={setting}" for setting in STAY_ON_TARGET),
        f"--volume={FULL_VOLUME}",
    ]


def child_command(device: Device, rate_hz: float, channels: int, direction: str) -> list[str]:
    """Return the command that runs child.py. `direction` is "record" or "playback"."""
    package_root = str(Path(__file__).parents[3])  # so the child imports this same copy of dsp
    start = (
        "import sys; sys.path[0] = sys.argv.pop(1); import dsp.sources.devices.child as c; c.main()"
    )
    return [
        sys.executable,
        "-c",
        start,
        package_root,
        direction,
        device.identity,
        str(rate_hz),
        str(channels),
    ]


class SubprocessStream:
    """A stream of samples through the pipes of a helper process.

    pacat carries bare samples. With `is_child` the helper is child.py, which also sends status
    bytes: a greeting once the stream is open, and one before each recorded block.
    """

    def __init__(
        self,
        command: list[str],
        block_bytes: int,
        *,
        is_child: bool,
        environment: dict[str, str] | None = None,
    ) -> None:
        self._block_bytes, self._is_child = block_bytes, is_child
        self._latency_s = BUFFER_S  # as asked for, until pacat reports the true one
        reports_latency = not is_child and "--verbose" in command
        if reports_latency:
            environment = (environment or {}) | {"LC_ALL": "C"}  # or the report is translated
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE if reports_latency else subprocess.DEVNULL,
                env=os.environ | (environment or {}),
                start_new_session=True,  # Ctrl+C is ours to pass on
            )
        except OSError as error:
            raise DeviceError(
                f"cannot run {command[0]}: {reason(error)}", "Install pulseaudio-utils."
            ) from error
        assert self._process.stdin and self._process.stdout
        self._stdin, self._stdout = self._process.stdin, self._process.stdout
        if is_child:
            self._await_greeting()
        if reports_latency:
            BackgroundThread("latency", self._follow_latency).start()

    def _follow_latency(self) -> None:
        """Read the sound server's latency, which includes its device's, until pacat ends."""
        assert self._process.stderr
        with contextlib.suppress(OSError, ValueError):  # the pipe is closed with the process
            while report := self._process.stderr.read(REPORT_BYTES):
                if latencies_us := LATENCY_REPORT.findall(report):
                    self._latency_s = int(latencies_us[-1]) / 1e6

    @property
    def delay_s(self) -> float:
        """The output's latency, plus that of the pipe and the child's queue, which stay full."""
        blocks_ahead = PIPE_BYTES / self._block_bytes
        if self._is_child:
            blocks_ahead += WAITING_BLOCKS + 1
        return self._latency_s + blocks_ahead / BLOCKS_PER_S

    def _await_greeting(self) -> None:
        """Wait until the child has opened its stream, or raise the error that it reports."""
        if (status := self._stdout.read(1)) == READY:
            return
        cause, _, remedy = self._stdout.read().decode(errors="replace").partition("\n")
        self.close()
        kind = FAILURES.get(status, DeviceError)
        raise kind(cause or "the sound system failed", remedy)

    def listen(
        self, on_block: BlockConsumer, on_end: Callable[[bytes], None] | None = None
    ) -> None:
        """Start a thread that passes each recorded block to `on_block`.

        When the helper ends, `on_end` gets the bytes that did not fill a block.
        """

        def pump() -> None:
            header_bytes = 1 if self._is_child else 0
            size = header_bytes + self._block_bytes
            while len(data := self._stdout.read(size)) == size:
                on_block(data[header_bytes:], data[:header_bytes] == LOST)
            if on_end:
                on_end(data[header_bytes:])

        self._start(pump)

    def play(self, next_block: BlockProducer, frames: int) -> None:
        """Start a thread that writes blocks of `frames` frames from `next_block` to the helper."""
        if sys.platform == "linux":
            import fcntl

            fcntl.fcntl(self._stdin, fcntl.F_SETPIPE_SZ, PIPE_BYTES)

        def pump() -> None:
            while True:
                self._stdin.write(next_block(frames, False))
                self._stdin.flush()

        self._start(pump)

    def _start(self, pump: Callable[[], None]) -> None:
        def run() -> None:
            # A broken pipe needs no report: the stream's owner notices that no blocks flow.
            with contextlib.suppress(OSError), self._process:
                pump()

        BackgroundThread("helper", run).start()

    def close(self, wait_s: float = 0.3) -> None:
        self._process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(wait_s)
