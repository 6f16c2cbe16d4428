"""Opening PortAudio input and output streams in this process."""

import contextlib
import ctypes
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from dsp.basics.errors import DeviceError, FftopError, InputError
from dsp.basics.threads import call_in_background
from dsp.basics.wording import with_flags
from dsp.sources.devices.alsa import cards
from dsp.sources.devices.device import Device, busy_error
from dsp.sources.devices.host_options import check_input_rate, extra_settings, latency_s
from dsp.sources.devices.listing import JACK
from dsp.sources.devices.portaudio_thread import is_busy_elsewhere, portaudio
from dsp.sources.devices.pulse import CLIENT_NAME

BLOCKS_PER_S = 40  # left alone, PortAudio calls back every few frames through a sound server
ALSA_PERIODS = 16  # in the stream's buffer; with PortAudio's 4, several blocks would come at once
COMMON_RATES_HZ = (8000, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 192000, 384000)
FORMAT_NOT_SUPPORTED = -9994  # PortAudio's paSampleFormatNotSupported

# Called with a block of interleaved float32 samples, and whether sound was lost before it.
BlockConsumer = Callable[[bytes, bool], None]
# Called with a number of frames, and whether the output ran dry. Returns interleaved float32.
BlockProducer = Callable[[int, bool], bytes]

_open_streams: set["PortAudioStream"] = set()
# For each environment variable: its original value, then a value for each stream being opened.
# There can be several, because an opening that hangs overlaps later ones.
_variable_values: dict[str, list[str | None]] = {}
_variable_values_lock = threading.Lock()


class SampleFormatError(DeviceError):
    """The device has no sample format that PortAudio knows, as when it has only S24_LE."""


def block_frames(rate_hz: float) -> int:
    """Return the number of frames in each block of a stream at this sample rate."""
    return max(16, min(2**14, int(rate_hz / BLOCKS_PER_S)))


class PortAudioStream:
    """A started sounddevice stream in this process."""

    def __init__(self, stream: Any, delay_s: Callable[[], float] = lambda: 0) -> None:
        self._stream, self._delay_s = stream, delay_s
        _open_streams.add(self)
        try:
            stream.start()
        except BaseException:
            self.close()
            raise

    @property
    def delay_s(self) -> float:
        return self._delay_s() or float(self._stream.latency)  # some host APIs give no times

    def close(self, wait_s: float = 0.3) -> None:
        """Close the stream, waiting at most `wait_s`: closing a dead device can block for ever."""

        def work() -> None:
            self._stream.abort()
            self._stream.close()
            _open_streams.discard(self)

        with contextlib.suppress(TimeoutError):
            call_in_background(work).result(wait_s)


def pulse_bridge() -> int | None:
    """Return the PortAudio index of ALSA's "pulse" device, which leads to the sound server."""
    names = [entry["name"] for entry in portaudio().query_devices()]
    return names.index("pulse") if "pulse" in names else None


@contextlib.contextmanager
def _environment_variable(variable: str, value: str) -> Iterator[None]:
    """Set a variable for the length of the block, which other threads' blocks may overlap."""
    with _variable_values_lock:
        values = _variable_values.setdefault(variable, [os.environ.get(variable)])
        values.append(value)
        os.environ[variable] = value
    try:
        yield
    finally:
        with _variable_values_lock:
            del values[values.index(value, 1)]
            if values[-1] is None:
                del os.environ[variable]
            else:
                os.environ[variable] = values[-1]
            if len(values) == 1:
                del _variable_values[variable]


@contextlib.contextmanager
def _route_to(device: Device, variable: str) -> Iterator[int | None]:
    """Yield the PortAudio index that opens the device.

    A sound server's device is opened through ALSA's "pulse" device, which reads the name of the
    source or sink from the environment `variable`. That is set for the length of the block.
    """
    if device.pulse_name is None:
        yield device.portaudio_index
        return
    with (
        _environment_variable(variable, device.pulse_name),
        # Else the server calls the stream "ALSA plug-in [python]", and app:NAME could match it.
        _environment_variable("PULSE_PROP_OVERRIDE", f"application.name={CLIENT_NAME}"),
    ):
        yield pulse_bridge()


def rate_error(device: Device, rate_hz: float, offered: Sequence[int]) -> InputError:
    rates = ", ".join(map(str, offered))
    return InputError(
        f"{device.name} refuses {rate_hz:g} Hz", with_flags("It offers --rate {}.", rates)
    )


def _explain_open_failure(
    device: Device,
    is_input: bool,
    rate_hz: float,
    error: Exception,
    check: Callable[[float], object],
) -> FftopError:
    """Return an error that says why PortAudio could not open the device.

    `check` raises an exception for a sample rate that the device refuses.
    """
    for pcm in cards.read_pcms():
        holder = pcm.holder(is_input)
        if holder and pcm.identity == device.card:
            return busy_error(device.name, holder.program)
    cause = f"cannot open {device.name}: {error.args[0]}"
    if FORMAT_NOT_SUPPORTED in error.args:
        return SampleFormatError(cause, "Pick another from `fftop devices`.")

    def accepts(rate: float) -> bool:
        try:
            check(rate)
        except (portaudio().PortAudioError, ValueError, OverflowError):
            return False
        return True

    offered = [rate for rate in COMMON_RATES_HZ if accepts(rate)]
    accepts(device.rate_hz)  # Core Audio leaves the device at the last rate that it was asked about
    if offered and rate_hz not in offered:
        return rate_error(device, rate_hz, offered)
    return DeviceError(cause, "Close what else is using it, or pick another from `fftop devices`.")


def open_input(
    device: Device, rate_hz: float, channels: int, on_block: BlockConsumer
) -> PortAudioStream:
    """Start recording. PortAudio's thread calls `on_block` with each block."""
    check_input_rate(device, rate_hz)
    library = portaudio()
    with contextlib.suppress(OSError, AttributeError):  # Linux only; sounddevice has no call for it
        ctypes.CDLL("libportaudio.so.2").PaAlsa_SetNumPeriods(ALSA_PERIODS)

    def copy(samples: Any, _frames: int, _times: Any, status: Any) -> None:
        on_block(bytes(samples), status.input_overflow)

    with _route_to(device, "PULSE_SOURCE") as index:
        stream_format = index, channels, "float32"
        latency, extra = latency_s(device), extra_settings(device)

        def check(rate: float) -> None:
            library.check_input_settings(*stream_format, extra, samplerate=rate)

        try:
            block = block_frames(rate_hz)
            stream = library.RawInputStream(
                rate_hz, block, *stream_format, latency, extra, callback=copy
            )
            return PortAudioStream(stream)
        except library.PortAudioError as error:
            raise _explain_open_failure(device, True, rate_hz, error, check) from error


def open_output(
    device: Device, rate_hz: float, channels: int, next_block: BlockProducer
) -> PortAudioStream:
    """Start playing. PortAudio's thread calls `next_block` for each block."""
    library = portaudio()
    delay_s = 0.0

    def fill(out: Any, frames: int, times: Any, status: Any) -> None:
        nonlocal delay_s
        delay_s = max(0, times.outputBufferDacTime - times.currentTime) if times.currentTime else 0
        out[:] = next_block(frames, status.output_underflow)

    with _route_to(device, "PULSE_SINK") as index:
        stream_format = index, channels, "float32"
        latency, extra = latency_s(device), extra_settings(device)

        def check(rate: float) -> None:
            library.check_output_settings(*stream_format, extra, samplerate=rate)

        try:
            block = block_frames(rate_hz)
            stream = library.RawOutputStream(
                rate_hz, block, *stream_format, latency, extra, callback=fill
            )
            return PortAudioStream(stream, lambda: delay_s)
        except library.PortAudioError as error:
            raise _explain_open_failure(device, False, rate_hz, error, check) from error


def has_jack_api() -> bool:
    """Return whether this process's PortAudio found a JACK server when it started."""
    return any(api["name"] == JACK for api in portaudio().query_hostapis())


def rescan() -> None:
    """Restart PortAudio, if that is safe, so that it lists the devices that are connected now.

    PortAudio cannot restart under an open stream or a call that hangs, and would abort the process
    if its JACK server is gone.
    """
    if is_busy_elsewhere():
        return
    library = portaudio()
    with contextlib.suppress(library.PortAudioError):
        if _open_streams or has_jack_api():
            return
        library._terminate()
    with contextlib.suppress(library.PortAudioError):
        library._initialize()
