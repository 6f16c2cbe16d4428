"""What a stream needs in order to open well under each of PortAudio's host APIs."""

from typing import Any

from dsp.basics.errors import InputError
from dsp.basics.wording import with_flags
from dsp.sources.devices.device import Device
from dsp.sources.devices.portaudio_thread import portaudio
from dsp.sources.devices.wasapi import WASAPI

CORE_AUDIO = "Core Audio"
BUFFER_S = 0.2  # how late the callback may be; an input's delay is still one block
# Core Audio makes the latency its hardware's block, so with BUFFER_S sound would come five times a
# second. This much is one of our own blocks.
CORE_AUDIO_BUFFER_S = 0.025


def latency_s(device: Device) -> float:
    """Return the latency to ask PortAudio for."""
    return CORE_AUDIO_BUFFER_S if device.host_api == CORE_AUDIO else BUFFER_S


def check_input_rate(device: Device, rate_hz: float) -> None:
    """Refuse any rate but the one that Windows has set, which WASAPI could only convert."""
    if device.host_api == WASAPI and rate_hz != device.rate_hz:
        raise InputError(
            f"{device.name} is set to {device.rate_hz:g} Hz in Windows, not {rate_hz:g} Hz",
            with_flags(
                "Leave out --rate, or change it: run mmsys.cpl, then Recording, Properties, "
                "Advanced."
            ),
        )


def extra_settings(device: Device) -> Any:
    """Return sounddevice's `extra_settings` for this device, or None.

    An input runs at the rate asked for or is refused, since resampled sound would pass for the
    hardware's. A device that only plays may convert: a tone or a sweep is played at the input's
    rate, which need not be one that the loudspeakers have.
    """
    if device.host_api == WASAPI and not device.inputs:
        return portaudio().WasapiSettings(auto_convert=True)
    if device.host_api == CORE_AUDIO and device.inputs:
        return portaudio().CoreAudioSettings(
            change_device_parameters=True, fail_if_conversion_required=True
        )
    return None
