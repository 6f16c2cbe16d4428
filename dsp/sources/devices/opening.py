"""Opening what --device names, which is an input device or one program's sound."""

from dsp.basics.source import Source
from dsp.sources.devices import pulse
from dsp.sources.devices.application_capture import ApplicationSource
from dsp.sources.devices.applications import find_application, list_with_applications
from dsp.sources.devices.capture import DeviceSource
from dsp.sources.devices.device import names_application
from dsp.sources.devices.portaudio_thread import call_with_timeout


def open_device(wanted: str | None, rate_hz: float | None, channels: int | None) -> Source:
    """Open the input of that name or index in `fftop devices`, or for None the default."""
    if wanted is not None and names_application(wanted):
        return ApplicationSource(find_application(wanted), rate_hz, channels)
    if wanted is not None and wanted.isdecimal() and pulse.playback_streams():
        for device in call_with_timeout(list_with_applications):
            if device.application and str(device.index) == wanted:
                return ApplicationSource(device, rate_hz, channels)
    return DeviceSource(wanted, rate_hz, channels)
