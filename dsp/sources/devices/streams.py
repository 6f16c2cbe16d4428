"""Opening and closing PortAudio streams."""

import contextlib
import ctypes
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

from dsp.errors import DeviceError, FftopError, InputError
from dsp.sources.devices.listing import SERVER_BRIDGES, Device, in_background, portaudio

BLOCKS_PER_S = 40  # left alone, PortAudio calls back every few frames through a sound server
BUFFER_S = 0.2  # how late the callback may be; an input's delay is still one block
ALSA_PERIODS = 16  # in that buffer; with PortAudio's 4, several blocks would come at once
COMMON_RATES_HZ = (8000, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 192000, 384000)

_open_streams: set[Any] = set()
_restarting = threading.Lock()


@contextlib.contextmanager
def _route_to(device: Device) -> Iterator[int]:
    """The PortAudio index to open. A bridge takes its source from the environment."""
    if device.pulse_name is None:
        yield device.index
        return
    names = [entry["name"] for entry in portaudio().query_devices()]
    bridge = next(name for name in SERVER_BRIDGES if name in names)
    variable = "PULSE_SOURCE" if bridge == "pulse" else "PIPEWIRE_NODE"
    before = os.environ.get(variable)
    os.environ[variable] = device.pulse_name
    try:
        yield names.index(bridge)
    finally:
        del os.environ[variable]
        if before is not None:
            os.environ[variable] = before


def _refusal(device: Device, index: int, rate_hz: float, channels: int, why: str) -> FftopError:
    library = portaudio()

    def takes(rate: float) -> bool:
        try:
            library.check_input_settings(index, channels, "float32", samplerate=rate)
        except (library.PortAudioError, ValueError, OverflowError):
            return False
        return True

    offered = [str(rate) for rate in COMMON_RATES_HZ if takes(rate)]
    if offered and str(rate_hz) not in offered:
        return InputError(
            f"{device.name} refuses {rate_hz:g} Hz", f"It offers --rate {', '.join(offered)}."
        )
    return DeviceError(
        f"cannot open {device.name} with {channels} of its {device.inputs} channels: {why}",
        "Close what else is using it, or pick another from `fftop devices`.",
    )


def _start(stream: Any) -> Any:
    _open_streams.add(stream)
    try:
        stream.start()
    except BaseException:
        close(stream)
        raise
    return stream


def open_input(device: Device, rate_hz: float, channels: int, callback: Callable[..., None]) -> Any:
    library = portaudio()
    with contextlib.suppress(OSError, AttributeError):  # Linux only; sounddevice has no call for it
        ctypes.CDLL("libportaudio.so.2").PaAlsa_SetNumPeriods(ALSA_PERIODS)
    with _restarting, _route_to(device) as index:
        try:
            return _start(
                library.RawInputStream(
                    rate_hz,
                    max(16, min(2**14, int(rate_hz / BLOCKS_PER_S))),
                    index,
                    channels,
                    "float32",
                    BUFFER_S,
                    callback=callback,
                )
            )
        except library.PortAudioError as error:
            raise _refusal(device, index, rate_hz, channels, error.args[0]) from error


def open_output(rate_hz: float, callback: Callable[..., None]) -> Any:
    """The default output, in stereo where it has it."""
    library = portaudio()
    try:
        with _restarting:
            channels = min(2, library.query_devices(kind="output")["max_output_channels"])
            block = max(16, int(rate_hz / BLOCKS_PER_S))
            return _start(
                library.OutputStream(
                    rate_hz, block, None, channels, "float32", BUFFER_S, callback=callback
                )
            )
    except (library.PortAudioError, ValueError) as error:
        raise DeviceError(
            f"cannot open the output at {rate_hz:g} Hz: {error.args[0]}",
            "Check that `fftop devices` lists a default output.",
        ) from error


def close(stream: Any, wait_s: float = 0.3) -> None:
    """Waits no longer than `wait_s`: closing a dead device can block for ever."""

    def work() -> None:
        stream.abort()
        stream.close()
        _open_streams.discard(stream)

    with contextlib.suppress(TimeoutError):
        in_background(work).result(wait_s)


def rescan() -> None:
    """PortAudio lists devices only when it starts, and cannot restart under an open stream."""
    library = portaudio()
    with _restarting:
        if not _open_streams:
            with contextlib.suppress(library.PortAudioError):
                library._terminate()
            with contextlib.suppress(library.PortAudioError):
                library._initialize()
