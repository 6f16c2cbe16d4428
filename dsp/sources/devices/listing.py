"""Listing the machine's sound devices: PortAudio's, and those of PulseAudio or PipeWire."""

from dataclasses import replace

from dsp.basics.threads import call_in_background
from dsp.sources.devices import pulse
from dsp.sources.devices.alsa.busy_devices import with_busy_devices
from dsp.sources.devices.device import Device
from dsp.sources.devices.portaudio_thread import portaudio
from dsp.sources.devices.wasapi import prefer_wasapi

SERVER_BRIDGES = ("pulse", "pipewire")  # ALSA devices that lead to the sound server
JACK = "JACK Audio Connection Kit"
PULSEAUDIO = "PulseAudio"


def native_devices() -> list[Device]:
    """Return PortAudio's devices, with busy ALSA devices put back and WASAPI's preferred."""
    library = portaudio()
    apis = library.query_hostapis()
    default_input, default_output = library.default.device
    devices = [
        Device(
            index,
            entry["name"],
            apis[entry["hostapi"]]["name"],
            entry["max_input_channels"],
            entry["max_output_channels"],
            entry["default_samplerate"],
            is_default_input=index == default_input,
            is_default_output=index == default_output,
            portaudio_index=index,
        )
        for index, entry in enumerate(library.query_devices())
    ]
    return _numbered(with_busy_devices(prefer_wasapi(devices)))


def _numbered(devices: list[Device]) -> list[Device]:
    return [replace(device, index=index) for index, device in enumerate(devices)]


def leads_to_server(device: Device) -> bool:
    """Return whether the device is an ALSA name that usually stands for the sound server."""
    return device.pulse_name is None and device.name in ("default", *SERVER_BRIDGES)


def list_devices() -> list[Device]:
    """Return PortAudio's devices, then the sound server's sources, then its sinks."""
    server_queries = [call_in_background(ask) for ask in (pulse.sources, pulse.sinks)]
    defaults_query = call_in_background(pulse.defaults)
    devices = native_devices()
    sources, sinks = (query.result() for query in server_queries)
    default_source, default_sink = defaults_query.result()
    if sources or sinks:
        # PortAudio after 19.7 lists the server's devices too, but without their channel maps.
        devices = _numbered([device for device in devices if device.host_api != PULSEAUDIO])
    # A default that was set to a card of its own stays the default. One that is busy is
    # most likely held by the server.
    serves_input = any(source.name == default_source for source in sources) and all(
        leads_to_server(d) or d.input_held_by for d in devices if d.is_default_input
    )
    serves_output = any(sink.name == default_sink for sink in sinks) and all(
        leads_to_server(d) or d.output_held_by for d in devices if d.is_default_output
    )
    if serves_input:
        devices = [replace(device, is_default_input=False) for device in devices]
    if serves_output:
        devices = [replace(device, is_default_output=False) for device in devices]
    for source in sources:
        is_default = serves_input and source.name == default_source
        device = _server_device(len(devices), source)
        devices.append(replace(device, inputs=source.channels, is_default_input=is_default))
    for sink in sinks:
        is_default = serves_output and sink.name == default_sink
        device = _server_device(len(devices), sink)
        devices.append(replace(device, outputs=sink.channels, is_default_output=is_default))
    return devices


def _server_device(index: int, entry: pulse.ServerDevice) -> Device:
    """Return a sound server's source or sink as a Device, with its channel counts still 0."""
    return Device(
        index,
        entry.description,
        PULSEAUDIO,
        0,
        0,
        entry.rate_hz,
        is_monitor=entry.is_monitor,
        pulse_name=entry.name,
        channel_map=entry.channel_map,
    )
