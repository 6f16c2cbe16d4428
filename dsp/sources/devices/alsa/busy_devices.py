"""Putting back the ALSA devices that PortAudio leaves out of its list because they are busy."""

import re
from dataclasses import replace

from dsp.sources.devices.alsa import cards, probe
from dsp.sources.devices.alsa.cards import UNKNOWN_HOLDER, Holder, Pcm
from dsp.sources.devices.device import Device

ALSA = "ALSA"
MAX_CHANNELS = 128  # as PortAudio limits the thousands that a plugin offers
# How PortAudio treats the names in ALSA's configuration, which are called aliases here.
_NEVER_LISTED = re.compile(r"cards|(plug)?hw|plug|dsnoop|tee|file|null|shm|rate_convert")
_OUTPUT_ONLY = re.compile(r"front|rear|side|center_lfe|surround\d+|iec958|spdif|dmix")
# These open only on a card with such loudspeakers, which a busy card cannot be asked about.
# Most cards are stereo, so they are not put back.
_SURROUND_CARDS_ONLY = ("surround21", "surround41", "surround50")
_LISTED_LAST = ("default", "dmix")


def _portaudio_name(pcm: Pcm) -> str:
    """Return the name that PortAudio gives a free device. It drops repeats of the card's name."""
    words = pcm.name.split()
    while words and words[0] in (*pcm.identity.model.split(), "-"):
        del words[0]
    return f"{pcm.identity.model}: {' '.join(words) or '-'} ({pcm.address})"


def _as_busy(device: Device, holder: Holder, is_input: bool) -> Device:
    """Return the device marked as busy, with the channels and rate that its holder has set.

    A busy card cannot be asked what it offers.
    """
    device = replace(device, rate_hz=device.rate_hz or holder.rate_hz)
    if is_input:
        return replace(device, inputs=holder.channels, input_held_by=holder.program)
    return replace(device, outputs=holder.channels, output_held_by=holder.program)


def _as_probed(device: Device, is_input: bool) -> Device:
    """Return the device with the channels and rate that alsa-lib reports now.

    The device may have been busy, or not yet plugged in, when PortAudio made its list.
    """
    probed = probe.probe(device.address or device.name, is_input)
    if probed.is_busy:
        return _as_busy(device, Holder(UNKNOWN_HOLDER), is_input)
    if not probed.channels:
        return device
    device = replace(device, rate_hz=device.rate_hz or probed.rate_hz, portaudio_index=None)
    channels = min(probed.channels, MAX_CHANNELS)
    return replace(device, inputs=channels) if is_input else replace(device, outputs=channels)


def _with_direction(device: Device, pcm: Pcm, is_input: bool) -> Device:
    """Return the device with its input (or else output) filled in, if PortAudio left that out."""
    if device.has_direction(is_input) or not pcm.substreams(is_input):
        return device
    if holder := pcm.holder(is_input):
        return _as_busy(device, holder, is_input)
    return _as_probed(device, is_input)


def _hardware(listed: list[Device], pcm: Pcm) -> Device:
    """Return the Device for a card's PCM: PortAudio's entry completed, or else a new one."""
    device = Device(0, _portaudio_name(pcm), ALSA, 0, 0, 0)
    for other in listed:
        if other.address == pcm.address and other.name.startswith(pcm.identity.model):
            device = other
    device = replace(device, card=pcm.identity)
    return _with_direction(_with_direction(device, pcm, True), pcm, False)


def _likely_holder(pcms: list[Pcm], is_input: bool) -> Holder:
    """Return the program that holds a busy alias, named only if no other has a card open.

    ALSA does not say which card is behind a busy alias.
    """
    programs = {holder.program for pcm in pcms for holder in pcm.substreams(is_input) if holder}
    return Holder(programs.pop() if len(programs) == 1 else UNKNOWN_HOLDER)


def _with_busy_aliases(listed: list[Device], pcms: list[Pcm]) -> list[Device]:
    """Return ALSA's aliases, such as "default", in PortAudio's order and with the busy ones."""
    by_name = {device.name: device for device in listed}
    names = [name for name in probe.configured_names() if not _NEVER_LISTED.fullmatch(name)]
    names += [name for name in by_name if name not in names]
    aliases = []
    for name in sorted(names, key=lambda name: name in _LISTED_LAST):
        if name in _SURROUND_CARDS_ONLY and name not in by_name:
            continue
        device = by_name.get(name, Device(0, name, ALSA, 0, 0, 0))
        for is_input in (False,) if _OUTPUT_ONLY.fullmatch(name) else (True, False):
            if device.has_direction(is_input):
                continue
            if probe.probe(name, is_input).is_busy:
                device = _as_busy(device, _likely_holder(pcms, is_input), is_input)
            elif name == "default":  # or else another card would become the default
                device = _as_probed(device, is_input)
        aliases.append(device)
    return aliases


def _default(devices: list[Device], is_input: bool) -> Device | None:
    """Return the default by PortAudio's rule, busy devices included: "default", or the first."""
    candidates = [device for device in devices if device.has_direction(is_input)]
    named = [device for device in candidates if device.name == "default"]
    return next(iter(named + candidates), None)


def with_busy_devices(devices: list[Device]) -> list[Device]:
    """Return PortAudio's devices as it would list them if none were busy, not yet numbered."""
    pcms = cards.read_pcms()
    if not pcms or cards.lacks_permission():
        return devices
    listed = [device for device in devices if device.host_api == ALSA]
    hardware = [_hardware(listed, pcm) for pcm in pcms]
    aliases = [device for device in listed if device.address is None]
    is_any_busy = any(device.input_held_by or device.output_held_by for device in hardware)
    has_default = any(d.name == "default" and d.inputs and d.outputs for d in aliases)
    if is_any_busy or not has_default:
        aliases = _with_busy_aliases(aliases, pcms)
    alsa = [d for d in hardware + aliases if d.has_direction(True) or d.has_direction(False)]
    others = [device for device in devices if device.host_api != ALSA]
    has_default_input = any(device.is_default_input for device in others)
    has_default_output = any(device.is_default_output for device in others)
    default_input = None if has_default_input else _default(alsa, True)
    default_output = None if has_default_output else _default(alsa, False)
    return [
        replace(d, is_default_input=d is default_input, is_default_output=d is default_output)
        for d in alsa
    ] + others


def with_card_behind(device: Device) -> Device:
    """Return an input such as "default" with the card that it now leads to, if any."""
    if device.host_api != ALSA or device.address is not None:
        return device
    pcms = cards.read_pcms()
    address = probe.probe(device.name, True).address if pcms else None
    return replace(device, card=next((p.identity for p in pcms if p.address == address), None))
